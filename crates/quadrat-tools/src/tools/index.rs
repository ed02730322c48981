//! `index`: a polygon layer's quadtree, stored in a `.qdx` file.

use std::path::PathBuf;

use quadrat_core::{Resources, Result};
use quadrat_overlay::{Invalid, Layer, Layers, Options, Purpose, Source};
use serde::Deserialize;

use crate::layer_job::Batches;
use crate::{LayerInputs, LayerTool, LayerWork, misuse};

/// Writes the index of A. It has no results; the file is in place when the job is done.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Index {
    /// The index's file.
    pub path: PathBuf,
    /// Where to write that file for now, if the host will rename it to `path` itself.
    #[serde(skip)]
    pub draft: Option<PathBuf>,
    /// What to do with invalid polygons.
    #[serde(default)]
    pub invalid: Invalid,
    /// Where the layer's attributes are.
    #[serde(default)]
    pub source: IndexedLayer,
}

/// What an index records of its layer.
#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct IndexedLayer {
    /// Its file.
    pub path: Option<PathBuf>,
    /// Its name in that file.
    pub layer: Option<String>,
    /// Its CRS, as WKT.
    pub crs: Option<String>,
}

impl LayerTool for Index {
    fn open(self, resources: Resources) -> Result<Box<dyn LayerInputs>> {
        let Self { path, draft, invalid, source } = self;
        let source = Source::new(&path, source.path.as_deref(), source.layer, source.crs)?;
        let layers = Layers::new(Options { invalid, ..Options::default() }, resources)?;
        Ok(Box::new(Inputs { layers, path: draft.unwrap_or(path), source }))
    }
}

struct Inputs {
    layers: Layers,
    path: PathBuf,
    source: Source,
}

impl LayerInputs for Inputs {
    fn layers(&mut self) -> &mut Layers {
        &mut self.layers
    }

    fn purpose(&self) -> Result<Purpose> {
        misuse("this job has only one layer")
    }

    fn start(self: Box<Self>) -> Result<Box<dyn LayerWork>> {
        Ok(Batches::of(self.layers.store(self.path, self.source)?, |_, ()| {}))
    }

    fn push(&mut self, layer: Layer, id: i64, wkb: Option<&[u8]>) -> Result<()> {
        match layer {
            Layer::A => self.layers.push(layer, id, wkb),
            Layer::B => misuse("an index is built of layer A alone"),
        }
    }

    fn takes_index(&self, _layer: Layer) -> bool {
        false
    }
}
