//! Weighted counts that stay whole numbers, and are the same on every machine.

use crate::corpus::split_mix::{GOLDEN_RATIO, mixed};

/// A well-mixed number from a seed and some bytes: FNV-1a, and then SplitMix64's last steps.
pub fn dice(seed: u64, bytes: &[u8]) -> u64 {
    let start = seed.wrapping_add(1).wrapping_mul(GOLDEN_RATIO);
    mixed(bytes.iter().fold(start, |hash, &byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01B3)))
}

/// `count` times `weight`. A fraction of 0.3 is rounded up for three in ten of all `dice`. Rounding to the nearest would
/// drop every word that occurs once, or else double it, and most words do.
pub fn weighed(count: u64, weight: f64, dice: u64) -> u64 {
    let exact = count as f64 * weight;
    let rounds_up = (dice as f64) < exact.fract() * u64::MAX as f64;
    (exact as u64).saturating_add(rounds_up.into())
}
