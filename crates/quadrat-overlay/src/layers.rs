//! Taking in the features.

use std::sync::mpsc::Receiver;

use quadrat_core::{Cancel, Error, Host, Pool, Result};
use rayon::prelude::*;

use crate::edge::{Bounds, Edge, Owner};
use crate::grid::Grid;
use crate::guards::Guards;
use crate::index::Index;
use crate::run::{Outlet, Shares, Stage};
use crate::spool::Spool;
use crate::{
    Invalid, Layer, LayerReport, Operation, Options, Piece, Report, Row, Run, fragments, pieces, table, validity, wkb,
};

/// One layer's edges, tagged with their owners.
pub struct Input {
    pub edges: Spool<Edge>,
    pub guards: Guards,
}

struct Pushed {
    layer: Layer,
    id: i64,
    wkb: Option<Vec<u8>>,
}

/// All that has been taken in. It travels to the pool with each batch and comes back.
struct Store {
    options: Options,
    host: Host,
    cancel: Cancel,
    inputs: [Input; 2],
    reports: [LayerReport; 2],
    bounds: Bounds,
}

/// The two inputs of an overlay, while their features are pushed. See the [crate's example](crate).
pub struct Layers {
    waiting: Vec<Pushed>,
    waiting_bytes: usize,
    /// The store, once the batch before has been added to it.
    store: Receiver<Result<Store>>,
    shares: Shares,
    cancel: Cancel,
    pool: Pool,
}

impl Layers {
    /// Two empty layers.
    pub fn new(options: Options, host: Host) -> Result<Self> {
        options.check(&host)?;
        let (shares, pool, cancel) =
            (Shares::of(host.budget()? as usize), Pool::new(host.thread_count()?)?, Cancel::default());
        let inputs = [(); 2].map(|()| Input { edges: Spool::new(shares.edges), guards: Guards::new(shares.guards) });
        let store =
            Store { options, host, cancel: cancel.clone(), inputs, reports: Default::default(), bounds: Bounds::EMPTY };
        Ok(Self { waiting: Vec::new(), waiting_bytes: 0, store: pool.spawn(|| Ok(store)), shares, cancel, pool })
    }

    /// Adds a feature, with the id by which messages should name it.
    ///
    /// Features are checked in the background, so an error may be that of one pushed before.
    pub fn push(&mut self, layer: Layer, id: i64, wkb: Option<&[u8]>) -> Result<()> {
        self.waiting_bytes += size_of::<Pushed>() + wkb.map_or(0, <[u8]>::len);
        self.waiting.push(Pushed { layer, id, wkb: wkb.map(Vec::from) });
        if self.waiting_bytes >= self.shares.batch * size_of::<Edge>() {
            self.flush()?;
        }
        Ok(())
    }

    /// Starts making the pieces of an overlay.
    pub fn overlay(self, operation: Operation) -> Result<Run<Piece>> {
        self.start(move |index, options, stage, outlet| pieces::send(index, operation, options, stage, outlet))
    }

    /// Starts summing the area of each class pair. `classes` has the class of each feature of A, and of B.
    pub fn tabulate(self, classes: [Vec<u32>; 2]) -> Result<Run<Row>> {
        self.start(move |index, options, stage, outlet| {
            let counts = [outlet.report.a.features, outlet.report.b.features];
            let fits = |(classes, count): (&Vec<u32>, u64)| {
                classes.len() as u64 == count && classes.iter().all(|&class| u64::from(class) <= Owner::MOST_FEATURES)
            };
            if !classes.iter().zip(counts).all(fits) {
                return Err(Error::Misuse("each feature needs one class, below 2^31".into()));
            }
            table::send(index, &classes, options, stage, outlet)
        })
    }

    fn wait(&self) -> Result<Store> {
        self.store.recv().map_err(|_| Error::Misuse("the layers have failed before".into()))?
    }

