//! `quadrat tin`: triangulated surfaces.

mod build;
mod edit;
mod export;
mod sample;
mod surface;
mod volume;

use anyhow::Result;
use clap::Subcommand;

use crate::common::Common;

#[derive(Subcommand)]
#[command(after_help = "A surface is a stored .qtin file, a .2dm mesh, a raster of heights, points with heights \
(a layer, .csv or .xyz), or a layer of triangles with Z values.")]
pub enum Command {
    /// Store a surface in a .qtin file, which is quick to query and can be edited
    Build(build::Arguments),
    /// Measure the exact cut and fill between two surfaces, also per zone
    Volume(Box<volume::Arguments>),
    /// Give each point the height of a surface
    Sample(sample::Arguments),
    /// Insert, move and delete vertices and flip edges of a stored surface: all changes or none
    Edit(edit::Arguments),
    /// Write a surface's triangles as polygons with Z values
    Export(export::Arguments),
}

pub fn run(command: &Command, common: &Common) -> Result<()> {
    crate::io::raster::configure_gdal(&common.resources())?;
    match command {
        Command::Build(arguments) => build::run(arguments, common),
        Command::Volume(arguments) => volume::run(arguments, common),
        Command::Sample(arguments) => sample::run(arguments, common),
        Command::Edit(arguments) => edit::run(arguments, common),
        Command::Export(arguments) => export::run(arguments, common),
    }
}
