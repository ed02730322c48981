//! Asking for memory before it is needed. The stretches of a rim are too short for the processor to foresee.

use fearless_simd::Simd;

const CACHE_LINE: usize = 64;

/// Only a hint, which does nothing on other processors than x86-64.
#[inline(always)]
#[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))]
pub fn prefetch<S: Simd, T>(simd: S, items: &[T]) {
    #[cfg(target_arch = "x86_64")]
    if let Some(sse) = simd.level().as_sse4_2() {
        for item in items.iter().step_by(CACHE_LINE / size_of::<T>()) {
            prefetch_line(sse, std::ptr::from_ref(item).cast());
        }
    }
}

#[cfg(target_arch = "x86_64")]
fearless_simd::kernel!(
    #[inline(always)]
    fn prefetch_line(sse: Sse4_2, address: *const i8) {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address)
    }
);
