//! One tabulation on several machines.
//!
//! One job has the polygons, and deals out the rasters' chunks, each with the borders that reach it. Other jobs sum a
//! chunk each. Their sums are whole numbers that do not depend on where a chunk ends, so the first job, run again with
//! what they have found, gives the table of one machine bit for bit. A number of bins takes one more round, for the range.

use std::sync::Arc;

use base64::prelude::{BASE64_STANDARD, Engine};
use bytemuck::Pod;
use quadrat_core::{Error, Result};
use quadrat_focal::{Nodata, Rect};
use quadrat_overlay::Layer;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::{Step, Strips, halves};
use crate::fractions::Stroke;
use crate::part::{ZoneStrokes, key};
use crate::totals::Summed;
use crate::zones::EVERYWHERE;

/// A chunk is halved if it needs more cells of a finer raster than this.
const MOST_CELLS_OF_B: usize = 1 << 26;

/// A job's role in a tabulation on several machines. `docs/hosts/c-api.md` describes the rounds.
#[derive(Clone, Debug, Deserialize)]
#[serde(transparent)]
pub struct Spread(Role);

#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
enum Role {
    Whole {
        /// For each raster, the heights of its chunks and their widths.
        chunks: [Option<[Vec<usize>; 2]>; 2],
        /// What was found in the chunks of each round so far.
        found: Vec<Vec<Findings>>,
    },
    Chunk(Chunk),
}

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
struct Chunk {
    /// The cells that it needs of each raster.
    cells: [Option<Rect>; 2],
    /// Whether only their range is wanted.
    is_survey: bool,
    ranges: [Option<[f64; 2]>; 2],
    borders: Option<Borders>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
struct Borders {
    /// Packed. Their zones are numbered from 0.
    strokes: String,
    /// The class of each of those.
    classes: Vec<u32>,
    are_of_a: bool,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
struct Findings {
    ranges: [Option<[f64; 2]>; 2],
    /// Packed: the three keys of each, and the low and the high half of its units.
    sums: String,
    /// In the first raster and in the second.
    ignored: [Vec<Nodata>; 2],
}

/// What a job does with the rasters.
pub enum Duty {
    Everything,
    Deal(Box<Dealing>),
    /// With the borders in it, if there are polygons.
    Chunk(Option<ZoneStrokes>),
}

pub struct Dealing {
    /// For each raster, its chunks, row by row.
    chunks: [Vec<Vec<Rect>>; 2],
    /// The rows of chunks that have been dealt, and those chunks.
    done: usize,
    dealt: Vec<Chunk>,
}

impl Duty {
    pub fn strokes_in(&self, rect: Rect) -> Option<ZoneStrokes> {
        let Self::Chunk(Some(ZoneStrokes { strokes, layer, classes })) = self else { return None };
        let meets = |stroke: &&Stroke| stroke.top[1] < rect.rows().end as f64 && stroke.bottom[1] > rect.y as f64;
        Some(ZoneStrokes {
            strokes: strokes.iter().filter(meets).copied().collect(),
            layer: *layer,
            classes: classes.clone(),
        })
    }
}

impl Spread {
    /// Whether the job is given no features.
    pub fn is_of_a_chunk(&self) -> bool {
        matches!(self.0, Role::Chunk(_))
    }
}

fn pack<T: Pod>(items: &[T]) -> String {
    BASE64_STANDARD.encode(bytemuck::cast_slice(items))
}

fn unpack<T: Pod>(text: &str) -> Result<Vec<T>> {
    let bytes = BASE64_STANDARD.decode(text).ok().filter(|bytes| bytes.len().is_multiple_of(size_of::<T>()));
    bytes.map(|bytes| bytemuck::pod_collect_to_vec(&bytes)).ok_or_else(spread_does_not_fit)
}

/// The error for a role that was made for another job.
pub fn spread_does_not_fit() -> Error {
    Error::Misuse("spread does not fit this job; give every job the same options, and the same release".into())
}

fn report(key: &'static str, value: impl Serialize) -> Step {
    Step::Done(Box::new(Summed { for_others: Some((key, json!(value))), ..Summed::default() }))
}

/// The rectangles that these heights and widths cut a raster into, row by row.
pub fn chunk_grid([heights, widths]: &[Vec<usize>; 2], whole: Rect) -> Result<Vec<Vec<Rect>>> {
    let total = |sizes: &[usize]| sizes.iter().try_fold(0usize, |sum, &size| sum.checked_add(size));
    if [total(heights), total(widths)] != [Some(whole.height), Some(whole.width)] {
        return Err(spread_does_not_fit());
    }
    let stretches = |sizes: &[usize]| -> Vec<(usize, usize)> {
        let sizes = sizes.iter().filter(|&&size| size > 0);
        sizes.scan(0, |start, &size| Some((std::mem::replace(start, *start + size), size))).collect()
    };
    let columns = stretches(widths);
    let row = |(y, height)| columns.iter().map(|&(x, width)| Rect { x, y, width, height }).collect();
    Ok(stretches(heights).into_iter().map(row).collect())
}

impl Strips {
    /// `extents` has the cells of each raster.
    pub fn spread(mut self, Spread(role): Spread, extents: [Option<Rect>; 2]) -> Result<Self> {
        match role {
            Role::Chunk(chunk) => self.take_chunk(chunk, extents)?,
            Role::Whole { chunks, found } => {
                let mut rounds = found.into_iter();
                if self.next_to_survey().is_some() {
                    rounds.next().into_iter().flatten().for_each(|found| self.classes.include_ranges(found.ranges));
                }
                if let Some(round) = rounds.next() {
                    self.take_sums(round)?;
                    return Ok(self);
                }
                let [a, b] = [0, 1].map(|at| match (&chunks[at], extents[at]) {
                    (Some(sizes), Some(whole)) => chunk_grid(sizes, whole),
                    (None, None) => Ok(Vec::new()),
                    _ => Err(spread_does_not_fit()),
                });
                self.duty = Duty::Deal(Box::new(Dealing { chunks: [a?, b?], done: 0, dealt: Vec::new() }));
            }
        }
        Ok(self)
    }

