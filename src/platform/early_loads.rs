//! Prefetching for WebAssembly, which has no instruction for it.
//!
//! A plain load can stand in, but the processor runs only a few hundred instructions past a load that is waiting. So the
//! addresses are gathered first, and then read in a loop so tight that a dozen of them wait at once.

const ROOM: usize = 1024;

// There is one thread, and nothing here calls out. With more than `ROOM` waiting, some are forgotten.
static mut ADDRESSES: [*const u8; ROOM] = [std::ptr::dangling(); ROOM];
static mut COUNT: usize = 0;

#[cfg(target_feature = "atomics")]
compile_error!("the queue of addresses is for one thread");

#[inline(always)]
pub fn add(address: *const u8, is_in_bounds: bool) {
    // SAFETY: nothing else has the statics meanwhile.
    unsafe {
        if is_in_bounds {
            ADDRESSES[COUNT % ROOM] = address;
            COUNT += 1;
        }
    }
}

#[inline(always)]
pub fn run() {
    // SAFETY: as above. Each address was that of an item, and the memory never shrinks, so reading it cannot trap even
    // if the item is gone.
    unsafe {
        // The runtime's own compiler knows no volatile, and would drop a load whose value goes nowhere.
        std::hint::black_box((0..COUNT.min(ROOM)).fold(0, |all, at| all | ADDRESSES[at].read_volatile()));
        COUNT = 0;
    }
}
