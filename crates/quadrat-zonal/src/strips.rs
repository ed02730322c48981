//! Summing areas strip by strip, where a layer is a raster.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError};

use quadrat_core::{Error, Host, PATIENCE, Result, Workers};
use quadrat_focal::{Classified, Classifier, List, Nodata, Raster, Rect};
use quadrat_overlay::{Layer, Layers, Report};

use crate::crossing::Alignment;
use crate::fractions::{self, Stroke};
use crate::frame::{Frame, MOST_CELLS_PER_STRIP};
use crate::totals::{Key, Summed, Sums, Totals, WHOLE};
use crate::zones::{EVERYWHERE, Zones};

/// Reads aim at this many cells: enough to hide a host's cost per call.
const CELLS_PER_READ: usize = 1 << 20;
/// One strip is read while another is summed, and a third waits.
const IN_FLIGHT: usize = 3;

pub enum Step {
    Read(Layer, Rect),
    Wait,
    Done(Box<Summed>),
}

enum Work {
    Rasters(Arc<Alignment>),
    /// With the layer that the polygons are, and the class of each, if not its number.
    Zones(Box<Zones>, Layer, Option<Arc<[u32]>>),
}

/// The sums of a part, and the ignored values in it.
type Found = (Sums, Vec<Nodata>);

/// Cells as the host pushed them.
struct Pushed {
    classifier: Arc<Classifier>,
    cells: Vec<u8>,
    mask: Option<Vec<u8>>,
}

impl Pushed {
    fn classify(self) -> Result<Classified> {
        self.classifier.classify(&self.cells, self.mask.as_deref())
    }
}

pub struct Strips {
    work: Work,
    /// That of the first raster.
    frame: Frame,
    /// By layer, with the bytes in a cell.
    classifiers: [Option<(Arc<Classifier>, usize)>; 2],
    /// The rows in a strip, the most cells in a read, and the first row not yet begun.
    strip_rows: usize,
    most_cells: usize,
    next_row: usize,
    /// The parts of the strip that are still to do; the last comes first.
    parts: Vec<Rect>,
    /// What the part in hand needs, what it has got, and its strokes.
    wanted: Vec<(Layer, Rect)>,
    pushed: Vec<Pushed>,
    strokes: Vec<Stroke>,
    computing: VecDeque<Receiver<Result<Found>>>,
    /// The ignored values that no cell has had yet.
    unmet: Vec<Nodata>,
    ignore_option: String,
    totals: Totals,
    warnings: Vec<String>,
    workers: Workers,
}

impl Strips {
    /// Two rasters in one CRS. If their grids differ, each cell of A gets the class of B at its centre.
    pub fn of_rasters([a, b]: [Raster; 2], ignore: List<Nodata>, workers: Workers, host: &Host) -> Result<Self> {
        let names = [Layer::A, Layer::B].map(|layer| layer.name(host));
        let is_placed = [&a, &b].map(|raster| raster.transform.is_some());
        if is_placed[0] != is_placed[1] {
            let without = &names[usize::from(is_placed[0])];
            return Err(Error::Invalid(format!(
                "{without} is not georeferenced, and the other raster is; georeference it"
            )));
        }
        let alignment = Alignment::new([Frame::new(&a, &names[0])?, Frame::new(&b, &names[1])?]);
        let mut job = Self::new(
            Work::Rasters(Arc::new(alignment)),
            alignment.frames[0],
            [Some(a), Some(b)],
            ignore,
            workers,
            host,
        )?;
        if alignment.shift.is_none() {
            let [a, b] = names;
            job.warnings.push(format!(
                "the grids differ, so each cell of {a} gets the class of {b} at its centre (nearest neighbour)"
            ));
        }
        Ok(job)
    }

    /// Polygons, which are the `layer`, and a raster. `classes` has the rank of each polygon, unless each is a class.
    pub fn of_zones(
        polygons: Layers,
        layer: Layer,
        classes: Option<Vec<u32>>,
        raster: Raster,
        ignore: List<Nodata>,
        host: &Host,
    ) -> Result<Self> {
        let frame = Frame::new(&raster, &layer.other().name(host))?;
        let zones = Box::new(Zones::new(polygons, layer, frame)?);
        let rasters = if layer == Layer::A { [None, Some(raster)] } else { [Some(raster), None] };
        let workers = Workers::new(host.thread_count()?.min(IN_FLIGHT))?;
        Self::new(Work::Zones(zones, layer, classes.map(Into::into)), frame, rasters, ignore, workers, host)
    }