    fn take_chunk(&mut self, chunk: Chunk, extents: [Option<Rect>; 2]) -> Result<()> {
        for (rect, whole) in chunk.cells.into_iter().zip(extents).filter_map(|(rect, whole)| Some((rect?, whole))) {
            if !whole.is_some_and(|whole| rect.fits(whole.width, whole.height)) {
                return Err(spread_does_not_fit());
            }
        }
        self.classes.include_ranges(chunk.ranges);
        if chunk.is_survey {
            self.classes.survey_only(chunk.cells);
            self.next_row = self.frame.height;
        } else {
            self.region = chunk.cells[self.first_raster() as usize].ok_or_else(spread_does_not_fit)?;
            self.next_row = self.region.y;
        }
        let unpacked = |Borders { strokes, classes, are_of_a }| {
            let layer = if are_of_a { Layer::A } else { Layer::B };
            Ok(ZoneStrokes { strokes: unpack(&strokes)?, layer, classes: Some(Arc::from(classes)) })
        };
        self.duty = Duty::Chunk(chunk.borders.map(unpacked).transpose()?);
        Ok(())
    }

    /// The end of a chunk's job.
    pub(super) fn findings(&self) -> Step {
        let entry = |([zone, a, b], units): ([u64; 3], i128)| [zone, a, b, units as u64, (units >> 64) as u64];
        let sums: Vec<[u64; 5]> = self.totals.sums().map(entry).collect();
        let mut ignored = self.classes.rasters.iter().flatten().map(|raster| raster.ignored.clone());
        let ignored = [(); 2].map(|()| ignored.next().unwrap_or_default());
        report("found", Findings { ranges: self.classes.ranges(), sums: pack(&sums), ignored })
    }

    fn take_sums(&mut self, round: Vec<Findings>) -> Result<()> {
        let entry = |[zone, a, b, low, high]: [u64; 5]| ([zone, a, b], i128::from(high as i64) << 64 | i128::from(low));
        for found in round {
            self.classes.note_ignored(found.ignored);
            let sums = unpack(&found.sums)?.into_iter().map(entry).collect();
            self.totals.add(sums).map_err(|error| self.classes.explain(error))?;
        }
        self.next_row = self.frame.height;
        Ok(())
    }

