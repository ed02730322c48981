//! The sums of all strips, and the table that they make.

use foldhash::{HashMap, HashSet};
use quadrat_core::{Error, Resources, Result, Value};
use quadrat_focal::Classifier;
use quadrat_overlay::{LayerReport, Row};

/// A class of a raster as the bits of its code, or a class of polygons as its rank.
pub type Key = u64;
/// In place of B's class: all of A's. No code has these bits, which are a NaN's.
pub const WHOLE: Key = u64::MAX;
/// In place of the zone, unless two rasters are tabulated by zone.
pub const NO_ZONE: Key = 0;
/// Units of area, by the zone and the classes of A and B.
pub type Sums = Vec<([Key; 3], i128)>;

/// An entry in a table that is half empty while it grows, and the row that it becomes.
const BYTES_PER_PAIR: u64 = 128;

#[derive(Default)]
pub struct Summed {
    /// In the order of their classes, which are ranks.
    pub rows: Vec<Row>,
    /// For each layer that is a raster, the class of each rank.
    pub classes: [Option<Vec<Value>>; 2],
    /// For two rasters by zone, where A has a rank for each of its classes in each zone: the rank of that zone.
    pub zones: Option<Vec<u32>>,
    /// For each layer whose classes are bins, the value at which bin 0 starts, and the width of each.
    pub bins: [Option<[f64; 2]>; 2],
    /// What became of the polygons, if a layer has them.
    pub polygons: Option<LayerReport>,
    /// What the user should know.
    pub warnings: Vec<String>,
    /// What a job that is spread over several machines adds to its report.
    pub for_others: Option<(&'static str, serde_json::Value)>,
}

pub struct Totals {
    sums: HashMap<[Key; 3], i128>,
    /// For each layer that is a raster.
    codes: [Option<HashSet<Key>>; 2],
    most: usize,
    memory_option: String,
}

impl Totals {
    pub fn new(is_raster: [bool; 2], resources: &Resources) -> Result<Self> {
        let codes = is_raster.map(|is_raster| is_raster.then(HashSet::default));
        let most = resources.budget()? / 2 / BYTES_PER_PAIR;
        Ok(Self { sums: HashMap::default(), codes, most: most as usize, memory_option: resources.name("memory") })
    }

    pub fn add(&mut self, sums: Sums) -> Result<()> {
        for (key @ [_, pair @ ..], units) in sums {
            *self.sums.entry(key).or_default() += units;
            self.codes
                .iter_mut()
                .zip(pair)
                .filter(|&(_, key)| key != WHOLE)
                .for_each(|(codes, key)| codes.iter_mut().for_each(|codes| _ = codes.insert(key)));
        }
        if self.codes.iter().flatten().any(|codes| codes.len() > u16::MAX.into()) {
            return Err(Classifier::too_many());
        }
        if self.sums.len() > self.most {
            return Err(Error::Memory(format!(
                "the memory budget holds {} pairs of classes, and there are more; raise {}, or group the values into fewer classes",
                self.most, self.memory_option
            )));
        }
        Ok(())
    }

    pub fn sums(&self) -> impl Iterator<Item = ([Key; 3], i128)> {
        self.sums.iter().map(|(&key, &units)| (key, units))
    }

    pub fn table(&self, unit: f64, is_by_zone: bool) -> Summed {
        let codes = self.codes.each_ref().map(|codes| {
            let mut codes: Vec<_> = codes.as_ref()?.iter().map(|&key| f64::from_bits(key)).collect();
            codes.sort_unstable_by(f64::total_cmp);
            Some(codes)
        });
        let rank = |layer: usize, key: Key| {
            codes[layer]
                .as_ref()
                .map_or(key as usize, |codes| codes.partition_point(|&code| code < f64::from_bits(key)))
                as u32
        };
        let row = |(&[zone, a, b], &units): (&[Key; 3], &i128)| {
            let whole = self.sums.get(&[zone, if is_by_zone { WHOLE } else { a }, WHOLE]);
            let percent = 100.0 * (units as f64 / whole.map_or(units, |&whole| whole.max(units)) as f64);
            (zone as u32, Row { a: rank(0, a), b: rank(1, b), area: units as f64 * unit, percent })
        };
        let mut rows: Vec<_> =
            self.sums.iter().filter(|&(key, &units)| key[2] != WHOLE && units > 0).map(row).collect();
        rows.sort_unstable_by_key(|(zone, row)| (*zone, row.a, row.b));
        let mut classes = codes.map(|codes| Some(codes?.into_iter().map(Value::Real).collect::<Vec<_>>()));
        let zones = classes[0].as_mut().filter(|_| is_by_zone).map(|of_a| rank_by_zone(&mut rows, of_a));
        let rows = rows.into_iter().map(|(_, row)| row).collect();
        Summed { rows, classes, zones, ..Summed::default() }
    }
}

/// Gives each class of A a rank of its own in each zone, and returns the zone of each rank. The rows are sorted.
fn rank_by_zone(rows: &mut [(u32, Row)], classes: &mut Vec<Value>) -> Vec<u32> {
    let of_raster = std::mem::take(classes);
    let mut zones = Vec::new();
    for own in rows.chunk_by_mut(|(zone, row), (other_zone, other)| (zone, row.a) == (other_zone, other.a)) {
        classes.push(of_raster[own[0].1.a as usize].clone());
        own.iter_mut().for_each(|(_, row)| row.a = zones.len() as u32);
        zones.push(own[0].0);
    }
    zones
}