    fn new(
        work: Work,
        frame: Frame,
        rasters: [Option<Raster>; 2],
        ignore: List<Nodata>,
        workers: Workers,
        host: &Host,
    ) -> Result<Self> {
        // A cell, its mask and its id, in each strip in flight and in the host. Those get a third of the budget.
        let cell_bytes: usize = rasters.iter().flatten().map(|raster| raster.cell_type.bytes() + 3).sum();
        let most_cells =
            (host.budget()? as usize / 3 / (IN_FLIGHT + 1) / cell_bytes).clamp(1 << 12, MOST_CELLS_PER_STRIP);
        let block =
            rasters.iter().flatten().filter_map(|raster| raster.block_height).max().unwrap_or(1).clamp(1, frame.height);
        let mut strip_rows = (CELLS_PER_READ / frame.width / block).max(1) * block;
        while strip_rows > 1 && strip_rows * frame.width > most_cells {
            strip_rows = strip_rows.div_ceil(2);
        }
        let totals = Totals::new(rasters.each_ref().map(Option::is_some), host)?;
        let classifier =
            |raster: Raster| Ok((Arc::new(Classifier::new(&raster, ignore.clone(), host)?), raster.cell_type.bytes()));
        let [a, b] = rasters.map(|raster| raster.map(classifier).transpose());
        Ok(Self {
            work,
            frame,
            classifiers: [a?, b?],
            strip_rows,
            most_cells,
            next_row: 0,
            parts: Vec::new(),
            wanted: Vec::new(),
            pushed: Vec::new(),
            strokes: Vec::new(),
            computing: VecDeque::new(),
            unmet: ignore.0,
            ignore_option: host.name("ignore"),
            totals,
            warnings: Vec::new(),
            workers,
        })
    }

    /// The share of the work that is done, from 0 to 1.
    pub fn progress(&self) -> f64 {
        let read = self.next_row as f64 / self.frame.height as f64;
        if let Work::Zones(zones, ..) = &self.work { 0.3 * zones.progress() + 0.7 * read } else { read }
    }

    /// The next thing for the host to do. A read repeats until it is answered.
    pub fn step(&mut self) -> Result<Step> {
        loop {
            if let Some(&(layer, rect)) = self.wanted.get(self.pushed.len()) {
                return Ok(Step::Read(layer, rect));
            }
            let is_read = self.next_row == self.frame.height && self.parts.is_empty();
            if let Some(oldest) = self.computing.front().filter(|_| is_read || self.computing.len() == IN_FLIGHT) {
                match oldest.recv_timeout(PATIENCE) {
                    Err(RecvTimeoutError::Timeout) => return Ok(Step::Wait),
                    outcome => {
                        let (sums, ignored) =
                            outcome.map_err(|_| Error::Misuse("the job has failed before".into()))??;
                        self.unmet.retain(|code| !ignored.contains(code));
                        self.totals.add(sums)?;
                    }
                }
                self.computing.pop_front();
            } else if is_read {
                return self.finish();
            } else if !self.begin_part()? {
                return Ok(Step::Wait);
            }
        }
    }

    /// Decides what to read next. False if that is not known yet.
    fn begin_part(&mut self) -> Result<bool> {
        let rows = self.next_row..self.frame.height.min(self.next_row + self.strip_rows);
        match (&mut self.work, self.parts.pop()) {
            (Work::Zones(zones, layer, _), _) => {
                if !zones.advance(rows.end)? {
                    return Ok(false);
                }
                let (strokes, rect) = zones.strip(rows.clone());
                (self.strokes, self.next_row) = (strokes, rows.end);
                self.wanted.extend((rect.area() > 0).then_some((layer.other(), rect)));
            }
            (Work::Rasters(_), None) => {
                self.parts.push(Rect { x: 0, y: rows.start, width: self.frame.width, height: rows.len() });
                self.next_row = rows.end;
            }
            (Work::Rasters(alignment), Some(rect)) => {
                let other = alignment.needed(rect);
                if other.area() > self.most_cells && rect.area() > 1 {
                    self.parts.extend(halves(rect));
                } else {
                    self.wanted
                        .extend([(Layer::A, rect), (Layer::B, other)].into_iter().filter(|(_, rect)| rect.area() > 0));
                }
            }
        }
        Ok(true)
    }

