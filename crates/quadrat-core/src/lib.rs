//! What Quadrat's engines share.
//!
//! A host describes what it grants a job in a [`Resources`]: threads, memory, and how its users spell
//! the options. The engine runs on a private [`Pool`], watches a [`Cancel`] flag, speaks through
//! [`Notice`]s and fails with an [`Error`] that is ready to be shown.
//!
//! The host drives every [`Job`] in the same way, by taking its [`Step`]s, and writes its results into an
//! [`output::Draft`]. A host that has coordinate transformations lends them as a [`Transformer`].

mod cancel;
mod class_names;
mod crs;
mod ellipsoid;
mod error;
mod field_names;
mod formats;
mod geotiff;
mod job;
pub mod output;
mod perimeter;
mod pool;
mod resources;
mod value;

pub use cancel::Cancel;
pub use class_names::{Chosen, lookalike_warning};
pub use crs::{Quantity, SourceUnit, System, Systems, Transformer, Turn, are_degrees, grid_over, scale_warning};
pub use ellipsoid::{Ellipsoid, check_unit};
pub use error::{Error, Notice, Result};
pub use field_names::{DBASE_NAME_BYTES, dbase_names, output_names};
pub use formats::{SIGNATURE_BYTES, foreign_format};
pub use geotiff::GEOTIFF_OPTIONS;
pub use job::{Job, Step, report_as_json};
pub use perimeter::least_perimeter;
pub use pool::{PATIENCE, Pool, Workers};
pub use resources::{MEGABYTE, Resources, brief};
pub use value::{Classes, Value, csv_text, is_missing};

// The name that this had when it was released.
pub use resources::Resources as Host;

/// Implements `FromStr` for enums by the names that serde gives their variants.
#[macro_export]
macro_rules! parse_by_name {
    ($($choice:ty),*) => {$(
        impl ::std::str::FromStr for $choice {
            type Err = ::serde::de::value::Error;

            fn from_str(name: &str) -> ::std::result::Result<Self, Self::Err> {
                ::serde::Deserialize::deserialize(::serde::de::IntoDeserializer::into_deserializer(name))
            }
        }
    )*};
}
