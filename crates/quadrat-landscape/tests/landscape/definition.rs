//! Every metric by its definition, cell by cell.

use std::collections::{BTreeMap, BTreeSet};

use geographiclib_rs::{Geodesic, InverseGeodesic};
use quadrat_core::Ellipsoid;
use quadrat_landscape::DepthUnits;

use crate::case::{Case, NODATA};

/// A column and a row.
pub type Cell = [i64; 2];
/// Values by the names of their fields.
pub type Row = BTreeMap<String, f64>;

const SIDES: [Cell; 4] = [[1, 0], [-1, 0], [0, 1], [0, -1]];
const CORNERS: [Cell; 4] = [[1, 1], [-1, 1], [1, -1], [-1, -1]];

fn beside([x, y]: Cell, [dx, dy]: Cell) -> Cell {
    [x + dx, y + dy]
}

/// The groups of cells that are joined, in the order of their first cells.
fn groups(cells: &BTreeMap<Cell, i16>, corners: bool) -> Vec<Vec<Cell>> {
    let mut in_order: Vec<_> = cells.keys().copied().collect();
    in_order.sort_by_key(|&[x, y]| [y, x]);
    let mut seen = BTreeSet::new();
    let mut groups = Vec::new();
    for first in in_order {
        let mut group = Vec::from_iter(seen.insert(first).then_some(first));
        let mut next = 0;
        while let Some(&cell) = group.get(next) {
            let around = SIDES.iter().chain(CORNERS.iter().filter(|_| corners)).map(|&step| beside(cell, step));
            group.extend(around.filter(|other| cells.get(other) == cells.get(&cell) && seen.insert(*other)));
            next += 1;
        }
        groups.extend((!group.is_empty()).then_some(group));
    }
    groups
}

fn entropy(weights: Vec<f64>) -> f64 {
    let total: f64 = weights.iter().sum();
    if total == 0.0 {
        return f64::NAN;
    }
    weights.iter().filter(|&&weight| weight > 0.0).map(|weight| -weight / total * (weight / total).ln()).sum()
}

fn least_perimeter(cells: usize, width: f64, height: f64) -> f64 {
    let of_rectangle = |columns: usize| 2.0 * (columns as f64 * width + cells.div_ceil(columns) as f64 * height);
    (1..=cells).map(of_rectangle).fold(f64::NAN, f64::min)
}

impl Case {
    /// In metres, between two places that are given as a column and a row.
    pub fn distance(&self, one: [f64; 2], other: [f64; 2]) -> f64 {
        let [[x, y], [other_x, other_y]] = [one, other].map(|[column, row]| self.place(column, row));
        match self.raster.metres_per_unit {
            Some(unit) => (x - other_x).hypot(y - other_y) * unit,
            None => Geodesic::wgs84().inverse(y, x, other_y, other_x),
        }
    }

    /// The length of a cell's side that lies along this place among the rows.
    fn width_at(&self, row: f64) -> f64 {
        match self.raster.geographic {
            true => {
                Ellipsoid::WGS84.parallel(self.place(0.0, row)[1].to_radians()).0
                    * self.raster.transform.unwrap()[1].to_radians()
            }
            false => self.distance([0.0, row], [1.0, row]),
        }
    }

    fn height_of(&self, row: i64) -> f64 {
        self.distance([0.0, row as f64], [0.0, row as f64 + 1.0])
    }

    /// In square metres.
    fn area_of(&self, row: i64) -> f64 {
        let at = |share: f64| self.width_at(row as f64 + share);
        self.height_of(row) * (at(0.0) + 4.0 * at(0.5) + at(1.0)) / 6.0
    }

    /// The cells with a class whose centres are inside.
    pub fn cells_where(&self, is_inside: impl Fn([f64; 2]) -> bool) -> BTreeMap<Cell, i16> {
        let width = self.raster.width as i64;
        let cells = (0..).zip(&self.cells).map(|(at, &class)| ([at % width, at / width], class));
        cells.filter(|&(cell, class)| class != NODATA && is_inside(cell.map(|own| own as f64 + 0.5))).collect()
    }

    pub fn patches(&self, cells: &BTreeMap<Cell, i16>) -> Vec<Vec<Cell>> {
        groups(cells, self.options.neighbours != Some(4))
    }
}

