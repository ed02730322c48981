//! Summing areas strip by strip, where a layer is a raster.

mod descent;
mod spread;

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError};

use quadrat_core::{Error, PATIENCE, Resources, Result, Workers};
use quadrat_focal::{Raster, Rect};
use quadrat_overlay::{Layer, Layers};

use crate::cell_classes::{CellClasses, RasterOptions};
use crate::crossing::{Alignment, Stretch};
use crate::fractions::Stroke;
use crate::frame::{Frame, MOST_CELLS_PER_STRIP, extent_of};
use crate::part::{Found, Part, Pushed, ZoneStrokes};
use crate::totals::{NO_ZONE, Summed, Totals, WHOLE};
use crate::zones::Zones;
use descent::Descent;
pub use descent::Polygons;
use spread::Duty;
pub use spread::{Spread, chunk_grid, spread_does_not_fit};

/// Reads aim at this many cells: enough to hide a host's cost per call.
const CELLS_PER_READ: usize = 1 << 20;
/// One strip is read while another is summed, and a third waits.
const IN_FLIGHT: usize = 3;

pub enum Step {
    Read(Layer, Rect),
    Wait,
    Done(Box<Summed>),
}

pub struct Strips {
    polygons: Option<Box<Descent>>,
    /// Empty unless there are two rasters.
    stretches: Vec<Stretch>,
    /// That of the first raster.
    frame: Frame,
    /// The part of that raster to sum.
    region: Rect,
    duty: Duty,
    classes: CellClasses,
    /// The rows in a block of the rasters, the most cells in a read, and the first row not yet begun.
    block: usize,
    most_cells: usize,
    next_row: usize,
    /// The parts of the strip that are still to do; the last comes first.
    parts: Vec<Rect>,
    /// What the part in hand needs, what it has got, and its strokes.
    wanted: Vec<(Layer, Rect)>,
    pushed: Vec<Pushed>,
    strokes: Vec<Stroke>,
    computing: VecDeque<Receiver<Result<Found>>>,
    totals: Totals,
    warnings: Vec<String>,
    workers: Workers,
}

impl Strips {
    /// One raster alone, or two in one CRS. If their grids differ, each cell of A gets the class of B at its centre.
    pub fn of_rasters(
        rasters: [Option<Raster>; 2],
        options: RasterOptions,
        mut layers: Layers,
        resources: &Resources,
    ) -> Result<Self> {
        let warnings = layers.take_warnings()?;
        let mut job = Self::new(rasters, options, layers.into_workers(), resources)?;
        job.warnings.extend(warnings);
        Ok(job)
    }

    /// Polygons on one raster, or the zones in which two are tabulated.
    pub fn of_polygons(
        Polygons { layers, layer, classes, name }: Polygons,
        rasters: [Option<Raster>; 2],
        options: RasterOptions,
        resources: &Resources,
    ) -> Result<Self> {
        let mut job = Self::new(rasters, options, Workers::new(resources.thread_count()?.min(IN_FLIGHT))?, resources)?;
        let covered = match job.stretches.is_empty() {
            true => extent_of(job.frame.corners()),
            false => extent_of(job.stretches.iter().filter_map(Stretch::shared_corners).flatten()),
        };
        let zones = Zones::new(layers, layer, job.frame, if covered[0].is_finite() { covered } else { [0.0; 4] })?;
        job.polygons = Some(Box::new(Descent { zones, layer, classes: classes.map(Into::into), name }));
        Ok(job)
    }

