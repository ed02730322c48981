//! Points from a vector layer or from a CSV file. They are read twice: to be located, and to be written.

use std::path::PathBuf;

use anyhow::{Result, anyhow, ensure};
use clap::Args;
use gdal::spatial_ref::{AxisMappingStrategy, CoordTransform, SpatialRef};
use gdal::vector::{Feature, OGRFieldType, OGRwkbGeometryType as Type, geometry_type_flatten, geometry_type_has_z};
use quadrat_overlay::Points;

use super::input::{Input, Kind};
use super::ogr::{self, Field};
use super::record::Record;
use super::results::READING;
use crate::gdal_errors::silently;
use crate::sheet::{self, Sheet};
use crate::{console, crs};

/// PROJ is far faster on many points at once.
const POINTS_PER_TRANSFORM: usize = 1024;

#[derive(Args)]
pub struct PointArguments {
    /// A point layer in any format that GDAL reads, or a CSV file with a column each for x and y
    #[arg(value_name = "POINTS")]
    points: String,
    /// The layer to read, if the file POINTS has several
    #[arg(long, value_name = "NAME")]
    points_layer: Option<String>,
    /// The CRS of the points, such as EPSG:32633; in a CSV file, longitude and latitude default to WGS 84
    #[arg(long)]
    crs: Option<String>,
    #[command(flatten)]
    sheet: sheet::Arguments,
}

enum Origin {
    Layer(Input),
    Sheet(Sheet),
}

pub struct PointSource<'a> {
    origin: Origin,
    pub name: &'a str,
    pub crs: Option<SpatialRef>,
    pub fields: Vec<Field>,
    /// Whether the output has no geometry, and keeps numbers as they are spelled.
    for_csv: bool,
    to_polygons: Option<CoordTransform>,
}

fn parse_crs(text: &str) -> Result<SpatialRef> {
    let code = if text.parse::<u32>().is_ok() { format!("EPSG:{text}") } else { text.into() };
    let mut crs = silently(|| SpatialRef::from_definition(&code))
        .map_err(|_| anyhow!("--crs '{text}' is not a CRS that GDAL knows; give a code such as EPSG:4326, or WKT"))?;
    crs.set_axis_mapping_strategy(AxisMappingStrategy::TraditionalGisOrder);
    Ok(crs)
}

impl<'a> PointSource<'a> {
    pub fn open(arguments: &'a PointArguments, polygons: &Input, for_csv: bool) -> Result<Self> {
        let (name, given) = (&*arguments.points, arguments.crs.as_deref().map(parse_crs).transpose()?);
        let (origin, crs, fields) = if sheet::is_sheet(name) {
            ensure!(arguments.points_layer.is_none(), "'{name}' is CSV and has no layers; leave out --points-layer");
            let sheet = Sheet::open(name, &arguments.sheet, given.as_ref().map(SpatialRef::is_geographic))?;
            let crs = if given.is_none() && sheet.is_in_degrees() { Some(parse_crs("4326")?) } else { given };
            let fields = sheet.fields(for_csv);
            (Origin::Sheet(sheet), crs, fields)
        } else {
            ensure!(
                arguments.sheet.is_default(),
                "--x, --y, --decimal and --encoding are for CSV; leave them out, or save '{name}' as .csv"
            );
            let input = Input::open(name, arguments.points_layer.as_deref(), "--points-layer", Kind::Points)?;
            let axes = if for_csv { 2 + usize::from(geometry_type_has_z(input.geometry_type)) } else { 0 };
            let position = ["x", "y", "z"][..axes].iter().map(|name| Field::new(name, OGRFieldType::OFTReal));
            let (crs, fields) =
                (given.or_else(|| input.crs.clone()), input.fields.iter().cloned().chain(position).collect());
            (Origin::Layer(input), crs, fields)
        };
        let to_polygons = crs::transform((name, crs.as_ref()), (&polygons.name, polygons.crs.as_ref()))?;
        Ok(Self { origin, name, crs: crs.or_else(|| polygons.crs.clone()), fields, for_csv, to_polygons })
    }

    pub fn files(&self) -> Vec<PathBuf> {
        match &self.origin {
            Origin::Layer(input) => input.files(),
            Origin::Sheet(_) => vec![self.name.into()],
        }
    }

    pub fn geometry_type(&self) -> Type::Type {
        match &self.origin {
            Origin::Layer(input) => input.geometry_type,
            Origin::Sheet(_) => Type::wkbPoint,
        }
    }