/// One landscape.
pub struct Definition<'a> {
    case: &'a Case,
    cells: BTreeMap<Cell, i16>,
    /// For each row of the raster, the width of its cells' top, their height and their area.
    sizes: Vec<[f64; 3]>,
    patches: Vec<Vec<Cell>>,
    pub patch_rows: Vec<Row>,
    pub classes: BTreeSet<i16>,
}

impl<'a> Definition<'a> {
    pub fn new(case: &'a Case, cells: BTreeMap<Cell, i16>) -> Self {
        let size = |row: i64| [case.width_at(row as f64), case.height_of(row), case.area_of(row)];
        let sizes = (0..=case.raster.height as i64).map(size).collect();
        let classes = cells.values().copied().collect();
        let mut own = Self { case, patches: case.patches(&cells), cells, sizes, patch_rows: Vec::new(), classes };
        own.patch_rows = (0..own.patches.len()).map(|number| own.patch(number)).collect();
        own
    }

    fn hectares(&self, cells: &[Cell]) -> f64 {
        cells.iter().map(|cell| self.sizes[cell[1] as usize][2] / 1e4).sum::<f64>() + 0.0
    }

    /// Each side of some cells: the class of its cell, the class that it faces, and its length.
    fn sides(&self, cells: &[Cell]) -> Vec<(i16, Option<i16>, f64)> {
        let side = |cell: Cell, step: Cell| {
            let length = if step[1] == 0 {
                self.sizes[cell[1] as usize][1]
            } else {
                self.sizes[(cell[1] + step[1].max(0)) as usize][0]
            };
            (self.cells[&cell], self.cells.get(&beside(cell, step)).copied(), length)
        };
        cells.iter().flat_map(|&cell| SIDES.map(|step| side(cell, step))).collect()
    }

    /// The lengths of the sides that face anything else.
    fn perimeter(&self, cells: &[Cell]) -> Vec<f64> {
        self.sides(cells).into_iter().filter(|&(own, faced, _)| faced != Some(own)).map(|side| side.2).collect()
    }

    fn least_metres(&self, cells: &[Cell]) -> f64 {
        let heights: f64 = cells.iter().map(|cell| self.sizes[cell[1] as usize][1]).sum();
        least_perimeter(cells.len(), self.hectares(cells) * 1e4 / heights, heights / cells.len() as f64)
    }

    fn core(&self, patch: &[Cell]) -> BTreeMap<Cell, i16> {
        let depth = self.case.options.edge_depth.unwrap_or(1.0);
        let is_core = |cell: &&Cell| {
            let [width, height] = match self.case.options.edge_units {
                DepthUnits::Cells => [1.0; 2],
                DepthUnits::Metres => [self.case.width_at(cell[1] as f64 + 0.5), self.sizes[cell[1] as usize][1]],
            };
            let steps = |side: f64| -((depth / side) as i64)..=(depth / side) as i64;
            let near = steps(width).flat_map(|dx| steps(height).map(move |dy| [dx, dy]));
            let mut near = near.filter(|&[dx, dy]| (dx as f64 * width).hypot(dy as f64 * height) <= depth);
            near.all(|step| self.cells.get(&beside(**cell, step)) == self.cells.get(*cell))
        };
        patch.iter().filter(is_core).map(|&cell| (cell, 0)).collect()
    }

    fn nearest(&self, number: usize) -> f64 {
        let own = &self.patches[number];
        let others = self.patches.iter().filter(|other| *other != own && self.cells[&other[0]] == self.cells[&own[0]]);
        // For each pair of rows, only the fewest columns matter.
        let mut fewest = BTreeMap::new();
        for (&[x, y], &[other_x, other_y]) in
            others.flatten().flat_map(|other| own.iter().map(move |cell| (cell, other)))
        {
            let columns = fewest.entry([y, other_y]).or_insert(i64::MAX);
            *columns = (x - other_x).abs().min(*columns);
        }
        let distance = |([y, other_y], columns): ([i64; 2], i64)| {
            self.case.distance([0.0, y as f64 + 0.5], [columns as f64, other_y as f64 + 0.5])
        };
        fewest.into_iter().map(distance).fold(f64::NAN, f64::min)
    }

