//! One layer of a vector file that GDAL reads.

use anyhow::{Result, anyhow, bail, ensure};
use gdal::spatial_ref::{CoordTransform, SpatialRef};
use gdal::vector::{Feature, LayerAccess, OGRwkbGeometryType as Type, geometry_type_flatten, geometry_type_to_name};
use gdal::{Dataset, GdalOpenFlags};

use super::ogr::{self, Field};
use crate::gdal_errors::{leniently, open, read_failed, strictly};

pub struct Input {
    pub dataset: Dataset,
    pub name: String,
    pub crs: Option<SpatialRef>,
    pub fields: Vec<Field>,
    layer: usize,
}

impl Input {
    /// `option` is the flag that chooses the layer.
    pub fn open(name: &str, layer_name: Option<&str>, option: &str) -> Result<Self> {
        let dataset = open(name, GdalOpenFlags::GDAL_OF_VECTOR)?;
        // Plain tables, such as the styles that QGIS saves in a GeoPackage, are no candidates.
        let is_spatial = |(_, layer): &(usize, gdal::vector::Layer<'_>)| layer.defn().geom_fields().next().is_some();
        let names: Vec<_> =
            dataset.layers().enumerate().filter(is_spatial).map(|(number, layer)| (number, layer.name())).collect();
        let listed = || names.iter().take(50).map(|(_, name)| &**name).collect::<Vec<_>>().join(", ");
        let layer = match (layer_name, &names[..]) {
            (_, []) => bail!("'{name}' has no layer with geometry; give a polygon layer"),
            (None, [(only, _)]) => *only,
            (None, _) => bail!("'{name}' has several layers; choose one with {option}: {}", listed()),
            (Some(wanted), _) => match find(names.iter().map(|(_, name)| &**name), wanted) {
                Some(at) => names[at].0,
                None => bail!("'{name}' has no layer '{wanted}'; {option} must be one of: {}", listed()),
            },
        };
        let opened = dataset.layer(layer)?;
        let kind = geometry_type_flatten(opened.defn().geometry_type());
        let is_flat =
            matches!(kind, Type::wkbPoint | Type::wkbMultiPoint | Type::wkbLineString | Type::wkbMultiLineString);
        ensure!(!is_flat, "'{name}' holds {} features; give a polygon layer", geometry_type_to_name(kind));
        // GeoPackage has two stand-ins for a missing CRS.
        let crs = opened.spatial_ref().filter(|crs| !crs.name().is_some_and(|name| name.starts_with("Undefined ")));
        let fields = ogr::fields(&opened);
        Ok(Self { dataset, name: name.into(), crs, fields, layer })
    }

    /// Shows each feature with its id, its WKB without curves, and the share of the layer read.
    pub fn read(
        &self,
        transform: Option<&CoordTransform>,
        mut visit: impl FnMut(&Feature<'_>, i64, Option<&[u8]>, f64) -> Result<()>,
    ) -> Result<()> {
        let (mut layer, name) = (self.dataset.layer(self.layer)?, &self.name);
        let total = layer.try_feature_count().unwrap_or(u64::MAX).max(1);
        let (mut features, mut wkb, mut number) = (layer.features(), Vec::new(), 0);
        while let Some(feature) = strictly(|| Ok(features.next())).map_err(|cause| read_failed(name, cause))? {
            let id = feature.fid().map_or(number, |id| id as i64);
            let has_geometry = leniently(|| ogr::export(&feature, transform, &mut wkb)).map_err(|cause| {
                anyhow!("cannot reproject feature {id} of '{name}' ({cause}); check its CRS, or clip it to the other layer's region")
            })?;
            number += 1;
            visit(&feature, id, has_geometry.then_some(&wkb), (number as f64 / total as f64).min(1.0))?;
        }
        Ok(())
    }
}

/// The position of a name: exactly, or else ignoring case.
pub fn find<'a>(mut names: impl Iterator<Item = &'a str> + Clone, wanted: &str) -> Option<usize> {
    names
        .clone()
        .position(|name| name == wanted)
        .or_else(|| names.position(|name| name.to_lowercase() == wanted.to_lowercase()))
}
