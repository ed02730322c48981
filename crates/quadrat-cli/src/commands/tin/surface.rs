//! A surface in any of the files that may hold one.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};
use clap::Args;
use gdal::spatial_ref::{CoordTransform, SpatialRef};
use quadrat_focal::Rect;
use quadrat_overlay::tin::{self, Duplicates};
use quadrat_overlay::{Layer, is_index};
use quadrat_tools::choices;
use quadrat_tools::tools::surfaces::SurfaceInputs;

use crate::commands::shared::source::{Choice, Source};
use crate::common::choice;
use crate::console;
use crate::io::gdal_errors::{leniently, silently};
use crate::io::jobs::READING;
use crate::io::table::{self, HEIGHTS, Sheet};
use crate::io::vector::{ClassField, Input, Kind, export, parse_crs};
use crate::io::{crs, raster};

const CELLS_PER_STRIP: usize = 1 << 18;

/// How to read every surface of a command.
#[derive(Args)]
pub struct Reading {
    /// The field or CSV column of the points' heights; by default their Z values, or a column such as z or elevation
    #[arg(long, value_name = "FIELD")]
    pub z: Option<String>,
    /// The CRS of the files that have none, such as EPSG:32633; if all have one, it replaces that of vector layers
    #[arg(long)]
    pub crs: Option<String>,
    /// What to do with points that share a position but not a height
    #[arg(long, default_value = "fail", value_parser = choice::<Duplicates>(choices::DUPLICATE_POLICIES))]
    pub duplicates: Duplicates,
    /// Leave out the triangles between points that have a longer edge than this, in map units, such as those across a
    /// bend
    #[arg(long, value_name = "LENGTH", allow_negative_numbers = true)]
    pub max_edge: Option<f64>,
    #[command(flatten)]
    pub sheet: table::Arguments,
}

/// The surface of a command that has one.
#[derive(Args)]
pub struct Single {
    /// A .qtin file, a .2dm mesh, a raster of heights, points (a layer, .csv or .xyz), or a layer of triangles with Z
    #[arg(value_name = "SURFACE")]
    pub surface: String,
    /// The layer to read, if the file SURFACE has several
    #[arg(long, value_name = "NAME")]
    layer: Option<String>,
    /// The band to read, if SURFACE is a raster; 1 by default
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    band: Option<i64>,
    #[command(flatten)]
    pub reading: Reading,
}

impl Single {
    pub fn choice(&self) -> Choice<'_> {
        Choice {
            name: &self.surface,
            layer: (self.layer.as_deref(), "--layer"),
            field: (None, ""),
            band: (self.band, "--band"),
        }
    }

    pub fn open(&self) -> Result<Surface> {
        let [surface] = self.reading.open([self.choice()], Beside::default())?.0;
        Ok(surface)
    }
}

/// A command's other file, which the options may be meant for.
#[derive(Clone, Copy, Default)]
pub struct Beside {
    pub is_sheet: bool,
    /// None if there is no such file.
    pub has_crs: Option<bool>,
}

enum Origin {
    /// One that the engine reads itself.
    File,
    /// With its column of heights.
    Sheet(Sheet, usize),
    Features(Input, Option<ClassField>),
    Raster(raster::Input),
}

pub struct Surface {
    origin: Origin,
    pub name: String,
    pub crs: Option<SpatialRef>,
}

