//! The inputs of a job, and the jobs that can be started on them.

use std::path::PathBuf;
use std::sync::mpsc::Receiver;

use quadrat_core::{Cancel, Ellipsoid, Error, Resources, Result, Systems, Transformer, Workers};

use crate::geometry::edge::{Bounds, Edge, Owner};
use crate::geometry::grid::Grid;
use crate::geometry::wkb;
use crate::input::align::state::Alignment;
use crate::input::ingest::{Ingest, Input, Pushed};
use crate::locate::scan;
use crate::quadtree::index::EDGES_PER_TASK;
use crate::results::pairs::Wanted;
use crate::results::slivers::Slivers;
use crate::results::table::Sums;
use crate::results::{borders, crossings, largest_overlap, lines, polygons, table, union_area};
use crate::run::{Outlet, Shares, Stage};
use crate::{
    Border, Dissolved, GroundArea, Layer, Operation, Options, Overlap, Piece, Points, Purpose, Region, Report, Row,
    Run, Source, StoredIndex, Unread, qdx,
};

const EMPTY: &str =
    "the result is empty; if that is a surprise, check that the layers overlap and that each has its true CRS";
const NONE_JOINED: &str =
    "no feature overlaps the other layer; if that is a surprise, check that each has its true CRS";

fn empty_pieces(input: &Input) -> impl Iterator<Item = Piece> {
    input.kept_empty_features().iter().map(|&feature| {
        let [a, b] = [Layer::A, Layer::B].map(|layer| (layer == input.layer).then_some(feature));
        Piece { a, b, wkb: Vec::new(), area: 0.0 }
    })
}

/// The layers of a job, while their features are pushed. See the [crate's example](crate).
pub struct Layers {
    waiting: Pushed,
    /// Per layer, whether features may be pushed, and whether any has been.
    takes_features: [bool; 2],
    is_begun: [bool; 2],
    is_lines: [bool; 2],
    /// Whether [`align`](Self::align) has ended the pushing.
    is_aligned: bool,
    /// The layers so far, once the batch before has been added to them.
    ingest: Receiver<Result<Ingest>>,
    pub(crate) slivers: Slivers,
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
    pub fn new(options: Options, resources: Resources) -> Result<Self> {
        Self::of_kinds([options.lines, false], options, resources)
    }

    /// Two empty layers of lines, for [`crossings`](Self::crossings).
    pub fn of_lines(resources: Resources) -> Result<Self> {
        Self::of_lines_on(None, resources)
    }

    /// The same, with an ellipsoid if their coordinates are longitude and latitude.
    pub fn of_lines_on(ellipsoid: Option<Ellipsoid>, resources: Resources) -> Result<Self> {
        Self::of_kinds([true; 2], Options { lines: true, ellipsoid, ..Options::default() }, resources)
    }

    fn of_kinds(is_lines: [bool; 2], options: Options, resources: Resources) -> Result<Self> {
        options.check(&resources)?;
        let shares = Shares::of(resources.budget()? as usize);
        let workers = Workers::new(resources.thread_count()?)?;
        let inputs = [Layer::A, Layer::B].map(|layer| Input::new(layer, is_lines[layer as usize], shares));
        let ingest = Ingest {
            options,
            resources,
            cancel: workers.cancel.clone(),
            inputs,
            shares,
            alignment: Alignment::default(),
        };
        Ok(Self {
            waiting: Pushed::default(),
            takes_features: [true; 2],
            is_begun: [false; 2],
            is_lines,
            is_aligned: false,
            ingest: workers.pool.spawn(|| Ok(ingest)),
            slivers: Slivers::default(),
            shares,
            workers,
        })
    }

    /// A flag with which another thread can stop the pushing and the run.
    pub fn canceller(&self) -> Cancel {
        self.workers.cancel.clone()
    }

    /// Says that only this layer will have features, before it has any. Its edges then get the other's memory too.
    pub fn expect_only(&mut self, layer: Layer) -> Result<()> {
        if self.is_begun.contains(&true) {
            return Err(Error::Misuse("a layer has features already".into()));
        }
        let mut shares = self.shares;
        shares.edges *= 2;
        let input = Input::new(layer, self.is_lines[layer as usize], shares);
        self.with_ingest(|ingest| {
            ingest.inputs[layer as usize] = input;
            Ok(())
        })
    }

