//! How users name a file of points, and how to read it.

use anyhow::Result;
use clap::Args;

use super::PointSource;
use super::points::Choice;
use crate::io::table;

#[derive(Args)]
pub struct PointArguments {
    /// A point layer in any format that GDAL reads, or a table (CSV, .xlsx or .ods) with x and y or with WKT
    #[arg(value_name = "POINTS")]
    points: String,
    /// The layer to read, if the file POINTS has several
    #[arg(long, value_name = "NAME")]
    points_layer: Option<String>,
    /// The CRS of the points, such as EPSG:32633; in a CSV file, longitude and latitude default to WGS 84
    #[arg(long)]
    crs: Option<String>,
    #[command(flatten)]
    pub sheet: table::Arguments,
}

#[derive(Args)]
pub struct SiteArguments {
    /// The sites around which points are counted: a point layer or a CSV file
    #[arg(value_name = "SITES")]
    pub sites: Option<String>,
    /// The layer to read, if the file SITES has several
    #[arg(long, value_name = "NAME")]
    sites_layer: Option<String>,
    /// The CRS of the sites; for a CSV file, that of --crs by default
    #[arg(long, value_name = "CRS")]
    sites_crs: Option<String>,
    /// The sites' CSV column of x, if it is neither a usual one nor that of --x
    #[arg(long, value_name = "COLUMN")]
    sites_x: Option<String>,
    /// The sites' CSV column of y
    #[arg(long, value_name = "COLUMN")]
    sites_y: Option<String>,
}

impl PointArguments {
    pub fn choice(&self) -> Choice<'_> {
        let layer = (self.points_layer.as_deref(), "--points-layer");
        let crs = (self.crs.as_deref(), "--crs");
        Choice { name: &self.points, layer, crs, sheet: self.sheet.clone() }
    }

    /// The options for CSV may be meant for the `other` file alone.
    pub fn beside(&self, other: &str) -> Choice<'_> {
        let is_others = table::is_sheet(other) && !table::is_sheet(&self.points);
        if is_others { Choice { sheet: Default::default(), ..self.choice() } } else { self.choice() }
    }
}

impl SiteArguments {
    pub fn open<'a>(&'a self, name: &'a str, points: &'a PointArguments, for_csv: bool) -> Result<PointSource<'a>> {
        let is_sheet = table::is_sheet(name);
        let own = [self.sites_x.clone(), self.sites_y.clone()];
        let mut shared = if is_sheet { points.sheet.clone() } else { Default::default() };
        shared.is_shared = own == [None, None];
        let open = |columns, crs| {
            let sheet = shared.with_columns(columns, "--sites-x and --sites-y must be two of");
            PointSource::open(
                Choice {
                    name,
                    layer: (self.sites_layer.as_deref(), "--sites-layer"),
                    crs: (crs, "--sites-crs"),
                    sheet,
                },
                for_csv,
            )
        };
        let opened = |crs| match (&own, shared.columns()) {
            ([None, None], of_points @ ([Some(_), _] | [_, Some(_)])) => {
                open(of_points, crs).or_else(|_| open([None, None], crs))
            }
            _ => open(own.clone(), crs),
        };
        // Columns that are named as degrees are those, whatever the points' CRS is.
        let sites = opened(self.sites_crs.as_deref())?;
        if is_sheet && sites.crs.is_none() && points.crs.is_some() { opened(points.crs.as_deref()) } else { Ok(sites) }
    }
}
