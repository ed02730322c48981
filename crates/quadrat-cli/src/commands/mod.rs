//! A file for each command, with its arguments and its run.

mod apportion;
mod coverage;
mod crossings;
mod dissolve;
mod diversity;
mod flatten;
mod index;
mod join;
mod landscape;
mod locate;
mod nearby;
mod overlay;
mod richness;
mod select;
mod shared;
mod tabulate;
mod thin;
mod tin;
mod zonal;

use anyhow::Result;
use clap::Subcommand;

use crate::common::Common;

#[derive(Subcommand)]
pub enum Tool {
    /// Count the distinct classes in a window around every cell of a raster
    Richness(richness::Arguments),
    /// Measure the mix of classes in a window around every cell: Shannon, majority, edge density and more
    Diversity(diversity::Arguments),
    /// Measure patches, edges and fragmentation as FRAGSTATS does: of a raster, in zones, or around sites
    Landscape(Box<landscape::Arguments>),
    /// Overlay polygons or lines with polygons, keeping the attributes of both
    Overlay(overlay::Arguments),
    /// Unite the polygons that have the same values, or all of them, with counts and sums
    Dissolve(dissolve::Arguments),
    /// Cut polygons that overlap each other into pieces that do not, and count what covers each
    Flatten(flatten::Arguments),
    /// Give each feature the attributes of the polygon that covers most of it
    Join(join::Arguments),
    /// Find the points where the lines of two layers cross
    Crossings(crossings::Arguments),
    /// Sum the area of each class of a raster or a polygon layer, or what it shares with each class of another; for
    /// lines, the length
    Tabulate(Box<tabulate::Arguments>),
    /// Give each polygon the richness, the diversity and the class shares of a raster or of another layer
    Zonal(zonal::Arguments),
    /// Move counts and rates from one polygon layer to another, in proportion to area
    Apportion(apportion::Arguments),
    /// Give each point the attributes of the polygon that it is in
    Locate(locate::Arguments),
    /// Count the points and their classes near each site, or around each cell of a new raster
    Nearby(Box<nearby::Arguments>),
    /// List the points of chosen classes in each of many windows
    Select(select::Arguments),
    /// Measure the ground, or ground and time, that features cover, counting overlaps once
    Coverage(coverage::Arguments),
    /// Work on triangulated surfaces: cut and fill, heights at points, and edits
    #[command(subcommand)]
    Tin(tin::Command),
    /// Keep points that are a distance apart, perhaps within each class
    Thin(thin::Arguments),
    /// Index a polygon layer in a .qdx file, so that later commands on it start sooner
    Index(index::Arguments),
}

impl Tool {
    pub fn run(&self, common: &Common) -> Result<()> {
        match self {
            Self::Richness(arguments) => richness::run(arguments, common),
            Self::Diversity(arguments) => diversity::run(arguments, common),
            Self::Landscape(arguments) => landscape::run(arguments, common),
            Self::Overlay(arguments) => overlay::run(arguments, common),
            Self::Dissolve(arguments) => dissolve::run(arguments, common),
            Self::Flatten(arguments) => flatten::run(arguments, common),
            Self::Join(arguments) => join::run(arguments, common),
            Self::Crossings(arguments) => crossings::run(arguments, common),
            Self::Tabulate(arguments) => tabulate::run(arguments, common),
            Self::Zonal(arguments) => zonal::run(arguments, common),
            Self::Apportion(arguments) => apportion::run(arguments, common),
            Self::Locate(arguments) => locate::run(arguments, common),
            Self::Nearby(arguments) => nearby::run(arguments, common),
            Self::Select(arguments) => select::run(arguments, common),
            Self::Coverage(arguments) => coverage::run(arguments, common),
            Self::Tin(command) => tin::run(command, common),
            Self::Thin(arguments) => thin::run(arguments, common),
            Self::Index(arguments) => index::run(arguments, common),
        }
    }
}
