//! Raster files on either side of a job.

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
use quadrat_focal::{Rect, host_cache_bytes};
use quadrat_tools::RasterJob;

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

/// Serves a job's reads until it offers cells to write. None at its end.
pub fn next_to_write(job: &mut impl RasterJob, input: &mut Input) -> Result<Option<Rect>> {
    jobs::next_reading(job, 0.0, |job, rect| {
        tracing::trace!("read {rect:?}");
        input.feed(rect, &mut |cells, mask| job.push(cells, mask))
    })
}

/// Serves a job's reads and writes until its output is whole. If its `results` are the input's classes, they are
/// `stored` as that describes.
pub fn stream(
    job: &mut impl RasterJob,
    (results, stored): (quadrat_focal::Output, Option<quadrat_focal::Output>),
    input: &mut Input,
    (staging, destination): (&Staging, &Destination),
    common: &Common,
) -> Result<()> {
    let threads = common.resources().thread_count()?;
    let crs = input.crs().or(input.dataset.spatial_ref().ok());
    let classes = stored.map(|stored| (stored, &*input));
    let mut output = Output::create(staging, destination, (&input.dataset, crs.as_ref()), &results, classes, threads)?;
    while let Some(rect) = next_to_write(job, input)? {
        tracing::trace!("write {rect:?}");
        output.drain(rect, &mut |cells| job.pull(cells))?;
    }
    output.close()
}

/// A rectangle as the `gdal` crate takes it: its origin and its size.
fn window(rect: Rect) -> ((isize, isize), (usize, usize)) {
    ((rect.x as isize, rect.y as isize), (rect.width, rect.height))
}
