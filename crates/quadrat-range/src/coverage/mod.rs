//! How much ground, or ground and time, a layer's features cover, and which of them collide.
//!
//! A host pushes features into [`Footprints`], starts a [`Coverage`] and takes its steps. Boxes go to `measure`, and
//! a layer that has any other polygon goes to the overlay engine.
//!
//! ```
//! use quadrat_overlay::Step;
//! use quadrat_range::coverage::{Footprints, Settings};
//!
//! let ranges = vec![["from".into(), "to".into()]];
//! let mut footprints = Footprints::new(Settings { ranges, no_geometry: true, ..Settings::default() }, Default::default())?;
//! footprints.push_range(0, &[[0.0, 3.0], [2.0, 5.0], [7.0, 8.0]], false)?;
//! let mut coverage = footprints.start()?;
//! let totals = loop {
//!     if let Step::Done(report) = coverage.step()? {
//!         break report.totals;
//!     }
//! };
//! assert_eq!((totals.measure, totals.sum, totals.overlap), (6.0, 7.0, 1.0));
//! # Ok::<(), quadrat_core::Error>(())
//! ```

mod collisions;
mod footprints;
mod job;
mod measure;
mod report;
mod settings;
mod solids;

pub use collisions::Collision;
pub use footprints::Footprints;
pub use job::Coverage;
pub use measure::Method;
pub use report::{Group, LeftOut, Report, Totals};
pub use settings::Settings;
