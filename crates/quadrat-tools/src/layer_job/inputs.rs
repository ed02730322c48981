//! What a tool on layers takes before it starts.

use quadrat_core::{Result, Systems, Transformer, Value};
use quadrat_overlay::{Layer, Layers, Points, Purpose, Region, StoredIndex, Unread};

use super::LayerWork;
use crate::misuse;

pub(super) const NO_ZONES: &str = "this job has no zones";
pub(super) const NO_CLASSES: &str =
    "only a job that tabulates takes classes, and the cover of a zonal one, and A of a coverage or a flattening";
pub(super) const NO_VALUES: &str = "only a job that apportions or dissolves takes values";

/// How a host names a layer of features.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// The first or the second layer.
    Layer(Layer),
    /// The polygons in which two rasters are tabulated.
    Zones,
}

/// What a tool on one layer answers to [`LayerInputs::layer`].
pub(crate) fn only_layer(role: Role) -> Result<Layer> {
    if role == Role::Layer(Layer::A) { Ok(Layer::A) } else { misuse("this job has only one layer") }
}

/// The input of a tool on layers.
///
/// A tool provides the first three methods. By default it then takes the features of two layers, or their indexes,
/// and refuses all other input as a misuse.
pub trait LayerInputs: Send {
    /// What holds the features, the job's threads and its flag.
    fn layers(&mut self) -> &mut Layers;

    /// What the two layers are brought together for. A tool on one layer refuses.
    fn purpose(&self) -> Result<Purpose>;

    /// Ends the input, and starts the engine.
    fn start(self: Box<Self>) -> Result<Box<dyn LayerWork>>;

    /// The layer that the host means, for the other methods.
    fn layer(&self, role: Role) -> Result<Layer> {
        match role {
            Role::Layer(layer) => Ok(layer),
            Role::Zones => misuse(NO_ZONES),
        }
    }

    /// Adds a feature, with the id by which messages should name it.
    fn push(&mut self, layer: Layer, id: i64, wkb: Option<&[u8]>) -> Result<()> {
        self.layers().push(layer, id, wkb)
    }

    /// Whether a stored index may stand for this layer.
    fn takes_index(&self, _layer: Layer) -> bool {
        true
    }

    /// Takes a layer from the stored index that `open` gives. See [`Layers::use_index`].
    fn use_index(&mut self, layer: Layer, open: &dyn Fn() -> Result<StoredIndex>, compare: bool) -> Result<()> {
        if !self.takes_index(layer) {
            return misuse("this layer of this job cannot be an index");
        }
        self.layers().use_index(layer, open()?, compare)
    }

    /// Whether the result is the same without the features of a layer that are far from the other layer.
    /// `shares_classes` is whether several of its features may be of one class.
    fn can_leave_out(&self, _layer: Layer, _shares_classes: bool) -> bool {
        false
    }

    /// Once the other layer has been pushed, the boxes in which the job needs this one's features. None means all.
    /// See [`Layers::region`].
    fn region(&mut self, unread: Unread<'_>, shares_classes: bool) -> Result<Option<Region>> {
        if self.can_leave_out(unread.layer, shares_classes) { self.layers().region(unread, None) } else { Ok(None) }
    }

    /// Ends the pushing, and reprojects a layer if `systems` has a source. See [`Layers::align`].
    fn align(&mut self, systems: &Systems, transformer: &mut dyn Transformer, checks_scale: bool) -> Result<()> {
        let purpose = self.purpose()?;
        self.layers().align(purpose, systems, transformer, checks_scale)
    }

    /// The points to locate.
    fn points(&mut self) -> Result<&mut Points> {
        misuse("only a job that locates takes points")
    }

    /// Adds the classes of a layer's next features.
    fn push_classes(&mut self, _layer: Layer, _classes: Vec<Value>) -> Result<()> {
        misuse(NO_CLASSES)
    }

    /// Adds the values of the next feature of A.
    fn push_values(&mut self, _values: Vec<Value>) -> Result<()> {
        misuse(NO_VALUES)
    }

    /// Adds the low and the high end of one range for the next features.
    fn push_range(&mut self, _range: usize, _spans: &[[f64; 2]], _are_dates: bool) -> Result<()> {
        misuse("only a coverage takes ranges")
    }
}
