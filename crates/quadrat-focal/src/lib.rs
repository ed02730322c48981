//! Moving windows over rows of raster cells.
//!
//! A [`Job`] is made from a [`Raster`] description and [`Options`]. It does no I/O: the host asks it
//! for the next [`Step`], and reads or writes the rectangle that the step names. Inside, strips of
//! values become small class ids, bands of rows are computed in the background, and each patch of a
//! band goes to the cheapest [`Kernel`], or [`Tally`] for a [`Metric`] that needs the cells of each class.
//! `docs/algorithms.md` has the methods and their bounds.
//!
//! ```
//! use quadrat_core::Host;
//! use quadrat_focal::{CellType, Job, Options, Raster, Step};
//!
//! let cells = [7u8, 7, 7, 3, 9];
//! let mut richness = [0u8; 5];
//! let options = Options { radius: 1.0.into(), ..Options::default() };
//! let mut job = Job::richness(Raster::new(5, 1, CellType::Uint8), options, Host::default())?;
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

mod band;
mod classes;
mod classifier;
mod entropy;
mod globe;
mod grid;
mod job;
mod kernels;
mod layout;
mod list;
mod measure;
mod metric;
mod nodata;
mod options;
mod panel;
mod plan;
mod raster;
mod reach;
mod recipe;
mod rect;
mod report;
mod survey;
mod tally;
mod tuning;
mod warnings;
mod window;
mod word;

pub use classifier::{Classified, Classifier};
pub use job::{Job, Step};
pub use kernels::Kernel;
pub use layout::host_cache_bytes;
pub use list::List;
pub use metric::Metric;
pub use nodata::Nodata;
pub use options::{Options, Shape, Units};
pub use raster::{CellType, Raster};
pub use rect::Rect;
pub use report::{Output, Report};
pub use survey::Findings;
pub use tally::Tally;
pub use tuning::Tuning;
