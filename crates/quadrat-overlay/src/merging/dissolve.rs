//! The union of each class, whole or polygon by polygon, with the features that it is made of.

use quadrat_core::Result;

use super::Merged;
use super::classes::outlines_of_classes;
use super::parts::{Parts, without_snapping};
use crate::crowds::classes::class_by_class;
use crate::geometry::edge::Owner;
use crate::geometry::rings;
use crate::input::ingest::Input;
use crate::results::outlines::{Finished, send_polygons};
use crate::results::slivers::Slivers;
use crate::results::table::{Sums, sum_class_pairs};
use crate::run::{Outlet, Stage};
use crate::{Layer, Options, Row};

/// The features that have an area, sorted by their class and then in their order.
fn members(input: &mut Input, classes: &[u32], stage: &Stage<'_>) -> Result<Vec<u32>> {
    let mut features = Vec::new();
    input.read_features(stage.cancel, |edges| {
        features.push(Owner(edges[0].tag).feature());
        Ok(())
    })?;
    features.retain(|feature| input.vanished_features.binary_search(feature).is_err());
    features.sort_by_key(|&feature| classes[feature as usize]);
    Ok(features)
}

fn members_of<'a>(class: u64, members: &'a [u32], classes: &[u32]) -> &'a [u32] {
    let start = |class: u64| members.partition_point(|&feature| u64::from(classes[feature as usize]) < class);
    &members[start(class)..start(class + 1)]
}

fn warn_of_lost(count: usize, outlet: &mut Outlet<Merged>) {
    outlet.report.warnings.extend((count > 0).then(|| {
        format!(
            "{count} of {} features are in no result, and so in no count or sum: their polygons have collapsed on the \
             grid, or joined a neighbour as slivers; to keep them, lower the grid size or the area of slivers",
            outlet.report.a.features
        )
    }));
}

/// Sends the union of each class.
pub fn into_classes(
    mut input: Input,
    classes: &[u32],
    options: &Options,
    slivers: Slivers,
    stage: &Stage<'_>,
    outlet: &mut Outlet<Merged>,
) -> Result<()> {
    let [cutting, joining, sending] = slivers.stages(stage);
    let members = members(&mut input, classes, stage)?;
    let outlines =
        slivers.join(outlines_of_classes(input, classes, &cutting)?, options, &joining, &mut outlet.report)?;
    let mut lost = members.len();
    send_polygons(outlines, options, &sending, outlet, |class, wkb, area| {
        let mut features = members_of(class, &members, classes).to_vec();
        lost -= features.len();
        if features.is_empty() {
            features.extend(first_of(class, classes));
        }
        Merged { features, shares: Vec::new(), wkb, area }
    })?;
    warn_of_lost(lost, outlet);
    Ok(())
}

/// Snapping can give an area to a feature that has none.
fn first_of(class: u64, classes: &[u32]) -> Option<u32> {
    classes.iter().position(|&own| u64::from(own) == class).map(|feature| feature as u32)
}

/// Sends each polygon of those unions. Overlaying the layer with them tells which features each is made of.
pub fn into_single_parts(
    mut input: Input,
    classes: &[u32],
    options: &Options,
    slivers: Slivers,
    stage: &Stage<'_>,
    outlet: &mut Outlet<Merged>,
) -> Result<()> {
    // The layer and the parts are each held twice.
    let stage = &stage.clone().with_less_memory(2);
    let [cutting, joining, assembling] = slivers.stages(&stage.part(0.0, 0.45));
    let members = members(&mut input, classes, stage)?;
    let outlines = outlines_of_classes(input.copy(stage)?, classes, &cutting)?;
    let outlines = slivers.join(outlines, options, &joining, &mut outlet.report)?;
    let mut parts = Parts::of(outlines, Layer::B, options, &assembling)?;
    let of_parts: Vec<_> = parts.results.iter().map(|&result| parts.labels[result as usize] as u32).collect();

    let measuring = without_snapping(&stage.part(0.45, 0.9), &[&input, &parts.input]);
    let inputs = [input, parts.input.copy(stage)?];
    let mut shares = Vec::new();
    class_by_class(inputs, [classes, &of_parts], &measuring, |inputs, stage| {
        sum_class_pairs(inputs, &[None, None], Sums::OfPairs, options, stage, |rows| {
            let is_own = |row: &Row| row.area > 0.0 && of_parts[row.b as usize] == classes[row.a as usize];
            let own = rows.into_iter().filter(is_own);
            shares.extend(own.map(|row| Share { feature: row.a, part: row.b, share: row.area }));
            Ok(())
        })
    })?;
    let placed = normalise(&mut shares);
    warn_of_lost(members.len().saturating_sub(placed), outlet);
    shares.sort_by_key(|share| share.part);

    let sending = stage.part(0.9, 1.0);
    let mut rest = &shares[..];
    let mut batch = Vec::new();
    let mut held = 0;
    parts.input.read_features(stage.cancel, |edges| {
        let part = Owner(edges[0].tag).feature();
        let own;
        (own, rest) = rest.split_at(rest.partition_point(|share| share.part <= part));
        let Finished { wkb, area, dropped_area } = Finished::new(rings::assemble(&mut edges.to_vec())?, options);
        let (mut features, mut shares): (Vec<_>, Vec<_>) = own.iter().map(|own| (own.feature, own.share)).unzip();
        if own.is_empty() {
            features.extend(first_of(of_parts[part as usize].into(), classes));
            shares.push(0.0);
        }
        outlet.report.dropped_area += dropped_area;
        batch.extend((!wkb.is_empty()).then_some(Merged { features, shares, wkb, area }));
        held += edges.len();
        if held >= stage.shares.batch || part as usize + 1 == parts.areas.len() {
            held = 0;
            outlet.send(std::mem::take(&mut batch), |part| part.area)?;
        }
        sending.advance(f64::from(part) / parts.areas.len() as f64)
    })
}

/// What a feature has in one part.
struct Share {
    feature: u32,
    part: u32,
    share: f64,
}

/// Turns the areas of each feature, which follow each other, into shares of their sum. Gives the number of features.
fn normalise(shares: &mut [Share]) -> usize {
    let divide = |of_feature: &mut [Share]| {
        let whole: f64 = of_feature.iter().map(|own| own.share).sum();
        of_feature.iter_mut().for_each(|own| own.share /= whole);
    };
    shares.chunk_by_mut(|one, other| one.feature == other.feature).map(divide).fold(0, |count, ()| count + 1)
}