impl Reading {
    /// A choice's field is that of its heights. Also returns whether `--crs` is for the other file.
    pub fn open<const N: usize>(&self, choices: [Choice<'_>; N], beside: Beside) -> Result<([Surface; N], bool)> {
        let given = self.crs.as_deref().map(|text| parse_crs(text, "--crs")).transpose()?;
        let sheets =
            usize::from(beside.is_sheet) + choices.iter().filter(|choice| table::is_sheet(choice.name)).count();
        if sheets == 0 {
            self.sheet.check_unused(choices[0].name)?;
        }
        let mut sheet = self.sheet.clone();
        sheet.is_shared = sheets > 1;
        let surfaces =
            choices.into_iter().map(|choice| Surface::open(choice, self.z.as_deref(), &sheet, given.as_ref()));
        let mut surfaces = surfaces.collect::<Result<Vec<_>>>()?;
        let has_fields = |surface: &Surface| matches!(surface.origin, Origin::Sheet(..) | Origin::Features(..));
        ensure!(self.z.is_none() || surfaces.iter().any(has_fields), "no surface has fields or columns; leave out --z");

        let lacks = |surface: &Surface| surface.crs.is_none() || matches!(surface.origin, Origin::Sheet(..));
        let any_lacks = beside.has_crs == Some(false) || surfaces.iter().any(lacks);
        let is_for_other = beside.has_crs.is_some_and(|has_crs| !(has_crs && any_lacks));
        let mut is_used = false;
        for surface in
            surfaces.iter_mut().filter(|surface| if any_lacks { lacks(surface) } else { has_fields(surface) })
        {
            // A file that is in degrees by its columns' names and values has warned of a projected CRS.
            let is_in_degrees = matches!(&surface.origin, Origin::Sheet(sheet, _) if sheet.is_in_degrees());
            let fitting = given.clone().filter(|given| given.is_geographic() || !is_in_degrees);
            (surface.crs, is_used) = (fitting.or(surface.crs.take()), true);
        }
        ensure!(given.is_none() || is_used || is_for_other, "every surface has a CRS of its own; leave out --crs");
        Ok((surfaces.try_into().map_err(|_| anyhow!("a surface is missing"))?, is_for_other))
    }
}

impl Surface {
    fn open(
        Choice { name, layer, field, band }: Choice<'_>,
        usual_z: Option<&str>,
        arguments: &table::Arguments,
        given: Option<&SpatialRef>,
    ) -> Result<Self> {
        let path = Path::new(name);
        let z = if field.0.is_some() { field } else { (usual_z, "--z") };
        ensure!(!is_index(path), "'{name}' is an index of polygons, which has no heights; give a surface");
        let refuse = |unused: &[(bool, &str)], what: &str| match unused.iter().find(|(is_given, _)| *is_given) {
            Some((_, option)) => bail!("'{name}' has no {what}; leave out {option}"),
            None => Ok(()),
        };
        let of_datasets = [(layer.0.is_some(), layer.1), (band.0.is_some(), band.1)];
        let open_sheet = |file| Sheet::open_with(file, arguments, given.map(SpatialRef::is_geographic), [(z, HEIGHTS)]);
        let (origin, crs) = if tin::is_own_file(path) {
            refuse(&[of_datasets[0], of_datasets[1], (field.0.is_some(), field.1)], "layers, bands or fields")?;
            (Origin::File, crs_of(name)?)
        } else if let Some((sheet, [column])) = Sheet::unless_layer(name, layer, arguments, open_sheet)? {
            refuse(&of_datasets[1..], "bands")?;
            let column = column.with_context(|| {
                format!(
                    "'{name}' has no column of heights, such as z or elevation; name one with {}: {}",
                    z.1,
                    sheet.names()
                )
            })?;
            let crs = sheet.is_in_degrees().then(|| parse_crs("4326", "")).transpose()?;
            (Origin::Sheet(sheet, column), crs)
        } else {
            match Source::open(Choice { name, layer, field: (None, ""), band }, Kind::Any)? {
                Source::Features(input, _) => {
                    let crs = input.crs.clone();
                    let field = z.0.map(|_| ClassField::of(&input, z.0, z.1)).transpose()?;
                    (Origin::Features(input, field), crs)
                }
                Source::Raster(input) => {
                    refuse(&[(field.0.is_some(), field.1)], "fields")?;
                    let crs = input.crs();
                    (Origin::Raster(input), crs)
                }
            }
        };
        Ok(Self { origin, name: name.into(), crs })
    }

    /// Reprojecting a raster changes its cells, and reprojecting a stored or given mesh may fold its slivers.
    pub fn can_move(&self) -> bool {
        matches!(self.origin, Origin::Sheet(..) | Origin::Features(..))
    }

