//! Moving windows over rows of raster cells.
//!
//! A [`Job`] is made from a [`Raster`] description and [`Options`]. It does no I/O: the host asks it
//! for the next [`Step`], and reads or writes the rectangle that the step names. Inside, strips of
//! values become small class ids, blocks of rows are computed in the background, and each patch of a
//! block goes to the cheapest [`Kernel`], or [`Tally`] for a [`Metric`] that needs the cells of each class.
//! `docs/internals/windows.md` has the methods and their bounds.
//!
//! ```
//! use quadrat_core::Resources;
//! use quadrat_focal::{CellType, Job, Options, Raster, Step};
//!
//! let cells = [7u8, 7, 7, 3, 9];
//! let mut richness = [0u8; 5];
//! let options = Options { radius: 1.0.into(), ..Options::default() };
//! let mut job = Job::richness(Raster::new(5, 1, CellType::Uint8), options, Resources::default())?;
//! loop {
//!     match job.step()? {
//!         Step::Read(rect) => job.push(&cells[rect.columns()], None)?,
//!         Step::Write(rect) => job.pull(&mut richness[rect.columns()])?,
//!         Step::Wait | Step::Notice(_) => {}
//!         Step::Done => break,
//!     }
//! }
//! assert_eq!(richness, [1, 1, 2, 3, 2]);
//! # Ok::<(), quadrat_core::Error>(())
//! ```

mod diversity;
mod job;
mod list;
mod options;
mod raster;
mod report;
mod richness;
mod schedule;
mod tuning;
mod warnings;
mod window;

pub use diversity::metric::Metric;
pub use diversity::tally::task::Tally;
pub use job::Job;
pub use list::List;
pub use options::{Options, Shape, Units};
pub use raster::classifier::{ClassOptions, Classified, Classifier};
pub use raster::description::{CellType, Raster};
pub use raster::nodata::Nodata;
pub use raster::rect::Rect;
pub use raster::word::flags_as_bits;
pub use report::{Findings, Output, Report};
pub use richness::context::Kernel;
pub use schedule::layout::host_cache_bytes;
pub use schedule::step::Step;
pub use tuning::Tuning;
pub use window::size::WindowSize;
