//! All that differs between hosts: memory, vectors, threads and the disk.

#[cfg(feature = "datasets")]
pub mod disk;
#[cfg(target_arch = "wasm32")]
mod grown;
pub mod lite;
mod lock;
pub mod memory;
#[cfg(feature = "datasets")]
pub mod monitor;
pub mod parallel;
#[cfg_attr(not(feature = "threads"), path = "no_pool.rs")]
pub mod pool;
pub mod simd;

pub use lock::lock;
