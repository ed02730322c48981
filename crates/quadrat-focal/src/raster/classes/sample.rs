//! The ten cell types behind one trait.

use crate::Nodata;

pub trait Sample: bytemuck::Pod + PartialEq {
    /// The cell value that `nodata` names, if this type has one.
    fn from_nodata(nodata: Nodata) -> Option<Self>;

    /// Equal for equal values and only for them. Types of 8 and 16 bits give keys of that width.
    fn key(self) -> u64;

    fn to_f64(self) -> f64;

    /// Whether [`Self::to_f64`] gives this very value.
    fn is_double(self) -> bool {
        true
    }

    fn is_nan(self) -> bool {
        false
    }

    fn has_fraction(self) -> bool {
        false
    }

    /// The type's lowest or highest value, if this is that value printed to six digits or more.
    /// Many files tag `-3.40282e+38` as nodata and hold `-f32::MAX`.
    fn extreme_twin(self) -> Option<Self> {
        None
    }
}

macro_rules! integers {
    ($($integer:ty => $unsigned:ty),*) => {$(
        impl Sample for $integer {
            fn from_nodata(nodata: Nodata) -> Option<Self> {
                match nodata {
                    Nodata::Integer(value) => value.try_into().ok(),
                    Nodata::Float(value) if value.fract() == 0.0 => (value as i128).try_into().ok(),
                    _ => None,
                }
            }

            fn key(self) -> u64 {
                (self as $unsigned).into()
            }

            fn to_f64(self) -> f64 {
                self as f64
            }

            fn is_double(self) -> bool {
                self as f64 as i128 == self.into()
            }
        }
    )*};
}
integers!(u8 => u8, i8 => u8, u16 => u16, i16 => u16, u32 => u32, i32 => u32, u64 => u64, i64 => u64);

const PRINTED_PRECISION: f64 = 1e-5;

macro_rules! floats {
    ($($float:ty),*) => {$(
        impl Sample for $float {
            fn from_nodata(nodata: Nodata) -> Option<Self> {
                let value = match nodata {
                    Nodata::None => return None,
                    Nodata::Integer(value) => value as f64,
                    Nodata::Float(value) => value,
                };
                if !value.is_finite() {
                    return Some(value as Self);
                }
                let fits = value.abs() / (1.0 + PRINTED_PRECISION) <= Self::MAX.into();
                fits.then(|| (value as Self).clamp(Self::MIN, Self::MAX))
            }

            fn key(self) -> u64 {
                // Adding zero turns -0 into 0.
                (self + 0.0).to_bits().into()
            }

            fn to_f64(self) -> f64 {
                self.into()
            }

            fn is_nan(self) -> bool {
                <$float>::is_nan(self)
            }

            fn has_fraction(self) -> bool {
                self.is_finite() && self.fract() != 0.0
            }

            fn extreme_twin(self) -> Option<Self> {
                let gap = 1.0 - (self.abs() / Self::MAX).to_f64();
                (0.0..PRINTED_PRECISION).contains(&gap).then(|| Self::MAX.copysign(self))
            }
        }
    )*};
}
floats!(f32, f64);

/// Evaluates `$body` with `$sample` standing for the Rust type of `$cell_type`.
macro_rules! with_sample {
    ($cell_type:expr, $sample:ident => $body:expr) => {
        with_sample!($cell_type, $sample => $body, Uint8 u8, Int8 i8, Uint16 u16, Int16 i16, Uint32 u32,
            Int32 i32, Uint64 u64, Int64 i64, Float32 f32, Float64 f64)
    };
    ($cell_type:expr, $sample:ident => $body:expr, $($name:ident $rust:ty),*) => {
        match $cell_type {
            $($crate::CellType::$name => {
                type $sample = $rust;
                $body
            })*
        }
    };
}
pub(super) use with_sample;

/// The values in a buffer of any alignment.
pub fn samples<T: Sample>(cells: &[u8]) -> impl Iterator<Item = T> {
    cells.chunks_exact(size_of::<T>()).map(bytemuck::pod_read_unaligned)
}
