//! Reading only those features of a large layer that lie where a job needs them.

use anyhow::{Context, Result};
use gdal::vector::{Feature, Layer, LayerAccess, LayerCaps};
use quadrat_overlay::Region;

use super::ogr;
use crate::io::gdal_errors::strictly;

/// A layer with fewer features is read whole.
pub const LEAST_FEATURES: u64 = 1000;

/// The ids of the features in a region, in order. None if the layer cannot find them by an index, or fails to.
pub fn find_ids(layer: &mut Layer<'_>, region: &Region) -> Option<Vec<u64>> {
    if !(layer.has_capability(LayerCaps::OLCFastSpatialFilter) && layer.has_capability(LayerCaps::OLCRandomRead)) {
        return None;
    }
    let ids = strictly(|| {
        let mut ids = Vec::new();
        for &[west, south, east, north] in region.boxes.iter().chain(&region.approaches) {
            layer.set_spatial_filter_rect(west, south, east, north);
            ids.extend(layer.features().filter(|feature| meets(feature, region)).map(|feature| feature.fid()));
        }
        Ok(ids)
    });
    layer.clear_spatial_filter();
    let mut ids: Vec<_> = ids.ok()?.into_iter().collect::<Option<_>>()?;
    ids.sort_unstable();
    ids.dedup();
    Some(ids)
}

/// Shows the features that have these ids, each with the share of them that has been read.
pub fn read_ids(
    layer: &Layer<'_>,
    ids: &[u64],
    mut visit: impl FnMut(Result<Feature<'_>>, i64, f64) -> Result<()>,
) -> Result<()> {
    ids.iter().zip(1u32..).try_for_each(|(&id, number)| {
        let feature = strictly(|| Ok(layer.feature(id))).and_then(|found| found.context("its spatial index is wrong"));
        visit(feature, id as i64, f64::from(number) / ids.len() as f64)
    })
}

/// Whether a feature's box meets the region.
pub fn meets(feature: &Feature<'_>, region: &Region) -> bool {
    feature.geometry().filter(|_| ogr::has_geometry(feature)).is_some_and(|geometry| {
        let own = geometry.envelope();
        let is_apart = |&[west, south, east, north]: &[f64; 4]| {
            own.MaxX < west || east < own.MinX || own.MaxY < south || north < own.MinY
        };
        !region.boxes.iter().all(is_apart)
    })
}
