//! What the user should know of the options, and of a finished pass.

use quadrat_core::{Resources, Value};
use quadrat_overlay::Layer;

use crate::ground::{Ground, TOLERANCE};
use crate::inputs::features_name;
use crate::options::DepthUnits;
use crate::pass::Pass;
use crate::rules::Rules;
use crate::schedule::landscapes::{Landscapes, Shapes, Sites};
use crate::totals::Counts;

/// One about a depth of edge that was given and changes nothing.
pub fn of_depth(Rules { ground, needs, .. }: &Rules, resources: &Resources) -> Option<String> {
    let option = resources.name("edge_depth");
    let Some((depth, units)) = needs.cores else {
        return Some(format!("{option} is not used, since no metric is of core areas; add one, such as TCA or CORE"));
    };
    let [width, height] = if units == DepthUnits::Cells { [1.0; 2] } else { ground.cell };
    (depth > 0.0 && depth * TOLERANCE < width.min(height)).then(|| {
        format!("{option} is less than a cell, so every cell is core; give a depth that reaches the next cell's centre")
    })
}

/// Those about circles that are not whole, by their cause.
fn of_sites(sites: &Sites, counts: &Counts, ground: &Ground, resources: &Resources) -> Vec<String> {
    let name = features_name("sites", resources);
    let all = sites.circles();
    let is_placed = |&circle: &u32| !sites.circle(circle).0[0].is_nan();
    let is_small = |&circle: &u32| sites.circle(circle).1 < ground.cell[0].hypot(ground.cell[1]);
    let placed = (0..all as u32).filter(is_placed);
    let between_centres = placed.clone().filter(|own| is_small(own) && sites.cells_in(*own, ground) == 0).count();
    let unplaced = all - placed.count();
    let mut warnings = Vec::new();
    if unplaced > 0 {
        let [unplaced, all] = [unplaced, all].map(|circles| circles / sites.radii.len());
        warnings.push(format!("{name}: {unplaced} of {all} sites have no position, so their data_share is 0"));
    }
    if between_centres > 0 {
        let least = sites.radii.iter().copied().fold(f64::INFINITY, f64::min);
        warnings.push(format!(
            "{name}: {between_centres} of {all} circles hold no cell's centre, since a radius of {least} m is smaller \
             than a cell; give radii in metres, with a comma only between two of them"
        ));
    }
    let how = match (counts.partly_with_data, all - unplaced - between_centres - counts.with_data as usize) {
        (0, 0) => return warnings,
        (partly, 0) => format!("{partly} of {all} circles are partly"),
        (0, empty) => format!("{empty} of {all} circles are wholly"),
        (partly, empty) => format!("{partly} of {all} circles are partly, and {empty} wholly,"),
    };
    let check = if counts.with_data == 0 {
        "check that each layer has its true CRS"
    } else {
        "data_share tells how much of each was measured"
    };
    warnings.push(format!("{name}: {how} without data or off the raster; {check}"));
    warnings
}

/// `codes` are the classes that were met, in order.
pub fn of_results(pass: &mut Pass, counts: &Counts, codes: &[f64]) -> Vec<String> {
    let resources = &pass.context.resources;
    let ground = &pass.context.rules.ground;
    let raster = Layer::A.name(resources);
    let Landscapes { shapes, extents } = &pass.reading.planner.landscapes;
    let classes = &mut pass.reading.classes;
    classes.note_ignored([counts.ignored.clone(), Vec::new()]);
    let mut warnings = classes.warnings(&[Some(codes.iter().map(|&code| Value::Real(code)).collect()), None]);
    let all = extents.len() as u64;
    let empty = all - counts.with_data;
    match shapes {
        Shapes::Whole if empty > 0 => {
            warnings.push("every cell is nodata; check the band's nodata value and its mask".into())
        }
        Shapes::Zones(_) if empty > 0 => warnings.push(format!(
            "{}: {empty} of {all} zones hold the centre of no cell that has a class, so their areas and counts are 0; \
             if that is a surprise, check that each layer has its true CRS, or use a finer raster",
            features_name("zones", resources)
        )),
        Shapes::Sites(sites) => warnings.extend(of_sites(sites, counts, ground, resources)),
        _ => {}
    }
    let meets_a_side = |extent: &quadrat_focal::Rect| {
        extent.area() > 0 && (extent.x == 0 || extent.columns().end == ground.frame.width)
    };
    if ground.wraps() && extents.iter().any(meets_a_side) {
        warnings.push(format!(
            "{raster} goes around the Earth, and patches and circles are cut where its two ends meet; if that is in \
             your study area, warp it so that it starts at another longitude"
        ));
    }
    warnings
}
