//! One layer of a vector file that GDAL reads.

use std::path::{Path, PathBuf};

use anyhow::{Error, Result, anyhow, bail, ensure};
use gdal::Dataset;
use gdal::spatial_ref::SpatialRef;
use gdal::vector::{
    Feature, LayerAccess, OGRFieldType, OGRwkbGeometryType as Type, geometry_type_flatten, geometry_type_to_name,
};
use quadrat_overlay::{Layer, Layers, Region, StoredIndex, is_index};
use quadrat_tools::LayerInputs;

use super::field::{Field, Place};
use super::shapefile::{self, Shapefile};
use super::wkt_table::WktTable;
use super::{json, ogr};
use crate::console;
use crate::io::archives::{self, Content};
use crate::io::datasets::{self, is_spatial};
use crate::io::gdal_errors::{leniently, read_failed, silently, strictly};
use crate::io::jobs::READING;
use crate::io::table::{self, NoHeader, TableFile};
use crate::io::{crs, encodings, files};

/// A primary key of such a name only numbers the features.
const PLAIN_IDS: [&str; 2] = ["fid", "ogc_fid"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Points,
    Lines,
    Polygons,
    /// Whichever the layer has.
    PolygonsOrLines,
    /// Any geometry, or none.
    Any,
}

/// What a layer can be pushed into.
pub trait Receiver {
    /// The layer's features follow, to show that the index is not stale.
    fn take_index(&mut self, layer: Layer, index: &StoredIndex) -> quadrat_core::Result<()>;

    fn take_feature(&mut self, layer: Layer, id: i64, wkb: Option<&[u8]>) -> quadrat_core::Result<()>;
}

impl Receiver for Box<dyn LayerInputs> {
    fn take_index(&mut self, layer: Layer, index: &StoredIndex) -> quadrat_core::Result<()> {
        self.use_index(layer, &|| Ok(index.clone()), true)
    }

    fn take_feature(&mut self, layer: Layer, id: i64, wkb: Option<&[u8]>) -> quadrat_core::Result<()> {
        self.push(layer, id, wkb)
    }
}

/// The zones of a volume.
impl Receiver for Layers {
    fn take_index(&mut self, layer: Layer, index: &StoredIndex) -> quadrat_core::Result<()> {
        self.use_index(layer, index.clone(), true)
    }

    fn take_feature(&mut self, layer: Layer, id: i64, wkb: Option<&[u8]>) -> quadrat_core::Result<()> {
        self.push(layer, id, wkb)
    }
}

impl Kind {
    fn noun(self) -> &'static str {
        match self {
            Self::Points => "point",
            Self::Lines => "line",
            Self::Polygons => "polygon",
            Self::PolygonsOrLines => "polygon or line",
            Self::Any => "vector",
        }
    }

    /// Refuses a layer of another type. Gives the kind that the type declares, if any.
    fn check(self, name: &str, geometry_type: Type::Type) -> Result<Option<Self>> {
        let flat = geometry_type_flatten(geometry_type);
        let declared = match flat {
            Type::wkbPoint | Type::wkbMultiPoint => Self::Points,
            Type::wkbLineString
            | Type::wkbMultiLineString
            | Type::wkbCircularString
            | Type::wkbCompoundCurve
            | Type::wkbMultiCurve => Self::Lines,
            Type::wkbPolygon | Type::wkbMultiPolygon => Self::Polygons,
            _ => return Ok(None),
        };
        let fits = declared == self || self == Self::Any || (self == Self::PolygonsOrLines && declared != Self::Points);
        ensure!(fits, "'{name}' holds {} features; give a {} layer", geometry_type_to_name(flat), self.noun());
        Ok(Some(declared))
    }
}

enum Origin {
    /// With the number of the layer.
    Dataset(Dataset, usize),
    Table(Box<WktTable>),
}

pub struct Input {
    origin: Origin,
    pub name: String,
    pub crs: Option<SpatialRef>,
    /// A primary key that has a name of its own is the first.
    pub fields: Vec<Field>,
    pub geometry_type: Type::Type,
    pub is_lines: bool,
    /// Whether the features' ids are stored with them, and are not just their places in the file.
    pub has_own_ids: bool,
    pub layer_name: String,
    /// What the user gave in place of the layer.
    pub(super) index: Option<StoredIndex>,
}

