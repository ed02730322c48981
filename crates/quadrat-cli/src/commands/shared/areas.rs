//! The areas of the classes of one layer or the class pairs of two, each of which is features or a raster.

use anyhow::{Result, bail};
use gdal::spatial_ref::SpatialRef;
use gdal::vector::Feature;
use quadrat_core::{Ellipsoid, Job, Resources};
use quadrat_focal::Raster;
use quadrat_overlay::Layer;
use quadrat_tools::{Batch, LayerInputs, LayerJob, LayerTool, Wanted};
use serde_json::Value as Json;

use super::source::Source;
use crate::common::layer_names;
use crate::console;
use crate::io::jobs::{self, READING};
use crate::io::projections::Projections;
use crate::io::staging::Staging;
use crate::io::vector::{self, ClassField, Sink};
use crate::io::{crs, raster};

/// What the layers say of themselves, for a tool's options.
pub struct Described {
    pub rasters: [Option<Raster>; 2],
    pub lines: bool,
    pub ellipsoid: Option<Ellipsoid>,
    pub metres_per_unit: Option<f64>,
}

/// A feature that is being pushed, whose values the tool may need.
pub struct Pushed<'a> {
    pub layer: Layer,
    /// The field that has its layer's classes.
    pub field: &'a ClassField,
    pub feature: &'a Feature<'a>,
    pub id: i64,
}

impl Pushed<'_> {
    /// Gives the feature's class to the job.
    pub fn push_class(&self, inputs: &mut dyn LayerInputs) -> Result<()> {
        Ok(inputs.push_classes(self.layer, vec![self.field.class(self.feature, self.id)?])?)
    }
}

/// Has a second raster in another CRS read on the grid of the first.
fn warp(sources: &[Source]) -> Result<Option<raster::Input>> {
    let [Source::Raster(a), Source::Raster(b)] = sources else { return Ok(None) };
    let warped = b.warped(a)?;
    console::warn(&format!(
        "the CRSs differ, so each cell of '{}' gets the class of '{}' at its centre (nearest neighbour)",
        a.name, b.name
    ));
    Ok(Some(warped))
}

/// A job that has been given the features of its layers, and may yet read their cells.
pub struct Tabulation {
    pub job: LayerJob,
    /// The one that it measures in.
    pub crs: Option<SpatialRef>,
    /// The second raster on the grid of the first, if their CRSs differ.
    warped: Option<raster::Input>,
    /// The part of the progress bar that the features have taken.
    progress: f64,
}

impl Tabulation {
    /// The next results, or None at the end.
    pub fn next(&mut self, sources: &mut [Source]) -> Result<Option<Batch>> {
        jobs::next_reading(&mut self.job, self.progress, |job, Wanted { layer, rect }| {
            let Source::Raster(input) = &mut sources[layer as usize] else { bail!("that layer has no cells") };
            let input = self.warped.as_mut().filter(|_| layer == Layer::B).unwrap_or(input);
            input.feed(rect, &mut |cells, mask| job.work()?.push_cells(cells, mask))
        })
    }

    /// Writes one of the layers again with the job's records added, and gives the job's report.
    pub fn extend(&mut self, sources: &mut [Source], layer: Layer, sink: Sink<'_>, staging: Staging) -> Result<Json> {
        // The records come once every cell has been read, and the first of them settle the fields.
        let first = self.next(sources)?.unwrap_or_default().records;
        let fields = self.job.work()?.fields()?.to_vec();
        let records = first.into_iter().map(Ok).chain(jobs::one_by_one(&mut self.job, |batch| batch.records));
        let Source::Features(input, _) = &sources[layer as usize] else { bail!("that layer has no features") };
        sink.extend(input, &fields, records, &staging)?;
        staging.commit()?;
        Ok(self.job.report()?)
    }
}

/// Brings the layers into one CRS, makes the job of the `tool` for them, and pushes their features. `keep` gives the
/// job what else it needs of each feature. Rasters may have `zones`.
pub fn start<T: LayerTool>(
    sources: &[Source],
    zones: Option<&(vector::Input, ClassField)>,
    mut resources: Resources,
    tool: impl FnOnce(Described) -> T,
    mut keep: impl FnMut(&mut dyn LayerInputs, Pushed<'_>) -> Result<()>,
) -> Result<Tabulation> {
    // Features go to the CRS of a raster, since reprojecting that would change its cells.
    let fixed = usize::from(matches!(sources, [Source::Features(..), Source::Raster(_)]));
    let own = sources[fixed].crs();
    let mut projections = match sources.get(1 - fixed) {
        Some(other) => {
            Projections::between((other.name(), other.crs().as_ref()), (sources[fixed].name(), own.as_ref()))?
        }
        None => Projections::of(own.as_ref()),
    };
    let warped = if projections.has_source() { warp(sources)? } else { None };
    if warped.is_some() {
        projections = Projections::of(own.as_ref());
    }
    resources.option_names.extend(layer_names(sources.iter().map(Source::name)));
    if let Some((zones, _)) = zones {
        projections =
            Projections::between((&zones.name, zones.crs.as_ref()), (sources[0].name(), projections.target.as_ref()))?;
        resources.option_names.insert("zones".into(), format!("'{}'", zones.name));
    }
    let crs = projections.target.clone();
    let inputs = [0, 1].map(|at| if let Some(Source::Raster(input)) = sources.get(at) { Some(input) } else { None });
    inputs.into_iter().flatten().for_each(raster::Input::warn_if_picture);
    let mut rasters = inputs.map(|input| input.map(raster::Input::describe));
    rasters[1] = warped.as_ref().map(raster::Input::describe).or(rasters[1].take());
    let described = Described {
        rasters,
        lines: sources[0].is_lines(),
        ellipsoid: crs::ellipsoid(crs.as_ref())?,
        metres_per_unit: crs::metres_per_unit(crs.as_ref()),
    };
    let mut job = LayerJob::new(tool(described), resources)?;

    let inputs = job.inputs()?;
    let mut features = [0, 1].map(|at| match sources.get(at)? {
        Source::Features(input, field) => Some((input, field)),
        Source::Raster(_) => None,
    });
    features[0] = zones.map(|(input, field)| (input, field)).or(features[0]);
    let mut progress = 0.0;
    let order = vector::smaller_first(features.map(|own| own.map(|(input, _)| input)));
    for layer in order {
        let Some((input, field)) = features[layer as usize] else { continue };
        let region = match layer == order[1] {
            true => input.region(inputs.as_mut(), layer, &mut projections, field.field().is_some())?,
            false => None,
        };
        let is_reprojected = projections.has_source() && (layer as usize != fixed || zones.is_some());
        input.push(inputs, (layer, region), is_reprojected, progress, |inputs, feature, id| {
            keep(inputs.as_mut(), Pushed { layer, field, feature, id })
        })?;
        progress += READING;
    }
    projections.lend(|systems, transformer| inputs.align(systems, transformer, true))?;
    Ok(Tabulation { job, crs, warped, progress })
}

/// What a summary says of the classes that are bins.
pub fn bins_in(report: &Json) -> String {
    ["a", "b"].iter().filter_map(|layer| Some(format!("; {}", report["bins"][layer]["text"].as_str()?))).collect()
}
