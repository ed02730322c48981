//! A file for each tool, and the names by which the C ABI knows them.

mod apportion;
mod coverage;
mod crossings;
mod dissolve;
mod flatten;
mod index;
mod join;
mod landscape;
mod locate;
mod overlay;
mod patches;
pub mod points;
pub mod surfaces;
mod tabulate;
pub mod windows;
mod zonal;

use quadrat_core::{Error, Resources, Result};

pub use apportion::Apportion;
pub use coverage::Coverage;
pub use crossings::Crossings;
pub use dissolve::Dissolve;
pub use flatten::Flatten;
pub use index::{Index, IndexedLayer};
pub use join::Join;
pub use landscape::Landscape;
pub use locate::Locate;
pub use overlay::Overlay;
pub use patches::Patches;
pub use tabulate::Tabulate;
pub use zonal::Zonal;

use crate::{LayerJob, LayerTool, json};

type FromJson = fn(&[u8], Resources) -> Result<LayerJob>;

/// The tools that `quadrat_vector_new` starts.
pub(crate) const ON_LAYERS: &[(&str, FromJson)] = &[
    ("apportion", from_json::<Apportion>),
    ("coverage", from_json::<Coverage>),
    ("crossings", from_json::<Crossings>),
    ("dissolve", from_json::<Dissolve>),
    ("flatten", from_json::<Flatten>),
    ("index", from_json::<Index>),
    ("join", from_json::<Join>),
    ("landscape", from_json::<Landscape>),
    ("locate", from_json::<Locate>),
    ("overlay", from_json::<Overlay>),
    ("tabulate", from_json::<Tabulate>),
    ("zonal", from_json::<Zonal>),
];

fn from_json<T: LayerTool>(options: &[u8], resources: Resources) -> Result<LayerJob> {
    LayerJob::new(json::object::<T>("options", options)?, resources)
}

/// The entry of a list of tools that has this name.
pub(crate) fn find<T: Copy>(tools: &[(&str, T)], name: &str) -> Result<T> {
    tools.iter().find(|(own, _)| *own == name).map(|&(_, start)| start).ok_or_else(|| {
        let known: Vec<_> = tools.iter().map(|(own, _)| *own).collect();
        Error::Invalid(format!("there is no tool '{name}' of this kind; choose one of: {}", known.join(", ")))
    })
}