    /// Has each polygon of a result that is smaller than this join the neighbour with which it shares the longest border.
    pub fn set_sliver_area(&mut self, area: f64) -> Result<()> {
        self.slivers = self.with_ingest(|ingest| Slivers::new(area, &ingest.options, &ingest.resources))?;
        Ok(())
    }

    /// Has the warnings allow for a host that writes a layer again as it is, with fields added.
    pub fn set_copied(&mut self, layer: Layer) -> Result<()> {
        self.with_ingest(|ingest| {
            ingest.inputs[layer as usize].report.is_copied = true;
            Ok(())
        })
    }

    /// Takes a layer from a stored index.
    ///
    /// With `compare`, the layer's features must still be pushed. They are only hashed, and the job is
    /// refused if the index is not theirs.
    pub fn use_index(&mut self, layer: Layer, index: StoredIndex, compare: bool) -> Result<()> {
        if self.is_lines[layer as usize] {
            return Err(Error::Misuse("an index has polygons, and cannot stand for a layer of lines".into()));
        }
        if self.is_begun[layer as usize] || self.is_aligned {
            return Err(Error::Misuse("a layer's index must come before its features, and only once".into()));
        }
        (self.takes_features[layer as usize], self.is_begun[layer as usize]) = (compare, true);
        self.with_ingest(|ingest| {
            ingest.inputs[layer as usize].stored = Some(index);
            Ok(())
        })
    }

    /// Gives the extent of the whole of which a layer is a part, or of the raster that it stands for, as the least x
    /// and y and the greatest in the layer's own CRS. All parts are then [aligned](Self::align) alike.
    pub fn set_extent(&mut self, layer: Layer, extent: [f64; 4]) -> Result<()> {
        if self.is_aligned {
            return Err(Error::Misuse("the layers have been aligned".into()));
        }
        self.with_ingest(|ingest| {
            if !extent.iter().all(|value| value.abs() <= wkb::LARGEST) {
                return Err(ingest.resources.refuse("extent", "four coordinates", format!("{extent:?}")));
            }
            ingest.alignment.extents[layer as usize] = Some(Bounds::of_sides(extent));
            Ok(())
        })
    }

    /// Where a layer that is still to be pushed can meet the other layer, or the `points`. None if it is better or
    /// safer to push all of it.
    ///
    /// The caller knows whether its result can do without the features elsewhere. If there is a region, the report
    /// takes it that they were left out.
    pub fn region(&mut self, unread: Unread<'_>, points: Option<&mut Points>) -> Result<Option<Region>> {
        if self.is_aligned {
            return Err(Error::Misuse("the layers have been aligned".into()));
        }
        self.flush()?;
        self.with_ingest(|ingest| ingest.region(unread, points))
    }

    /// Ends the pushing, and reprojects the layer that is in the source CRS, if `systems` has one. That is B, or the
    /// polygons on a raster. With `checks_scale`, the report warns if the projection distorts what is measured.
    ///
    /// Layers in one CRS need no such call. `transformer` is used on this thread, and only during the call.
    pub fn align(
        &mut self,
        purpose: Purpose,
        systems: &Systems,
        transformer: &mut dyn Transformer,
        checks_scale: bool,
    ) -> Result<()> {
        if self.is_aligned {
            return Err(Error::Misuse("the layers have been aligned".into()));
        }
        self.end_input(|ingest| {
            ingest.align_with(purpose, systems, transformer)?;
            if checks_scale { ingest.check_scale(purpose, systems, transformer) } else { Ok(()) }
        })
    }

    /// Ends the pushing, and gives the extent of each feature of a layer as the job will see it. That of a feature of
    /// which nothing is left is NaN.
    pub fn feature_extents(&mut self, purpose: Purpose, layer: Layer) -> Result<Vec<[f64; 4]>> {
        self.end_input(|ingest| {
            ingest.align(purpose)?;
            let input = &mut ingest.inputs[layer as usize];
            let mut boxes = vec![Bounds::EMPTY; input.report.features as usize];
            input.read(EDGES_PER_TASK, |edges| {
                for edge in edges {
                    let own = &mut boxes[Owner(edge.tag).feature() as usize];
                    *own = own.join(Bounds::of_two(edge.from, edge.to));
                }
                Ok(())
            })?;
            Ok(boxes.into_iter().map(|own| if own.is_empty() { [f64::NAN; 4] } else { own.sides() }).collect())
        })
    }

