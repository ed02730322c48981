//! Range searching on points that have classes: how many points and classes lie in a range, and which points.
//!
//! [`Points`] hold the positions, and build each structure when a [`Search`] first needs it. A search answers one
//! [`Query`] for many ranges in the background, and its host takes [`Step`]s. `docs/internals/ranges.md` has each
//! bound.
//!
//! | Folder | Holds |
//! |---|---|
//! | `points` | the checked points, with their classes and times |
//! | `structures` | the kD-tree, the quadtree, and the structures for squares, boxes and half-planes |
//! | `search` | a query, the choice of a structure for it, and the work in the background |
//! | `live` | points that come and go: [`LiveIndex`], windows that move in time, and thinning |
//! | [`coverage`] | the measure of a union of boxes, and the pairs that overlap |
//!
//! ```
//! use quadrat_core::Value;
//! use quadrat_range::{Input, Points, Query, Step};
//!
//! let labels = ["oak", "ash"].map(|name| Value::Text(name.into())).into();
//! let input = Input { xy: vec![[0.0, 0.0], [3.0, 4.0], [1.0, 1.0], [9.0, 9.0]], classes: vec![0, 1, -1, 1], labels, ..Input::default() };
//! let points = Points::new(input, Default::default())?;
//! let mut search = points.search(Query { radius: Some(5.0), ..Query::default() }, vec![0.0, 0.0])?;
//! let batch = loop {
//!     if let Step::Batch(batch) = search.step()? {
//!         break batch;
//!     }
//! };
//! assert_eq!((batch.counts, batch.richness), (vec![3], vec![2]));
//! # Ok::<(), quadrat_core::Error>(())
//! ```

pub mod coverage;
mod live;
mod points;
mod search;
mod structures;

pub use live::{Find, LiveBatch, LiveIndex, LivePoint, LiveQuery, LiveStructure, PriorityTree, Spacing};
pub use points::dates::DateOrder;
pub use points::store::Input;
pub use points::times::{TimeField, Times};
pub use search::job::{Batch, NO_ANSWER, Report, Search, Step};
pub use search::lattice::Lattice;
pub use search::query::{Query, Shape, Structure, Units};
pub use search::searchable::Points;
