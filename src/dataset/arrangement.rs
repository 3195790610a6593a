//! The options that put examples into another order or into rows, and what came of them.

use serde::{Deserialize, Serialize};

use crate::corpus::split_mix::{GOLDEN_RATIO, mixed};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Packing {
    Concat,
    BestFit,
    None,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum TooLong {
    Split,
    Truncate,
    Skip,
    Error,
}

/// The second and the third go with the first, and `too_long` is not for [`Packing::Concat`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Arrangement {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sequence_length: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub packing: Option<Packing>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub too_long: Option<TooLong>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shuffle_seed: Option<u64>,
    /// A share, from 0 to 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hold_out: Option<f64>,
}

/// SplitMix64's output function. What has been packed depends on it, so it never changes.
fn scrambled(bits: u64) -> u64 {
    mixed(bits.wrapping_add(GOLDEN_RATIO))
}

impl Arrangement {
    /// Sets what the caller has left open. Neither choice loses a token.
    pub fn fill_in(&mut self, is_chat: bool) {
        if self.sequence_length.is_some() {
            let keeps_whole = is_chat || self.too_long.is_some();
            let packing = *self.packing.get_or_insert(if keeps_whole { Packing::BestFit } else { Packing::Concat });
            self.too_long = self.too_long.or((packing != Packing::Concat).then_some(TooLong::Split));
        }
    }

    /// Things are written in the order of this number, which is under 2⁶³. `number` is their place in the input.
    pub fn rank(&self, number: u64) -> u64 {
        self.shuffle_seed.map_or(number, |seed| scrambled(scrambled(seed).wrapping_add(number)) >> 1)
    }

    /// Only an example's own content decides, so it stays on its side whatever is added to the corpus.
    pub fn holds_out(&self, checksum: impl FnOnce() -> u32) -> bool {
        self.hold_out.is_some_and(|share| (scrambled(checksum().into()) as f64) < share * u64::MAX as f64)
    }
}

/// Of one side of the split.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Tally {
    /// Those that are skipped count too.
    pub examples: u64,
    pub rows: u64,
    /// Those that are longer than a row.
    pub long_examples: u64,
    pub dropped_tokens: u64,
    pub padding: u64,
}