    /// Ends the pushing, and gives the number of a layer's features.
    pub fn feature_count(&mut self, layer: Layer) -> Result<u64> {
        self.end_input(|ingest| Ok(ingest.inputs[layer as usize].report.features))
    }

    /// What reprojecting A onto a raster kept of each feature. It is empty if A was not reprojected.
    pub fn take_ground_areas(&mut self) -> Result<Vec<GroundArea>> {
        self.with_ingest(|ingest| Ok(std::mem::take(&mut ingest.alignment.areas)))
    }

    /// What aligning the layers has to tell the user, for work that is not started on them.
    pub fn take_warnings(&mut self) -> Result<Vec<String>> {
        self.with_ingest(|ingest| Ok(std::mem::take(&mut ingest.alignment.warnings)))
    }

    /// Adds a feature, with the id by which messages should name it.
    ///
    /// Features are checked in the background, so an error may be that of one pushed before.
    pub fn push(&mut self, layer: Layer, id: i64, wkb: Option<&[u8]>) -> Result<()> {
        if self.is_aligned {
            return Err(Error::Misuse("the layers have been aligned, and take no more features".into()));
        }
        if !self.takes_features[layer as usize] {
            return Err(Error::Misuse("the layer is an index that is not to be compared with features".into()));
        }
        self.is_begun[layer as usize] = true;
        self.waiting.push(layer, id, wkb);
        if self.waiting.bytes() >= self.shares.batch * size_of::<Edge>() {
            self.flush()?;
        }
        Ok(())
    }

    /// Starts making the pieces of an overlay.
    pub fn overlay(self, operation: Operation) -> Result<Run<Piece>> {
        let slivers = self.slivers;
        self.start(
            &[Layer::A, Layer::B],
            Purpose::Overlay(operation),
            move |Ingest { inputs, options, resources, .. }, stage, outlet| {
                operation.check(&options, &resources)?;
                let last_pieces = inputs.iter().flat_map(empty_pieces).collect::<Vec<_>>();
                match options.lines {
                    true => lines::build_lines(inputs, operation, &options, stage, outlet)?,
                    false => polygons::build_polygons(inputs, operation, &options, slivers, stage, outlet)?,
                }
                outlet.report.warnings.extend((outlet.report.count == 0).then(|| EMPTY.into()));
                if last_pieces.is_empty() { Ok(()) } else { outlet.send(last_pieces, |_| 0.0) }
            },
        )
    }

    /// Has an [overlay](Self::overlay) end with a piece of no bytes for each feature that has no geometry to cut, in
    /// the layers whose remainders the `operation` keeps.
    pub fn keep_empty_features(&mut self, operation: Operation) -> Result<()> {
        let has_remainder = Wanted::from(operation).alone;
        self.with_ingest(|ingest| {
            ingest.inputs.iter_mut().zip(has_remainder).for_each(|(input, keeps)| input.report.keeps_empty = keeps);
            Ok(())
        })
    }

    /// Starts finding the points where a line of A crosses or touches one of B, apart from stretches that they share.
    pub fn crossings(self) -> Result<Run<Piece>> {
        self.start(&[Layer::A, Layer::B], Purpose::Crossings, move |Ingest { inputs, .. }, stage, outlet| {
            outlet.report.unused = &["area"];
            crossings::find_crossings(inputs, stage, outlet)?;
            outlet.report.warnings.extend((outlet.report.count == 0).then(|| EMPTY.into()));
            Ok(())
        })
    }

    /// Starts summing the area of each class pair. `classes` has the class of each feature of A, and of B;
    /// where it has none, each feature's number is its class.
    pub fn tabulate(self, classes: [Option<Vec<u32>>; 2]) -> Result<Run<Row>> {
        self.sum_by_class(classes, Sums::OfPairs)
    }

