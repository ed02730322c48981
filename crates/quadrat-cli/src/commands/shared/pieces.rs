//! The last line of a command that makes polygons or lines.

use anyhow::Result;
use gdal::spatial_ref::SpatialRef;
use serde_json::Value as Json;

use crate::common::Common;
use crate::console;
use crate::io::crs;

/// `quantity` is "area" or "length".
pub fn conclude(
    common: &Common,
    output: &str,
    mut report: Json,
    crs: Option<&SpatialRef>,
    quantity: &str,
) -> Result<()> {
    let unit = crs::unit(crs, quantity);
    let [total, dropped] = [quantity, "dropped_area"].map(|key| report[key].as_f64().unwrap_or(0.0));
    let dropped = if dropped > 0.0 { format!(", {dropped} dropped") } else { String::new() };
    let slivers = report.get("slivers").map_or_else(String::new, |slivers| {
        format!(", {} of {} slivers joined to a neighbour", slivers["joined"], slivers["count"])
    });
    let summary = format!("{} features, {quantity} {total}{dropped} ({unit}){slivers}", report["count"]);
    report[format!("{quantity}_unit")] = unit.into();
    console::conclude(common, output, report, &summary)
}