    fn patch(&self, number: usize) -> Row {
        let cells = &self.patches[number];
        let area = self.hectares(cells);
        let perimeter: f64 = self.perimeter(cells).iter().sum();
        let core = self.core(cells);
        let core_area = self.hectares(&Vec::from_iter(core.keys().copied()));
        let values = [
            ("PID", number as f64 + 1.0),
            ("class", self.cells[&cells[0]].into()),
            ("AREA", area),
            ("PERIM", perimeter),
            ("PARA", perimeter / area),
            ("SHAPE", perimeter / self.least_metres(cells)),
            ("FRAC", if cells.len() == 1 { 1.0 } else { 2.0 * (perimeter / 4.0).ln() / (area * 1e4).ln() }),
            ("ENN", self.nearest(number)),
            ("CORE", core_area),
            ("NCORE", groups(&core, true).len() as f64),
            ("CAI", 100.0 * core_area / area),
        ];
        values.into_iter().map(|(name, value)| (name.into(), value)).collect()
    }

    fn cells_of(&self, class: Option<i16>) -> Vec<Cell> {
        self.cells.iter().filter(|(_, own)| class.is_none_or(|class| class == **own)).map(|(cell, _)| *cell).collect()
    }

    /// For two classes, the number of the first's sides that face the second, and their length.
    fn adjacencies(&self) -> BTreeMap<[i16; 2], [f64; 2]> {
        let mut all = BTreeMap::new();
        for (own, faced, length) in self.sides(&self.cells_of(None)) {
            if let Some(faced) = faced {
                let [count, metres] = all.entry([own, faced]).or_insert([0.0; 2]);
                *count += 1.0;
                *metres += length;
            }
        }
        all
    }

    fn aggregation(&self, class: i16) -> f64 {
        let cells = self.cells_of(Some(class));
        let sides = 4.0 * cells.len() as f64;
        100.0 * (sides - self.perimeter(&cells).len() as f64) / (sides - least_perimeter(cells.len(), 1.0, 1.0))
    }

