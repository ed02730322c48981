//! Vector files on either side of the overlay engine.

mod attributes;
mod classes;
mod csv_output;
mod domains;
mod field;
mod input;
mod json;
mod ogr;
mod output;
mod pair;
mod piece_table;
mod point_arguments;
mod points;
mod read_back;
mod record;
mod region;
mod shapefile;
mod sink;
mod wkt_table;

use clap::Args;
use quadrat_overlay::Invalid;
use quadrat_tools::choices;

pub use attributes::Attributes;
pub use classes::ClassField;
pub use field::Field;
pub use input::{Input, Kind, find};
pub use ogr::export;
pub use output::{Body, Format, Output, Write};
pub use pair::{Arguments, Pair};
pub use point_arguments::{PointArguments, SiteArguments};
pub use points::{Choice as PointChoice, Column, PointSource, parse_crs, position_of, try_each};
pub use record::Record;
pub use region::smaller_first;
pub use sink::Sink;
pub use wkt_table::parse_shape;

use crate::common::choice;

#[derive(Args)]
pub struct Validity {
    /// What to do with features that are not valid polygons
    #[arg(long, default_value = "repair", value_parser = choice::<Invalid>(choices::INVALID_POLICIES))]
    pub invalid: Invalid,
}

#[derive(Args)]
pub struct Slivers {
    /// Give each polygon with less area than this to the neighbour with which it shares the longest border; in square map
    /// units, or in square metres on longitude and latitude
    #[arg(long, value_name = "AREA", allow_negative_numbers = true, display_order = 50)]
    pub sliver_area: Option<f64>,
}
