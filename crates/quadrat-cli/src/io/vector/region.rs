//! Reading only those features of a large layer that lie where a job needs them.

use anyhow::{Context, Result};
use gdal::vector::{Feature, LayerAccess, LayerCaps};
use quadrat_overlay::{Layer, Region, Unread};
use quadrat_tools::LayerInputs;

use super::{Input, ogr};
use crate::io::gdal_errors::{read_failed, silently, strictly};
use crate::io::projections::Projections;

/// A layer with fewer features is read whole.
const LEAST_FEATURES: u64 = 1000;

/// The order in which to push two layers. The smaller goes first, since it may spare most of the other.
pub fn smaller_first([a, b]: [Option<&Input>; 2]) -> [Layer; 2] {
    let [a, b] = [a, b].map(|input| input.and_then(Input::count));
    if a > b && a >= Some(LEAST_FEATURES) { [Layer::B, Layer::A] } else { [Layer::A, Layer::B] }
}

impl Input {
    /// The number of its features, if that is known without reading them.
    pub fn count(&self) -> Option<u64> {
        self.ogr_layer()?.try_feature_count()
    }

    /// Where a job, which has been given its other layer, needs this one. None means everywhere.
    pub fn region(
        &self,
        inputs: &mut dyn LayerInputs,
        layer: Layer,
        projections: &mut Projections,
        shares_classes: bool,
    ) -> Result<Option<Region>> {
        if self.index.is_some() || self.count() < Some(LEAST_FEATURES) {
            return Ok(None);
        }
        let extent = self.ogr_layer().and_then(|layer| silently(|| layer.try_get_extent()).ok()?);
        let Some(extent) = extent.map(|own| [own.MinX, own.MinY, own.MaxX, own.MaxY]) else { return Ok(None) };
        let on_earth = projections.lend(|systems, transformer| {
            inputs.region(Unread { layer, extent, projections: Some((systems, transformer)) }, shares_classes).map(Some)
        })?;
        Ok(on_earth.map_or_else(|| inputs.region(Unread { layer, extent, projections: None }, shares_classes), Ok)?)
    }

    /// Shows each feature in a region, or in the whole layer, with its id and the share that has been read.
    pub(super) fn read_within(
        &self,
        region: Option<&Region>,
        mut visit: impl FnMut(&Feature<'_>, i64, f64) -> Result<()>,
    ) -> Result<()> {
        let (Some(region), Some(mut layer)) = (region, self.ogr_layer()) else { return self.read(visit) };
        let Some(ids) = find_ids(&mut layer, region) else {
            return self
                .read(|feature, id, share| if meets(feature, region) { visit(feature, id, share) } else { Ok(()) });
        };
        ids.iter().zip(1u32..).try_for_each(|(&id, number)| {
            let feature = strictly(|| Ok(layer.feature(id as u64)))
                .and_then(|found| found.context("its spatial index is wrong"))
                .map_err(|cause| read_failed(&self.name, cause))?;
            visit(&feature, id, f64::from(number) / ids.len() as f64)
        })
    }
}

/// The ids of the features in a region, in order. None if the layer cannot find them by an index, or fails to.
fn find_ids(layer: &mut gdal::vector::Layer<'_>, region: &Region) -> Option<Vec<i64>> {
    if !(layer.has_capability(LayerCaps::OLCFastSpatialFilter) && layer.has_capability(LayerCaps::OLCRandomRead)) {
        return None;
    }
    let ids = strictly(|| {
        let mut ids = Vec::new();
        for &[west, south, east, north] in region.boxes.iter().chain(&region.approaches) {
            layer.set_spatial_filter_rect(west, south, east, north);
            ids.extend(ogr::features(layer).filter(|feature| meets(feature, region)).map(|feature| ogr::id(&feature)));
        }
        Ok(ids)
    });
    layer.clear_spatial_filter();
    let mut ids: Vec<_> = ids.ok()?.into_iter().collect::<Option<_>>()?;
    ids.sort_unstable();
    ids.dedup();
    Some(ids)
}

/// Whether a feature's box meets the region.
fn meets(feature: &Feature<'_>, region: &Region) -> bool {
    feature.geometry().filter(|_| ogr::has_geometry(feature)).is_some_and(|geometry| {
        let own = geometry.envelope();
        let is_apart = |&[west, south, east, north]: &[f64; 4]| {
            own.MaxX < west || east < own.MinX || own.MaxY < south || north < own.MinY
        };
        !region.boxes.iter().all(is_apart)
    })
}
