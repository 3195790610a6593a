//! Zeroed memory for WebAssembly. The allocator would clear it by writing, and so make the whole of an empty cache
//! real. Pages that the memory has just grown by are zero already.

use std::alloc::{Layout, handle_alloc_error};
use std::sync::Mutex;

use super::lock;

const PAGE: usize = 64 << 10;

/// The memory never shrinks, so what is dropped waits here for the next table of its size.
static SPARE: Mutex<Vec<&'static mut [u8]>> = Mutex::new(Vec::new());

pub struct Grown(&'static mut [u8]);

impl Grown {
    pub fn new(bytes: usize) -> Self {
        // Few sizes make it likely that a spare one fits.
        let bytes = bytes.next_multiple_of(PAGE.max((1 << bytes.ilog2()) / 4));
        if let Some(used) = lock(&SPARE).extract_if(.., |spare| spare.len() == bytes).next() {
            used.fill(0);
            return Self(used);
        }
        match std::arch::wasm32::memory_grow::<0>(bytes / PAGE) {
            usize::MAX => handle_alloc_error(Layout::new::<[u8; PAGE]>()),
            // SAFETY: the pages from `first` on are new, so nothing else has them, and they are there for good.
            first => Self(unsafe { std::slice::from_raw_parts_mut((first * PAGE) as *mut u8, bytes) }),
        }
    }
}

impl Drop for Grown {
    fn drop(&mut self) {
        lock(&SPARE).push(std::mem::take(&mut self.0));
    }
}

impl std::ops::Deref for Grown {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        self.0
    }
}

impl std::ops::DerefMut for Grown {
    fn deref_mut(&mut self) -> &mut [u8] {
        self.0
    }
}
