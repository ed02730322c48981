//! The job of every tool that reads one raster and writes another on its grid.

use quadrat_core::{Cancel, Error, Job, Resources, Result};
use quadrat_focal::{Raster, Rect};
use quadrat_landscape::Numbering;
use serde_json::{Map, Value};

use crate::json;
use crate::tools::{self, Patches, windows};

/// Its steps name the cells to read, and those to write. Its report has the `output` to create from the start.
pub trait RasterJob: Job<Request = Rect, Results = Rect> {
    /// The flag that stops it, from any thread.
    fn canceller(&self) -> Cancel;

    /// Answers a read with its cells, row by row, and perhaps a mask that is 0 where a cell has no class.
    fn push(&mut self, cells: &[u8], mask: Option<&[u8]>) -> Result<()>;

    /// Answers a write: fills `buffer` with its cells, band by band and row by row.
    fn pull(&mut self, buffer: &mut [u8]) -> Result<()>;
}

macro_rules! raster_jobs {
    ($($job:ty),*) => {$(
        impl RasterJob for $job {
            fn canceller(&self) -> Cancel {
                self.canceller()
            }

            fn push(&mut self, cells: &[u8], mask: Option<&[u8]>) -> Result<()> {
                self.push(cells, mask)
            }

            fn pull(&mut self, buffer: &mut [u8]) -> Result<()> {
                self.pull(buffer)
            }
        }
    )*};
}
raster_jobs!(quadrat_focal::Job, Numbering);

type Start = fn(&str, Raster, &[u8], Resources) -> Result<Box<dyn RasterJob>>;

/// The tools that `quadrat_focal_new` starts.
const TOOLS: &[(&str, Start)] = &[("diversity", window), ("patches", patches), ("richness", window)];

fn window(tool: &str, raster: Raster, options: &[u8], resources: Resources) -> Result<Box<dyn RasterJob>> {
    let mut given: Map<String, Value> = json::object("options", options)?;
    let Some(classes) = given.remove("band_classes").filter(|_| tool == "diversity") else {
        return Ok(Box::new(windows::start(tool, raster, json::object("options", options)?, resources)?));
    };
    let code = |class: &Value| class.as_f64().or_else(|| class.as_str()?.parse().ok());
    let classes: Option<Vec<_>> = classes.as_array().and_then(|classes| classes.iter().map(code).collect());
    let classes = classes.ok_or_else(|| Error::Invalid("band_classes must be a list of numbers".into()))?;
    let options = json::object("options", Value::Object(given).to_string().as_bytes())?;
    Ok(Box::new(quadrat_focal::Job::shares(raster, options, &classes, resources)?))
}

fn patches(_: &str, raster: Raster, options: &[u8], resources: Resources) -> Result<Box<dyn RasterJob>> {
    Ok(Box::new(json::object::<Patches>("options", options)?.start(raster, resources)?))
}

impl dyn RasterJob {
    /// A job of the tool of this name, with its options as a JSON object.
    pub fn named(tool: &str, raster: Raster, options: &[u8], resources: Resources) -> Result<Box<Self>> {
        tools::find(TOOLS, tool)?(tool, raster, options, resources)
    }
}
