//! Hints that memory is about to be read. Large runs wait on memory more than on anything else,
//! and hints let those waits overlap.

const CACHE_LINE: usize = 64;
/// Of a larger value, only this much is fetched.
const MOST_BYTES: usize = 16 * CACHE_LINE;

/// Starts to bring `value` into the cache. It changes no result.
#[inline(always)]
pub(crate) fn prefetch<T: ?Sized>(value: &T) {
    let start = std::ptr::from_ref(value).cast::<u8>();
    for offset in (0..size_of_val(value).min(MOST_BYTES)).step_by(CACHE_LINE) {
        prefetch_line(start.wrapping_add(offset));
    }
}

/// Starts to bring in the cache line at `address`, which need not be valid.
#[inline(always)]
#[allow(unsafe_code, unused_variables)]
fn prefetch_line(address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has SSE, and a prefetch neither faults nor reads.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
}