    /// Deals out the next row of chunks.
    pub(super) fn deal(&mut self) -> Result<Step> {
        let first = self.first_raster() as usize;
        let Duty::Deal(dealing) = &self.duty else { return Err(spread_does_not_fit()) };
        if self.next_to_survey().is_some() {
            return Ok(report("chunks", self.surveys(dealing)));
        }
        let Some(row) = dealing.chunks[first].get(dealing.done) else { return Ok(report("chunks", &dealing.dealt)) };
        let mut strokes = None;
        if let Some(polygons) = &mut self.polygons {
            if !polygons.zones.advance(row[0].rows().end)? {
                return Ok(Step::Wait);
            }
            strokes = Some(polygons.zones.strip(row[0].rows()).0);
        }
        let zones = strokes.as_deref_mut().map(by_zone);
        let mut dealt = Vec::new();
        for cells in row.iter().flat_map(|&rect| self.cells_under(rect)) {
            let borders = zones.as_ref().map(|zones| self.borders_in(zones, cells[first].unwrap_or_default()));
            if borders.as_ref().is_none_or(|borders| !borders.strokes.is_empty()) {
                dealt.push(Chunk { cells, is_survey: false, ranges: self.classes.ranges(), borders });
            }
        }
        if let Duty::Deal(dealing) = &mut self.duty {
            dealing.dealt.extend(dealt);
            dealing.done += 1;
        }
        Ok(Step::Wait)
    }

    fn surveys(&self, dealing: &Dealing) -> Vec<Chunk> {
        let needs_one = |&at: &usize| self.classes.rasters[at].as_ref().is_some_and(|own| own.unsurveyed.height > 0);
        let of_raster = |at: usize| {
            let cells = move |&rect: &Rect| [0, 1].map(|own| (own == at).then_some(rect));
            dealing.chunks[at].iter().flatten().map(cells)
        };
        (0..2)
            .filter(needs_one)
            .flat_map(of_raster)
            .map(|cells| Chunk { cells, is_survey: true, ..Chunk::default() })
            .collect()
    }

    /// The parts of a chunk of the first raster, each as its cells of A and of B.
    fn cells_under(&self, chunk: Rect) -> Vec<[Option<Rect>; 2]> {
        if self.stretches.is_empty() {
            return vec![[Layer::A, Layer::B].map(|layer| (layer == self.first_raster()).then_some(chunk))];
        }
        let mut parts = Vec::new();
        for stretch in &self.stretches {
            let mut waiting = Vec::from_iter(stretch.part(chunk));
            while let Some(rect) = waiting.pop() {
                let other = stretch.alignment.needed(rect);
                match other.area() > MOST_CELLS_OF_B.max(2 * chunk.area()) && rect.area() > 1 {
                    true => waiting.extend(halves(rect)),
                    false => parts.push([Some(rect), (other.area() > 0).then_some(other)]),
                }
            }
        }
        parts
    }

    /// The borders of the zones that reach into the columns of `rect`.
    fn borders_in(&self, zones: &[([f64; 2], &[Stroke])], rect: Rect) -> Borders {
        let polygons = self.polygons.as_deref();
        let mut strokes = Vec::new();
        let mut classes = Vec::new();
        for (_, own) in
            zones.iter().filter(|([left, right], _)| *left < rect.columns().end as f64 && *right > rect.x as f64)
        {
            let zone = if own[0].zone == EVERYWHERE { EVERYWHERE } else { classes.len() as u32 };
            classes.push(key(own[0].zone, polygons.and_then(|polygons| polygons.classes.as_deref())) as u32);
            strokes.extend(own.iter().map(|&stroke| Stroke { zone, ..stroke }));
        }
        Borders { strokes: pack(&strokes), classes, are_of_a: polygons.is_some_and(|own| own.layer == Layer::A) }
    }
}

/// The strokes of each zone, with their least and greatest column.
fn by_zone(strokes: &mut [Stroke]) -> Vec<([f64; 2], &[Stroke])> {
    strokes.sort_unstable_by_key(|stroke| stroke.zone);
    let extent = |own: &[Stroke]| {
        let columns = own.iter().flat_map(|stroke| [stroke.top[0], stroke.bottom[0]]);
        columns.fold([f64::MAX, f64::MIN], |[least, most], column| [least.min(column), most.max(column)])
    };
    strokes.chunk_by(|one, other| one.zone == other.zone).map(|own| (extent(own), own)).collect()
}
