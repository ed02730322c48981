//! The areas of the class pairs of two layers, of features or of cells, and what follows from such areas.
//!
//! A host fills [`Inputs`] and starts a [`Tabulation`]. That does no I/O: the host asks it for the next [`Step`],
//! and reads the rectangle that the step names. Its rows are the same for every kind of layer, so [`Zonal`],
//! [`Apportion`] and the [`Page`] need not know the kinds.
//!
//! ```
//! use quadrat_focal::{CellType, Raster};
//! use quadrat_zonal::{Inputs, Settings, Step};
//!
//! let cells = [[1u8, 1, 1, 2], [1, 3, 3, 2]];
//! let rasters = [(); 2].map(|()| Some(Raster::new(4, 1, CellType::Uint8)));
//! let mut job = Inputs::new(Settings { rasters, ..Settings::default() }, Default::default())?.start()?;
//! let mut areas = Vec::new();
//! loop {
//!     match job.step()? {
//!         Step::Read(layer, rect) => job.push(&cells[layer as usize][rect.columns()], None)?,
//!         Step::Rows(rows) => areas.extend(rows.iter().map(|row| row.area)),
//!         Step::Wait => {}
//!         Step::Done(_) => break,
//!     }
//! }
//! assert_eq!(areas, [1.0, 2.0, 1.0]);
//! # Ok::<(), quadrat_core::Error>(())
//! ```

mod apportion;
mod cell_classes;
mod crossing;
mod fractions;
mod frame;
mod html;
mod inputs;
mod legend;
mod matrix;
mod overhang;
mod part;
mod profile;
mod records;
mod strips;
mod tabulation;
mod totals;
mod zonal;
mod zones;

pub use apportion::Apportion;
pub use cell_classes::{CellClasses, RasterOptions};
pub use fractions::Stroke;
pub use frame::{Frame, extent_of};
pub use html::Page;
pub use inputs::{Inputs, Settings};
pub use legend::{AttributeTable, Legend};
pub use records::{Field, Kind, Records};
pub use strips::{Spread, chunk_grid, spread_does_not_fit};
pub use tabulation::{Step, Table, Tabulation};
pub use zonal::Zonal;
pub use zones::Zones;
