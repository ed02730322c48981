//! The options that say how the values of rasters become classes.

use clap::Args;
use quadrat_focal::{List, Nodata};

#[derive(Args)]
pub struct ClassArguments {
    /// The nodata value, in place of the band's own; `none` makes every value a class
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true)]
    pub nodata: Option<Nodata>,
    /// Further values to treat as nodata
    #[arg(long, value_name = "CLASS[,CLASS]", value_delimiter = ',', allow_hyphen_values = true)]
    ignore: Vec<Nodata>,
    /// Make classes from K equal intervals between the lowest and highest value
    #[arg(long, value_name = "K", allow_negative_numbers = true)]
    pub bins: Option<i64>,
    /// Make classes from intervals of width W, counted from zero
    #[arg(long, value_name = "W", allow_negative_numbers = true)]
    pub bin_width: Option<f64>,
}

impl ClassArguments {
    pub fn ignore(&self) -> List<Nodata> {
        List(self.ignore.clone())
    }
}
