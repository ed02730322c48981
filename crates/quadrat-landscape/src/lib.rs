//! The patches of a categorical raster, and FRAGSTATS' metrics of them: of the whole raster, of each zone, or of
//! circles around sites.
//!
//! A host fills [`Inputs`] and starts a [`Job`]. That does no I/O: the host asks it for the next step, reads the
//! rectangles that it names, and then takes the [`Rows`] of a table. A [`Numbering`] writes the raster of patch numbers.
//!
//! Inside, `schedule` cuts the raster into slices of rows. `patches` finds the pieces of patches in each slice, and joins
//! them across the seams, so that memory follows the raster's width. A patch that no later row can touch is added to
//! whole-number sums, from which `metrics` computes the results. `docs/internals/patches.md` has the method.
//!
//! ```
//! use quadrat_core::{Job, Resources, Step, Value};
//! use quadrat_focal::{CellType, Raster};
//! use quadrat_landscape::{Inputs, Options};
//!
//! let cells = [7u8, 7, 3, 7];
//! let options = Options { metrics: vec!["NP".into(), "LPI".into()], ..Options::default() };
//! let raster = Raster::new(4, 1, CellType::Uint8);
//! let mut job = Inputs::new(raster, options, Default::default(), Resources::default())?.start()?;
//! let mut records = Vec::new();
//! loop {
//!     match job.step()? {
//!         Step::Read(rect) => job.push(&cells[rect.columns()], None)?,
//!         Step::Write(rows) => records.extend(rows.records),
//!         Step::Wait | Step::Notice(_) => {}
//!         Step::Done => break,
//!     }
//! }
//! assert_eq!(records, [[Value::Integer(3), Value::Real(50.0)]]);
//! # Ok::<(), quadrat_core::Error>(())
//! ```

mod ground;
mod inputs;
mod job;
mod metrics;
mod numbering;
mod options;
mod pass;
mod patches;
mod rules;
mod schedule;
mod table;
mod totals;
mod warnings;

pub use inputs::Inputs;
pub use job::Job;
pub use metrics::names::metric_names;
pub use numbering::Numbering;
pub use options::{DepthUnits, Layout, Level, Options, Scope};
pub use schedule::plan::Sizes;
pub use schedule::spread::Spread;
pub use table::Rows;
