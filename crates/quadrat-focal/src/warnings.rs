//! What a job tells its user when the result may not be what was meant.

use quadrat_core::brief;

use crate::raster::classes::Sightings;
use crate::schedule::plan::Plan;
use crate::schedule::row_block::Summary;
use crate::window::reach::Reach;
use crate::{Metric, Options, Units};

pub fn of_options(plan: &Plan, options: &Options) -> Vec<String> {
    let Plan { raster, rule, recipe, resources, .. } = plan;
    let mut warnings = Vec::from_iter(rule.nodata_warning());
    let longest = options.radius.0.iter().copied().fold(0.0, f64::max);
    let has_metres = raster.transform.is_some() && (raster.geographic || raster.metres_per_unit.is_some());
    if options.units == Units::Cells && has_metres && longest > raster.width.max(raster.height) as f64 {
        warnings.push(format!(
            "a radius of {} cells is longer than the raster; if it is in metres, set {} to metres",
            brief(longest),
            resources.name("units")
        ));
    }
    if options.units == Units::Map && raster.geographic {
        let units = resources.name("units");
        warnings.push(format!(
            "the raster is in longitude and latitude, so the radius is in degrees; for metres, set {units} to metres"
        ));
    }
    let is_lone = |(&radius, reach): (&f64, &Reach)| radius > 0.0 && reach.window.area() == 1;
    if options.units != Units::Cells
        && raster.extent().area() > 1
        && options.radius.0.iter().zip(&recipe.reaches).any(is_lone)
    {
        warnings.push(format!("{} is shorter than a cell, so each window is one cell", resources.name("radius")));
    }
    if recipe.reaches[0].globe.as_ref().is_some_and(|(globe, _)| globe.misses_cells(&recipe.widest)) {
        warnings.push("windows are cut at the raster's east and west sides, though those are close on the Earth; they wrap only on a raster of exactly 360 degrees".into());
    }
    if let Some(metric) = options.metric_of_areas().filter(|_| !raster.geographic && raster.metres_per_unit.is_none()) {
        warnings.push(format!("the raster has no CRS, so {metric} takes its unit for the metre"));
    }
    warnings
}

pub fn of_results(plan: &Plan, summary: &Summary, seen: &Sightings) -> Vec<String> {
    let Plan { rule, recipe, resources, .. } = plan;
    let mut warnings = Vec::new();
    if !seen.any_class {
        let ignored = if rule.ignored.is_empty() { String::new() } else { format!(", {}", resources.name("ignore")) };
        warnings.push(format!(
            "every cell is nodata; check the band's nodata value ({}){ignored} and its mask",
            rule.nodata
        ));
    } else if summary.ranges.iter().all(Option::is_none) {
        warnings.push(match recipe.min_valid > 0.0 {
            true => format!("every result is nodata; lower {}", resources.name("min_valid")),
            false => format!(
                "every result is nodata, since aggregation needs two cells of a class and contagion two classes; raise {}",
                resources.name("radius")
            ),
        });
    }
    for (option, listed, seen) in [("ignore", &rule.ignored, &seen.ignored), ("classes", &rule.chosen, &seen.chosen)] {
        let absent: Vec<_> =
            listed.iter().filter(|(key, _)| !seen.contains(key)).take(20).map(|(_, code)| code.to_string()).collect();
        if !absent.is_empty() {
            warnings.push(format!("{} lists classes that no cell has: {}", resources.name(option), absent.join(", ")));
        }
    }
    let mut ranges = recipe.metrics.iter().cycle().zip(&summary.ranges);
    if ranges.any(|(&metric, range)| metric == Metric::RelativeRichness && range.is_some_and(|[_, high]| high > 100.0))
    {
        warnings.push(format!(
            "some windows have more classes than {}, so relative-richness passes 100",
            resources.name("max_classes")
        ));
    }
    warnings
}
