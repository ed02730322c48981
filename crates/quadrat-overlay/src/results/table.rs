//! Area or length by class pair, summed over fragments with no rings.

use bytemuck::{Pod, Zeroable};
use foldhash::HashMap;
use quadrat_core::Result;

use super::pairs::{NONE, Pairs, Wanted, pack, unpack};
use crate::Options;
use crate::crowds::Passes;
use crate::external::sort::{Keyed, Sorter};
use crate::geometry::area::Measure;
use crate::geometry::edge::{Edge, Owner, Xy};
use crate::input::ingest::Input;
use crate::labelling::covers::Cover;
use crate::labelling::sides::Collector;
use crate::run::Stage;

/// Terms are summed as whole multiples of this share of a grid step, or of its square. Whole numbers add up to the same
/// in any order, and 127 bits hold the whole grid covered a billion times over.
pub const QUANTUM: f64 = 1.0 / 65_536.0;

/// The area that one class of A shares with one class of B.
#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    /// The class of A.
    pub a: u32,
    /// The class of B.
    pub b: u32,
    /// The summed area of the intersections of their features; their length if A is lines.
    pub area: f64,
    /// That area as a percentage of the summed area of the features in the class of A.
    pub percent: f64,
}

/// Which sums become rows.
#[derive(Clone, Copy, PartialEq)]
pub enum Sums {
    OfPairs,
    /// The whole of each class of A.
    OfA,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Term {
    /// The class of A, and that of B plus one, so that the whole of the former comes first.
    key: u64,
    quanta: [u8; 16],
}

impl Keyed for Term {
    fn key(&self) -> u64 {
        self.key
    }
}

struct Terms<'a> {
    pairs: Pairs,
    classes: &'a [Option<Vec<u32>>; 2],
    measure: Measure,
    base: f64,
    quantum: f64,
    sums: HashMap<u64, i128>,
}

/// The key of the term for a feature of A with one of B, or with [`NONE`] for the whole of the former.
fn key(classes: &[Option<Vec<u32>>; 2], a: u32, b: u32) -> u64 {
    let class =
        |layer: usize, feature: u32| classes[layer].as_ref().map_or(feature, |classes| classes[feature as usize]);
    pack(class(0, a), if b == NONE { 0 } else { class(1, b) + 1 })
}

impl Collector for Terms<'_> {
    fn fragment(&mut self, from: Xy, to: Xy, left: &Cover, right: &Cover) {
        let quanta = (self.measure.under(from, to, self.base) / self.quantum) as i128;
        self.pairs.bounded(left, right, |a, b, is_on_left| {
            let sum = self.sums.entry(key(self.classes, a, b)).or_default();
            *sum = sum.wrapping_add(if is_on_left { quanta } else { -quanta });
        });
    }

    fn line(&mut self, Edge { from, to, tag }: Edge, one_side: &Cover, other_side: &Cover) {
        let quanta = (self.measure.length(from, to) / self.quantum) as i128;
        self.pairs.along(one_side, other_side, |b| {
            let sum = self.sums.entry(key(self.classes, Owner(tag).feature(), b)).or_default();
            *sum = sum.wrapping_add(quanta);
        });
    }
}

/// Sends the rows in the order of their classes. `classes` has the class of each feature, per layer.
pub fn sum_class_pairs(
    inputs: [Input; 2],
    classes: &[Option<Vec<u32>>; 2],
    sums: Sums,
    options: &Options,
    stage: &Stage<'_>,
    mut send: impl FnMut(Vec<Row>) -> Result<()>,
) -> Result<()> {
    let measure = Measure(options.ellipsoid);
    let step = measure.span(stage.grid.step());
    let base = measure.base(stage.middle_y);
    let quantum = QUANTUM * if options.lines { step } else { step * step };
    let wanted = Wanted { both: true, whole_a: true, ..Wanted::default() };
    let new = |wanted| Terms { pairs: Pairs::new(wanted), classes, measure, base, quantum, sums: HashMap::default() };
    let mut terms = Sorter::new(stage.shares.results);
    let term = |(key, sum): (u64, i128)| Term { key, quanta: sum.to_ne_bytes() };
    Passes::new(new)
        .run_for_sums(inputs, wanted, stage, |found| terms.add(found.sums.into_iter().map(term).collect()))?;

    let mut terms = terms.finish()?;
    let mut group = Vec::new();
    let mut rows = Vec::new();
    let mut whole = 0.0;
    while let Some(key) = terms.next_key() {
        group.clear();
        terms.take(key, &mut group)?;
        let area = group.iter().fold(0i128, |sum, term| sum.wrapping_add(i128::from_ne_bytes(term.quanta))).max(0)
            as f64
            * quantum;
        match unpack(key) {
            [Some(a), Some(b @ 1..)] => {
                rows.push(Row { a, b: b - 1, area, percent: if whole > 0.0 { 100.0 * (area / whole) } else { 0.0 } })
            }
            [Some(a), _] if sums == Sums::OfA => rows.push(Row { a, b: 0, area, percent: 100.0 }),
            _ => whole = area,
        }
        if rows.len() >= stage.shares.batch || terms.next_key().is_none() {
            send(std::mem::take(&mut rows))?;
        }
    }
    Ok(())
}