impl Input {
    /// `option` is the flag that chooses the layer. An index leads to the layer that it was built from.
    pub fn open(name: &str, layer_name: Option<&str>, option: &str, kind: Kind) -> Result<Self> {
        if !is_index(Path::new(name)) {
            return Self::open_layer(name, layer_name, option, kind);
        }
        ensure!(kind != Kind::Points, "'{name}' is an index of polygons; give the points first");
        ensure!(kind != Kind::Lines, "'{name}' is an index of polygons; give a line layer");
        let index = StoredIndex::open(Path::new(name))?;
        let file = index.find_source()?;
        let layer = index.source().layer.as_deref();
        ensure!(
            layer_name.is_none_or(|wanted| find(layer.into_iter(), wanted).is_some()),
            "the index '{name}' is of another layer; leave out {option}"
        );
        let input = Self::open_layer(&file.to_string_lossy(), layer, "its name", Kind::Polygons)
            .map_err(|cause| anyhow!("the index '{name}' is stale, so build it again: {cause}"))?;
        Ok(Self { name: name.into(), index: Some(index), ..input })
    }

    fn open_layer(name: &str, layer_name: Option<&str>, option: &str, kind: Kind) -> Result<Self> {
        let has_types = Path::new(name).with_extension("csvt").exists();
        // GDAL reads a workbook of ranges.
        let is_table = if kind == Kind::Any { table::is_text(name) } else { table::is_sheet(name) };
        let mut input = match is_table && !has_types {
            true => Self::of_table(name, layer_name, option, kind)?,
            false => Self::of_dataset(name, layer_name, option, kind)?,
        };
        let declared = kind.check(name, input.geometry_type)?;
        input.is_lines = match kind {
            Kind::PolygonsOrLines => {
                declared.map_or_else(|| input.has_lines_only(), |declared| declared == Kind::Lines)
            }
            _ => kind == Kind::Lines,
        };
        Ok(input)
    }

    /// A table with no column of shapes is left to GDAL, which knows further names for that, and reads plain tables.
    fn of_table(name: &str, layer_name: Option<&str>, option: &str, kind: Kind) -> Result<Self> {
        // GDAL names the layer of a CSV file after the file.
        let stem = Path::new(name).file_stem().unwrap_or_default().to_string_lossy();
        let sheet = layer_name.filter(|given| !(table::is_text(name) && given.eq_ignore_ascii_case(&stem)));
        let table = match WktTable::open(TableFile::open(name, (sheet, option))?) {
            Err(error) if error.is::<NoHeader>() => {
                return Self::of_dataset(name, layer_name, option, kind).or(Err(error));
            }
            opened => opened?,
        };
        // Each row may have another type, and only a layer of points is written again as its own.
        let is_points = Kind::Any.check(name, table.first_type)? == Some(Kind::Points);
        Ok(Self {
            name: name.into(),
            crs: table.crs.clone(),
            fields: table.fields(),
            geometry_type: if is_points || kind == Kind::Points { table.first_type } else { Type::wkbUnknown },
            is_lines: false,
            has_own_ids: false,
            layer_name: layer_name.unwrap_or(&stem).into(),
            index: None,
            origin: Origin::Table(table.into()),
        })
    }