    fn new(
        rasters: [Option<Raster>; 2],
        options: RasterOptions,
        workers: Workers,
        resources: &Resources,
    ) -> Result<Self> {
        let names = [Layer::A, Layer::B].map(|layer| layer.name(resources));
        if let [Some(a), Some(b)] = &rasters
            && a.transform.is_some() != b.transform.is_some()
        {
            let without = &names[usize::from(a.transform.is_some())];
            return Err(Error::Invalid(format!(
                "{without} is not georeferenced, and the other raster is; georeference it"
            )));
        }
        let frames = rasters.iter().zip(&names).filter_map(|(raster, name)| Some(Frame::new(raster.as_ref()?, name)));
        let frames = frames.collect::<Result<Vec<_>>>()?;
        let frame = frames[0];
        let stretches = frames.try_into().map_or(Vec::new(), Stretch::all);
        let is_resampled = |stretch: &Stretch| {
            stretch.alignment.shift.is_none() && (stretches.len() == 1 || stretch.shared_corners().is_some())
        };
        let [a, b] = names;
        let warnings = Vec::from_iter(stretches.iter().any(is_resampled).then(|| {
            format!("the grids differ, so each cell of {a} gets the class of {b} at its centre (nearest neighbour)")
        }));
        // A cell, its mask and its id, in each strip in flight and in the host. Those get a third of the budget.
        let cell_bytes: usize = rasters.iter().flatten().map(|raster| raster.cell_type.bytes() + 3).sum();
        let most_cells =
            (resources.budget()? as usize / 3 / (IN_FLIGHT + 1) / cell_bytes).clamp(1 << 12, MOST_CELLS_PER_STRIP);
        let block =
            rasters.iter().flatten().filter_map(|raster| raster.block_height).max().unwrap_or(1).clamp(1, frame.height);
        let totals = Totals::new(rasters.each_ref().map(Option::is_some), resources)?;
        Ok(Self {
            polygons: None,
            stretches,
            frame,
            region: Rect { x: 0, y: 0, width: frame.width, height: frame.height },
            duty: Duty::Everything,
            classes: CellClasses::new(&rasters, options, resources)?,
            block,
            most_cells,
            next_row: 0,
            parts: Vec::new(),
            wanted: Vec::new(),
            pushed: Vec::new(),
            strokes: Vec::new(),
            computing: VecDeque::new(),
            totals,
            warnings,
            workers,
        })
    }

    fn strip_rows(&self) -> usize {
        let mut rows = (CELLS_PER_READ / self.region.width / self.block).max(1) * self.block;
        while rows > 1 && rows * self.region.width > self.most_cells {
            rows = rows.div_ceil(2);
        }
        rows
    }

    /// The share of the work that is done, from 0 to 1.
    pub fn progress(&self) -> f64 {
        let read = self.next_row as f64 / self.frame.height as f64;
        self.polygons.as_ref().map_or(read, |polygons| 0.3 * polygons.zones.progress() + 0.7 * read)
    }

    /// The next thing for the host to do. A read repeats until it is answered.
    ///
    /// The method: find the range of any bins. Then go down the raster in strips, cut each into parts that fit in memory, have the host read each part,
    /// sum it in the background, and add the sums to the totals in order.
    pub fn step(&mut self) -> Result<Step> {
        if matches!(self.duty, Duty::Deal(_)) {
            return self.deal();
        }
        match self.next_to_survey() {
            Some((layer, rect)) => Ok(Step::Read(layer, rect)),
            None => self.advance().map_err(|error| self.classes.explain(error)),
        }
    }

    fn next_to_survey(&self) -> Option<(Layer, Rect)> {
        self.classes.next_to_survey(self.most_cells.min(self.strip_rows() * self.region.width))
    }

