//! `quadrat richness`.

use anyhow::Result;
use clap::Args;

use super::shared::window;
use crate::common::Common;

#[derive(Args)]
#[command(
    after_help = "Example:\n  quadrat richness landcover.tif richness.tif --radius 500 --units metres --shape disk"
)]
pub struct Arguments {
    #[command(flatten)]
    window: window::Arguments,
}

pub fn run(Arguments { window }: &Arguments, common: &Common) -> Result<()> {
    window.run("richness", window.options(), common)
}
