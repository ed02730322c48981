//! Quadrat's tools, as the command and the C ABI both call them.
//!
//! Each file in [`tools`] has one tool: its options, their checks, and how it starts its engine. Whatever the tool,
//! the result is a [`quadrat_core::Job`], which the host steps to its end.
//!
//! A [`LayerJob`] runs a tool on layers. The host first pushes features into its [`LayerInputs`], and then takes
//! [`Batch`]es of results. A [`SurfaceJob`] does the same for triangulated surfaces. Both are a [`PushJob`], which has
//! the life cycle: collecting, running, and done or failed. A [`RasterJob`] reads one raster and writes another.
//!
//! [`choices`] has the one list of each set of choices that the hosts offer.
//!
//! ```
//! use quadrat_core::{Job, Resources, Step};
//! use quadrat_overlay::Layer;
//! use quadrat_tools::LayerJob;
//!
//! fn square(low: f64, high: f64) -> Vec<u8> {
//!     let ring = [low, low, high, low, high, high, low, high, low, low].map(f64::to_le_bytes);
//!     [&[1][..], &[3u32, 1, 5].map(u32::to_le_bytes).concat(), &ring.concat()].concat()
//! }
//!
//! let mut job = LayerJob::named("overlay", br#"{"operation": "union"}"#, Resources::default())?;
//! job.inputs()?.push(Layer::A, 1, Some(&square(0.0, 3.0)))?;
//! job.inputs()?.push(Layer::B, 1, Some(&square(1.0, 4.0)))?;
//! let mut areas = Vec::new();
//! loop {
//!     match job.step()? {
//!         Step::Write(batch) => areas.extend(batch.area),
//!         Step::Done => break,
//!         _ => {}
//!     }
//! }
//! assert_eq!(areas, [4.0, 5.0, 5.0]);
//! # Ok::<(), quadrat_core::Error>(())
//! ```

pub mod choices;
pub mod json;
mod layer_job;
mod push_job;
mod raster_job;
pub mod tools;

pub use layer_job::{Batch, LayerInputs, LayerJob, LayerTool, LayerWork, NO_FEATURE, Role, Wanted};
pub use push_job::{Inputs, PushJob};
pub use raster_job::RasterJob;
pub use tools::surfaces::SurfaceJob;

/// The error of a host that has broken the calling protocol.
fn misuse<T>(text: &str) -> quadrat_core::Result<T> {
    Err(quadrat_core::Error::Misuse(text.into()))
}
