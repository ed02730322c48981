//! The polygons of a tabulation that has a raster.

use std::sync::Arc;

use foldhash::HashMap;
use quadrat_core::{Error, Result};
use quadrat_overlay::{GroundArea, Layer, LayerReport, Layers};

use crate::part::key;
use crate::totals::Key;
use crate::zones::Zones;

/// Polygons that have been pushed.
pub struct Polygons {
    pub layers: Layers,
    /// Which of those they are.
    pub layer: Layer,
    /// The rank of each, unless each is a class.
    pub classes: Option<Vec<u32>>,
    /// What messages call them.
    pub name: String,
}

/// The same, on their way down the raster.
pub struct Descent {
    pub zones: Zones,
    pub layer: Layer,
    pub classes: Option<Arc<[u32]>>,
    pub name: String,
}

impl Descent {
    /// What became of the polygons, once all their borders have been taken.
    pub fn finish(&mut self, warnings: &mut Vec<String>) -> Result<LayerReport> {
        let polygons = self.zones.finish(&self.name, warnings);
        if self.classes.as_ref().is_some_and(|classes| classes.len() as u64 != polygons.features) {
            return Err(Error::Invalid("each feature needs one class".into()));
        }
        Ok(polygons)
    }

    /// The units of area in the whole of each class, if the polygons are layer A.
    ///
    /// What was not reprojected, being far from the raster, counts in proportion to its area on the ground.
    pub fn whole_areas(&self) -> impl Iterator<Item = (Key, i128)> {
        let class_of = |feature: u32| key(feature, self.classes.as_deref());
        let mut wholes: HashMap<Key, (i128, GroundArea)> = HashMap::default();
        for (feature, units) in (0..).zip(&self.zones.areas).filter(|_| self.layer == Layer::A) {
            wholes.entry(class_of(feature)).or_default().0 += units;
        }
        for (feature, area) in (0..).zip(&self.zones.ground_areas) {
            wholes.entry(class_of(feature)).and_modify(|(_, sum)| {
                sum.kept += area.kept;
                sum.left_out += area.left_out;
            });
        }
        let far_units = |units: i128, area: GroundArea| (units as f64 * area.left_out / area.kept).min(1e37) as i128;
        wholes.into_iter().map(move |(class, (units, area))| {
            (class, if area.kept > 0.0 { units + far_units(units, area) } else { units })
        })
    }
}
