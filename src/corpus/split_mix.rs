//! The parts of SplitMix64. Shuffled shards and weighted counts must come out the same in every release, which no
//! library's generator promises.

/// What the generator adds to its state at each step.
pub const GOLDEN_RATIO: u64 = 0x9E37_79B9_7F4A_7C15;

/// Every bit of the result depends on every bit of the argument.
pub fn mixed(mut bits: u64) -> u64 {
    bits = (bits ^ bits >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
    bits ^ bits >> 31
}