    /// Answers a [`Step::Read`] with its cells, row by row in native byte order, and perhaps a mask of one
    /// byte per cell that is 0 where the cell has no class.
    pub fn push(&mut self, cells: &[u8], mask: Option<&[u8]>) -> Result<()> {
        let asked = self
            .wanted
            .get(self.pushed.len())
            .and_then(|&(layer, rect)| Some((self.classifiers[layer as usize].as_ref()?, rect.area())));
        let fits = |&((_, bytes), count): &(&(_, usize), usize)| {
            cells.len() == count * bytes && mask.is_none_or(|mask| mask.len() == count)
        };
        let ((classifier, _), _) = asked
            .filter(fits)
            .ok_or_else(|| Error::Misuse("these are not the cells that the last step asked for".into()))?;
        self.pushed.push(Pushed { classifier: Arc::clone(classifier), cells: cells.into(), mask: mask.map(Vec::from) });
        if self.pushed.len() == self.wanted.len() {
            let task = self.spawn();
            self.computing.push_back(task);
        }
        Ok(())
    }

    fn spawn(&mut self) -> Receiver<Result<Found>> {
        let (wanted, mut pushed) = (std::mem::take(&mut self.wanted), std::mem::take(&mut self.pushed).into_iter());
        let mut next = move || {
            pushed.next().map_or(
                Ok(Classified { ids: Vec::new(), codes: vec![f64::NAN], ignored: Vec::new() }),
                Pushed::classify,
            )
        };
        let rects = [wanted[0].1, wanted.get(1).map_or(Rect::default(), |&(_, rect)| rect)];
        let (layer, classes) = match &self.work {
            Work::Rasters(alignment) => {
                let alignment = Arc::clone(alignment);
                return self.workers.pool.spawn(move || {
                    let (a, b) = (next()?, next()?);
                    Ok((alignment.cross(rects, &a, &b), [a.ignored, b.ignored].concat()))
                });
            }
            Work::Zones(_, layer, classes) => (*layer, classes.clone()),
        };
        let (frame, cancel, mut strokes) = (self.frame, self.workers.cancel.clone(), std::mem::take(&mut self.strokes));
        self.workers.pool.spawn(move || {
            let (cells, mut sums) = (next()?, Sums::new());
            strokes.sort_unstable_by_key(|stroke| stroke.zone);
            fractions::sum(&strokes, (&frame, rects[0], &cells), &cancel, |zone, id, units| {
                let (zone, code) = (key(zone, classes.as_deref()), cells.codes[usize::from(id)].to_bits());
                sums.extend(
                    (id > 0).then_some((if layer == Layer::A { [zone, code] } else { [code, zone] }, units.into())),
                );
            })?;
            Ok((sums, cells.ignored))
        })
    }

    fn finish(&mut self) -> Result<Step> {
        let mut polygons = None;
        if let Work::Zones(zones, layer, classes) = &mut self.work {
            if !zones.advance(usize::MAX)? {
                return Ok(Step::Wait);
            }
            let areas = (0..).zip(std::mem::take(&mut zones.areas)).filter(|_| *layer == Layer::A);
            self.totals.add(areas.map(|(zone, units)| ([key(zone, classes.as_deref()), WHOLE], units)).collect())?;
            let counted = |report: &Report| (if *layer == Layer::A { &report.a } else { &report.b }).clone();
            polygons = zones.report.as_ref().map(counted);
            if classes
                .as_ref()
                .zip(polygons.as_ref())
                .is_some_and(|(classes, polygons)| classes.len() as u64 != polygons.features)
            {
                return Err(Error::Invalid("each feature needs one class".into()));
            }
            self.warnings.extend(zones.report.iter().flat_map(|report| report.warnings.clone()));
        }
        let (summed, mut warnings) = (self.totals.table(self.frame.unit), self.warnings.clone());
        if summed.rows.is_empty() {
            warnings.push("the layers do not overlap where they have classes; check that each has its true CRS".into());
        } else if !self.unmet.is_empty() {
            let absent: Vec<_> = self.unmet.iter().take(20).map(Nodata::to_string).collect();
            warnings.push(format!(
                "{} lists classes that no cell has where the layers overlap: {}",
                self.ignore_option,
                absent.join(", ")
            ));
        }
        Ok(Step::Done(Box::new(Summed { polygons, warnings, ..summed })))
    }
}

/// A feature beyond the classes fails the job at its end.
fn key(zone: u32, classes: Option<&[u32]>) -> Key {
    if zone == EVERYWHERE {
        WHOLE
    } else {
        classes.map_or(zone, |classes| classes.get(zone as usize).copied().unwrap_or(0)).into()
    }
}

/// The second half first. Parts stay much wider than high, since files are stored by rows.
fn halves(rect: Rect) -> [Rect; 2] {
    if rect.width == 1 || (rect.height > 1 && 64 * rect.height >= rect.width) {
        let height = rect.height / 2;
        [Rect { y: rect.y + height, height: rect.height - height, ..rect }, Rect { height, ..rect }]
    } else {
        let width = rect.width / 2;
        [Rect { x: rect.x + width, width: rect.width - width, ..rect }, Rect { width, ..rect }]
    }
}
