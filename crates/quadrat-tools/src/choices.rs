//! The one list of each set of choices.
//!
//! The command reads these lists. `make generated` writes them into the Python binding, from which QGIS takes them, and
//! into the GRASS modules; a test compares. QGIS models store a choice by its position, so add at the end only.

use std::sync::LazyLock;

use quadrat_focal::Metric;

/// One value of an option.
#[derive(Clone, Copy, Debug)]
pub struct Choice {
    /// What users type, and what the engine parses.
    pub name: &'static str,
    /// What a dialog shows.
    pub label: &'static str,
    /// Another spelling of the name.
    pub alias: Option<&'static str>,
}

const METRES: Choice = Choice { name: "metres", label: "Metres", alias: Some("meters") };
const MAP_UNITS: Choice = choice("map", "Map units");

const fn choice(name: &'static str, label: &'static str) -> Choice {
    Choice { name, label, alias: None }
}

fn metrics_named<'a>(names: impl Iterator<Item = &'a &'static str>) -> Vec<Choice> {
    names.filter_map(|name| Some(choice(name, name.parse::<Metric>().ok()?.label()))).collect()
}

/// The metrics of both windows and zones.
pub fn metrics() -> Vec<Choice> {
    metrics_named(Metric::NAMES.iter())
}

/// Those, and then the metrics that only windows have.
pub fn window_metrics() -> Vec<Choice> {
    metrics_named(Metric::NAMES.iter().chain(&Metric::OF_WINDOWS))
}

/// The metrics of landscapes, at all levels, after the word for all of them.
pub fn landscape_metrics() -> Vec<Choice> {
    static LABELLED: LazyLock<Vec<[String; 2]>> = LazyLock::new(|| {
        let labelled = |(name, meaning)| [format!("{name}: {meaning}"), name];
        quadrat_landscape::metric_names().into_iter().map(labelled).collect()
    });
    let metrics = LABELLED.iter().map(|[label, name]| choice(name, label));
    [choice("all", "All metrics of the level")].into_iter().chain(metrics).collect()
}

/// What a row of landscape metrics describes.
pub const LEVELS: &[Choice] = &[choice("landscape", "Landscape"), choice("class", "Class"), choice("patch", "Patch")];

/// The layouts of a table of classes.
pub const LAYOUTS: &[Choice] = &[choice("long", "A row for each class"), choice("wide", "Columns for each class")];

/// The units of a depth of edge.
pub const DEPTH_UNITS: &[Choice] = &[choice("cells", "Cells"), METRES];

/// The shapes of a moving window.
pub const WINDOW_SHAPES: &[Choice] = &[choice("square", "Square"), choice("disk", "Disk")];

/// The units of a moving window's radius.
pub const WINDOW_UNITS: &[Choice] = &[choice("cells", "Cells"), MAP_UNITS, METRES];

/// The shapes of the range around a site.
pub const RANGE_SHAPES: &[Choice] = &[choice("square", "Square"), choice("disk", "Disk")];

/// The units of a distance between points.
pub const DISTANCE_UNITS: &[Choice] = &[MAP_UNITS, METRES];

/// The search structures that a user may ask for.
pub const STRUCTURES: &[Choice] = &[
    choice("kd-tree", "k-d tree"),
    choice("squares", "Squares of any radius"),
    choice("fixed-squares", "Squares of one radius"),
    choice("boxes", "Boxes in space and time"),
    choice("quadtree", "Quadtree"),
    choice("skip-quadtree", "Skip quadtree"),
];

/// What comes first in a date that ends with its year.
pub const DATE_ORDERS: &[Choice] = &[choice("dmy", "dmy (day first)"), choice("mdy", "mdy (month first)")];

/// The operations of an overlay.
pub const OPERATIONS: &[Choice] = &[
    choice("intersection", "Intersection"),
    choice("union", "Union"),
    choice("identity", "Identity"),
    choice("difference", "Difference"),
    choice("symdiff", "Symmetrical difference"),
    choice("clip", "Clip"),
];

/// What to do with invalid polygons.
pub const INVALID_POLICIES: &[Choice] = &[choice("repair", "Repair"), choice("skip", "Skip"), choice("fail", "Fail")];

/// What to do with points of a surface that share a position but not a height.
pub const DUPLICATE_POLICIES: &[Choice] = &[
    choice("fail", "Fail"),
    choice("lowest", "Keep the lowest"),
    choice("highest", "Keep the highest"),
    choice("mean", "Take the mean"),
];

/// The methods of measuring boxes.
pub const COVERAGE_METHODS: &[Choice] = &[choice("sweep", "Sweep"), choice("divide", "Divide")];
