use quadrat_core::{Error, Quantity, Resources, Result};
use serde::Deserialize;

use crate::{List, Metric, Nodata, Rect};

const MOST_RADII: usize = 100;
const MOST_LISTED_CLASSES: usize = 100_000;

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
    /// Metres, whatever that unit is; on longitude and latitude, along the ellipsoid.
    #[serde(alias = "meters")]
    Metres,
}

quadrat_core::parse_by_name!(Shape, Units);

/// What the user asks of a moving window.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Options {
    /// How far the window reaches from its centre cell; 0 is the cell alone. Each radius has its own outputs.
    pub radius: List<f64>,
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
    /// Values that count as nodata.
    #[serde(default)]
    pub ignore: List<Nodata>,
    /// Gives nodata where less than this share of the window has a class.
    pub min_valid: Option<f64>,
    /// For diversity: what to measure.
    #[serde(default)]
    pub metrics: List<Metric>,
    /// For [`Metric::Share`], [`Metric::EdgeDensity`] and [`Metric::Shares`].
    #[serde(default)]
    pub classes: List<Nodata>,
    /// For [`Metric::RelativeRichness`]; by default the number of bins, or else of classes in the raster.
    pub max_classes: Option<i64>,
    /// The lowest and highest value that `bins` divides, in place of the raster's. Those beyond go to the end bins.
    pub bin_range: Option<[f64; 2]>,
    /// Computes only these cells, each as in a job for the whole raster.
    pub region: Option<Rect>,
    /// Only reads the region, and reports what a [survey](crate::Findings) finds in it.
    #[serde(default)]
    pub survey_only: bool,
}

fn repeated<T: PartialEq>(items: &[T]) -> Option<&T> {
    (0..items.len()).find(|&at| items[..at].contains(&items[at])).map(|at| &items[at])
}

impl Options {
    /// What the result needs the map to show true to scale, if anything.
    pub fn quantity(&self) -> Option<Quantity> {
        match self.units {
            Units::Metres => Some(Quantity::Length),
            _ if self.metrics.0.contains(&Metric::EdgeDensity) => Some(Quantity::Length),
            _ => self.metric_of_areas().map(|_| Quantity::Area),
        }
    }

    /// The first metric that needs the size of the cells.
    pub(crate) fn metric_of_areas(&self) -> Option<Metric> {
        self.metrics.0.iter().copied().find(|metric| matches!(metric, Metric::RichnessDensity | Metric::EdgeDensity))
    }

    pub(crate) fn check(&self, resources: &Resources) -> Result<()> {
        let radii = &self.radius.0;
        let metrics = &self.metrics.0;
        if !(1..=MOST_RADII).contains(&radii.len()) {
            return Err(resources.refuse("radius", &format!("from 1 to {MOST_RADII} numbers"), radii.len()));
        }
        if let Some(radius) = radii.iter().find(|radius| !(radius.is_finite() && **radius >= 0.0)) {
            return Err(resources.refuse("radius", "a finite number, 0 or more", radius));
        }
        for (option, twice) in
            [("radius", repeated(radii).map(f64::to_string)), ("metrics", repeated(metrics).map(Metric::to_string))]
        {
            if let Some(twice) = twice {
                return Err(Error::Invalid(format!("{} lists {twice} twice; give each once", resources.name(option))));
            }
        }
        if let Some(share) = self.min_valid.filter(|share| !(0.0..=1.0).contains(share)) {
            return Err(resources.refuse("min_valid", "a share from 0 to 1, such as 0.5 for half", share));
        }
        for (option, list) in [("ignore", &self.ignore), ("classes", &self.classes)] {
            if list.0.len() > MOST_LISTED_CLASSES {
                return Err(resources.refuse(option, &format!("at most {MOST_LISTED_CLASSES} classes"), list.0.len()));
            }
        }
        if let Some(count) = self.max_classes.filter(|&count| count < 1) {
            return Err(resources.refuse("max_classes", "1 or more", count));
        }
        let has = |own: &[Metric]| own.iter().any(|metric| metrics.contains(metric));
        if !self.classes.0.is_empty() && !has(&[Metric::Share, Metric::Shares, Metric::EdgeDensity]) {
            let option = resources.name("classes");
            return Err(Error::Invalid(format!(
                "{option} is for the metric share, shares or edge-density; add one of those, or leave it out"
            )));
        }
        if self.max_classes.is_some() && !has(&[Metric::RelativeRichness]) {
            let option = resources.name("max_classes");
            let metric = Metric::RelativeRichness;
            return Err(Error::Invalid(format!("{option} is for the metric {metric}; add that, or leave it out")));
        }
        if metrics.contains(&Metric::Share) && self.classes.0.is_empty() {
            return Err(Error::Invalid(format!(
                "the metric share needs the classes to sum; list them in {}",
                resources.name("classes")
            )));
        }
        if let Some(range) = self
            .bin_range
            .filter(|&[low, high]| self.bins.is_none() || !(low.is_finite() && high.is_finite() && low <= high))
        {
            return Err(resources.refuse(
                "bin_range",
                &format!("a lowest and a highest number for {}", resources.name("bins")),
                format!("{range:?}"),
            ));
        }
        self.check_bins(resources)
    }

    pub(crate) fn check_bins(&self, resources: &Resources) -> Result<()> {
        match (self.bins, self.bin_width) {
            (Some(_), Some(_)) => Err(Error::Invalid(format!(
                "{} and {} are two ways to make classes; give only one",
                resources.name("bins"),
                resources.name("bin_width")
            ))),
            (Some(bins), _) if !(1..=i32::MAX.into()).contains(&bins) => {
                Err(resources.refuse("bins", &format!("from 1 to {}", i32::MAX), bins))
            }
            (_, Some(width)) if !(width.is_normal() && width > 0.0) => {
                Err(resources.refuse("bin_width", "a finite number above 0", width))
            }
            _ => Ok(()),
        }
    }
}
