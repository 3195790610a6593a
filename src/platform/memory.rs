//! Memory for the big hash tables, whose speed is set by cache and TLB misses: huge pages, and prefetching.

use std::marker::PhantomData;

use memmap2::MmapMut;

use crate::error::{Error, Result};

const PAGE: usize = 4 << 10;
const HUGE_PAGE: usize = 2 << 20;

/// A type for which zeroed memory is a value, and which needs no drop.
///
/// # Safety
/// Both must be true of the type, and its alignment must be at most 4096.
pub unsafe trait Zeroed: Sized {}

// SAFETY: a plain integer.
unsafe impl Zeroed for u32 {}
// SAFETY: as above.
unsafe impl Zeroed for u64 {}

/// A zeroed array straight from the system. Pages that are never touched cost nothing.
pub struct Pages<T> {
    _map: MmapMut,
    start: *mut T,
    len: usize,
    owns: PhantomData<T>,
}

// SAFETY: the pointer is into the mapping, which this value owns like a `Box<[T]>`.
unsafe impl<T: Send> Send for Pages<T> {}
// SAFETY: as above.
unsafe impl<T: Sync> Sync for Pages<T> {}

impl<T: Zeroed> Pages<T> {
    pub fn new(len: usize) -> Result<Self> {
        Self::starting_small(len, 0)
    }

    /// For an array that fills from its start. Its first `small` items lie on small pages,
    /// so that a little use does not wait for a huge one to be cleared.
    pub fn starting_small(len: usize, small: usize) -> Result<Self> {
        let (bytes, head) = ((len * size_of::<T>()).max(1), small.min(len) * size_of::<T>() / PAGE * PAGE);
        // From a quarter of a huge page up, clearing a whole one is quicker than faulting in the small ones.
        let align = if cfg!(target_os = "linux") && bytes - head >= HUGE_PAGE / 4 { HUGE_PAGE } else { 1 };
        let mut map = MmapMut::map_anon(head + (bytes - head).next_multiple_of(align) + align - 1)
            .map_err(|error| Error::Internal(format!("no memory for a table of {bytes} bytes: {error}")))?;
        let skip = map[head..].as_ptr().align_offset(align);
        prefer_huge_pages(&map[skip + head..]);
        Ok(Self { start: map[skip..].as_mut_ptr().cast(), _map: map, len, owns: PhantomData })
    }
}

impl<T> std::ops::Deref for Pages<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: `start` is page-aligned, with `len` items mapped behind it, which began zeroed (`T: Zeroed`).
        unsafe { std::slice::from_raw_parts(self.start, self.len) }
    }
}

impl<T> std::ops::DerefMut for Pages<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: as in `deref`, and `&mut self` is exclusive.
        unsafe { std::slice::from_raw_parts_mut(self.start, self.len) }
    }
}

/// Asks Linux to back the memory with huge pages when it is first touched. It is a hint, and changes no byte.
pub fn prefer_huge_pages<T>(memory: *const [T]) {
    let start = memory.cast::<u8>().cast_mut();
    let skip = start.align_offset(HUGE_PAGE);
    let len = (memory.len() * size_of::<T>()).saturating_sub(skip) / HUGE_PAGE * HUGE_PAGE;
    if len > 0 {
        #[cfg(target_os = "linux")]
        // SAFETY: this advice changes no memory and no mapping, whatever the range.
        unsafe {
            libc::madvise(start.wrapping_add(skip).cast(), len, libc::MADV_HUGEPAGE);
        }
    }
}

/// Starts loading `items[index]` into the cache.
#[inline(always)]
pub fn prefetch<T>(items: &[T], index: usize) {
    let address = items.as_ptr().wrapping_add(index);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, whatever the address, and SSE is part of x86-64.
    unsafe {
        std::arch::x86_64::_mm_prefetch(address.cast(), std::arch::x86_64::_MM_HINT_T0);
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a prefetch never faults, whatever the address, and changes no register or memory.
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    let _ = address;
}
