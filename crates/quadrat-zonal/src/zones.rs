//! The borders of polygons, on their way down a raster.

use std::collections::VecDeque;
use std::ops::Range;

use quadrat_core::{Error, Result};
use quadrat_focal::Rect;
use quadrat_overlay::{Border, GroundArea, Layer, LayerReport, Layers, Report, Run, Step};

use crate::fractions::Stroke;
use crate::frame::Frame;
use crate::overhang::Overhang;

/// The zone that is all of the raster.
pub const EVERYWHERE: u32 = u32::MAX;

/// The borders of a layer's polygons as [`Stroke`]s, in the order of their first rows.
pub struct Zones {
    frame: Frame,
    run: Run<Border>,
    /// Those that start below the rows so far.
    waiting: VecDeque<Border>,
    active: Vec<Stroke>,
    /// Each feature's area in units.
    pub(crate) areas: Vec<i128>,
    /// What a reprojection kept of each feature.
    pub(crate) ground_areas: Vec<GroundArea>,
    layer: Layer,
    overhang: Overhang,
    report: Option<Report>,
}

impl Zones {
    /// `covered` has the first column and row in which every raster has cells, and the ends of the last.
    pub fn new(mut layers: Layers, layer: Layer, frame: Frame, covered: [f64; 4]) -> Result<Self> {
        let first_row = move |from, to| (frame.cell(from)[1].min(frame.cell(to)[1]) as usize).min(frame.height) as u32;
        let side = |(x, sign)| Stroke { top: [x, 0.0], bottom: [x, frame.height as f64], sign, zone: EVERYWHERE };
        let active = [(0.0, 1), (frame.width as f64, -1)].map(side).into_iter().filter(|_| layer == Layer::B).collect();
        Ok(Self {
            frame,
            ground_areas: layers.take_ground_areas()?,
            layer,
            overhang: Overhang::new(covered),
            run: layers.outlines(layer, first_row)?,
            waiting: VecDeque::new(),
            active,
            areas: Vec::new(),
            report: None,
        })
    }

    /// The share of the borders that have been made.
    pub fn progress(&self) -> f64 {
        self.run.progress()
    }

    /// Takes in the borders that start above the row `end`. False if they are not there yet.
    pub fn advance(&mut self, end: usize) -> Result<bool> {
        loop {
            while let Some(&border) = self.waiting.front().filter(|border| (border.rank as usize) < end) {
                self.waiting.pop_front();
                self.take(border)?;
            }
            if !self.waiting.is_empty() || self.report.is_some() {
                return Ok(true);
            }
            match self.run.step()? {
                Step::Batch(borders) => self.waiting = borders.into(),
                Step::Wait => return Ok(false),
                Step::Done(report) => self.report = Some(*report),
            }
        }
    }

    fn take(&mut self, Border { from, to, feature, area, .. }: Border) -> Result<()> {
        let from = self.frame.cell(from);
        let to = self.frame.cell(to);
        let units = area / self.frame.unit;
        if !(from.iter().chain(&to).all(|cells| cells.abs() < 1e12) && units.abs() < 1e35) {
            return Err(Error::Invalid(
                "a polygon is over 10^12 cells from the raster; check that each has its true CRS".into(),
            ));
        }
        if feature as usize >= self.areas.len() {
            self.areas.resize(feature as usize + 1, 0);
        }
        // Converting to 128 bits is a call.
        let units = if units.abs() < 9e18 { (units as i64).into() } else { units as i128 };
        self.areas[feature as usize] = self.areas[feature as usize].wrapping_add(units);
        self.overhang.add(feature, from, to);
        // A zone is left of its border, which is towards the lower columns going down, unless the grid is mirrored.
        let sign = if (from[1] < to[1]) == (self.frame.determinant() > 0.0) { -1 } else { 1 };
        let (top, bottom) = if from[1] < to[1] { (from, to) } else { (to, from) };
        if top[1] < bottom[1] && bottom[1] > 0.0 && top[1] < self.frame.height as f64 {
            self.active.push(Stroke { top, bottom, sign, zone: feature });
        }
        Ok(())
    }

    /// What became of the polygons, which messages call `name`, once all their borders have been taken in.
    pub fn finish(&mut self, name: &str, warnings: &mut Vec<String>) -> LayerReport {
        let Report { a, b, warnings: own, .. } = self.report.clone().unwrap_or_default();
        let polygons = if self.layer == Layer::A { a } else { b };
        warnings.extend(own);
        warnings.extend(
            self.overhang.warning(&self.ground_areas, name, polygons.features).filter(|_| self.layer == Layer::A),
        );
        polygons
    }

    /// The strokes that have been taken in since the last call.
    pub fn take_strokes(&mut self) -> Vec<Stroke> {
        std::mem::take(&mut self.active)
    }

    /// The strokes in some rows that have been advanced to, and the part of those rows between them.
    pub(crate) fn strip(&mut self, rows: Range<usize>) -> (Vec<Stroke>, Rect) {
        let mut going_on = Vec::with_capacity(self.active.len());
        let [mut least, mut most] = [f64::MAX, 0.0];
        for &stroke in &self.active {
            going_on.extend((stroke.bottom[1] > rows.end as f64).then_some(stroke));
            for column in [stroke.top[0], stroke.bottom[0]] {
                least = if column < least { column } else { least };
                most = if column > most { column } else { most };
            }
        }
        let strokes = std::mem::replace(&mut self.active, going_on);
        let [x, end] = [least, most.ceil()].map(|column| (column as usize).min(self.frame.width));
        (strokes, Rect { x, y: rows.start, width: end.saturating_sub(x), height: rows.len() })
    }
}
