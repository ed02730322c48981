//! Points from a vector layer or from a CSV file. They are read twice: for their positions, and to be written.

use std::path::PathBuf;

use anyhow::{Result, anyhow, ensure};

use gdal::spatial_ref::{AxisMappingStrategy, CoordTransform, SpatialRef};
use gdal::vector::{Feature, OGRFieldType, OGRwkbGeometryType as Type, geometry_type_flatten, geometry_type_has_z};
use quadrat_core::Value;
use quadrat_overlay::{Layer, Points};
use quadrat_tools::LayerInputs;

use super::classes::ClassField;
use super::field::Field;
use super::input::{Input, Kind};
use super::ogr;
use super::output::Body;
use super::record::Record;
use crate::console;
use crate::io::crs;
use crate::io::gdal_errors::silently;
use crate::io::jobs::READING;
use crate::io::table::{self, Sheet};

/// PROJ is far faster on many points at once.
const POINTS_PER_TRANSFORM: usize = 1024;

/// A field that the user named, and the flag that did.
#[derive(Clone, Copy)]
pub struct Column<'a> {
    name: &'a str,
    option: &'a str,
    /// Whether a CSV cell is a number if it can be read as one, whatever else its column holds.
    has_numbers: bool,
}

impl<'a> Column<'a> {
    pub fn of_classes(name: &'a Option<String>, option: &'a str) -> Option<Self> {
        Some(Self { name: name.as_deref()?, option, has_numbers: false })
    }

    pub fn of_numbers(name: &'a Option<String>, option: &'a str) -> Option<Self> {
        Some(Self { has_numbers: true, ..Self::of_classes(name, option)? })
    }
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
    /// The CRS that positions are given in.
    pub target: Option<SpatialRef>,
    to_target: Option<CoordTransform>,
}

pub fn parse_crs(text: &str, option: &str) -> Result<SpatialRef> {
    let code = if text.parse::<u32>().is_ok() { format!("EPSG:{text}") } else { text.into() };
    let mut crs = silently(|| SpatialRef::from_definition(&code)).map_err(|_| {
        anyhow!("{option} '{text}' is not a CRS that GDAL knows; give a code such as EPSG:4326, or WKT")
    })?;
    crs.set_axis_mapping_strategy(AxisMappingStrategy::TraditionalGisOrder);
    Ok(crs)
}

impl<'a> PointSource<'a> {
    pub fn open(Choice { name, layer, crs, sheet }: Choice<'a>, for_csv: bool) -> Result<Self> {
        let given = crs.0.map(|text| parse_crs(text, crs.1)).transpose()?;
        let is_geographic = given.as_ref().map(SpatialRef::is_geographic);
        let opened = Sheet::unless_layer(name, layer, &sheet, |file| Sheet::open(file, &sheet, is_geographic))?;
        let (origin, crs, fields) = if let Some(sheet) = opened {
            let is_wgs84 = sheet.is_in_degrees() && !given.as_ref().is_some_and(SpatialRef::is_geographic);
            let crs = if is_wgs84 { Some(parse_crs("4326", "")?) } else { given.clone() };
            let fields = sheet.fields(for_csv);
            (Origin::Sheet(sheet), crs, fields)
        } else {
            sheet.check_unused(name)?;
            let input = Input::open(name, layer.0, layer.1, Kind::Points)?;
            let axes = if for_csv { 2 + usize::from(geometry_type_has_z(input.geometry_type)) } else { 0 };
            let position = ["x", "y", "z"][..axes].iter().map(|name| Field::new(name, OGRFieldType::OFTReal));
            if given.as_ref().is_some_and(SpatialRef::is_projected) && input.looks_like_degrees() {
                console::warn(&format!(
                    "'{name}' is in longitude and latitude by its own CRS and its values, but is read in the projected \
                     CRS that was given; if they are degrees, leave out {}",
                    crs.1
                ));
            }
            let crs = given.clone().or_else(|| input.crs.clone());
            let fields = input.fields.iter().cloned().chain(position).collect();
            (Origin::Layer(input), crs, fields)
        };
        let mut source = Self { origin, name, target: None, crs, fields, for_csv, to_target: None };
        // Degrees that were given a projected CRS are measured in that.
        source.bring_to((name, given.or(source.crs.clone()).as_ref()))?;
        Ok(source)
    }

