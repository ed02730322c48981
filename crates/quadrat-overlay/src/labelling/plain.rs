//! Features that are labelled without noding: valid ones that are far from the other layer, where only sums are wanted.

use quadrat_core::{Cancel, Result};

use super::covers::Cover;
use super::sides::Collector;
use crate::external::parallel_scan::{Feed, parallel_scan};
use crate::geometry::edge::{Bounds, Edge, Owner};
use crate::geometry::ring_nesting::is_anticlockwise;
use crate::geometry::rings::Polygon;
use crate::geometry::validity;
use crate::geometry::wkb::Shape;
use crate::input::ingest::Input;
use crate::run::Stage;

/// Takes such features out of a layer, and shows their edges to collectors. `other` is the box of the other layer.
pub fn label_plain<C: Collector>(
    input: &mut Input,
    other: Bounds,
    stage: &Stage<'_>,
    new: impl Fn() -> C + Sync,
    mut keep: impl FnMut(C) -> Result<()>,
) -> Result<()> {
    let other = other.grown(stage.grid.leeway());
    if input.report.is_lines || stage.grid.snaps || input.edge_count() == 0 {
        return Ok(());
    }
    let is_checked = input.is_valid;
    let mut near = 0;
    let mut flawed = Vec::new();
    let scan = |feed: &mut Feed<'_, Vec<Edge>>| {
        input.read_features(stage.cancel, |edges| {
            let is_near = Bounds::of_edges(edges).meets(other);
            near += usize::from(is_near);
            if is_near { Ok(()) } else { feed(edges.to_vec(), edges.len()) }
        })
    };
    let work = |features: Vec<Vec<Edge>>| {
        let mut collector = new();
        let mut flawed = Vec::new();
        for edges in &features {
            let owner = Owner(edges[0].tag);
            match polygons(edges, is_checked, stage.cancel) {
                Some(polygons) => label(&polygons, owner, &mut collector),
                None => flawed.push(owner.feature()),
            }
        }
        collector.close();
        Ok((collector, flawed, features.len()))
    };
    let mut far = 0;
    parallel_scan(stage.shares.batch, scan, work, |(collector, features, count)| {
        far += count;
        flawed.extend(features);
        keep(collector)
    })?;
    if far == flawed.len() {
        return Ok(());
    }
    flawed.sort_unstable();
    let mut rest = Input::new(input.layer, false, stage.shares);
    if near + flawed.len() > 0 {
        input.read_features(stage.cancel, |edges| {
            let stays =
                flawed.binary_search(&Owner(edges[0].tag).feature()).is_ok() || Bounds::of_edges(edges).meets(other);
            if stays { rest.add_edges(edges) } else { Ok(()) }
        })?;
    }
    input.take_edges(rest);
    Ok(())
}

/// The polygons that a feature's edges go around, if they follow each other and are valid together.
fn polygons(edges: &[Edge], is_checked: bool, cancel: &Cancel) -> Option<Vec<Polygon>> {
    let rings = |mut edges: &[Edge]| {
        let mut rings = Vec::new();
        while let Some(first) = edges.first() {
            let ring = edges.split_off(..=edges.iter().position(|edge| edge.to == first.from)?)?;
            ring.is_sorted_by(|one, next| one.to == next.from).then_some(())?;
            rings.push(ring.iter().map(|edge| edge.from).chain([first.from]).collect());
        }
        Some(rings)
    };
    let polygons: Vec<Polygon> = edges.chunk_by(|one, other| one.tag == other.tag).map(rings).collect::<Option<_>>()?;
    if is_checked {
        return Some(polygons);
    }
    let shape = Shape { groups: vec![0; polygons.len()], polygons, ..Shape::default() };
    validity::check(&shape, cancel).is_ok().then_some(shape.polygons)
}

fn label(polygons: &[Polygon], owner: Owner, collector: &mut impl Collector) {
    let (inside, outside) = (Cover(vec![owner]), Cover::default());
    for (number, ring) in polygons.iter().flat_map(|rings| rings.iter().enumerate()) {
        let (left, right) =
            if is_anticlockwise(ring) == (number == 0) { (&inside, &outside) } else { (&outside, &inside) };
        ring.windows(2).for_each(|ends| collector.fragment(ends[0], ends[1], left, right));
    }
}
