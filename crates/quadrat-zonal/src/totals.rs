//! The sums of all strips, and the table that they make.

use foldhash::{HashMap, HashSet};
use quadrat_core::{Error, Host, Result};
use quadrat_focal::Classifier;
use quadrat_overlay::{Class, LayerReport, Row};

/// A class of a raster as the bits of its code, or a class of polygons as its rank.
pub type Key = u64;
/// In place of B's class: all of A's. No code has these bits, which are a NaN's.
pub const WHOLE: Key = u64::MAX;
/// Units of area, by the classes of A and B.
pub type Sums = Vec<([Key; 2], i128)>;

/// An entry in a table that is half empty while it grows, and the row that it becomes.
const BYTES_PER_PAIR: u64 = 128;

pub struct Summed {
    /// In the order of their classes, which are ranks.
    pub rows: Vec<Row>,
    /// For each layer that is a raster, the class of each rank.
    pub classes: [Option<Vec<Class>>; 2],
    /// What became of the polygons, if a layer has them.
    pub polygons: Option<LayerReport>,
    /// What the user should know.
    pub warnings: Vec<String>,
}

pub struct Totals {
    sums: HashMap<[Key; 2], i128>,
    /// For each layer that is a raster.
    codes: [Option<HashSet<Key>>; 2],
    most: usize,
    memory_option: String,
}

impl Totals {
    pub fn new(is_raster: [bool; 2], host: &Host) -> Result<Self> {
        let (codes, most) =
            (is_raster.map(|is_raster| is_raster.then(HashSet::default)), host.budget()? / 2 / BYTES_PER_PAIR);
        Ok(Self { sums: HashMap::default(), codes, most: most as usize, memory_option: host.name("memory") })
    }

    pub fn add(&mut self, sums: Sums) -> Result<()> {
        for (pair, units) in sums {
            *self.sums.entry(pair).or_default() += units;
            self.codes
                .iter_mut()
                .zip(pair)
                .filter(|&(_, key)| key != WHOLE)
                .for_each(|(codes, key)| codes.iter_mut().for_each(|codes| _ = codes.insert(key)));
        }
        if self.codes.iter().flatten().any(|codes| codes.len() > u16::MAX.into()) {
            return Err(Classifier::too_many());
        }
        if self.sums.len() > self.most {
            return Err(Error::Memory(format!(
                "the budget holds {} pairs of classes, and there are more; raise {}, or group the values into fewer classes",
                self.most, self.memory_option
            )));
        }
        Ok(())
    }

    pub fn table(&self, unit: f64) -> Summed {
        let codes = self.codes.each_ref().map(|codes| {
            let mut codes: Vec<_> = codes.as_ref()?.iter().map(|&key| f64::from_bits(key)).collect();
            codes.sort_unstable_by(f64::total_cmp);
            Some(codes)
        });
        let rank = |layer: usize, key: Key| {
            codes[layer]
                .as_ref()
                .map_or(key as usize, |codes| codes.partition_point(|&code| code < f64::from_bits(key)))
                as u32
        };
        let row = |(&[a, b], &units): (&[Key; 2], &i128)| {
            let whole = self.sums.get(&[a, WHOLE]).map_or(units, |&whole| whole.max(units));
            Row {
                a: rank(0, a),
                b: rank(1, b),
                area: units as f64 * unit,
                percent: 100.0 * (units as f64 / whole as f64),
            }
        };
        let mut rows: Vec<_> =
            self.sums.iter().filter(|&(pair, &units)| pair[1] != WHOLE && units > 0).map(row).collect();
        rows.sort_unstable_by_key(|row| (row.a, row.b));
        let classes = codes.map(|codes| Some(codes?.into_iter().map(Class::Real).collect()));
        Summed { rows, classes, polygons: None, warnings: Vec::new() }
    }
}
