//! Which classes a rectangle holds.

use fearless_simd::{Level, dispatch};

use super::Source;
use super::marks::Marks;
use crate::Rect;
use crate::raster::word::{Word, is_flat};

/// Replaces `classes` by the ids that occur in `rect`. It may stop once there are more than `most`.
pub fn take<I: Word>(
    simd: Level,
    source: &Source<'_, I>,
    rect: Rect,
    most: usize,
    marks: &mut Marks,
    classes: &mut Vec<u32>,
) {
    classes.clear();
    classes.reserve_exact(source.classes);
    if source.classes < u32::BITS as usize {
        let seen = dispatch!(simd, _ => as_bits(source, rect));
        classes.extend((1..u32::BITS).filter(|id| seen >> id & 1 == 1));
        return;
    }
    let base = marks.fresh(source.classes, 1);
    let table = &mut marks.table;
    for y in rect.rows() {
        if classes.len() > most {
            return;
        }
        let mut visit = |id: &I| {
            if table[id.index()] <= base {
                table[id.index()] = base + 1;
                classes.push((*id).into());
            }
        };
        let (runs, rest) = source.row(y, rect.columns()).as_chunks::<32>();
        for run in runs {
            if is_flat(run) { visit(&run[0]) } else { run.iter().for_each(&mut visit) }
        }
        rest.iter().for_each(&mut visit);
    }
}

/// The set of ids as one word, for ids below 32.
#[inline(always)]
fn as_bits<I: Word>(source: &Source<'_, I>, rect: Rect) -> u32 {
    let all = (u32::MAX >> (31 - source.classes)) & !1;
    let mut seen = 0;
    for y in rect.rows() {
        for &id in source.row(y, rect.columns()) {
            seen |= 1u32.wrapping_shl(id.into());
        }
        if seen & all == all {
            break;
        }
    }
    seen
}
