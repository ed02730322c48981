//! Counting the zones that lie partly or wholly off the raster.

use quadrat_overlay::GroundArea;

/// In cells. A border that strays so little past the raster's side was drawn along it.
const ROUNDING: f64 = 0.01;
/// In cells. A zone with less area than this on the raster only touches it.
const TRACE: f64 = 1e-4;

#[derive(Clone, Copy, Default)]
struct Zone {
    sticks_out: bool,
    /// Its area on the raster, with either sign.
    cells: f64,
}

/// The signed area between a piece of border and column 0.
fn under([x0, y0]: [f64; 2], [x1, y1]: [f64; 2]) -> f64 {
    (x0 + x1) / 2.0 * (y1 - y0)
}

pub struct Overhang {
    /// The raster's first column and row, and the ends of its last.
    sides: [f64; 4],
    zones: Vec<Zone>,
}

impl Overhang {
    pub fn new(sides: [f64; 4]) -> Self {
        Self { sides, zones: Vec::new() }
    }

    fn zone(&mut self, number: usize) -> &mut Zone {
        if number >= self.zones.len() {
            self.zones.resize(number + 1, Zone::default());
        }
        &mut self.zones[number]
    }

    /// Takes a piece of a zone's border, in columns and rows.
    #[inline]
    pub fn add(&mut self, zone: u32, from: [f64; 2], to: [f64; 2]) {
        let [left, top, right, bottom] = self.sides;
        let holds = |[x, y]: [f64; 2]| {
            left - ROUNDING <= x && x <= right + ROUNDING && top - ROUNDING <= y && y <= bottom + ROUNDING
        };
        let is_on = |[x, y]: [f64; 2]| left <= x && x <= right && top <= y && y <= bottom;
        let cells = if is_on(from) && is_on(to) { under(from, to) } else { self.under_pressed(from, to) };
        let zone = self.zone(zone as usize);
        zone.sticks_out |= !(holds(from) && holds(to));
        zone.cells += cells;
    }

    /// Pressed onto the raster, a border encloses its zone's part of that. It bends where it crosses a side's line.
    #[cold]
    fn under_pressed(&self, from: [f64; 2], to: [f64; 2]) -> f64 {
        let [left, top, right, bottom] = self.sides;
        let pressed = |share: f64| {
            let [x, y] = [0, 1].map(|axis| from[axis] + share * (to[axis] - from[axis]));
            [x.max(left).min(right), y.max(top).min(bottom)]
        };
        let crossing = |axis: usize, side: f64| {
            let run = to[axis] - from[axis];
            if run == 0.0 { 0.0 } else { ((side - from[axis]) / run).clamp(0.0, 1.0) }
        };
        let mut shares = [0.0, crossing(0, left), crossing(0, right), crossing(1, top), crossing(1, bottom), 1.0];
        shares.sort_unstable_by(f64::total_cmp);
        shares.windows(2).map(|pair| under(pressed(pair[0]), pressed(pair[1]))).sum()
    }

    /// `areas` has what a reprojection left out of each zone, and `layer` names the zones, of which there are `count`.
    pub fn warning(&mut self, areas: &[GroundArea], layer: &str, count: u64) -> Option<String> {
        for (number, area) in areas.iter().enumerate() {
            // A hair is left out along each seam of the projection.
            self.zone(number).sticks_out |= area.left_out > 1e-6 * area.kept;
        }
        let outside = || self.zones.iter().filter(|zone| zone.sticks_out);
        let wholly = outside().filter(|zone| zone.cells.abs() < TRACE).count();
        let how = match (outside().count() - wholly, wholly) {
            (0, 0) => return None,
            (partly, 0) => format!("{partly} of {count} zones lie partly off the raster"),
            (0, wholly) => format!("{wholly} of {count} zones lie wholly off the raster"),
            (partly, wholly) => format!("{partly} of {count} zones lie partly off the raster, and {wholly} wholly"),
        };
        Some(format!(
            "{layer}: {how}; only what is on the raster is counted, so use one that covers them if you need it all"
        ))
    }
}
