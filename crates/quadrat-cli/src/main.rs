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
    #[command(flatten)]
    Tool(Box<commands::Tool>),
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
    io::geopackage::configure_sqlite();
    console::start(&common);
    io::gdal_errors::capture();
    io::encodings::set_given(common.encoding);
    let outcome = signals::watch().and_then(|()| match command {
        Command::Tool(tool) => tool.run(&common),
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
