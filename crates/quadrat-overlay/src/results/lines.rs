//! The lines of A that lie in the polygons of B, or outside them.

use quadrat_core::Result;

use super::outlines::map_by_key;
use super::pairs::{Pairs, pack, unpack};
use crate::crowds::Passes;
use crate::external::sort::{Keyed, Part, Sorter};
use crate::geometry::area::Measure;
use crate::geometry::edge::{Edge, Owner, Xy};
use crate::geometry::grid::Grid;
use crate::geometry::wkb;
use crate::input::ingest::Input;
use crate::labelling::covers::Cover;
use crate::labelling::sides::Collector;
use crate::run::{Outlet, Stage};
use crate::{Operation, Options, Piece};

/// A fragment, in the direction of its line and tagged with its owner.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Link {
    pair: u64,
    edge: Edge,
}

impl Keyed for Link {
    fn key(&self) -> u64 {
        self.pair
    }
}

struct Links {
    pairs: Pairs,
    links: Vec<Link>,
    /// The same, once they are all there.
    grouped: Part<Link>,
}

impl Collector for Links {
    fn line(&mut self, edge: Edge, left: &Cover, right: &Cover) {
        let a = Owner(edge.tag).feature();
        self.pairs.along(left, right, |b| self.links.push(Link { pair: pack(a, b), edge }));
    }

    fn close(&mut self) {
        self.grouped = Part::grouped(&std::mem::take(&mut self.links));
    }
}

/// Sends the pieces in the order of their pairs.
pub fn build_lines(
    inputs: [Input; 2],
    operation: Operation,
    options: &Options,
    stage: &Stage<'_>,
    outlet: &mut Outlet<Piece>,
) -> Result<()> {
    let mut links = Sorter::new(stage.shares.results);
    let new = |wanted| Links { pairs: Pairs::new(wanted), links: Vec::new(), grouped: Part::default() };
    Passes::new(new).run(inputs, operation.into(), &stage.part(0.0, 0.75), |found| links.add_part(found.grouped))?;
    let piece = |links: &mut [Link]| {
        let lines = chain(links, &stage.grid);
        let [a, b] = unpack(links[0].pair);
        let edges = lines.iter().flat_map(|line| line.windows(2));
        let length = edges.map(|ends| Measure(options.ellipsoid).length(ends[0], ends[1])).sum();
        Ok(Piece { a, b, wkb: wkb::write_lines(&lines), area: length })
    };
    map_by_key(links.finish()?, &stage.part(0.75, 1.0), piece, |pieces| outlet.send(pieces, |piece| piece.area))
}

/// Puts one feature's fragments back in their order, and joins those that follow on each other.
fn chain(links: &mut [Link], grid: &Grid) -> Vec<Vec<Xy>> {
    links.sort_unstable_by_key(|link| link.edge.tag);
    let mut lines: Vec<Vec<Xy>> = Vec::new();
    for links in links.chunk_by_mut(|one, other| one.edge.tag == other.edge.tag) {
        // The fragments of an edge rise or fall steadily in x and in y.
        let steps = links.iter().map(|link| (grid.pixel(link.edge.from), grid.pixel(link.edge.to)));
        let (dx, dy) = steps.fold((0, 0), |(dx, dy), (from, to)| (dx + to.x - from.x, dy + to.y - from.y));
        links.sort_unstable_by_key(|link| {
            let start = grid.pixel(link.edge.from);
            dx.signum() * start.x + dy.signum() * start.y
        });
        for (at, Link { edge, .. }) in links.iter().enumerate() {
            match lines.last_mut().filter(|line| line.last() == Some(&edge.from)) {
                Some(line) => {
                    // A node within an edge cuts nothing here, and is no vertex unless snapping has bent the edge.
                    line.truncate(line.len() - usize::from(at > 0 && !grid.snaps));
                    line.push(edge.to);
                }
                None => lines.push(vec![edge.from, edge.to]),
            }
        }
    }
    lines
}
