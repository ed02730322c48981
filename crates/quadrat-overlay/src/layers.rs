//! The inputs of a job, and the jobs that can be started on them.

use std::path::PathBuf;
use std::sync::mpsc::Receiver;

use quadrat_core::{Cancel, Error, Host, Result, Workers};

use crate::area::check_latitude;
use crate::edge::{Bounds, Edge, Owner};
use crate::grid::Grid;
use crate::intake::{Input, Intake, Pushed};
use crate::run::{Outlet, Shares, Stage};
use crate::{
    Border, Dissolved, Layer, Operation, Options, Piece, Points, Report, Row, Run, Source, StoredIndex, crossings,
    dissolve, fragments, lines, locate, outlines, pieces, stored, table,
};

const EMPTY: &str =
    "the result is empty; if that is a surprise, check that the layers overlap and that each has its true CRS";

/// The layers of a job, while their features are pushed. See the [crate's example](crate).
pub struct Layers {
    waiting: Vec<Pushed>,
    waiting_bytes: usize,
    /// Per layer, whether features may be pushed, and whether any has been.
    takes_features: [bool; 2],
    is_begun: [bool; 2],
    is_lines: [bool; 2],
    /// The intake, once the batch before has been added to it.
    intake: Receiver<Result<Intake>>,
    shares: Shares,
    workers: Workers,
}

impl AsMut<Self> for Layers {
    fn as_mut(&mut self) -> &mut Self {
        self
    }
}

impl Layers {
    /// Two empty layers.
    pub fn new(options: Options, host: Host) -> Result<Self> {
        Self::of_kinds([options.lines, false], options, host)
    }

    /// Two empty layers of lines, for [`crossings`](Self::crossings).
    pub fn of_lines(host: Host) -> Result<Self> {
        Self::of_kinds([true; 2], Options { lines: true, ..Options::default() }, host)
    }

    fn of_kinds(is_lines: [bool; 2], options: Options, host: Host) -> Result<Self> {
        options.check(&host)?;
        let (shares, workers) = (Shares::of(host.budget()? as usize), Workers::new(host.thread_count()?)?);
        let inputs = [Layer::A, Layer::B].map(|layer| Input::new(layer, is_lines[layer as usize], shares));
        let intake = Intake { options, host, cancel: workers.cancel.clone(), inputs };
        Ok(Self {
            waiting: Vec::new(),
            waiting_bytes: 0,
            takes_features: [true; 2],
            is_begun: [false; 2],
            is_lines,
            intake: workers.pool.spawn(|| Ok(intake)),
            shares,
            workers,
        })
    }

    /// A flag with which another thread can stop the pushing and the run.
    pub fn canceller(&self) -> Cancel {
        self.workers.cancel.clone()
    }

    /// Takes a layer from a stored index.
    ///
    /// With `compare`, the layer's features must still be pushed. They are only hashed, and the job is
    /// refused if the index is not theirs.
    pub fn use_index(&mut self, layer: Layer, index: StoredIndex, compare: bool) -> Result<()> {
        if self.is_lines[layer as usize] {
            return Err(Error::Misuse("an index has polygons, and cannot stand for a layer of lines".into()));
        }
        if self.is_begun[layer as usize] {
            return Err(Error::Misuse("a layer's index must come before its features, and only once".into()));
        }
        let mut intake = self.wait()?;
        intake.inputs[layer as usize].stored = Some(index);
        (self.takes_features[layer as usize], self.is_begun[layer as usize]) = (compare, true);
        self.intake = self.workers.pool.spawn(|| Ok(intake));
        Ok(())
    }

