//! Hands out ids in order of first appearance.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::sample::{Sample, samples, with_sample};
use super::{Rule, Values, lists};
use crate::raster::word::Word;

const UNSEEN: u32 = u32::MAX;
/// Cells per run: long enough to vectorise the test for equal values, short enough to find many.
const RUN: usize = 64;

/// A strip holds more classes than the dictionary has room for.
#[derive(Debug)]
pub struct Full;

/// What the ids stand for.
#[derive(Clone, Default)]
pub struct Legend {
    /// The highest id.
    pub classes: usize,
    /// By id, if the dictionary keeps them. Id 0 has an entry too.
    pub codes: Vec<f64>,
    pub is_chosen: Vec<bool>,
}

/// What has been met in the raster.
#[derive(Default)]
pub struct Sightings {
    pub any_class: bool,
    /// The first class that was neither binned nor a whole number.
    pub fraction: Option<f64>,
    /// Whether some class has a code that a double cannot hold.
    pub long_code: bool,
    /// The keys of ignored values, and of chosen classes.
    pub ignored: HashSet<u64>,
    pub chosen: HashSet<u64>,
}

pub struct Dictionary {
    rule: Rule,
    capacity: usize,
    /// The id of each class key.
    ids: HashMap<u64, u32>,
    /// For types of 8 and 16 bits, the id of each stored value, which saves hashing.
    by_value: Vec<u32>,
    /// Row blocks that are being computed share it.
    pub legend: Arc<Legend>,
    pub seen: Sightings,
}

impl Dictionary {
    /// The most memory per class: a 17-byte slot, in a table that is half empty after it has grown
    /// and whose old copy is alive while it grows.
    pub const BYTES_PER_CLASS: u64 = 60;

    /// The same for a legend's entry: in a vector that doubles, and in a copy for each row block in flight.
    pub const BYTES_PER_CODE: u64 = 9 * 6;

    pub fn new(rule: Rule, capacity: usize, keeps_codes: bool) -> Self {
        let by_value = vec![UNSEEN; Self::table_length(&rule)];
        let legend = if keeps_codes {
            Legend { classes: 0, codes: vec![f64::NAN], is_chosen: vec![false] }
        } else {
            Legend::default()
        };
        Self { rule, capacity, ids: HashMap::default(), by_value, legend: Arc::new(legend), seen: Sightings::default() }
    }

    /// The memory needed whatever the number of classes.
    pub fn fixed_bytes(rule: &Rule) -> u64 {
        4 * Self::table_length(rule) as u64
    }

    fn table_length(rule: &Rule) -> usize {
        match rule.cell_type.bytes() {
            bytes @ (1 | 2) => 1 << (8 * bytes),
            _ => 0,
        }
    }

    /// The number of classes seen, which is also the highest id.
    pub fn len(&self) -> usize {
        self.ids.len()
    }

    /// What tells the classes seen apart, in no order.
    pub fn keys(&self) -> impl Iterator<Item = u64> {
        self.ids.keys().copied()
    }

    /// Writes the id of every cell. `I` must hold the capacity.
    pub fn encode<I: Word>(&mut self, values: Values<'_>, ids: &mut [I]) -> Result<(), Full> {
        with_sample!(self.rule.cell_type, T => self.encode_as::<T, I>(values, ids))
    }

    fn encode_as<T: Sample, I: Word>(&mut self, values: Values<'_>, ids: &mut [I]) -> Result<(), Full> {
        let is_void = self.rule.voids::<T>();
        let size = size_of::<T>();
        for (run, (cells, ids)) in values.cells.chunks(RUN * size).zip(ids.chunks_mut(RUN)).enumerate() {
            let mask = values.mask.map(|mask| &mask[run * RUN..][..ids.len()]);
            if let Some(mask) = mask.filter(|mask| mask.contains(&0)) {
                for ((value, id), &valid) in samples::<T>(cells).zip(ids).zip(mask) {
                    *id = if valid == 0 { I::ZERO } else { I::truncate(self.id(value, is_void)?) };
                }
            } else if cells[size..] == cells[..cells.len() - size] {
                ids.fill(I::truncate(self.id(bytemuck::pod_read_unaligned(&cells[..size]), is_void)?));
            } else if size > 2 || !self.look_up_known::<T, I>(cells, ids) {
                for (value, id) in samples::<T>(cells).zip(ids) {
                    *id = I::truncate(self.id(value, is_void)?);
                }
            }
        }
        Ok(())
    }

    /// Encodes a run of a narrow type without a branch per cell. Fails if a value is new.
    #[inline(always)]
    fn look_up_known<T: Sample, I: Word>(&self, cells: &[u8], ids: &mut [I]) -> bool {
        let table = &self.by_value[..1 << (8 * size_of::<T>().min(2))];
        let mut all = 0;
        for (value, id) in samples::<T>(cells).zip(ids) {
            let known = table[value.key() as usize];
            all |= known;
            *id = I::truncate(known);
        }
        all != UNSEEN
    }

    #[inline(always)]
    fn id<T: Sample>(&mut self, value: T, is_void: impl Fn(T) -> bool) -> Result<u32, Full> {
        let slot = (size_of::<T>() <= 2).then(|| value.key() as usize);
        if let Some(id) = slot.map(|slot| self.by_value[slot]).filter(|&id| id != UNSEEN) {
            return Ok(id);
        }
        let id = if self.rule.ignores(value) {
            self.seen.ignored.insert(value.key());
            0
        } else if is_void(value) {
            0
        } else {
            self.class_id(value)?
        };
        if let Some(slot) = slot {
            self.by_value[slot] = id;
        }
        Ok(id)
    }

    #[inline(always)]
    fn class_id<T: Sample>(&mut self, value: T) -> Result<u32, Full> {
        let key = self.rule.bins.map_or(value.key(), |bins| bins.key(self.rule.number(value)));
        match self.ids.get(&key) {
            Some(&id) => Ok(id),
            None => self.add(key, value),
        }
    }

    #[cold]
    fn add<T: Sample>(&mut self, key: u64, value: T) -> Result<u32, Full> {
        let seen = &mut self.seen;
        let is_chosen = lists(&self.rule.chosen, key);
        seen.any_class = true;
        seen.chosen.extend(is_chosen.then_some(key));
        if self.rule.bins.is_none() {
            seen.fraction = seen.fraction.or(value.has_fraction().then(|| value.to_f64()));
            seen.long_code |= !value.is_double();
        }
        if self.ids.len() == self.capacity {
            return Err(Full);
        }
        let id = self.ids.len() as u32 + 1;
        self.ids.insert(key, id);
        let legend = Arc::make_mut(&mut self.legend);
        legend.classes += 1;
        if !legend.codes.is_empty() {
            // Adding zero turns -0 into 0.
            legend.codes.push(self.rule.bins.map_or(value.to_f64() + 0.0, |bins| bins.code(key)));
            legend.is_chosen.push(is_chosen);
        }
        Ok(id)
    }
}