    /// Has positions given in the CRS of another layer. If either has none, it takes the other's.
    pub fn bring_to(&mut self, other: crs::Placed<'_>) -> Result<()> {
        self.to_target = crs::transform((self.name, self.crs.as_ref()), other)?;
        self.target = other.1.or(self.crs.as_ref()).cloned();
        self.crs = self.crs.take().or_else(|| self.target.clone());
        Ok(())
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

    /// Pushes every point, to be located. One that has no place in the polygons' CRS is in none of them.
    /// Progress goes on from `done`.
    pub fn push(&self, points: &mut Points, done: f64) -> Result<()> {
        let sheet = match &self.origin {
            Origin::Layer(input) => return self.push_features(input, done, |id, wkb| points.push(id, wkb)),
            Origin::Sheet(sheet) => sheet,
        };
        let mut lost = 0;
        let mut waiting = Vec::new();
        let mut flush = |waiting: &mut Vec<[f64; 2]>| {
            lost += self.to_target.as_ref().map_or(0, |transform| reproject(transform, waiting));
            waiting.drain(..).try_for_each(|at| points.push_position(at))
        };
        sheet.read(|row| {
            waiting.push(row.position()?.unwrap_or([f64::NAN; 2]));
            if waiting.len() == POINTS_PER_TRANSFORM {
                console::progress(done + READING * row.share());
                flush(&mut waiting)?;
            }
            Ok(())
        })?;
        flush(&mut waiting)?;
        self.warn_of(lost);
        Ok(())
    }

    /// Pushes them as the sites of a landscape. Those of a layer keep their ids.
    pub fn push_with_ids(&self, inputs: &mut dyn LayerInputs) -> Result<()> {
        let Origin::Layer(input) = &self.origin else { return self.push(inputs.points()?, 0.0) };
        self.push_features(input, 0.0, |id, wkb| inputs.push(Layer::A, id, wkb))
    }

    fn push_features(
        &self,
        input: &Input,
        done: f64,
        mut push: impl FnMut(i64, Option<&[u8]>) -> quadrat_core::Result<()>,
    ) -> Result<()> {
        let mut lost = 0;
        let mut wkb = Vec::new();
        input.read(|feature, id, share| {
            console::progress(done + READING * share);
            let has_geometry =
                silently(|| ogr::export(feature, self.to_target.as_ref(), &mut wkb)).inspect_err(|_| lost += 1);
            Ok(push(id, has_geometry.unwrap_or(false).then_some(&wkb))?)
        })?;
        self.warn_of(lost);
        Ok(())
    }

    fn warn_of(&self, lost: u64) {
        if lost > 0 {
            console::warn(&format!("{lost} points of '{}' have no position in the other layer's CRS", self.name));
        }
    }

    /// Gives each point's position, and shows its values in those columns that are named.
    pub fn scan<const N: usize>(
        &self,
        columns: [Option<Column<'_>>; N],
        mut visit: impl FnMut([Option<Value>; N]) -> Result<()>,
    ) -> Result<Vec<[f64; 2]>> {
        let mut positions = Vec::new();
        match &self.origin {
            Origin::Layer(input) => {
                let fields = try_each(columns, |column| ClassField::of(input, Some(column.name), column.option))?;
                input.read(|feature, id, share| {
                    console::progress(READING * share);
                    let mut read = || {
                        positions.push(
                            position_of(feature, "split it into single points")?
                                .map_or([f64::NAN; 2], |[x, y, _]| [x, y]),
                        );
                        visit(try_each(fields.each_ref().map(Option::as_ref), |field| field.class(feature, id))?)
                    };
                    read().map_err(|cause| input.blame(id, &cause))
                })?;
            }
            Origin::Sheet(sheet) => {
                let places = try_each(columns, |Column { name, option, has_numbers }| {
                    Ok((
                        if has_numbers { sheet.column_of_numbers(name, option) } else { sheet.column(name, option) }?,
                        has_numbers,
                    ))
                })?;
                sheet.read(|row| {
                    console::progress(READING * row.share());
                    positions.push(row.position()?.unwrap_or([f64::NAN; 2]));
                    visit(places.map(|place| place.map(|(column, has_numbers)| row.value(column, has_numbers))))
                        .map_err(|cause| row.blame(&cause))
                })?;
            }
        }
        self.warn_of(self.to_target.as_ref().map_or(0, |transform| reproject(transform, &mut positions)));
        Ok(positions)
    }

    /// Shows each point's attributes, with its id and its own WKB.
    pub fn read(&self, mut visit: impl FnMut(&Record, Body<'_>) -> Result<()>) -> Result<()> {
        let mut record = Record::default();
        let mut wkb = Vec::new();
        match &self.origin {
            Origin::Layer(input) => input.read(|feature, id, _| {
                record.0.clear();
                record.push_all(feature, &input.fields).map_err(|cause| input.blame(id, &cause))?;
                if self.for_csv {
                    let position = position_of(feature, "CSV has no room for that, so write to .gpkg")
                        .map_err(|cause| input.blame(id, &cause))?;
                    position.into_iter().flatten().for_each(|value| record.push_real(Some(value)));
                }
                let has_geometry = !self.for_csv && ogr::export(feature, None, &mut wkb)?;
                visit(&record, Body { id: input.has_own_ids.then_some(id), wkb: has_geometry.then_some(&wkb) })
            }),
            Origin::Sheet(sheet) => sheet.read(|row| {
                row.fill(&mut record, self.for_csv);
                let position = if self.for_csv { None } else { row.position()? };
                wkb.clear();
                wkb.extend(
                    [1, 1, 0, 0, 0].into_iter().chain(position.into_iter().flatten().flat_map(f64::to_le_bytes)),
                );
                visit(&record, Body { id: None, wkb: position.map(|_| &*wkb) })
            }),
        }
    }
}

pub fn try_each<T, U, const N: usize>(
    items: [Option<T>; N],
    mut make: impl FnMut(T) -> Result<U>,
) -> Result<[Option<U>; N]> {
    let mut made = [const { None }; N];
    for (place, item) in made.iter_mut().zip(items) {
        *place = item.map(&mut make).transpose()?;
    }
    Ok(made)
}

/// The one position of a point or a multipoint. `fix` is for one that has several.
pub fn position_of(feature: &Feature<'_>, fix: &str) -> Result<Option<[f64; 3]>> {
    let Some(geometry) = feature.geometry().filter(|geometry| !geometry.is_empty()) else { return Ok(None) };
    let is_point =
        |geometry: &gdal::vector::Geometry| geometry_type_flatten(geometry.geometry_type()) == Type::wkbPoint;
    let position = if is_point(geometry) {
        geometry.get_point(0)
    } else {
        let is_single = geometry.geometry_count() == 1 && is_point(&geometry.get_geometry(0));
        ensure!(is_single, "it has several points, or is not a point; {fix}");
        geometry.get_geometry(0).get_point(0)
    };
    Ok(Some(position.into()))
}

/// Returns the number of positions that could not be reprojected, and are now NaN.
fn reproject(transform: &CoordTransform, positions: &mut [[f64; 2]]) -> u64 {
    let unplaced = |positions: &[[f64; 2]]| positions.iter().filter(|at| at[0].is_nan()).count() as u64;
    let before = unplaced(positions);
    crs::transform_points(transform, positions);
    unplaced(positions) - before
}

/// What the user said of one file, with the flags that say it.
pub struct Choice<'a> {
    pub name: &'a str,
    pub layer: (Option<&'a str>, &'a str),
    pub crs: (Option<&'a str>, &'a str),
    pub sheet: table::Arguments,
}