    fn of_dataset(name: &str, layer_name: Option<&str>, option: &str, kind: Kind) -> Result<Self> {
        let file = archives::locate(name, Content::Features, layer_name)?;
        let path = json::readable(&file.path)?;
        let json_ids = file.has_extension(&["geojson", "json"]).then(|| json::Ids::of(&path)).flatten();
        let needs_text = json_ids.as_ref().is_some_and(|ids| ids.are_irregular);
        let open = |options: &[&str]| datasets::open(name, &path, datasets::Kind::Vector, options);
        let mut dataset = open(if needs_text { &["NATIVE_DATA=YES"][..] } else { &[] })?;
        let wanted = layer_name.filter(|_| !(file.is_the_layer && dataset.layer_count() == 1));
        let number = choose_layer(&dataset, name, (wanted, option), kind)?;
        let own_name = dataset.layer(number)?.name();

        let mut encoding = encodings::given();
        if let Some(shapefile) = Shapefile::of(&dataset, &own_name) {
            shapefile.check_rows(name)?;
            let needs_bytes;
            (encoding, needs_bytes) = shapefile.encoding(name);
            let mut options = if needs_bytes { vec!["ENCODING="] } else { Vec::new() };
            if shapefile::has_rounded_integers(&mut dataset.layer(number)?) {
                options.push("ADJUST_TYPE=YES");
            }
            if !options.is_empty() {
                dataset = open(&options)?;
            }
        }
        let layer = dataset.layer(number)?;
        let mut fields = ogr::fields(&dataset, &layer, encoding);
        let id_column = ogr::id_column(&layer);
        let key = match &json_ids {
            Some(ids) => {
                // GDAL makes a field of the ids that are text, without the others.
                fields.retain(|field| !(ids.has_text && !ids.clash && field.name == "id"));
                Field {
                    kind: if ids.has_text { OGRFieldType::OFTString } else { OGRFieldType::OFTInteger64 },
                    ..Field::of_ids(
                        if ids.clash { "feature_id" } else { "id" },
                        if needs_text { Place::JsonId } else { Place::Id },
                    )
                }
            }
            None => Field::of_ids(&id_column, Place::Id),
        };
        let taken = fields.iter().map(|field| &*field.name).chain(PLAIN_IDS).chain([""]);
        if find(taken, &key.name).is_none() {
            fields.insert(0, key);
        }
        Ok(Self {
            name: name.into(),
            crs: layer.spatial_ref().filter(crs::is_defined),
            fields,
            geometry_type: layer.defn().geometry_type(),
            is_lines: false,
            has_own_ids: if dataset.driver().short_name() == "GeoJSON" {
                json_ids.is_some() && !needs_text
            } else {
                !id_column.is_empty()
            },
            layer_name: layer_name.filter(|_| file.is_the_layer).map_or(own_name, Into::into),
            index: None,
            origin: Origin::Dataset(dataset, number),
        })
    }

    /// The features' ids as a field, if `name` is one that they usually have.
    pub fn id_field(&self, name: &str) -> Option<Field> {
        find(PLAIN_IDS.into_iter(), name).map(|_| Field::of_ids(name, Place::Id))
    }

    /// For a layer of no declared type, such as GeoJSON with both single and multiple lines: whether it has a line
    /// and no polygon. A failed read shows again when the features are pushed.
    fn has_lines_only(&self) -> bool {
        let mut has_lines = false;
        let outcome = self.read(|feature, _, _| {
            let dimension = ogr::dimension(feature);
            has_lines |= dimension == 1;
            ensure!(dimension < 2, "there is a polygon");
            Ok(())
        });
        outcome.is_ok() && has_lines
    }

    /// Whether the layer's CRS is geographic, and its coordinates are small enough for that.
    pub fn looks_like_degrees(&self) -> bool {
        let Some(layer) = self.ogr_layer() else { return false };
        let extent = || silently(|| layer.get_extent());
        self.crs.as_ref().is_some_and(SpatialRef::is_geographic)
            && extent().is_ok_and(|own| own.MaxX.max(-own.MinX) <= 360.0 && own.MaxY.max(-own.MinY) <= 90.0)
    }

    /// The files that it is read from. Its layer is among them, as a path that leads into its file.
    pub fn files(&self) -> Vec<PathBuf> {
        let mut files = if let Origin::Dataset(dataset, _) = &self.origin { files::of(dataset) } else { Vec::new() };
        files.extend(files.first().map(|file| file.join(&self.layer_name)));
        files.push(self.name.clone().into());
        files
    }

