//! Memory for the big hash tables, whose speed is set by cache and TLB misses: huge pages, and prefetching.

use std::alloc::Layout;
use std::marker::PhantomData;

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

#[cfg(feature = "mmap")]
type Memory = memmap2::MmapMut;
#[cfg(target_arch = "wasm32")]
type Memory = super::grown::Grown;
#[cfg(not(any(feature = "mmap", target_arch = "wasm32")))]
type Memory = Vec<u8>;

/// Whether [`zeroed`] gives memory that starts on a page, and whether huge pages can be asked for.
const IS_MAPPED: bool = cfg!(any(feature = "mmap", target_arch = "wasm32"));
const HAS_HUGE_PAGES: bool = IS_MAPPED && cfg!(target_os = "linux");

fn zeroed(bytes: usize) -> std::io::Result<Memory> {
    #[cfg(feature = "mmap")]
    return Memory::map_anon(bytes);
    #[cfg(target_arch = "wasm32")]
    return Ok(Memory::new(bytes));
    #[cfg(not(any(feature = "mmap", target_arch = "wasm32")))]
    return Ok(vec![0; bytes]);
}

/// Zeroed memory on the heap, for one value that is too small for pages of its own.
pub fn zeroed_box<T: Zeroed>() -> Box<T> {
    const { assert!(size_of::<T>() > 0) };
    let layout = Layout::new::<T>();
    // SAFETY: the layout is `T`'s and is not empty, and zeroed memory is a `T`.
    unsafe {
        let memory = std::alloc::alloc_zeroed(layout);
        if memory.is_null() { std::alloc::handle_alloc_error(layout) } else { Box::from_raw(memory.cast()) }
    }
}

/// A zeroed array straight from the system. Pages that are never touched cost nothing.
pub struct Pages<T> {
    _map: Memory,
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
        let too_large = |why: String| Error::Internal(format!("no memory for a table of {len} items: {why}"));
        let bytes = Layout::array::<T>(len).map_err(|error| too_large(error.to_string()))?.size().max(1);
        let small_bytes = small.min(len) * size_of::<T>() / PAGE * PAGE;
        let align = match bytes - small_bytes {
            // From a quarter of a huge page up, clearing a whole one is quicker than faulting in the small ones.
            rest if HAS_HUGE_PAGES && rest >= HUGE_PAGE / 4 => HUGE_PAGE,
            _ if IS_MAPPED => 1,
            _ => PAGE,
        };
        let mut map = zeroed(small_bytes + (bytes - small_bytes).next_multiple_of(align) + align - 1)
            .map_err(|error| too_large(error.to_string()))?;
        let skip = map[small_bytes..].as_ptr().align_offset(align);
        prefer_huge_pages(&map[skip + small_bytes..]);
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
        #[cfg(all(feature = "mmap", target_os = "linux"))]
        // SAFETY: this advice changes no memory and no mapping, whatever the range.
        unsafe {
            libc::madvise(start.wrapping_add(skip).cast(), len, libc::MADV_HUGEPAGE);
        }
    }
}

/// An empty list whose room is about to be filled. On Linux that is mapped now, in one call, which takes half as long as
/// a fault for each page.
pub fn ready_room<T>(len: usize) -> Vec<T> {
    let mut items = Vec::with_capacity(len);
    let room = items.spare_capacity_mut();
    let start = room.as_mut_ptr().cast::<u8>();
    let skip = start.align_offset(PAGE);
    let bytes = size_of_val(room).saturating_sub(skip) / PAGE * PAGE;
    if bytes >= 16 * PAGE {
        #[cfg(all(feature = "mmap", target_os = "linux"))]
        // SAFETY: the range is inside the list's own room, and this advice changes no byte. Older kernels refuse it.
        unsafe {
            libc::madvise(start.wrapping_add(skip).cast(), bytes, libc::MADV_POPULATE_WRITE);
        }
    }
    items
}

/// The same, as `vec![value; len]`.
pub fn ready<T: Clone>(value: T, len: usize) -> Vec<T> {
    let mut items = ready_room(len);
    items.resize(len, value);
    items
}

/// Starts loading `items[index]` into the cache, where the processor has an instruction for that.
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

/// What WebAssembly has in place of a batch of [`prefetch`]es, and nothing elsewhere.
///
/// A plain load can stand in, but the processor runs only a few hundred instructions past a load that is waiting. So the
/// items are read in a loop so tight that a dozen of them wait at once.
#[inline(always)]
pub fn load_early<T: Zeroed>(items: &[T], indices: impl Iterator<Item = usize>) {
    if cfg!(target_arch = "wasm32") {
        // SAFETY: it reads the first byte of an item. There is one thread, and a table's item starts with a number.
        let first_byte = |item: &T| unsafe { std::ptr::from_ref(item).cast::<u8>().read_volatile() };
        // The runtime's own compiler knows no volatile, and would drop a load whose value goes nowhere.
        std::hint::black_box(indices.fold(0, |all, at| all | items.get(at).map_or(0, first_byte)));
    }
}
