//! The `quadrat` command: reads and writes files through GDAL, and leaves the arithmetic to the engines.

mod apportion;
mod areas;
mod common;
mod console;
mod coverage;
mod crossings;
mod crs;
mod diversity;
mod files;
mod footprints;
mod full_disk;
mod gdal_errors;
mod index;
mod locate;
mod nearby;
mod overlay;
mod projections;
mod ranges;
mod raster;
mod richness;
mod select;
mod sheet;
mod signals;
mod staging;
mod tabulate;
mod thin;
mod tin;
mod vector;
mod window;
mod zonal;

use std::process::ExitCode;

use anyhow::Context;
use clap::{CommandFactory, Parser, Subcommand};

/// Exact, fast geoprocessing for land-use analysis.
#[derive(Parser)]
#[command(name = "quadrat", version, propagate_version = true)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    common: common::Common,
}

#[derive(Subcommand)]
enum Command {
    /// Count the distinct classes in a window around every cell of a raster
    Richness(richness::Arguments),
    /// Measure the mix of classes in a window around every cell: Shannon, Simpson, majority and more
    Diversity(diversity::Arguments),
    /// Overlay polygons or lines with polygons, keeping the attributes of both
    Overlay(overlay::Arguments),
    /// Find the points where the lines of two layers cross
    Crossings(crossings::Arguments),
    /// Sum the area that each class of one layer shares with each class of another: polygons or rasters; or the length of lines
    Tabulate(tabulate::Arguments),
    /// Give each polygon the richness, the diversity and the class shares of a raster or of another layer
    Zonal(zonal::Arguments),
    /// Move counts and rates from one polygon layer to another, in proportion to area
    Apportion(apportion::Arguments),
    /// Give each point the attributes of the polygon that it is in
    Locate(locate::Arguments),
    /// Count the points and their classes near each site, or round each cell of a new raster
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
    /// Store a polygon layer's quadtree in a .qdx file, which can then stand for the layer
    Index(index::Arguments),
    /// Print the script that completes this command's words in a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

fn completions(shell: clap_complete::Shell) -> anyhow::Result<()> {
    // The generator panics on a failed write.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "quadrat", &mut script);
    console::print(&String::from_utf8_lossy(&script)).context("cannot print the script")
}

fn main() -> ExitCode {
    let Cli { command, common } = Cli::parse();
    console::start(&common);
    gdal_errors::capture();
    let outcome = signals::watch().and_then(|()| match command {
        Command::Richness(arguments) => richness::run(&arguments, &common),
        Command::Diversity(arguments) => diversity::run(&arguments, &common),
        Command::Overlay(arguments) => overlay::run(&arguments, &common),
        Command::Crossings(arguments) => crossings::run(&arguments, &common),
        Command::Tabulate(arguments) => tabulate::run(&arguments, &common),
        Command::Zonal(arguments) => zonal::run(&arguments, &common),
        Command::Apportion(arguments) => apportion::run(&arguments, &common),
        Command::Locate(arguments) => locate::run(&arguments, &common),
        Command::Nearby(arguments) => nearby::run(&arguments, &common),
        Command::Select(arguments) => select::run(&arguments, &common),
        Command::Coverage(arguments) => coverage::run(&arguments, &common),
        Command::Tin(command) => tin::run(&command, &common),
        Command::Thin(arguments) => thin::run(&arguments, &common),
        Command::Index(arguments) => index::run(&arguments, &common),
        Command::Completions { shell } => completions(shell),
    });
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            console::tell(&format!("error: {error:#}"));
            ExitCode::FAILURE
        }
    }
}
