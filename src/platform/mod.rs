//! All that differs between hosts: memory, vectors, threads and the disk.

pub mod disk;
pub mod memory;
pub mod monitor;
pub mod parallel;
pub mod pool;
pub mod simd;