    /// Pushes every point in the polygons' CRS. One that has no place there is in none of them.
    pub fn push(&self, points: &mut Points) -> Result<()> {
        let (transform, mut lost) = (self.to_polygons.as_ref(), 0);
        match &self.origin {
            Origin::Layer(input) => {
                let mut wkb = Vec::new();
                input.read(|feature, id, share| {
                    console::progress(READING * (1.0 + share));
                    let has_geometry =
                        silently(|| ogr::export(feature, transform, &mut wkb)).inspect_err(|_| lost += 1);
                    Ok(points.push(id, has_geometry.unwrap_or(false).then_some(&wkb))?)
                })?;
            }
            Origin::Sheet(sheet) => {
                let mut waiting = Vec::new();
                let mut flush = |waiting: &mut Vec<[f64; 2]>| {
                    lost += transform.map_or(0, |transform| reproject(transform, waiting));
                    waiting.drain(..).try_for_each(|at| points.push_position(at))
                };
                sheet.read(|row| {
                    waiting.push(row.position()?.unwrap_or([f64::NAN; 2]));
                    if waiting.len() == POINTS_PER_TRANSFORM {
                        console::progress(READING * (1.0 + row.share()));
                        flush(&mut waiting)?;
                    }
                    Ok(())
                })?;
                flush(&mut waiting)?;
            }
        }
        if lost > 0 {
            console::warn(&format!("{lost} points of '{}' have no position in the polygons' CRS", self.name));
        }
        Ok(())
    }

    /// Shows each point's attributes and its own WKB.
    pub fn read(&self, mut visit: impl FnMut(&Record, Option<&[u8]>) -> Result<()>) -> Result<()> {
        let (mut record, mut wkb) = (Record::default(), Vec::new());
        match &self.origin {
            Origin::Layer(input) => input.read(|feature, id, _| {
                record.0.clear();
                record.push_all(feature, &input.fields).map_err(|cause| input.blame(id, &cause))?;
                if self.for_csv {
                    let position = position_of(feature).map_err(|cause| input.blame(id, &cause))?;
                    position.into_iter().flatten().for_each(|value| record.push_real(Some(value)));
                }
                let has_geometry = !self.for_csv && ogr::export(feature, None, &mut wkb)?;
                visit(&record, has_geometry.then_some(&wkb))
            }),
            Origin::Sheet(sheet) => sheet.read(|row| {
                row.fill(&mut record, self.for_csv);
                let position = if self.for_csv { None } else { row.position()? };
                wkb.clear();
                wkb.extend(
                    [1, 1, 0, 0, 0].into_iter().chain(position.into_iter().flatten().flat_map(f64::to_le_bytes)),
                );
                visit(&record, position.map(|_| &*wkb))
            }),
        }
    }
}

/// The one position of a point or a multipoint.
fn position_of(feature: &Feature<'_>) -> Result<Option<[f64; 3]>> {
    let Some(geometry) = feature.geometry().filter(|geometry| !geometry.is_empty()) else { return Ok(None) };
    let is_point =
        |geometry: &gdal::vector::Geometry| geometry_type_flatten(geometry.geometry_type()) == Type::wkbPoint;
    let position = if is_point(geometry) {
        geometry.get_point(0)
    } else {
        let is_single = geometry.geometry_count() == 1 && is_point(&geometry.get_geometry(0));
        ensure!(is_single, "CSV has no room for its several points; write to .gpkg");
        geometry.get_geometry(0).get_point(0)
    };
    Ok(Some(position.into()))
}

/// Returns the number of positions that could not be reprojected, and are now NaN.
fn reproject(transform: &CoordTransform, positions: &mut [[f64; 2]]) -> u64 {
    let (mut x, mut y): (Vec<_>, Vec<_>) = positions.iter().map(|&[x, y]| (x, y)).unzip();
    let outcome = silently(|| transform.transform_coords(&mut x, &mut y, &mut []));
    if outcome.is_ok() && x.iter().chain(&y).all(|value| value.is_finite()) {
        positions.iter_mut().zip(x.into_iter().zip(y)).for_each(|(at, moved)| *at = moved.into());
        return 0;
    }
    match positions {
        [at] => u64::from(!std::mem::replace(at, [f64::NAN; 2])[0].is_nan()),
        _ => positions.chunks_mut(1).map(|one| reproject(transform, one)).sum(),
    }
}
