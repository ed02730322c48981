//! Raster files on either side of a moving-window job.

mod cell_type;
mod convert;
mod input;
mod legend;
mod opening;
mod output;
mod read_back;
mod warp;

use anyhow::Result;
use gdal::config::set_config_option;
use quadrat_core::Resources;
use quadrat_focal::{Job, Rect, host_cache_bytes};

pub use input::Input;
pub use legend::legend;
pub use output::Output;

use super::staging::Staging;
use crate::common::{Common, Destination};
use crate::io::jobs;

/// Call this before GDAL opens anything.
pub fn configure_gdal(resources: &Resources) -> Result<()> {
    set_config_option("GDAL_CACHEMAX", &host_cache_bytes(resources.budget()?).to_string())?;
    // Otherwise the lost part of a truncated JPEG is read as grey.
    set_config_option("GDAL_ERROR_ON_LIBJPEG_WARNING", "YES")?;
    Ok(())
}

/// Serves a job's reads and writes until its output is in place.
pub fn stream(job: &mut Job, input: &mut Input, destination: &Destination, common: &Common) -> Result<()> {
    let staging = Staging::begin(&destination.output, input.files(), common.overwrite)?;
    let threads = common.resources().thread_count()?;
    let crs = input.crs().or(input.dataset.spatial_ref().ok());
    let results = job.report().output;
    let classes = job.class_output(input.is_masked()).map(|stored| (stored, &*input));
    let mut output = Output::create(&staging, destination, (&input.dataset, crs.as_ref()), &results, classes, threads)?;
    let mut read = |job: &mut Job, rect| {
        tracing::trace!("read {rect:?}");
        input.feed(rect, &mut |cells, mask| job.push(cells, mask))
    };
    while let Some(rect) = jobs::next_reading(job, 0.0, &mut read)? {
        tracing::trace!("write {rect:?}");
        output.drain(rect, &mut |cells| job.pull(cells))?;
    }
    output.close()?;
    staging.commit()
}

/// A rectangle as the `gdal` crate takes it: its origin and its size.
fn window(rect: Rect) -> ((isize, isize), (usize, usize)) {
    ((rect.x as isize, rect.y as isize), (rect.width, rect.height))
}
