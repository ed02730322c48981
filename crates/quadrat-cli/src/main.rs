//! The `quadrat` command: reads and writes files through GDAL, and leaves the arithmetic to the engines.

mod commands;
mod common;
mod console;
mod io;
mod signals;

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
    Richness(commands::richness::Arguments),
    /// Measure the mix of classes in a window around every cell: Shannon, Simpson, majority and more
    Diversity(commands::diversity::Arguments),
    /// Overlay polygons or lines with polygons, keeping the attributes of both
    Overlay(commands::overlay::Arguments),
    /// Find the points where the lines of two layers cross
    Crossings(commands::crossings::Arguments),
    /// Sum the area that each class of one layer shares with each class of another: polygons or rasters; or the length
    /// of lines
    Tabulate(commands::tabulate::Arguments),
    /// Give each polygon the richness, the diversity and the class shares of a raster or of another layer
    Zonal(commands::zonal::Arguments),
    /// Move counts and rates from one polygon layer to another, in proportion to area
    Apportion(commands::apportion::Arguments),
    /// Give each point the attributes of the polygon that it is in
    Locate(commands::locate::Arguments),
    /// Count the points and their classes near each site, or around each cell of a new raster
    Nearby(Box<commands::nearby::Arguments>),
    /// List the points of chosen classes in each of many windows
    Select(commands::select::Arguments),
    /// Measure the ground, or ground and time, that features cover, counting overlaps once
    Coverage(commands::coverage::Arguments),
    /// Work on triangulated surfaces: cut and fill, heights at points, and edits
    #[command(subcommand)]
    Tin(commands::tin::Command),
    /// Keep points that are a distance apart, perhaps within each class
    Thin(commands::thin::Arguments),
    /// Store a polygon layer's quadtree in a .qdx file, which can then stand for the layer
    Index(commands::index::Arguments),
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
    io::gdal_errors::capture();
    let outcome = signals::watch().and_then(|()| match command {
        Command::Richness(arguments) => commands::richness::run(&arguments, &common),
        Command::Diversity(arguments) => commands::diversity::run(&arguments, &common),
        Command::Overlay(arguments) => commands::overlay::run(&arguments, &common),
        Command::Crossings(arguments) => commands::crossings::run(&arguments, &common),
        Command::Tabulate(arguments) => commands::tabulate::run(&arguments, &common),
        Command::Zonal(arguments) => commands::zonal::run(&arguments, &common),
        Command::Apportion(arguments) => commands::apportion::run(&arguments, &common),
        Command::Locate(arguments) => commands::locate::run(&arguments, &common),
        Command::Nearby(arguments) => commands::nearby::run(&arguments, &common),
        Command::Select(arguments) => commands::select::run(&arguments, &common),
        Command::Coverage(arguments) => commands::coverage::run(&arguments, &common),
        Command::Tin(command) => commands::tin::run(&command, &common),
        Command::Thin(arguments) => commands::thin::run(&arguments, &common),
        Command::Index(arguments) => commands::index::run(&arguments, &common),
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
