//! Areas of raster classes by zone or by another raster, and what follows from such areas.
//!
//! A [`Job`] tabulates two rasters, or polygons and a raster. It does no I/O: the host asks it for the next
//! [`Step`], and reads the rectangle that the step names. Its [`Table`] has the rows that the overlay engine
//! gives for two polygon layers, so [`Profile`], [`Transfer`] and [`Matrix`] serve both.
//!
//! ```
//! use quadrat_focal::{CellType, Raster};
//! use quadrat_zonal::{Band, Job, Step};
//!
//! let cells = [[1u8, 1, 1, 2], [1, 3, 3, 2]];
//! let band = || Band::from(Raster::new(4, 1, CellType::Uint8));
//! let mut job = Job::rasters([band(), band()], Default::default())?;
//! let table = loop {
//!     match job.step()? {
//!         Step::Read(layer, rect) => job.push(&cells[layer as usize][rect.columns()], None)?,
//!         Step::Wait => {}
//!         Step::Done(table) => break table,
//!     }
//! };
//! assert_eq!(table.rows.iter().map(|row| row.area).collect::<Vec<_>>(), [1.0, 2.0, 1.0]);
//! # Ok::<(), quadrat_core::Error>(())
//! ```

mod crossing;
mod fractions;
mod frame;
mod html;
mod job;
mod matrix;
mod profile;
mod totals;
mod transfer;
mod zones;

pub use html::{Legend, Page};
pub use job::{Band, Job, Step};
pub use matrix::Matrix;
pub use profile::{Profile, Value};
pub use totals::Table;
pub use transfer::{Quantity, Transfer};
