//! The part of each cell that a polygon covers, from its border alone.
//!
//! Each piece of border within a cell adds the area to its right in that cell, and its full height in every
//! cell further right. Pieces that run the other way subtract. Heights are differences of whole numbers that
//! neighbouring pieces share, so outside the polygon they cancel exactly.

use quadrat_core::{Cancel, Result};
use quadrat_focal::Rect;

use crate::crossing::is_even;
use crate::frame::{Frame, nearest};

/// Fewer units than this, a billionth of a cell, are what rounding leaves where a border meets a cell's corner.
const TRACE: i64 = 1 << 8;

/// A piece of border in columns and rows, from its top to its bottom.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable, serde::Deserialize, serde::Serialize)]
#[repr(C)]
pub struct Stroke {
    /// The end with the lower row.
    pub top: [f64; 2],
    /// The other end.
    pub bottom: [f64; 2],
    /// 1 if its zone is on the side of the higher columns, and -1 if on the other.
    pub sign: i32,
    /// The number of its feature.
    pub zone: u32,
}

#[derive(Clone, Copy)]
struct Event {
    /// The cell's row in the strip, and below that its column.
    place: u64,
    /// For this cell, and for each further right.
    here: i64,
    beyond: i64,
}

impl Event {
    const COLUMN_BITS: u32 = 32;

    fn row(&self) -> usize {
        (self.place >> Self::COLUMN_BITS) as usize
    }

    fn column(&self) -> usize {
        self.place as u32 as usize
    }
}

/// The whole number at or below a value within 2^63. On most processors `f64::floor` is a call.
#[inline]
fn floor(value: f64) -> f64 {
    let truncated = value as i64 as f64;
    truncated - f64::from(u8::from(truncated > value))
}

impl Stroke {
    fn column_at(&self, row: f64) -> f64 {
        let [x0, y0] = self.top;
        let [x1, y1] = self.bottom;
        if row == y0 || row == y1 {
            return if row == y1 { x1 } else { x0 };
        }
        (x0 + (x1 - x0) * ((row - y0) / (y1 - y0))).clamp(x0.min(x1), x0.max(x1))
    }

    /// Cuts the stroke at the cells' sides. Nothing depends on where the strip starts or ends.
    fn events(&self, frame: &Frame, strip: Rect, events: &mut Vec<Event>) {
        let left = strip.x as f64;
        let right = (strip.x + strip.width) as f64;
        let sign = i64::from(self.sign);
        for y in (self.top[1] as usize).max(strip.y)..(-floor(-self.bottom[1]) as usize).min(strip.y + strip.height) {
            let measure = frame.measure(y);
            let start = ((y - strip.y) as u64) << Event::COLUMN_BITS;
            let [first, last] = [self.top[1].max(y as f64), self.bottom[1].min(y as f64 + 1.0)];
            let ends = [[self.column_at(first), first], [self.column_at(last), last]];
            // From the left end, which is the lower one if the stroke leans back.
            let ([from, to], sign) = if ends[0][0] <= ends[1][0] { (ends, sign) } else { ([ends[1], ends[0]], -sign) };
            let row_at = |column: f64| {
                if column >= to[0] {
                    return to[1];
                }
                (from[1] + (to[1] - from[1]) * ((column - from[0]) / (to[0] - from[0]))).clamp(first, last)
            };
            let mut at = from;
            let mut height = measure(from[1]);
            while at[0] < right {
                let column = floor(at[0]).max(left - 1.0);
                let next = [(column + 1.0).min(to[0]), row_at(column + 1.0)];
                let middle = measure(at[1].midpoint(next[1]));
                let next_height = measure(next[1]);
                let rise = next_height - height;
                let place = start + u64::from((column.max(left) - left) as u32);
                // By parts, with Simpson's rule for the mean height, which on a plane is exact.
                let mean = (4 * (middle - height) + rise) as f64 / 6.0;
                let here = nearest((column + 1.0 - next[0]) * rise as f64 + (next[0] - at[0]) * mean);
                events.push(Event { place, here: sign * if column < left { rise } else { here }, beyond: sign * rise });
                if next[0] >= to[0] {
                    break;
                }
                (at, height) = (next, next_height);
            }
        }
    }
}

/// Shows the units of area that each class has in each zone. The strokes are sorted by zone, and `cells` has
/// the strip's ids, which are below `classes`.
pub fn sum<Id: Copy + PartialEq + Into<u32>>(
    strokes: &[Stroke],
    (frame, strip): (&Frame, Rect),
    (cells, classes): (&[Id], usize),
    cancel: &Cancel,
    mut found: impl FnMut(u32, usize, i64),
) -> Result<()> {
    let mut events = Vec::new();
    let mut sums = vec![0i64; classes];
    let mut touched = Vec::new();
    for strokes in strokes.chunk_by(|a, b| a.zone == b.zone) {
        events.clear();
        for stroke in strokes {
            cancel.check()?;
            stroke.events(frame, strip, &mut events);
        }
        events.sort_unstable_by_key(|event| event.place);
        let mut add = |ids: &[Id], units: i64| {
            for run in ids.chunks(32).filter(|_| units > TRACE) {
                let (run, units) = if is_even(run) { (&run[..1], units * run.len() as i64) } else { (run, units) };
                for id in run.iter().map(|&id| id.into() as usize) {
                    touched.extend((sums[id] == 0).then_some(id));
                    sums[id] += units;
                }
            }
        };
        for in_row in events.chunk_by(|a, b| a.row() == b.row()) {
            let ids = &cells[in_row[0].row() * strip.width..][..strip.width];
            let mut next = 0;
            let mut cover = 0;
            for in_cell in in_row.chunk_by(|a, b| a.place == b.place) {
                let x = in_cell[0].column();
                add(&ids[next..x], cover);
                add(&ids[x..=x], cover + in_cell.iter().map(|event| event.here).sum::<i64>());
                (next, cover) = (x + 1, cover + in_cell.iter().map(|event| event.beyond).sum::<i64>());
            }
            add(&ids[next..], cover);
        }
        touched.drain(..).for_each(|id| found(strokes[0].zone, id, std::mem::take(&mut sums[id])));
    }
    Ok(())
}
