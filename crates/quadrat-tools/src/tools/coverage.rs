//! `coverage`: the ground, or ground and time, that features cover, with overlaps counted once.

use quadrat_core::{Job, Resources, Result, Step, Systems, Transformer, Value, report_as_json};
use quadrat_overlay::{self as overlay, Layer, Layers, Purpose};
use quadrat_range::coverage::{self, Footprints};
use serde::Deserialize;
use serde_json::Value as Json;

use crate::{Batch, LayerInputs, LayerTool, LayerWork, Wanted, misuse};

/// Measures what the features of A cover. The measures are in the report, and the classes of A are its groups.
/// With `pairs`, each result is two features that overlap, in `a` and `b`, with the measure that they share in `area`.
#[derive(Debug, Deserialize)]
#[serde(transparent)]
pub struct Coverage(pub coverage::Settings);

impl LayerTool for Coverage {
    fn open(self, resources: Resources) -> Result<Box<dyn LayerInputs>> {
        Ok(Box::new(Inputs(Footprints::new(self.0, resources)?)))
    }
}

struct Inputs(Footprints);

fn only_a(layer: Layer) -> Result<()> {
    if layer == Layer::A { Ok(()) } else { misuse("a coverage has layer A alone") }
}

impl LayerInputs for Inputs {
    fn layers(&mut self) -> &mut Layers {
        self.0.layers()
    }

    fn purpose(&self) -> Result<Purpose> {
        misuse("this job has only one layer")
    }

    fn start(self: Box<Self>) -> Result<Box<dyn LayerWork>> {
        Ok(Box::new(Work { coverage: self.0.start()?, report: Json::Null }))
    }

    fn push(&mut self, layer: Layer, id: i64, wkb: Option<&[u8]>) -> Result<()> {
        only_a(layer)?;
        self.0.push(id, wkb)
    }

    fn takes_index(&self, _layer: Layer) -> bool {
        false
    }

    fn align(&mut self, systems: &Systems, transformer: &mut dyn Transformer, checks_scale: bool) -> Result<()> {
        if checks_scale { self.0.check_scale(systems, transformer) } else { Ok(()) }
    }

    fn push_classes(&mut self, layer: Layer, groups: Vec<Value>) -> Result<()> {
        only_a(layer)?;
        groups.into_iter().for_each(|group| self.0.push_group(group));
        Ok(())
    }

    fn push_range(&mut self, range: usize, spans: &[[f64; 2]], are_dates: bool) -> Result<()> {
        self.0.push_range(range, spans, are_dates)
    }
}

struct Work {
    coverage: coverage::Coverage,
    report: Json,
}

impl LayerWork for Work {}

impl Job for Work {
    type Request = Wanted;
    type Results = Batch;

    fn step(&mut self) -> Result<Step<Wanted, Batch>> {
        Ok(match self.coverage.step()? {
            overlay::Step::Batch(pairs) => Batch::step_with(pairs, |batch, pair| {
                batch.push_features(Some(pair.a), Some(pair.b));
                batch.area.push(pair.overlap);
            }),
            overlay::Step::Wait => Step::Wait,
            overlay::Step::Done(report) => {
                self.report = report_as_json(&report)?;
                Step::Done
            }
        })
    }

    fn progress(&self) -> f64 {
        self.coverage.progress()
    }

    fn report(&self) -> Result<Json> {
        Ok(self.report.clone())
    }
}