    fn advance(&mut self) -> Result<Step> {
        loop {
            if let Some(&(layer, rect)) = self.wanted.get(self.pushed.len()) {
                return Ok(Step::Read(layer, rect));
            }
            let is_read = self.next_row == self.region.rows().end && self.parts.is_empty();
            if let Some(oldest) = self.computing.front().filter(|_| is_read || self.computing.len() == IN_FLIGHT) {
                match oldest.recv_timeout(PATIENCE) {
                    Err(RecvTimeoutError::Timeout) => return Ok(Step::Wait),
                    outcome => {
                        let (sums, ignored) =
                            outcome.map_err(|_| Error::Misuse("the job has failed before".into()))??;
                        self.classes.note_ignored(ignored);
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
        let Some(rect) = self.parts.pop() else { return self.begin_strip() };
        let Some(alignment) = self.alignment(rect) else {
            self.wanted.push((self.first_raster(), rect));
            return Ok(true);
        };
        let other = alignment.needed(rect);
        if other.area() > self.most_cells && rect.area() > 1 {
            self.parts.extend(halves(rect));
        } else {
            self.wanted.extend([(Layer::A, rect), (Layer::B, other)].into_iter().filter(|(_, rect)| rect.area() > 0));
        }
        Ok(true)
    }

    fn begin_strip(&mut self) -> Result<bool> {
        let rows = self.next_row..self.region.rows().end.min(self.next_row + self.strip_rows());
        let mut rect = Rect { y: rows.start, height: rows.len(), ..self.region };
        if let Some(polygons) = &mut self.polygons {
            if !polygons.zones.advance(rows.end)? {
                return Ok(false);
            }
            (self.strokes, rect) = polygons.zones.strip(rows.clone());
        }
        self.next_row = rows.end;
        if self.stretches.is_empty() {
            self.parts.extend((rect.area() > 0).then_some(rect));
        }
        self.parts.extend(self.stretches.iter().rev().filter_map(|stretch| stretch.part(rect)));
        Ok(true)
    }

    fn first_raster(&self) -> Layer {
        if self.classes.rasters[0].is_some() { Layer::A } else { Layer::B }
    }

    /// How a part of A finds its cells in B, if both are rasters.
    fn alignment(&self, part: Rect) -> Option<Alignment> {
        self.stretches.iter().find(|stretch| stretch.columns.contains(&part.x)).map(|stretch| stretch.alignment)
    }

    /// Answers a [`Step::Read`] with its cells, row by row in native byte order, and perhaps a mask of one
    /// byte per cell that is 0 where the cell has no class.
    pub fn push(&mut self, cells: &[u8], mask: Option<&[u8]>) -> Result<()> {
        let misuse = || Error::Misuse("these are not the cells that the last step asked for".into());
        let surveyed = self.next_to_survey();
        let (layer, rect) = surveyed.or(self.wanted.get(self.pushed.len()).copied()).ok_or_else(misuse)?;
        let raster = self.classes.rasters[layer as usize].as_ref().ok_or_else(misuse)?;
        if cells.len() != rect.area() * raster.cell_bytes || mask.is_some_and(|mask| mask.len() != rect.area()) {
            return Err(misuse());
        }
        if surveyed.is_some() {
            self.classes.survey((layer, rect), cells, mask);
            return Ok(());
        }
        let classifier = Arc::clone(&raster.classifier);
        self.pushed.push(Pushed { classifier, cells: cells.into(), mask: mask.map(Vec::from) });
        if self.pushed.len() == self.wanted.len() {
            let task = self.spawn();
            self.computing.push_back(task);
        }
        Ok(())
    }

    /// Has the pool sum the part whose cells have all been pushed.
    fn spawn(&mut self) -> Receiver<Result<Found>> {
        let wanted = std::mem::take(&mut self.wanted);
        let rects = [wanted[0].1, wanted.get(1).map_or(Rect::default(), |&(_, rect)| rect)];
        let zones = self.polygons.as_deref().map(|Descent { layer, classes, .. }| ZoneStrokes {
            strokes: if self.parts.is_empty() { std::mem::take(&mut self.strokes) } else { self.strokes.clone() },
            layer: *layer,
            classes: classes.clone(),
        });
        let zones = zones.or_else(|| self.duty.strokes_in(rects[0]));
        let pushed = std::mem::take(&mut self.pushed);
        let part = Part { rects, alignment: self.alignment(rects[0]), pushed, zones, frame: self.frame };
        let cancel = self.workers.cancel.clone();
        self.workers.pool.spawn(move || part.sum(&cancel))
    }

    fn finish(&mut self) -> Result<Step> {
        if matches!(self.duty, Duty::Chunk(_)) {
            return Ok(self.findings());
        }
        let is_by_zone = self.polygons.is_some() && !self.stretches.is_empty();
        let mut polygons = None;
        if let Some(descent) = &mut self.polygons {
            if !descent.zones.advance(usize::MAX)? {
                return Ok(Step::Wait);
            }
            polygons = Some(descent.finish(&mut self.warnings)?);
            let whole =
                |(class, units)| (if is_by_zone { [class, WHOLE, WHOLE] } else { [NO_ZONE, class, WHOLE] }, units);
            self.totals.add(descent.whole_areas().map(whole).collect())?;
        }
        let summed = self.totals.table(self.frame.unit, is_by_zone);
        let mut warnings = self.warnings.clone();
        if !summed.rows.is_empty() {
            warnings.extend(self.classes.warnings(&summed.classes));
        } else if self.polygons.is_none() && self.stretches.is_empty() {
            warnings.push("every cell is nodata; check the band's nodata value and its mask".into());
        } else {
            warnings.push("the layers do not overlap where they have classes; check that each has its true CRS".into());
        }
        Ok(Step::Done(Box::new(Summed { polygons, warnings, bins: self.classes.bins(), ..summed })))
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