    pub fn files(&self) -> Vec<PathBuf> {
        match &self.origin {
            Origin::Features(input, _) => input.files(),
            Origin::Raster(input) => input.files(),
            Origin::File | Origin::Sheet(..) => vec![self.name.clone().into()],
        }
    }

    /// The name of its field of heights, or the unit of its band.
    pub fn height_name(&self) -> Option<String> {
        match &self.origin {
            Origin::File => None,
            Origin::Sheet(sheet, column) => Some(sheet.name_at(*column).into()),
            Origin::Features(_, field) => Some(field.as_ref()?.field()?.name.clone()),
            Origin::Raster(input) => Some(input.dataset.rasterband(input.band).ok()?.unit()),
        }
    }

    /// Its CRS without any heights, which are never converted.
    pub fn plan_crs(&self) -> Option<SpatialRef> {
        self.crs.as_ref().map(crs::without_heights)
    }

    pub fn push(&mut self, inputs: &mut SurfaceInputs, layer: Layer, transform: Option<&CoordTransform>) -> Result<()> {
        let surface = inputs.engine.surface(layer)?;
        let name = &self.name;
        let progress = |share: f64| console::progress(READING * (layer as usize as f64 + share));
        let unplaced = |cause| anyhow!("it cannot be reprojected ({cause}); check the CRS of each surface");
        match &mut self.origin {
            Origin::File => Ok(surface.use_file(Path::new(name))?),
            Origin::Sheet(sheet, column) => sheet.read(|row| {
                progress(row.share());
                let [mut x, mut y] = row.position()?.unwrap_or([f64::NAN; 2]).map(|value| [value]);
                if let Some(transform) = transform.filter(|_| !x[0].is_nan()) {
                    let moved = silently(|| transform.transform_coords(&mut x, &mut y, &mut []));
                    moved.map_err(|cause| row.blame(&unplaced(anyhow!(cause))))?;
                }
                let z = row
                    .value(*column, true)
                    .number()
                    .map_err(|cause| row.blame(&anyhow!("the height {cause}; correct it")))?;
                Ok(surface.push_line(row.line(), [x[0], y[0], z])?)
            }),
            Origin::Features(input, field) => {
                let mut wkb = Vec::new();
                input.read(|feature, id, share| {
                    progress(share);
                    let mut read = || {
                        let height = |field: &ClassField| {
                            field
                                .class(feature, id)?
                                .number()
                                .map_err(|cause| anyhow!("the height {cause}; correct it"))
                        };
                        let has_geometry = leniently(|| export(feature, transform, &mut wkb)).map_err(unplaced)?;
                        Ok((has_geometry, field.as_ref().map(height).transpose()?))
                    };
                    let (has_geometry, height) = read().map_err(|cause| input.blame(id, &cause))?;
                    Ok(surface.push_feature(id, has_geometry.then_some(&wkb), height)?)
                })
            }
            Origin::Raster(input) => {
                let raster = input.describe();
                let rows = CELLS_PER_STRIP.div_ceil(raster.width);
                inputs.use_raster(layer, &raster)?;
                let strip = |top| Rect { x: 0, y: top, width: raster.width, height: rows.min(raster.height - top) };
                let strips = (0..raster.height).step_by(rows).map(strip);
                let mut is_settled = inputs.count_cells(layer, &[], None)?;
                let mut uncounted = strips.clone();
                while let Some(strip) = uncounted.next().filter(|_| !is_settled) {
                    input.feed(strip, &mut |cells, mask| {
                        inputs.count_cells(layer, cells, mask).map(|now| is_settled = now)
                    })?;
                }
                strips.into_iter().try_for_each(|strip| {
                    progress(strip.y as f64 / raster.height as f64);
                    input.feed(strip, &mut |cells, mask| inputs.push_cells(layer, cells, mask))
                })
            }
        }
    }
}

/// The CRS of a file that the engine reads itself.
pub fn crs_of(name: &str) -> Result<Option<SpatialRef>> {
    let parse = |text: String| {
        crs::from_wkt(&text)
            .map_err(|_| anyhow!("the CRS of '{name}' is not one that GDAL knows; correct or remove its .prj file"))
    };
    tin::crs_of(Path::new(name))?.map(parse).transpose()
}