    /// The same for each class of A alone. Every row has 0 for the class of B, and 100 for its percentage.
    pub fn measure_classes(self, classes: Option<Vec<u32>>) -> Result<Run<Row>> {
        self.sum_by_class([classes, None], Sums::OfA)
    }

    fn sum_by_class(self, classes: [Option<Vec<u32>>; 2], sums: Sums) -> Result<Run<Row>> {
        let used = if sums == Sums::OfA { &[Layer::A][..] } else { &[Layer::A, Layer::B] };
        self.start(used, Purpose::Table, move |Ingest { inputs, options, .. }, stage, outlet| {
            let fits = |(classes, input): (&Option<Vec<u32>>, &Input)| {
                classes.as_ref().is_none_or(|classes| {
                    classes.len() as u64 == input.report.features
                        && classes.iter().all(|&class| u64::from(class) <= Owner::MOST_FEATURES)
                })
            };
            if !classes.iter().zip(&inputs).all(fits) {
                return Err(Error::Invalid("each feature needs one class, below 2^31".into()));
            }
            table::sum_class_pairs(inputs, &classes, sums, &options, stage, |rows| outlet.send(rows, |row| row.area))?;
            match sums {
                Sums::OfA => outlet.report.unused = &["b"],
                Sums::OfPairs => outlet.report.warnings.extend((outlet.report.count == 0).then(|| EMPTY.into())),
            }
            Ok(())
        })
    }

    /// Starts finding, for each feature of A in order, the feature of B that covers most of it.
    pub fn largest_overlaps(self) -> Result<Run<Overlap>> {
        self.start(
            &[Layer::A, Layer::B],
            Purpose::Shares,
            move |Ingest { inputs, options, resources, .. }, stage, outlet| {
                let a = &inputs[0].report;
                if a.empty == a.features && a.mixed > 0 {
                    let name = Layer::A.name(&resources);
                    return Err(Error::Invalid(format!(
                        "{name} has no polygons or lines to measure; for points, use locate"
                    )));
                }
                outlet.report.unused = &["dropped_area"];
                largest_overlap::find_largest_overlaps(inputs, &options, stage, outlet)?;
                outlet.report.warnings.extend((outlet.report.joined == Some(0)).then(|| NONE_JOINED.into()));
                Ok(())
            },
        )
    }

    /// Starts measuring the union of A's features: first of those in each class from 0 up, and last of them all.
    /// `classes` has the class of each feature, or is empty.
    pub fn dissolve(self, classes: Vec<u32>) -> Result<Run<Dissolved>> {
        self.start(&[Layer::A], Purpose::Table, move |Ingest { inputs, options, .. }, stage, outlet| {
            if ![0, inputs[0].report.features].contains(&(classes.len() as u64)) {
                return Err(Error::Invalid("each feature needs one class, or none does".into()));
            }
            union_area::sum_union_areas(inputs, &classes, &options, stage, outlet)
        })
    }

    /// Starts finding, for each point in order, the first feature of B that holds it inside or on its border.
    pub fn locate(mut self, mut points: Points) -> Result<Run<Option<u32>>> {
        self.with_ingest(|ingest| {
            ingest.alignment.extents[0] = Some(points.bounds);
            points.period = points.period.or(ingest.alignment.period);
            ingest.options.ellipsoid.iter().try_for_each(|ellipsoid| points.set_ellipsoid(ellipsoid))
        })?;
        self.start(
            &[Layer::B],
            Purpose::Locate,
            move |Ingest { inputs: [_, polygons], resources, .. }, stage, outlet| {
                outlet.report.unused = &["a", "area", "dropped_area"];
                scan::locate_points(points, polygons, stage, outlet)?;
                let Report { points, count, warnings, .. } = &mut outlet.report;
                warnings.extend(points.iter().flat_map(|points| points.warnings(*count, &Layer::A.name(&resources))));
                Ok(())
            },
        )
    }

    /// Starts giving the borders of the features of one layer, in the order of `rank`, which takes a border's ends.
    pub fn outlines(
        self,
        layer: Layer,
        rank: impl Fn([f64; 2], [f64; 2]) -> u32 + Send + Sync + 'static,
    ) -> Result<Run<Border>> {
        self.start(&[layer], Purpose::Cells(layer), move |Ingest { inputs, options, .. }, stage, outlet| {
            borders::list_borders(inputs, rank, &options, stage, outlet)
        })
    }

