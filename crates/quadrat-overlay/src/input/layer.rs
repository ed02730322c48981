//! Which of a job's two layers is meant.

use quadrat_core::Resources;

/// One of the two inputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layer {
    /// The first, whose CRS the result has.
    A,
    /// The second.
    B,
}

impl Layer {
    /// The other one.
    pub fn other(self) -> Self {
        if self == Self::A { Self::B } else { Self::A }
    }

    /// How the host's users know the layer.
    pub fn name(self, resources: &Resources) -> String {
        resources.option_names.get(["a", "b"][self as usize]).cloned().unwrap_or_else(|| format!("layer {self:?}"))
    }
}
