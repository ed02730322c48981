//! From cell values to class ids: small dense numbers, with 0 for a cell that has no class.

mod bins;
mod dictionary;
mod sample;

pub use bins::{Bins, ValueRange};
pub use dictionary::Dictionary;

use sample::{Sample, with_sample};

use crate::{CellType, Nodata};

/// A strip as the host pushed it: native-endian cells, and perhaps a mask that is 0 where they are void.
#[derive(Clone, Copy)]
pub struct Values<'a> {
    pub cells: &'a [u8],
    pub mask: Option<&'a [u8]>,
}

/// What decides a value's class.
#[derive(Clone, Copy, Debug)]
pub struct Rule {
    pub cell_type: CellType,
    pub nodata: Nodata,
    pub scale: f64,
    pub offset: f64,
    pub bins: Option<Bins>,
}

impl Rule {
    /// Whether a cell of this type can hold the nodata value.
    pub fn nodata_fits(&self) -> bool {
        with_sample!(self.cell_type, T => T::from_nodata(self.nodata).is_some())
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

    /// A test for the values that are no class.
    fn voids<T: Sample>(&self) -> impl Fn(T) -> bool + Copy + use<T> {
        let nodata = T::from_nodata(self.nodata);
        let twin = nodata.and_then(T::extreme_twin);
        move |value| value.is_nan() || Some(value) == nodata || Some(value) == twin
    }

    /// The number that a stored value stands for.
    fn number<T: Sample>(&self, value: T) -> f64 {
        value.to_f64() * self.scale + self.offset
    }
}
