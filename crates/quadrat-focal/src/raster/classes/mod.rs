//! From cell values to class ids: small dense numbers, with 0 for a cell that has no class.

mod bins;
mod dictionary;
mod sample;

use std::sync::Arc;

use quadrat_core::{Resources, Result};

pub use bins::{Bins, ValueRange};
pub use dictionary::{Dictionary, Legend, Sightings};

use sample::{Sample, samples, with_sample};

use crate::{CellType, List, Nodata, Options, Raster};

/// A strip as the host pushed it: native-endian cells, and perhaps a mask that is 0 where they are void.
#[derive(Clone, Copy)]
pub struct Values<'a> {
    pub cells: &'a [u8],
    pub mask: Option<&'a [u8]>,
}

/// Classes that the user has listed, sorted by their keys.
pub type Listed = Arc<[(u64, Nodata)]>;

#[inline]
fn lists(listed: &Listed, key: u64) -> bool {
    listed.binary_search_by_key(&key, |entry| entry.0).is_ok()
}

/// What decides a value's class.
#[derive(Clone, Debug)]
pub struct Rule {
    pub cell_type: CellType,
    pub nodata: Nodata,
    pub scale: f64,
    pub offset: f64,
    pub bins: Option<Bins>,
    /// By the keys of stored values.
    pub ignored: Listed,
    /// By the keys of classes.
    pub chosen: Listed,
}

impl Rule {
    pub fn new(raster: &Raster, options: &Options, resources: &Resources) -> Result<Self> {
        let range = options.bin_range.map_or(ValueRange::EMPTY, |[low, high]| ValueRange { low, high });
        let by_count = options.bins.map(|count| Bins::Count { count: count as u32, range });
        let cell_type = raster.cell_type;
        let bins = by_count.or(options.bin_width.map(Bins::Width));
        let listed = |option: &str, list: &List<Nodata>, bins: Option<Bins>| {
            let entry = |&code: &Nodata| {
                let key = match bins {
                    Some(bins) => bins.key_of_code(code),
                    None => {
                        with_sample!(cell_type, T => T::from_nodata(code).filter(|&value| !Sample::is_nan(value)).map(T::key))
                    }
                };
                let rule = if bins.is_some() {
                    "numbers of bins".into()
                } else {
                    format!("values that {cell_type} cells can hold")
                };
                key.map(|key| (key, code)).ok_or_else(|| resources.refuse(option, &rule, code))
            };
            let mut entries = list.0.iter().map(entry).collect::<Result<Vec<_>>>()?;
            entries.sort_unstable_by_key(|entry| entry.0);
            Ok(entries.into())
        };
        Ok(Self {
            cell_type,
            nodata: options.nodata.unwrap_or(raster.nodata),
            scale: raster.scale.unwrap_or(1.0),
            offset: raster.offset.unwrap_or(0.0),
            bins,
            ignored: listed("ignore", &options.ignore, None)?,
            chosen: listed("classes", &options.classes, bins)?,
        })
    }

    /// The code of one of the chosen classes, as a legend has it.
    pub fn code_of(&self, class: Nodata) -> f64 {
        let code = match self.bins {
            Some(bins) => bins.key_of_code(class).map(|key| bins.code(key)),
            None => with_sample!(self.cell_type, T => T::from_nodata(class).map(Sample::to_f64)),
        };
        code.unwrap_or(f64::NAN) + 0.0
    }

    /// Whether a cell of this type can hold the nodata value.
    pub fn nodata_fits(&self) -> bool {
        with_sample!(self.cell_type, T => T::from_nodata(self.nodata).is_some())
    }

    pub fn nodata_warning(&self) -> Option<String> {
        let is_number =
            !matches!(self.nodata, Nodata::None) && !matches!(self.nodata, Nodata::Float(value) if value.is_nan());
        (is_number && !self.nodata_fits())
            .then(|| format!("no {} cell can hold the nodata value {}, so it marks none", self.cell_type, self.nodata))
    }

    /// A value of the cells' type that is no class, if there is one and it is whole.
    pub fn spare_value(&self) -> Option<i128> {
        let nodata = self.nodata_fits().then_some(self.nodata);
        match nodata.or(self.ignored.first().map(|&(_, code)| code))? {
            Nodata::Integer(value) => Some(value),
            Nodata::Float(value) => (value.fract() == 0.0).then_some(value as i128),
            Nodata::None => None,
        }
    }

    /// The most classes that there can be.
    pub fn most_classes(&self) -> u64 {
        let values = match self.cell_type.bytes() {
            bytes @ (1 | 2) => (1 << (8 * bytes)) - u64::from(self.nodata_fits()),
            _ => u64::MAX,
        };
        match self.bins {
            Some(Bins::Count { count, .. }) => values.min(count.into()),
            _ => values,
        }
    }

    /// A test for the values that are no class, apart from the ignored ones.
    fn voids<T: Sample>(&self) -> impl Fn(T) -> bool + Copy + use<T> {
        let nodata = T::from_nodata(self.nodata);
        let twin = nodata.and_then(T::extreme_twin);
        move |value| value.is_nan() || Some(value) == nodata || Some(value) == twin
    }

    /// The number that each cell stands for, and NaN for one that is void.
    pub fn numbers(&self, Values { cells, mask }: Values<'_>) -> Vec<f64> {
        with_sample!(self.cell_type, T => {
            let is_void = self.voids::<T>();
            let is_masked = |at: usize| mask.is_some_and(|mask| mask[at] == 0);
            let number = |(at, value)| if is_void(value) || is_masked(at) { f64::NAN } else { self.number(value) };
            samples::<T>(cells).enumerate().map(number).collect()
        })
    }

    #[inline]
    fn ignores<T: Sample>(&self, value: T) -> bool {
        !self.ignored.is_empty() && lists(&self.ignored, value.key())
    }

    /// The number that a stored value stands for.
    fn number<T: Sample>(&self, value: T) -> f64 {
        value.to_f64() * self.scale + self.offset
    }
}