    /// The metrics of a class, or of all. `whole_raster` has the patches that the zone does not cut.
    pub fn summary(&self, class: Option<i16>, whole_raster: &[Vec<Cell>]) -> Row {
        let is_own = |own: i16| class.is_none_or(|class| class == own);
        let patches: Vec<_> =
            self.patches.iter().zip(&self.patch_rows).filter(|(cells, _)| is_own(self.cells[&cells[0]])).collect();
        let sum =
            |term: &dyn Fn(&[Cell], &Row) -> f64| patches.iter().map(|(cells, row)| term(cells, row)).sum::<f64>();
        let cells = self.cells_of(class);
        let all_cells = self.cells.len() as f64;
        let total = self.hectares(&self.cells_of(None));
        let richness = self.classes.len() as f64;
        let adjacencies = self.adjacencies();
        let is_edge = |[one, other]: [i16; 2]| class.map_or(one < other, |class| one == class && other != class);
        let edges: Vec<_> = adjacencies.iter().filter(|(pair, _)| is_edge(**pair)).map(|(_, own)| own[1]).collect();
        let edge: f64 = edges.iter().sum();
        let perimeter = self.perimeter(&cells);
        let rim = perimeter.iter().sum::<f64>() - if class.is_none() { edge } else { 0.0 };
        let mesh = sum(&|_, row| row["AREA"].powi(2)) / total;
        let in_zone = |patch: &Vec<Cell>| {
            Vec::from_iter(patch.iter().copied().filter(|cell| self.cells.get(cell).is_some_and(|&own| is_own(own))))
        };
        let across: f64 = whole_raster.iter().map(|patch| self.hectares(&in_zone(patch)) * self.hectares(patch)).sum();
        let rooted = sum(&|cells, _| self.perimeter(cells).len() as f64 * (cells.len() as f64).sqrt());
        let weighted = |&own: &i16| self.cells_of(Some(own)).len() as f64 / all_cells * self.aggregation(own);
        let of_all = || self.classes.iter().map(weighted).filter(|own| !own.is_nan()).reduce(|sum, own| sum + own);
        let aggregation = class.map_or_else(|| of_all().unwrap_or(f64::NAN), |own| self.aggregation(own));
        let share = cells.len() as f64 / all_cells;
        let clumpy = (aggregation / 100.0 - share)
            / if aggregation / 100.0 < share && share < 0.5 { share } else { 1.0 - share };
        let pairs = if class.is_some() { richness - 1.0 } else { richness * (richness - 1.0) / 2.0 };
        let counts: BTreeMap<_, _> =
            self.classes.iter().map(|&own| (own, self.cells_of(Some(own)).len() as f64)).collect();
        let sides_of =
            |own: i16| adjacencies.range([own, i16::MIN]..=[own, i16::MAX]).map(|(_, sides)| sides[0]).sum::<f64>();
        let mixing =
            || entropy(adjacencies.iter().map(|([own, _], sides)| counts[own] * sides[0] / sides_of(*own)).collect());
        let shares: Vec<_> = self.classes.iter().map(|&own| self.hectares(&self.cells_of(Some(own))) / total).collect();
        let squares = shares.iter().map(|share| share * share).reduce(|sum, own| sum + own).unwrap_or(f64::NAN);
        let evenness = |index: f64| if richness == 1.0 { 0.0 } else { index };
        let values = [
            ("class", class.map_or(f64::NAN, f64::from)),
            ("CA", self.hectares(&cells)),
            ("TA", total),
            ("PLAND", 100.0 * self.hectares(&cells) / total),
            ("NP", patches.len() as f64),
            ("PD", 100.0 * patches.len() as f64 / total),
            ("LPI", 100.0 * patches.iter().map(|(_, row)| row["AREA"]).fold(0.0, f64::max) / total),
            ("TE", edge),
            ("ED", edge / total),
            ("LSI", rim / self.least_metres(&cells)),
            ("MESH", mesh),
            ("MESH_CBC", across / total),
            ("DIVISION", 1.0 - mesh / total),
            ("SPLIT", total / mesh),
            ("COHESION", 100.0 * (1.0 - perimeter.len() as f64 / rooted) / (1.0 - 1.0 / all_cells.sqrt())),
            ("PLADJ", 100.0 * (1.0 - perimeter.len() as f64 / (4 * cells.len()) as f64)),
            ("AI", aggregation),
            ("CLUMPY", clumpy),
            ("IJI", if richness < 3.0 { f64::NAN } else { 100.0 * entropy(edges) / pairs.ln() }),
            (
                "CONTAG",
                if class.is_some() || richness < 2.0 {
                    f64::NAN
                } else {
                    100.0 * (1.0 - mixing() / (2.0 * richness.ln()))
                },
            ),
            ("TCA", sum(&|_, row| row["CORE"])),
            ("CPLAND", 100.0 * sum(&|_, row| row["CORE"]) / total),
            ("PR", richness),
            ("PRD", 100.0 * richness / total),
            ("SHDI", entropy(shares.clone())),
            ("SIDI", 1.0 - squares),
            ("MSIDI", -squares.ln()),
            ("SHEI", evenness(entropy(shares) / richness.ln())),
            ("SIEI", evenness((1.0 - squares) / (1.0 - 1.0 / richness))),
            ("MSIEI", evenness(-squares.ln() / richness.ln())),
        ];
        let mut row: Row = values.into_iter().map(|(name, value)| (name.into(), value)).collect();
        for metric in ["AREA", "PERIM", "PARA", "SHAPE", "FRAC", "ENN", "CORE", "NCORE", "CAI"] {
            let defined =
                patches.iter().map(|(_, row)| [row[metric], row["AREA"]]).filter(|[value, _]| !value.is_nan());
            row.extend(statistics(defined.collect()).map(|(suffix, value)| (format!("{metric}_{suffix}"), value)));
        }
        row
    }
}

/// Each value comes with the area of its patch.
fn statistics(values: Vec<[f64; 2]>) -> [(&'static str, f64); 4] {
    let sum = |term: &dyn Fn(f64, f64) -> f64| values.iter().map(|&[value, area]| term(value, area)).sum::<f64>();
    let mean = sum(&|value, _| value) / values.len() as f64;
    let deviation = (sum(&|value, _| (value - mean).powi(2)) / values.len() as f64).sqrt();
    let variation = if mean == 0.0 { 0.0 } else { 100.0 * deviation / mean };
    [
        ("MN", mean),
        ("AM", sum(&|value, area| value * area) / sum(&|_, area| area)),
        ("SD", deviation),
        ("CV", variation),
    ]
}
