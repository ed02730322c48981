//! libquadrat: Quadrat's engines behind a stable C ABI.
//!
//! Every entry runs inside `guard::guarded`, which turns errors and panics into a status and a
//! message, and reaches its arguments through `pointers`. Every job's handle follows `life_cycle`, and the
//! tools themselves are in `quadrat-tools`. `include/quadrat.h` is generated from this crate, and
//! `docs/hosts/c-api.md` describes the JSON documents.

#![expect(unsafe_code, reason = "this crate is the boundary to C")]

mod crs;
mod focal;
mod guard;
mod handle;
mod index;
mod layer_numbers;
mod layers;
mod life_cycle;
mod live;
mod named_tools;
mod output;
mod pointers;
mod points;
mod text;
mod tin;

use std::ffi::c_char;

/// The revision of this ABI. It rises when something is added, and nothing is ever removed or
/// changed, so a program works with any library whose revision is at least its header's.
pub const QUADRAT_ABI_VERSION: u32 = 8;

/// The `QUADRAT_ABI_VERSION` that the library was built with.
#[unsafe(no_mangle)]
pub extern "C" fn quadrat_abi_version() -> u32 {
    QUADRAT_ABI_VERSION
}

/// The release, such as "0.1.0". The text is static.
#[unsafe(no_mangle)]
pub extern "C" fn quadrat_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
