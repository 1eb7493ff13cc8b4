//! Hints that memory is about to be read. Large runs wait on memory more than on anything else,
//! and hints let those waits overlap.

use std::sync::Arc;

const CACHE_LINE: usize = 64;
/// Of a larger value, only this much is fetched.
const MOST_BYTES: usize = 16 * CACHE_LINE;

/// Starts to bring `value` into the cache. It changes no result.
#[inline(always)]
pub fn prefetch<T: ?Sized>(value: &T) {
    let start = std::ptr::from_ref(value).cast::<u8>();
    let bytes = size_of_val(value).min(MOST_BYTES);
    prefetch_bytes(start, bytes);
    if align_of_val(value) < CACHE_LINE {
        prefetch_line(start.wrapping_add(bytes).wrapping_sub(1));
    }
}

/// The same for `values[index]`, which need not exist, and must start a cache line or lie within one.
#[inline(always)]
pub(crate) fn prefetch_at<T>(values: &[T], index: usize) {
    prefetch_bytes(values.as_ptr().wrapping_add(index).cast(), size_of::<T>());
}

/// Fetches the first `LINES` cache lines of `value`.
#[inline(always)]
pub(crate) fn prefetch_head<const LINES: usize, T: ?Sized>(value: &T) {
    prefetch_bytes(std::ptr::from_ref(value).cast(), LINES * CACHE_LINE);
}

/// Fetches the reference count, which lies just before the value, and the value's start.
#[inline(always)]
pub(crate) fn prefetch_shared<T: ?Sized>(value: &Arc<T>) {
    let start = Arc::as_ptr(value).cast::<u8>();
    prefetch_line(start.wrapping_sub(2 * size_of::<usize>()));
    prefetch_line(start.wrapping_add(2 * size_of::<usize>()));
}

#[inline(always)]
fn prefetch_bytes(start: *const u8, bytes: usize) {
    for offset in (0..bytes).step_by(CACHE_LINE) {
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
