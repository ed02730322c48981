//! The numbers by which a host names a job's layers.

use quadrat_core::{Error, Result};
use quadrat_overlay::Layer;
use quadrat_tools::Role;

/// The first layer: that of an index, and the points of `quadrat_locate_new`.
pub const QUADRAT_LAYER_A: i32 = 0;

/// The second layer.
pub const QUADRAT_LAYER_B: i32 = 1;

/// In place of the number of a feature.
pub const QUADRAT_NONE: i64 = -1;

/// The polygons that a volume is measured in, or two rasters are tabulated in. A job's surfaces are `QUADRAT_LAYER_A`
/// and `QUADRAT_LAYER_B`.
pub const QUADRAT_LAYER_ZONES: i32 = 2;

/// The points at which a surface is sampled.
pub const QUADRAT_LAYER_SITES: i32 = 3;

pub(crate) fn layer_of(number: i32) -> Result<Layer> {
    match number {
        QUADRAT_LAYER_A => Ok(Layer::A),
        QUADRAT_LAYER_B => Ok(Layer::B),
        _ => Err(Error::Misuse(format!("{number} is neither QUADRAT_LAYER_A nor QUADRAT_LAYER_B"))),
    }
}

pub(crate) fn role_of(number: i32) -> Result<Role> {
    if number == QUADRAT_LAYER_ZONES { Ok(Role::Zones) } else { layer_of(number).map(Role::Layer) }
}
