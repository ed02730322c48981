//! Overlay of polygons and lines, and point location, on linear quadtrees, exact and out of core.
//!
//! A host pushes the WKB of two layers into [`Layers`], turns that into a [`Run`], and takes
//! [`Step`]s from the run until it is done. Features are known by the order in which they were
//! pushed; their attributes stay with the host.
//!
//! An overlay has four stages, each in a folder of its own.
//!
//! 1. `input` checks each feature, turns it into edges, and brings both layers into one CRS.
//! 2. `noding` cuts the edges where they cross, in one scan of the two layers' quadtrees. The parts are *fragments*.
//! 3. `labelling` finds the polygons on each side of each fragment.
//! 4. `results` joins the fragments into polygons or lines, or sums areas over them.
//!
//! `merging` puts one layer through the same stages, to dissolve or flatten it into [`Merged`] polygons.
//! `crowds` takes features that overlap deeply through the middle two stages a group at a time.
//! All are built on `geometry` (exact predicates), `quadtree`, and `external` (sorting on disk).
//! `docs/tools/overlay.md` says what is guaranteed of the result.
//!
//! [`Points`] are located in the quadtree of one layer, by `locate`. A [`StoredIndex`] keeps that quadtree in a
//! `.qdx` file. [`tin`] has triangulated surfaces, which share the grid and the external sort.
//!
//! ```
//! use quadrat_core::Resources;
//! use quadrat_overlay::{Layer, Layers, Operation, Options, Step};
//!
//! fn square(low: f64, high: f64) -> Vec<u8> {
//!     let ring = [low, low, high, low, high, high, low, high, low, low].map(f64::to_le_bytes);
//!     [&[1][..], &[3u32, 1, 5].map(u32::to_le_bytes).concat(), &ring.concat()].concat()
//! }
//!
//! let mut layers = Layers::new(Options::default(), Resources::default())?;
//! layers.push(Layer::A, 1, Some(&square(0.0, 3.0)))?;
//! layers.push(Layer::B, 1, Some(&square(1.0, 4.0)))?;
//! let mut run = layers.overlay(Operation::Union)?;
//! let mut found = Vec::new();
//! loop {
//!     match run.step()? {
//!         Step::Batch(pieces) => found.extend(pieces.iter().map(|piece| (piece.a, piece.b, piece.area))),
//!         Step::Wait => {}
//!         Step::Done(_) => break,
//!     }
//! }
//! assert_eq!(found, [(Some(0), Some(0), 4.0), (Some(0), None, 5.0), (None, Some(0), 5.0)]);
//! # Ok::<(), quadrat_core::Error>(())
//! ```

mod crowds;
mod external;
mod geometry;
mod input;
mod labelling;
mod layers;
mod locate;
mod merging;
mod noding;
mod options;
mod qdx;
mod quadtree;
mod report;
mod results;
mod run;
pub mod tin;

pub use external::sort::{Keyed, Sorted, Sorter};
pub use geometry::area::check_latitude;
pub use geometry::envelope::{Envelope, Fit};
pub use input::align::{GroundArea, Purpose};
pub use input::layer::Layer;
pub use input::points::Points;
pub use input::region::{Region, Unread};
pub use layers::Layers;
pub use merging::Merged;
pub use options::{Invalid, Operation, Options};
pub use qdx::{Source, StoredIndex, is_index};
pub use report::{LayerReport, PointReport, Report, SliverReport, first_ids, list_id};
pub use results::borders::Border;
pub use results::largest_overlap::Overlap;
pub use results::pair_sorter::PairSorter;
pub use results::polygons::Piece;
pub use results::table::Row;
pub use results::union_area::Dissolved;
pub use run::{Run, Step};

// These were released here, and `Value` under another name.
pub use quadrat_core::{Classes, Value as Class, csv_text, is_missing, output_names};
