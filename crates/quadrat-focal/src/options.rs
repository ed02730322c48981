use quadrat_core::{Error, Host, Result};
use serde::Deserialize;

use crate::Nodata;

/// The outline of the window.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Shape {
    /// `|dx| <= r` and `|dy| <= r`.
    #[default]
    Square,
    /// `dx² + dy² <= r²`, between cell centres.
    Disk,
}

/// What the radius is measured in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Units {
    /// Columns and rows.
    #[default]
    Cells,
    /// The unit of the map coordinates.
    Map,
}

quadrat_core::parse_by_name!(Shape, Units);

/// What the user asks of a moving window.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Options {
    /// How far the window reaches from its centre cell; 0 is the cell alone.
    pub radius: f64,
    /// The outline of the window.
    #[serde(default)]
    pub shape: Shape,
    /// What the radius is measured in.
    #[serde(default)]
    pub units: Units,
    /// Replaces the band's own nodata value.
    pub nodata: Option<Nodata>,
    /// Also computes the cells whose centre has no class.
    #[serde(default)]
    pub fill_nodata: bool,
    /// Makes classes from this many equal intervals between the lowest and highest value.
    pub bins: Option<i64>,
    /// Makes classes from intervals of this width, counted from zero.
    pub bin_width: Option<f64>,
}

impl Options {
    pub(crate) fn check(&self, host: &Host) -> Result<()> {
        if !(self.radius.is_finite() && self.radius >= 0.0) {
            return Err(host.refuse("radius", "a finite number, 0 or more", self.radius));
        }
        match (self.bins, self.bin_width) {
            (Some(_), Some(_)) => Err(Error::Invalid(format!(
                "{} and {} are two ways to make classes; give only one",
                host.name("bins"),
                host.name("bin_width")
            ))),
            (Some(bins), _) if !(1..=i32::MAX.into()).contains(&bins) => {
                Err(host.refuse("bins", &format!("from 1 to {}", i32::MAX), bins))
            }
            (_, Some(width)) if !(width.is_normal() && width > 0.0) => {
                Err(host.refuse("bin_width", "a finite number above 0", width))
            }
            _ => Ok(()),
        }
    }
}