    /// Adds a feature, with the id by which messages should name it.
    ///
    /// Features are checked in the background, so an error may be that of one pushed before.
    pub fn push(&mut self, layer: Layer, id: i64, wkb: Option<&[u8]>) -> Result<()> {
        if !self.takes_features[layer as usize] {
            return Err(Error::Misuse("the layer is an index that is not to be compared with features".into()));
        }
        self.is_begun[layer as usize] = true;
        self.waiting_bytes += size_of::<Pushed>() + wkb.map_or(0, <[u8]>::len);
        self.waiting.push(Pushed { layer, id, wkb: wkb.map(Vec::from) });
        if self.waiting_bytes >= self.shares.batch * size_of::<Edge>() {
            self.flush()?;
        }
        Ok(())
    }

    /// Starts making the pieces of an overlay.
    pub fn overlay(self, operation: Operation) -> Result<Run<Piece>> {
        self.start(&[Layer::A, Layer::B], true, move |Intake { inputs, options, host, .. }, stage, outlet| {
            operation.check(&options, &host)?;
            let index = fragments::planar_index(inputs, &stage.part(0.0, 0.5))?;
            let send = if options.lines { lines::send } else { pieces::send };
            send(index, operation, &options, &stage.part(0.5, 1.0), outlet)?;
            outlet.report.warnings.extend((outlet.report.count == 0).then(|| EMPTY.into()));
            Ok(())
        })
    }

    /// Starts finding the points where a line of A crosses or touches one of B, apart from stretches that they share.
    pub fn crossings(self) -> Result<Run<Piece>> {
        self.start(&[Layer::A, Layer::B], false, move |Intake { inputs, .. }, stage, outlet| {
            outlet.report.unused = &["area"];
            crossings::send(inputs, stage, outlet)?;
            outlet.report.warnings.extend((outlet.report.count == 0).then(|| EMPTY.into()));
            Ok(())
        })
    }

    /// Starts summing the area of each class pair. `classes` has the class of each feature of A, and of B;
    /// where it has none, each feature's number is its class.
    pub fn tabulate(self, classes: [Option<Vec<u32>>; 2]) -> Result<Run<Row>> {
        self.start(&[Layer::A, Layer::B], true, move |Intake { inputs, options, .. }, stage, outlet| {
            let fits = |(classes, input): (&Option<Vec<u32>>, &Input)| {
                classes.as_ref().is_none_or(|classes| {
                    classes.len() as u64 == input.report.features
                        && classes.iter().all(|&class| u64::from(class) <= Owner::MOST_FEATURES)
                })
            };
            if !classes.iter().zip(&inputs).all(fits) {
                return Err(Error::Invalid("each feature needs one class, below 2^31".into()));
            }
            let index = fragments::planar_index(inputs, &stage.part(0.0, 0.5))?;
            table::send(index, &classes, &options, &stage.part(0.5, 1.0), outlet)?;
            outlet.report.warnings.extend((outlet.report.count == 0).then(|| EMPTY.into()));
            Ok(())
        })
    }

    /// Starts measuring the union of A's features: first of those in each class from 0 up, and last of them all.
    /// `classes` has the class of each feature, or is empty.
    pub fn dissolve(self, classes: Vec<u32>) -> Result<Run<Dissolved>> {
        self.start(&[Layer::A], true, move |Intake { inputs, options, .. }, stage, outlet| {
            if ![0, inputs[0].report.features].contains(&(classes.len() as u64)) {
                return Err(Error::Invalid("each feature needs one class, or none does".into()));
            }
            let index = fragments::planar_index(inputs, &stage.part(0.0, 0.5))?;
            dissolve::send(index, &classes, &options, &stage.part(0.5, 1.0), outlet)
        })
    }

    /// Starts finding, for each point in order, the first feature of B that holds it inside or on its border.
    pub fn locate(self, points: Points) -> Result<Run<Option<u32>>> {
        self.start(&[Layer::B], false, move |Intake { inputs: [_, polygons], host, .. }, stage, outlet| {
            outlet.report.unused = &["a", "area", "dropped_area"];
            locate::send(points, polygons, stage, outlet)?;
            let Report { points, count, warnings, .. } = &mut outlet.report;
            warnings.extend(points.iter().flat_map(|points| points.warnings(*count, &Layer::A.name(&host))));
            Ok(())
        })
    }