    /// Its layer, unless it is a table of WKT.
    pub(super) fn ogr_layer(&self) -> Option<gdal::vector::Layer<'_>> {
        let Origin::Dataset(dataset, number) = &self.origin else { return None };
        dataset.layer(*number).ok()
    }

    pub fn blame(&self, id: i64, cause: &Error) -> Error {
        anyhow!("feature {id} of '{}': {cause:#}", self.name)
    }

    /// Shows each feature with its id and the share of the layer read.
    pub fn read(&self, mut visit: impl FnMut(&Feature<'_>, i64, f64) -> Result<()>) -> Result<()> {
        let layer = match &self.origin {
            Origin::Dataset(dataset, number) => dataset.layer(*number)?,
            Origin::Table(table) => return table.read(visit),
        };
        let total = layer.try_feature_count().unwrap_or(u64::MAX).max(1);
        let mut features = ogr::features(&layer);
        let mut number = 0;
        while let Some(feature) = strictly(|| Ok(features.next())).map_err(|cause| read_failed(&self.name, cause))? {
            let id = ogr::id(&feature).unwrap_or(number);
            number += 1;
            visit(&feature, id, (number as f64 / total as f64).min(1.0))?;
        }
        tracing::debug!("read {}", self.name);
        Ok(())
    }

    /// Spares the reading of geometry from now on, where the format can.
    pub fn ignore_geometry(&self) {
        self.ogr_layer().iter().for_each(ogr::ignore_geometry);
    }

    /// Pushes every feature to the engine, or those in a `region`, and shows each to `keep` with its id. Progress goes
    /// on from `done`.
    pub fn push<R: Receiver>(
        &self,
        receiver: &mut R,
        (layer, region): (Layer, Option<Region>),
        is_reprojected: bool,
        done: f64,
        mut keep: impl FnMut(&mut R, &Feature<'_>, i64) -> Result<()>,
    ) -> Result<()> {
        let name = &self.name;
        let mut wkb = Vec::new();
        match &self.index {
            Some(_) if is_reprojected => {
                console::warn(&format!("'{name}' is in another CRS, so its layer is reprojected and indexed anew"))
            }
            Some(index) => receiver.take_index(layer, index)?,
            None => {}
        }
        self.read_within(region.as_ref(), |feature, id, share| {
            console::progress(done + READING * share);
            let has_geometry =
                leniently(|| ogr::export(feature, None, &mut wkb)).map_err(|cause| self.blame(id, &cause))?;
            keep(receiver, feature, id).map_err(|cause| self.blame(id, &cause))?;
            Ok(receiver.take_feature(layer, id, has_geometry.then_some(&wkb))?)
        })
    }
}

/// The number of the layer that is `wanted`, or else of the only one. `option` is the flag that chooses it.
fn choose_layer(dataset: &Dataset, name: &str, (wanted, option): (Option<&str>, &str), kind: Kind) -> Result<usize> {
    // Plain tables, such as the styles that QGIS saves in a GeoPackage, are no candidates.
    let takes_tables = kind == Kind::Any && (wanted.is_some() || !dataset.layers().any(|own| is_spatial(&own)));
    let candidates = dataset.layers().enumerate().filter(|(_, layer)| takes_tables || is_spatial(layer));
    let names: Vec<_> = candidates.map(|(number, layer)| (number, layer.name())).collect();
    let listed = || names.iter().take(50).map(|(_, name)| &**name).collect::<Vec<_>>().join(", ");
    match (wanted, &names[..]) {
        (_, []) => bail!("'{name}' has no layer with geometry; give a {} layer", kind.noun()),
        (None, [(only, _)]) => Ok(*only),
        (None, _) => bail!("'{name}' has several layers; choose one with {option}: {}", listed()),
        (Some(wanted), _) => match find(names.iter().map(|(_, name)| &**name), wanted) {
            Some(at) => Ok(names[at].0),
            None => bail!("'{name}' has no layer '{wanted}'; {option} must be one of: {}", listed()),
        },
    }
}

/// The position of a name: exactly, or else ignoring case.
pub fn find<'a>(mut names: impl Iterator<Item = &'a str> + Clone, wanted: &str) -> Option<usize> {
    names
        .clone()
        .position(|name| name == wanted)
        .or_else(|| names.position(|name| name.to_lowercase() == wanted.to_lowercase()))
}
