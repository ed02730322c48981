//! What is asked of many ranges.

use std::fmt;

use quadrat_core::{Error, Resources, Result};
use serde::{Deserialize, Serialize};

use crate::DateOrder;

/// The kind of the ranges, and the numbers that give each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Shape {
    /// x and y of the centre; the radius, unless the query has one; the time, if it has a window and no time.
    #[default]
    Disk,
    /// Likewise.
    Square,
    /// The least x and y, and the greatest. An infinite one leaves that side open.
    Rectangle,
    /// a, b and c of `a x + b y <= c`.
    HalfPlane,
}

/// What a radius is measured in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Units {
    /// The unit of the coordinates.
    #[default]
    Map,
    /// Metres; on longitude and latitude, along the ellipsoid.
    #[serde(alias = "meters")]
    Metres,
}

/// What answers a query.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Structure {
    /// Counts in squares of any radius.
    Squares,
    /// Counts in squares of one radius.
    FixedSquares,
    /// Counts in squares of one radius within one window of time.
    Boxes,
    /// Counts and lists in any range but a half-plane.
    KdTree,
    /// The same within a tolerance.
    Quadtree,
    /// Counts within a tolerance among the points in a window of time, which moves from site to site.
    SkipQuadtree,
    /// Lists the points of chosen classes in rectangles and half-planes.
    Concurrent,
}

quadrat_core::parse_by_name!(Shape, Units, Structure);

impl fmt::Display for Structure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

/// The options of a search.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Query {
    /// That of every range.
    pub shape: Shape,
    /// That of every disk or square.
    pub radius: Option<f64>,
    /// What radii are in.
    pub units: Units,
    /// Only points this near a range's time count. As the user wrote it, such as "7" or "36h".
    pub time_window: Option<String>,
    /// That of every range, as the user wrote it.
    pub time: Option<String>,
    /// For reading that.
    pub date_order: Option<DateOrder>,
    /// Points up to this share of the radius beyond it may count too.
    pub tolerance: Option<f64>,
    /// The ranges are around the centres of cells of this size, and none is given.
    pub cell_size: Option<f64>,
    /// The least and the greatest x and y of those cells; by default around the points.
    pub extent: Option<[f64; 4]>,
    /// Whether to list the points, and not to count them.
    pub list: bool,
    /// The user's words for the classes to list in rectangles or half-planes; all if there are none.
    pub classes: Option<Vec<String>>,
    /// By default the fastest.
    pub structure: Option<Structure>,
}

/// Refuses a tolerance that makes no sense.
pub fn check_tolerance(tolerance: Option<f64>, resources: &Resources) -> Result<()> {
    check_up_to("tolerance", tolerance, 1e3, resources)
}

fn check_up_to(option: &str, value: Option<f64>, most: f64, resources: &Resources) -> Result<()> {
    let wrong = value.filter(|value| !(0.0..=most).contains(value));
    wrong.map_or(Ok(()), |value| Err(resources.refuse(option, &format!("a number from 0 to {most:e}"), value)))
}

impl Query {
    pub(crate) fn has_centres(&self) -> bool {
        matches!(self.shape, Shape::Disk | Shape::Square)
    }

    /// The numbers that give one range.
    pub fn numbers_per_range(&self) -> usize {
        match self.shape {
            Shape::Rectangle => 4,
            Shape::HalfPlane => 3,
            _ => {
                2 + usize::from(self.radius.is_none()) + usize::from(self.time_window.is_some() && self.time.is_none())
            }
        }
    }

    /// Refuses options that do not fit together.
    pub fn check(&self, resources: &Resources) -> Result<()> {
        check_up_to("radius", self.radius, 1e100, resources)?;
        check_tolerance(self.tolerance, resources)?;
        let round = "disks or squares".to_owned();
        let cells = self.cell_size.is_some();
        let needs = [
            ("radius", self.radius.is_some(), self.has_centres(), round.clone()),
            ("units", self.units == Units::Metres, self.has_centres(), round.clone()),
            ("tolerance", self.tolerance.is_some(), self.has_centres(), round.clone()),
            ("time_window", self.time_window.is_some(), self.has_centres(), round),
            ("time", self.time.is_some(), self.time_window.is_some(), resources.name("time_window")),
            ("extent", self.extent.is_some(), cells, resources.name("cell_size")),
            ("cell_size", cells, self.radius.is_some(), resources.name("radius")),
            (
                "time_window",
                cells && self.time_window.is_some(),
                self.time.is_some(),
                format!("{} for the cells", resources.name("time")),
            ),
            (
                "classes",
                self.classes.is_some(),
                self.list && !self.has_centres(),
                "a list of the points in rectangles or half-planes".into(),
            ),
            ("shape", self.shape == Shape::HalfPlane, self.list, "a list of the points for a half-plane".into()),
        ];
        match needs.into_iter().find(|(_, is_given, is_met, _)| *is_given && !is_met) {
            Some((option, .., needed)) => {
                Err(Error::Invalid(format!("{} needs {needed}; give that, or leave it out", resources.name(option))))
            }
            None => Ok(()),
        }
    }
}
