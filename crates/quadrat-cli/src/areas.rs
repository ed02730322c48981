//! The areas of the class pairs of two layers, each of which is polygons or a raster.

use std::path::PathBuf;

use anyhow::{Result, bail, ensure};
use gdal::spatial_ref::SpatialRef;
use gdal::{Dataset, DatasetOptions, GdalOpenFlags};
use quadrat_core::Host;
use quadrat_focal::{List, Nodata, Raster};
use quadrat_overlay::{Class, Classes, Invalid, Layer, Layers, Options, Row};
use quadrat_zonal::{Band, Job, Step};
use serde_json::{Value, json};

use crate::common::Common;
use crate::gdal_errors::silently;
use crate::vector::{self, ClassField, Kind, Pair, Results};
use crate::{console, crs, files, raster};

/// What the user said of one layer, each with the flag that says it.
pub struct Choice<'a> {
    pub name: &'a str,
    pub layer: (Option<&'a str>, &'a str),
    pub field: (Option<&'a str>, &'a str),
    pub band: (Option<i64>, &'a str),
}

pub enum Source {
    Polygons(vector::Input, ClassField),
    Raster(raster::Input),
}

impl Source {
    /// A file that has both a raster and layers gives a layer, unless a band is chosen.
    pub fn open(Choice { name, layer, field, band }: Choice<'_>) -> Result<Self> {
        let probe =
            |open_flags| silently(|| Dataset::open_ex(name, DatasetOptions { open_flags, ..Default::default() }));
        let has_layers = || probe(GdalOpenFlags::GDAL_OF_VECTOR).is_ok_and(|dataset| dataset.layer_count() > 0);
        if band.0.is_none() && (probe(GdalOpenFlags::GDAL_OF_RASTER).is_err() || has_layers()) {
            let input = vector::Input::open(name, layer.0, layer.1, Kind::Polygons)?;
            let field = ClassField::of(&input, field.0, field.1)?;
            return Ok(Self::Polygons(input, field));
        }
        if let Some((_, option)) = [layer, field].into_iter().find(|(given, _)| given.is_some()) {
            bail!("'{name}' is a raster, whose classes are its values; leave out {option}");
        }
        Ok(Self::Raster(raster::Input::open(name, band.0.unwrap_or(1), band.1)?))
    }

    pub fn name(&self) -> &str {
        match self {
            Self::Polygons(input, _) => &input.name,
            Self::Raster(input) => &input.name,
        }
    }

    pub fn files(&self) -> Vec<PathBuf> {
        match self {
            Self::Polygons(input, _) => input.files(),
            Self::Raster(input) => files::of(&input.dataset),
        }
    }
}

/// The options that some kinds of layer have.
pub struct Settings<'a> {
    pub invalid: Invalid,
    pub grid_size: Option<f64>,
    pub ignore: &'a [Nodata],
    /// Whether each feature of A is a class, ranked in its order.
    pub by_feature: bool,
}

/// What is known before the rows are.
pub struct Heading {
    /// For each layer, the class of each rank.
    pub classes: [Vec<Class>; 2],
    /// The one that areas are measured in.
    pub crs: Option<SpatialRef>,
}

/// The rows, in the order of their classes.
pub enum Rows {
    Running(Box<Results<Row>>),
    Found(Vec<Row>, Value),
}

impl Rows {
    /// Shows each row to `write`, and returns the report, whose warnings have been shown.
    pub fn drain(self, write: impl FnMut(Row) -> Result<()>) -> Result<Value> {
        let report = match self {
            Self::Running(results) => results.drain(write)?.document(),
            Self::Found(rows, report) => rows.into_iter().try_for_each(write).map(|()| report)?,
        };
        report["warnings"].as_array().into_iter().flatten().filter_map(Value::as_str).for_each(console::show_warning);
        Ok(report)
    }
}

/// Each feature's rank, and the class of each rank.
fn ranked(classes: Classes) -> (Vec<u32>, Vec<Class>) {
    let (ranks, sorted) = classes.sorted();
    (ranks, sorted.into_iter().map(|(class, _)| class).collect())
}

