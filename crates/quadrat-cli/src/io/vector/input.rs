//! One layer of a vector file that GDAL reads.

use std::path::{Path, PathBuf};

use anyhow::{Error, Result, anyhow, bail, ensure};
use gdal::spatial_ref::SpatialRef;
use gdal::vector::{Feature, LayerAccess, OGRwkbGeometryType as Type, geometry_type_flatten, geometry_type_to_name};
use gdal::{Dataset, GdalOpenFlags};
use quadrat_overlay::{Layer, Layers, StoredIndex, is_index};
use quadrat_tools::LayerInputs;

use super::json;
use super::ogr::{self, Field};
use crate::console;
use crate::io::gdal_errors::{leniently, open, read_failed, silently, strictly};
use crate::io::jobs::READING;
use crate::io::{crs, files};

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

pub struct Input {
    dataset: Dataset,
    pub name: String,
    pub crs: Option<SpatialRef>,
    pub fields: Vec<Field>,
    pub geometry_type: Type::Type,
    pub is_lines: bool,
    layer: usize,
    pub layer_name: String,
    /// What the user gave in place of the layer.
    index: Option<StoredIndex>,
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
        let noun = match kind {
            Kind::Points => "point",
            Kind::Lines => "line",
            Kind::Polygons => "polygon",
            Kind::PolygonsOrLines => "polygon or line",
            Kind::Any => "vector",
        };
        let dataset = open(&json::readable(name)?, GdalOpenFlags::GDAL_OF_VECTOR)?;
        // Plain tables, such as the styles that QGIS saves in a GeoPackage, are no candidates.
        let is_spatial = |layer: &gdal::vector::Layer<'_>| layer.defn().geom_fields().next().is_some();
        let takes_tables = kind == Kind::Any && (layer_name.is_some() || !dataset.layers().any(|own| is_spatial(&own)));
        let candidates = dataset.layers().enumerate().filter(|(_, layer)| takes_tables || is_spatial(layer));
        let names: Vec<_> = candidates.map(|(number, layer)| (number, layer.name())).collect();
        let listed = || names.iter().take(50).map(|(_, name)| &**name).collect::<Vec<_>>().join(", ");
        let layer = match (layer_name, &names[..]) {
            (_, []) => bail!("'{name}' has no layer with geometry; give a {noun} layer"),
            (None, [(only, _)]) => *only,
            (None, _) => bail!("'{name}' has several layers; choose one with {option}: {}", listed()),
            (Some(wanted), _) => match find(names.iter().map(|(_, name)| &**name), wanted) {
                Some(at) => names[at].0,
                None => bail!("'{name}' has no layer '{wanted}'; {option} must be one of: {}", listed()),
            },
        };
        let opened = dataset.layer(layer)?;
        let geometry_type = opened.defn().geometry_type();
        let flat = geometry_type_flatten(geometry_type);
        let declared = match flat {
            Type::wkbPoint | Type::wkbMultiPoint => Some(Kind::Points),
            Type::wkbLineString
            | Type::wkbMultiLineString
            | Type::wkbCircularString
            | Type::wkbCompoundCurve
            | Type::wkbMultiCurve => Some(Kind::Lines),
            Type::wkbPolygon | Type::wkbMultiPolygon => Some(Kind::Polygons),
            _ => None,
        };
        let fits = declared
            .is_none_or(|declared| declared == kind || (kind == Kind::PolygonsOrLines && declared != Kind::Points));
        ensure!(
            fits || kind == Kind::Any,
            "'{name}' holds {} features; give a {noun} layer",
            geometry_type_to_name(flat)
        );
        let crs = opened.spatial_ref().filter(crs::is_defined);
        let fields = ogr::fields(&opened);
        let layer_name = opened.name();
        let is_lines = match kind {
            Kind::PolygonsOrLines => {
                declared.map_or_else(|| has_lines_only(opened), |declared| declared == Kind::Lines)
            }
            _ => kind == Kind::Lines,
        };
        Ok(Self { dataset, name: name.into(), crs, fields, geometry_type, is_lines, layer, layer_name, index: None })
    }

    /// Whether the layer's CRS is geographic, and its coordinates are small enough for that.
    pub fn looks_like_degrees(&self) -> bool {
        let extent = || silently(|| self.dataset.layer(self.layer)?.get_extent());
        self.crs.as_ref().is_some_and(SpatialRef::is_geographic)
            && extent().is_ok_and(|own| own.MaxX.max(-own.MinX) <= 360.0 && own.MaxY.max(-own.MinY) <= 90.0)
    }

    pub fn files(&self) -> Vec<PathBuf> {
        files::of(&self.dataset).into_iter().chain([PathBuf::from(&self.name)]).collect()
    }

    pub fn blame(&self, id: i64, cause: &Error) -> Error {
        anyhow!("feature {id} of '{}': {cause:#}", self.name)
    }

    /// Shows each feature with its id and the share of the layer read.
    pub fn read(&self, mut visit: impl FnMut(&Feature<'_>, i64, f64) -> Result<()>) -> Result<()> {
        let mut layer = self.dataset.layer(self.layer)?;
        let total = layer.try_feature_count().unwrap_or(u64::MAX).max(1);
        let mut features = layer.features();
        let mut number = 0;
        while let Some(feature) = strictly(|| Ok(features.next())).map_err(|cause| read_failed(&self.name, cause))? {
            let id = feature.fid().map_or(number, |id| id as i64);
            number += 1;
            visit(&feature, id, (number as f64 / total as f64).min(1.0))?;
        }
        tracing::debug!("read {}", self.name);
        Ok(())
    }

    /// Pushes every feature to the engine, and shows it to `keep` with its id. Progress goes on from `done`.
    pub fn push<R: Receiver>(
        &self,
        receiver: &mut R,
        layer: Layer,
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
        self.read(|feature, id, share| {
            console::progress(done + READING * share);
            let has_geometry =
                leniently(|| ogr::export(feature, None, &mut wkb)).map_err(|cause| self.blame(id, &cause))?;
            keep(receiver, feature, id).map_err(|cause| self.blame(id, &cause))?;
            Ok(receiver.take_feature(layer, id, has_geometry.then_some(&wkb))?)
        })
    }
}

/// For a layer of no declared type, such as GeoJSON with both single and multiple lines: whether it has a line
/// and no polygon. A failed read shows again when the features are pushed.
fn has_lines_only(mut layer: gdal::vector::Layer<'_>) -> bool {
    let scan = || {
        let mut dimensions = layer.features().map(|feature| ogr::dimension(&feature));
        Ok(dimensions.try_fold(false, |has_lines, dimension| (dimension < 2).then_some(has_lines || dimension == 1)))
    };
    silently(scan).ok().flatten().unwrap_or(false)
}

/// The position of a name: exactly, or else ignoring case.
pub fn find<'a>(mut names: impl Iterator<Item = &'a str> + Clone, wanted: &str) -> Option<usize> {
    names
        .clone()
        .position(|name| name == wanted)
        .or_else(|| names.position(|name| name.to_lowercase() == wanted.to_lowercase()))
}
