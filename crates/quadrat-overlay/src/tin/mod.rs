//! Triangulated surfaces on a dynamic linear quadtree: heights, cut and fill, and edits in place.
//!
//! A host fills the [`Inputs`] of a [`Task`] and starts a run, whose results are plain numbers.
//!
//! A `surface` collects triangles, and `build` sorts them into the `page`s of a `lattice`: squares of about a hundred
//! triangles, each split into the paper's `cells`. Pages come in z-order, either fresh or from the B-tree of a `store`.
//! `volume` and `sample` scan them, and `edit` changes a few through a `mesh`. `docs/tools/tin.md` has the method.
//!
//! ```
//! use quadrat_overlay::tin::{Inputs, Options, Task};
//! use quadrat_overlay::{Layer, Step};
//!
//! let mut inputs = Inputs::new(Task::Volume { has_zones: false, ellipsoid: None }, Options::default(), Default::default())?;
//! for (id, [x, y]) in (0..).zip([[0.0, 0.0], [2.0, 0.0], [2.0, 2.0], [0.0, 2.0]]) {
//!     inputs.surface(Layer::A)?.push_point(id, [x, y, 1.0])?;
//!     inputs.surface(Layer::B)?.push_point(id, [x, y, x])?;
//! }
//! let mut run = inputs.start()?;
//! let report = loop {
//!     if let Step::Done(report) = run.step()? {
//!         break report;
//!     }
//! };
//! assert!(["cut", "fill"].iter().all(|key| (report[key].as_f64().unwrap() - 1.0).abs() < 1e-12));
//! # Ok::<(), quadrat_core::Error>(())
//! ```

mod build;
mod cells;
mod change;
mod delaunay;
mod edit;
mod files;
mod heights;
mod job;
mod lattice;
mod mesh;
mod page;
mod pages;
mod piece;
mod sample;
mod store;
mod surface;
mod triangle;
mod volume;
mod zones;

pub use change::Change;
pub use delaunay::Duplicates;
pub use files::{crs_of, is_own_file};
pub use job::{Inputs, Options, Task};
pub use store::{Stored, is_stored};
pub use surface::Surface;
pub use triangle::polygon_wkb;