    /// Starts writing the quadtree of A to a file, which appears whole or not at all. The run gives no batches.
    pub fn store(mut self, path: PathBuf, source: Source) -> Result<Run<()>> {
        // An index has the layer's edges as they are.
        self.with_ingest(|ingest| {
            ingest.alignment.is_done = true;
            Ok(())
        })?;
        self.start(&[Layer::A], Purpose::Locate, move |Ingest { inputs: [input, _], options, .. }, stage, outlet| {
            outlet.report.unused = &["b", "count", "area", "dropped_area"];
            qdx::write(&path, input, source, options.invalid, stage)
        })
    }

    /// Gives up the layers, for work that has no features but needs their threads and their flag.
    pub fn into_workers(self) -> Workers {
        self.workers
    }

    /// Ends the pushing, and gives the aligned layers.
    pub(crate) fn close(mut self, purpose: Purpose) -> Result<(Ingest, Workers)> {
        self.end_input(|ingest| ingest.align(purpose))?;
        Ok((self.wait()?, self.workers))
    }

    /// Waits for the check of the last features, and then does `work` on this thread.
    fn end_input<T>(&mut self, work: impl FnOnce(&mut Ingest) -> Result<T>) -> Result<T> {
        self.flush()?;
        self.is_aligned = true;
        let compares = self.takes_features;
        self.with_ingest(|ingest| {
            for (input, compare) in ingest.inputs.iter_mut().zip(compares) {
                input.close(compare, ingest.options.invalid, &ingest.resources)?;
            }
            work(ingest)
        })
    }

    fn with_ingest<T>(&mut self, work: impl FnOnce(&mut Ingest) -> Result<T>) -> Result<T> {
        let mut ingest = self.wait()?;
        let outcome = work(&mut ingest)?;
        self.ingest = self.workers.pool.spawn(|| Ok(ingest));
        Ok(outcome)
    }

    fn wait(&self) -> Result<Ingest> {
        self.ingest.recv().map_err(|_| Error::Misuse("the layers have failed before".into()))?
    }

    fn flush(&mut self) -> Result<()> {
        let mut ingest = self.wait()?;
        let batch = std::mem::take(&mut self.waiting);
        self.ingest = self.workers.pool.spawn(move || ingest.add(&batch).map(|()| ingest));
        Ok(())
    }

    /// Ends the input and starts `work` on the layers that are `used`.
    pub(crate) fn start<T: Send + 'static>(
        self,
        used: &[Layer],
        purpose: Purpose,
        work: impl FnOnce(Ingest, &Stage<'_>, &mut Outlet<T>) -> Result<()> + Send + 'static,
    ) -> Result<Run<T>> {
        let shares = self.shares;
        let (mut ingest, workers) = self.close(purpose)?;
        let Ingest { options, resources, inputs, alignment, .. } = &mut ingest;
        let mut bounds = options.extent.map_or(Bounds::EMPTY, Bounds::of_sides);
        let mut warnings = Vec::new();
        for &layer in used {
            let input = &inputs[layer as usize];
            warnings.extend(input.report.warnings(&layer.name(resources), options.invalid));
            bounds = bounds.join(input.bounds);
        }
        warnings.append(&mut alignment.warnings);
        // Points and crossings are found on the coordinates as they are.
        let grid_size = options.grid_size.filter(|_| !matches!(purpose, Purpose::Locate | Purpose::Crossings));
        let grid = grid_size.map_or(Ok(Grid::finest(bounds)), |size| Grid::snapping(bounds, size, resources))?;
        let [a, b] = inputs.each_ref().map(|input| input.report.clone());
        let report = Report { a, b, warnings, ..Report::default() };
        Ok(Run::start(workers, report, move |cancel, progress, outlet| {
            ingest.inputs.iter().flat_map(|input| &input.stored).try_for_each(|stored| stored.check(cancel))?;
            let middle_y = bounds.low[1].midpoint(bounds.high[1]);
            work(ingest, &Stage { grid, middle_y, shares, cancel, progress, span: 0.0..1.0 }, outlet)
        }))
    }
}
