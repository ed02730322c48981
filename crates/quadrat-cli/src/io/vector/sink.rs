//! An output that may be a layer or a CSV table.

use anyhow::{Context, Result, bail, ensure};
use gdal::spatial_ref::SpatialRef;
use gdal::vector::{
    OGRwkbGeometryType as Type, geometry_type_flatten, geometry_type_has_m, geometry_type_has_z,
    geometry_type_set_modifier,
};
use quadrat_core::{DBASE_NAME_BYTES, Value};

use super::csv_output::CsvOutput;
use super::field::Field;
use super::input::Input;
use super::ogr;
use super::output::{Body, Format, Output, Write};
use super::record::Record;
use crate::common::{Destination, is_csv};
use crate::io::jobs;
use crate::io::staging::Staging;

pub struct Sink<'a> {
    destination: &'a Destination,
    /// None for CSV.
    format: Option<Format>,
}

impl<'a> Sink<'a> {
    /// A refusal says `what` is written.
    pub fn of(destination: &'a Destination, what: &str) -> Result<Self> {
        let format =
            (!is_csv(&destination.output)).then(|| Format::of(&destination.output, what, ".csv, ")).transpose()?;
        ensure!(
            format.is_some() || destination.creation_options.is_empty(),
            "CSV has no creation options; leave out --co"
        );
        Ok(Self { destination, format })
    }

    pub fn is_csv(&self) -> bool {
        self.format.is_none()
    }

    /// Refuses fields that end in a class if the format would cut them, since they would then seem to be of another.
    pub fn check_class_fields(&self, fields: &[Field]) -> Result<()> {
        let is_shapefile = self.format.as_ref().is_some_and(Format::is_shapefile);
        match fields.iter().find(|field| is_shapefile && field.name.len() > DBASE_NAME_BYTES) {
            Some(Field { name, .. }) => {
                bail!("a shapefile would cut the class off the field '{name}'; use .gpkg or .csv")
            }
            None => Ok(()),
        }
    }

    /// Lets `fill` write every feature.
    pub fn write<T>(
        self,
        staging: &Staging,
        geometry: (Type::Type, Option<&SpatialRef>),
        fields: [&[Field]; 2],
        fill: impl FnOnce(&mut Write<'_>) -> Result<T>,
    ) -> Result<T> {
        if let Some(format) = self.format {
            ensure!(
                geometry.0 != Type::wkbNone || format.holds_tables(),
                "the result is a table without geometry; end the name '{}' in .csv or .gpkg",
                self.destination.output
            );
            return Output::create(format, staging, self.destination, geometry, fields)?.write(fill);
        }
        let mut output = CsvOutput::create(&staging.path(), &self.destination.output, fields)?;
        let outcome = fill(&mut |records, _| output.write(records))?;
        output.close().map(|()| outcome)
    }

    /// Writes a polygon layer again, with a record of these fields added to each feature.
    pub fn extend(
        self,
        input: &Input,
        fields: &[quadrat_zonal::Field],
        mut values: impl Iterator<Item = Result<Vec<Value>>>,
        staging: &Staging,
    ) -> Result<()> {
        let added: Vec<_> = fields.iter().map(Field::from).collect();
        let changed = || jobs::changed(&input.name);
        self.extend_with(input, &added, staging, |record| {
            values.next().with_context(changed)??.iter().for_each(|value| record.push_value(value));
            Ok(())
        })?;
        ensure!(values.next().transpose()?.is_none(), changed());
        Ok(())
    }

    /// The same for polygons or lines, where `fill` appends each feature's values to an empty record.
    pub fn extend_with(
        self,
        input: &Input,
        added: &[Field],
        staging: &Staging,
        mut fill: impl FnMut(&mut Record) -> Result<()>,
    ) -> Result<()> {
        let mut record = Record::default();
        let has_geometry = !self.is_csv();
        self.write_again(input, added, has_geometry, staging, |attributes, body, write| {
            record.0.clear();
            fill(&mut record)?;
            write([attributes, &record], body)
        })
    }

    /// The same, where `visit` is shown each feature's attributes and its body, and may write it any number of times.
    pub fn write_again(
        self,
        input: &Input,
        added: &[Field],
        has_geometry: bool,
        staging: &Staging,
        mut visit: impl FnMut(&Record, Body<'_>, &mut Write<'_>) -> Result<()>,
    ) -> Result<()> {
        // A shapefile says that it has polygons, and holds multipolygons too.
        let own = input.geometry_type;
        if !has_geometry {
            input.ignore_geometry();
        }
        let multiple = match geometry_type_flatten(own) {
            Type::wkbPolygon | Type::wkbMultiPolygon | Type::wkbCurvePolygon | Type::wkbMultiSurface => {
                Some(Type::wkbMultiPolygon)
            }
            Type::wkbLineString
            | Type::wkbMultiLineString
            | Type::wkbCircularString
            | Type::wkbCompoundCurve
            | Type::wkbMultiCurve => Some(Type::wkbMultiLineString),
            _ => None,
        };
        let with_own_axes = |kind| geometry_type_set_modifier(kind, geometry_type_has_z(own), geometry_type_has_m(own));
        let kind = multiple.map_or(own, with_own_axes);
        let geometry = if has_geometry { (kind, input.crs.as_ref()) } else { (Type::wkbNone, None) };
        let mut attributes = Record::default();
        let mut wkb = Vec::new();
        self.write(staging, geometry, [&input.fields, added], |write| {
            input.read(|feature, id, _| {
                attributes.0.clear();
                attributes.push_all(feature, &input.fields).map_err(|cause| input.blame(id, &cause))?;
                let has_geometry = has_geometry && ogr::export(feature, None, &mut wkb)?;
                if has_geometry && multiple.is_some() {
                    wrap(&mut wkb);
                }
                let body = Body { id: input.has_own_ids.then_some(id), wkb: has_geometry.then_some(&wkb) };
                visit(&attributes, body, write)
            })
        })
    }
}

/// Makes a little-endian ISO polygon a multipolygon of one, and a line likewise.
fn wrap(wkb: &mut Vec<u8>) {
    let code = wkb.get(1..5).map_or(0, |code| u32::from_le(bytemuck::pod_read_unaligned(code)));
    if matches!(code % 1000, 2 | 3) {
        wkb.splice(..0, [1].into_iter().chain([code + 3, 1].into_iter().flat_map(u32::to_le_bytes)));
    }
}
