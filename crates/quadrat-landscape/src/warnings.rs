//! What the user should know of a finished pass.

use quadrat_core::Value;
use quadrat_overlay::Layer;

use crate::inputs::features_name;
use crate::pass::Pass;
use crate::schedule::landscapes::{Landscapes, Shapes};
use crate::totals::Counts;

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
            "{}: {empty} of {all} zones hold the centre of no cell that has a class; if that is a surprise, check that \
             each layer has its true CRS, or use a finer raster",
            features_name("zones", resources)
        )),
        Shapes::Sites(_) if empty + counts.partly_with_data > 0 => {
            let how = match (counts.partly_with_data, empty) {
                (partly, 0) => format!("{partly} of {all} circles are partly"),
                (0, _) => format!("{empty} of {all} circles are wholly"),
                (partly, _) => format!("{partly} of {all} circles are partly, and {empty} wholly,"),
            };
            let check = if counts.with_data == 0 {
                "check that each layer has its true CRS, and that the radius is in metres"
            } else {
                "data_share tells how much of each was measured"
            };
            warnings
                .push(format!("{}: {how} without data or off the raster; {check}", features_name("sites", resources)));
        }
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