    /// Starts giving the borders of the features of one layer, in the order of `rank`, which takes a border's ends.
    pub fn outlines(
        self,
        layer: Layer,
        rank: impl Fn([f64; 2], [f64; 2]) -> u32 + Send + Sync + 'static,
    ) -> Result<Run<Border>> {
        self.start(&[layer], true, move |Intake { inputs, options, .. }, stage, outlet| {
            let index = fragments::planar_index(inputs, &stage.part(0.0, 0.6))?;
            outlines::send(index, rank, &options, &stage.part(0.6, 1.0), outlet)
        })
    }

    /// Starts writing the quadtree of A to a file, which appears whole or not at all. The run gives no batches.
    pub fn store(self, path: PathBuf, source: Source) -> Result<Run<()>> {
        self.start(&[Layer::A], false, move |Intake { inputs: [input, _], options, .. }, stage, outlet| {
            outlet.report.unused = &["b", "count", "area", "dropped_area"];
            stored::write(&path, input, source, options.invalid, stage)
        })
    }

    /// Gives up the layers, for work that has no features but needs their threads and their flag.
    pub fn into_workers(self) -> Workers {
        self.workers
    }

    /// Ends the pushing, and waits for the check of the last features.
    pub(crate) fn close(mut self) -> Result<(Intake, Workers)> {
        self.flush()?;
        Ok((self.wait()?, self.workers))
    }

    fn wait(&self) -> Result<Intake> {
        self.intake.recv().map_err(|_| Error::Misuse("the layers have failed before".into()))?
    }

    fn flush(&mut self) -> Result<()> {
        let (mut intake, batch) = (self.wait()?, std::mem::take(&mut self.waiting));
        self.waiting_bytes = 0;
        self.intake = self.workers.pool.spawn(move || intake.add(&batch).map(|()| intake));
        Ok(())
    }

    /// Ends the input and starts `work` on the layers that are `used`.
    fn start<T: Send + 'static>(
        self,
        used: &[Layer],
        nodes: bool,
        work: impl FnOnce(Intake, &Stage<'_>, &mut Outlet<T>) -> Result<()> + Send + 'static,
    ) -> Result<Run<T>> {
        let (takes_features, shares) = (self.takes_features, self.shares);
        let (mut intake, workers) = self.close()?;
        let Intake { options, host, inputs, .. } = &mut intake;
        let mut bounds = options.extent.map_or(Bounds::EMPTY, |[x0, y0, x1, y1]| Bounds::of_two([x0, y0], [x1, y1]));
        let mut warnings = Vec::new();
        for &layer in used {
            let input = &mut inputs[layer as usize];
            input.close(takes_features[layer as usize], options.invalid, host)?;
            warnings.extend(input.report.warnings(&layer.name(host), options.invalid));
            bounds = bounds.join(input.bounds);
        }
        // Only work that `nodes` the edges snaps and measures: points are located on the coordinates as they are.
        let Options { grid_size, ellipsoid, .. } = if nodes { options.clone() } else { Options::default() };
        ellipsoid.iter().try_for_each(|figure| check_latitude(figure, bounds.reach(1)))?;
        let grid = grid_size.map_or(Ok(Grid::finest(bounds)), |size| Grid::snapping(bounds, size, host))?;
        let [a, b] = inputs.each_ref().map(|input| input.report.clone());
        let report = Report { a, b, warnings, ..Report::default() };
        Ok(Run::start(workers, report, move |cancel, progress, outlet| {
            intake.inputs.iter().flat_map(|input| &input.stored).try_for_each(|stored| stored.check(cancel))?;
            let middle_y = bounds.low[1].midpoint(bounds.high[1]);
            work(intake, &Stage { grid, middle_y, shares, cancel, progress, span: 0.0..1.0 }, outlet)
        }))
    }
}