pub fn tabulate(sources: &mut [Source; 2], settings: &Settings<'_>, common: &Common) -> Result<(Heading, Rows)> {
    let host = common.host_for(&[sources[0].name(), sources[1].name()]);
    let band = |raster: Raster| Band { raster, ignore: List(settings.ignore.to_vec()) };
    let (mut classes, mut count) = (<[Classes; 2]>::default(), 0);
    let mut keep = |layer: Layer, field: &ClassField, feature: &gdal::vector::Feature<'_>, id| {
        count += 1;
        let class =
            if settings.by_feature && layer == Layer::A { Class::Integer(count) } else { field.class(feature, id)? };
        classes[layer as usize].push(class);
        Ok(())
    };
    let (layer, polygons, field, input) = match sources {
        [Source::Polygons(a, a_field), Source::Polygons(b, b_field)] => {
            ensure!(settings.ignore.is_empty(), "--ignore is for rasters; leave it out, or filter the polygons first");
            let pair = Pair::new(a, b)?;
            let mut layers = pair.layers(
                Options { invalid: settings.invalid, grid_size: settings.grid_size, ..Options::default() },
                common,
            )?;
            pair.read(&mut layers, |layer, feature, id| {
                keep(layer, [&*a_field, b_field][layer as usize], feature, id)
            })?;
            let [(of_a, a_classes), (of_b, b_classes)] = classes.map(ranked);
            let rows = Rows::Running(Box::new(Results::of(layers.tabulate([Some(of_a), Some(of_b)])?)));
            return Ok((Heading { classes: [a_classes, b_classes], crs: pair.crs().cloned() }, rows));
        }
        [Source::Raster(a), Source::Raster(b)] => {
            ensure!(settings.grid_size.is_none(), "--grid-size is for polygons; leave it out");
            let (a_crs, b_crs) = (a.crs(), b.crs());
            let differs = crs::transform((&b.name, b_crs.as_ref()), (&a.name, a_crs.as_ref()))?.is_some();
            let mut warped = differs.then(|| b.warped(a)).transpose()?;
            if differs {
                console::warn(&format!(
                    "the CRSs differ, so each cell of '{}' gets the class of '{}' at its centre (nearest neighbour)",
                    a.name, b.name
                ));
            }
            let (b, crs) = (warped.as_mut().unwrap_or(b), a_crs.or(b_crs));
            let job = Job::rasters([band(placed(a, crs.as_ref())?), band(placed(b, crs.as_ref())?)], host)?;
            return finish(job, [Some(a), Some(b)], Vec::new(), crs);
        }
        [Source::Polygons(polygons, field), Source::Raster(input)] => (Layer::A, polygons, field, input),
        [Source::Raster(input), Source::Polygons(polygons, field)] => (Layer::B, polygons, field, input),
    };
    // Reprojecting the raster would change its cells.
    let transform = crs::transform((&polygons.name, polygons.crs.as_ref()), (&input.name, input.crs().as_ref()))?;
    let crs = input.crs().or_else(|| polygons.crs.clone());
    let options = Options {
        invalid: settings.invalid,
        grid_size: settings.grid_size,
        min_area: None,
        ellipsoid: crs::ellipsoid(crs.as_ref())?,
    };
    let mut layers =
        Layers::new(options, Host { memory: (host.memory + 1) / 2, ..common.host_for(&[&polygons.name]) })?;
    polygons.push(&mut layers, Layer::A, transform.as_ref(), 0.0, |feature, id| keep(layer, field, feature, id))?;
    let (ranks, sorted) = ranked(std::mem::take(&mut classes[layer as usize]));
    let job = Job::zones(layers, layer, Some(ranks), band(placed(input, crs.as_ref())?), host)?;
    finish(job, if layer == Layer::A { [None, Some(input)] } else { [Some(input), None] }, sorted, crs)
}

/// A raster's description, in a CRS that may be the other layer's.
fn placed(input: &raster::Input, crs: Option<&SpatialRef>) -> Result<Raster> {
    let ellipsoid = crs::ellipsoid(crs)?;
    Ok(Raster { geographic: ellipsoid.is_some(), ellipsoid, ..input.describe() })
}

fn finish(
    mut job: Job,
    mut inputs: [Option<&mut raster::Input>; 2],
    mut of_polygons: Vec<Class>,
    crs: Option<SpatialRef>,
) -> Result<(Heading, Rows)> {
    let table = loop {
        match job.step()? {
            Step::Read(layer, rect) => {
                inputs[layer as usize]
                    .iter_mut()
                    .try_for_each(|input| input.feed(rect, &mut |cells, mask| job.push(cells, mask)))?;
            }
            Step::Wait => {}
            Step::Done(table) => break table,
        }
        console::progress(0.1 + 0.9 * job.progress());
    };
    let area = table.rows.iter().map(|row| row.area).sum::<f64>() + 0.0;
    let mut report = json!({"count": table.rows.len(), "area": area, "warnings": table.warnings});
    if let Some(polygons) = &table.polygons {
        report[if table.classes[0].is_none() { "a" } else { "b" }] = json!(polygons);
    }
    let classes = table.classes.map(|classes| classes.unwrap_or_else(|| std::mem::take(&mut of_polygons)));
    Ok((Heading { classes, crs }, Rows::Found(table.rows, report)))
}
