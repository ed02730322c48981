//! What aligning has found, kept beside the edges.

use crate::geometry::edge::Bounds;

/// What a job's layers have been through, and what is known of them besides their features.
#[derive(Default)]
pub struct Alignment {
    /// For each layer, the extent of the whole that it is a part of, or of the raster that it stands for.
    pub extents: [Option<Bounds>; 2],
    pub is_done: bool,
    /// The step in x at which the map repeats, for the points that are located.
    pub period: Option<f64>,
    pub areas: Vec<GroundArea>,
    pub warnings: Vec<String>,
}

/// The square metres of a feature on the ground.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct GroundArea {
    /// In the part that was reprojected.
    pub kept: f64,
    /// In the rest, which is far from the other layer.
    pub left_out: f64,
}
