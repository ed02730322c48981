//! `richness` and `diversity`: the moving windows. They share their [`Options`], which the engine checks.

use quadrat_core::{Resources, Result};
use quadrat_focal::{Job, Options, Raster};

type Start = fn(Raster, Options, Resources) -> Result<Job>;

const TOOLS: &[(&str, Start)] = &[("diversity", Job::diversity), ("richness", Job::richness)];

/// Starts the moving window of this name.
pub fn start(tool: &str, raster: Raster, options: Options, resources: Resources) -> Result<Job> {
    super::find(TOOLS, tool)?(raster, options, resources)
}