    fn flush(&mut self) -> Result<()> {
        let (mut store, batch) = (self.wait()?, std::mem::take(&mut self.waiting));
        self.waiting_bytes = 0;
        self.store = self.pool.spawn(move || store.add(&batch).map(|()| store));
        Ok(())
    }

    fn start<T: Send + 'static>(
        mut self,
        finish: impl FnOnce(Index, &Options, &Stage<'_>, &mut Outlet<T>) -> Result<()> + Send + 'static,
    ) -> Result<Run<T>> {
        self.flush()?;
        let Store { options, host, inputs, reports: [a, b], bounds, .. } = self.wait()?;
        if options
            .ellipsoid
            .is_some_and(|ellipsoid| bounds.reach(1) * ellipsoid.radians_per_unit > 1.001 * std::f64::consts::FRAC_PI_2)
        {
            return Err(Error::Invalid(format!(
                "the CRS is in longitude and latitude, but a latitude is {}; give the layer the CRS that its coordinates are in",
                bounds.reach(1)
            )));
        }
        let grid = Grid::new(bounds.reach(0).max(bounds.reach(1)), options.grid_size, &host)?;
        let warnings = [a.warnings(Layer::A, options.invalid), b.warnings(Layer::B, options.invalid)].concat();
        let (report, shares) = (Report { a, b, warnings, ..Report::default() }, self.shares);
        Ok(Run::start(self.pool, self.cancel, report, move |cancel, progress, outlet| {
            let middle_y = bounds.low[1].midpoint(bounds.high[1]);
            let stage = Stage { grid, middle_y, shares, cancel, progress, span: 0.0..1.0 };
            let index = fragments::planar_index(inputs, &stage.part(0.0, 0.5))?;
            finish(index, &options, &stage.part(0.5, 1.0), outlet)
        }))
    }
}

impl Store {
    fn add(&mut self, batch: &[Pushed]) -> Result<()> {
        let examine = |pushed: &Pushed| {
            let shape = pushed.wkb.as_deref().map_or_else(|| Ok(wkb::Shape::default()), wkb::read)?;
            let flaw = validity::check(&shape, &self.cancel).err();
            Ok((shape, flaw))
        };
        let examined: Vec<std::result::Result<_, String>> = batch.par_iter().map(examine).collect();
        self.cancel.check()?;
        for (&Pushed { layer, id, .. }, outcome) in batch.iter().zip(examined) {
            let (shape, flaw) = outcome.map_err(|cause| {
                Error::Invalid(format!(
                    "the geometry of feature {id} in {layer} {cause}; correct or remove that feature"
                ))
            })?;
            let (input, report) = (&mut self.inputs[layer as usize], &mut self.reports[layer as usize]);
            if report.features == Owner::MOST_FEATURES {
                return Err(Error::Invalid(format!("{layer} has more than {} features; split it", report.features)));
            }
            let feature = report.features as u32;
            report.features += 1;
            report.without_polygons += u64::from(shape.polygons.is_empty());
            report.with_points_or_lines += u64::from(shape.has_points_or_lines);
            report.with_z_or_m += u64::from(shape.has_z_or_m);
            if let Some(flaw) = flaw {
                if self.options.invalid == Invalid::Fail {
                    let option = self.host.name("invalid");
                    return Err(Error::Invalid(format!(
                        "feature {id} in {layer} has {flaw}; correct it, or set {option} to repair or skip"
                    )));
                }
                report.note_invalid(id, flaw.to_string());
                if self.options.invalid == Invalid::Skip {
                    continue;
                }
            }
            for (polygon, rings) in (0..).zip(&shape.polygons) {
                let tag = Owner::new(layer, feature, polygon).0;
                for ends in rings.iter().flat_map(|ring| ring.windows(2)) {
                    let edge = Edge { from: ends[0], to: ends[1], tag };
                    self.bounds = self.bounds.join(Bounds::of_two(edge.from, edge.to));
                    input.guards.offer(&edge);
                    input.edges.push(edge)?;
                }
            }
        }
        Ok(())
    }
}
