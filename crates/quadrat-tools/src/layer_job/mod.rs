//! The job of every tool on layers, and what such a tool must provide.

mod batch;
mod inputs;
pub(crate) mod table;
mod work;

use quadrat_core::{Cancel, Resources, Result};
use serde::de::DeserializeOwned;

pub use batch::{Batch, NO_FEATURE};
pub(crate) use inputs::only_layer;
pub use inputs::{LayerInputs, Role};
pub(crate) use work::Batches;
pub use work::{LayerWork, Wanted};

use crate::{Inputs, PushJob, tools};

/// The options of a tool on layers. Each tool has its own, so that a key which it would ignore is refused.
pub trait LayerTool: DeserializeOwned {
    /// Checks the options, and gives what takes the tool's input.
    fn open(self, resources: Resources) -> Result<Box<dyn LayerInputs>>;
}

/// A run of a tool on vector layers, or on rasters by class. See the [crate's example](crate).
pub type LayerJob = PushJob<Box<dyn LayerInputs>>;

impl LayerJob {
    /// A job of the tool whose options these are.
    pub fn new(tool: impl LayerTool, resources: Resources) -> Result<Self> {
        tool.open(resources).map(Self::collecting)
    }

    /// A job of the tool of this name, with its options as a JSON object.
    pub fn named(tool: &str, options: &[u8], resources: Resources) -> Result<Self> {
        tools::find(tools::ON_LAYERS, tool)?(options, resources)
    }
}

impl Inputs for Box<dyn LayerInputs> {
    type Work = Box<dyn LayerWork>;

    fn canceller(&mut self) -> Cancel {
        self.layers().canceller()
    }

    fn start(self) -> Result<Self::Work> {
        LayerInputs::start(self)
    }
}
