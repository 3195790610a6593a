//! The fixed table of pieces that are one token, which answers nine in ten pieces of English in one cache line.
//!
//! It may lose entries: a bucket holds two, and tokens go in by id, so that it is the rare ones which find theirs
//! full. They take the same way as any other miss, and end up in the cache.

use std::hint::select_unpredictable;

use super::key::key;
use crate::definition::Vocab;
use crate::error::Result;
use crate::memory::{Pages, Zeroed, mix, prefetch};
use crate::model::NONE;

/// The longest piece that fits an entry, whose last three bytes hold the id.
pub const MAX_LEN: usize = 13;
const KEY_BITS: u64 = (1 << 40) - 1;

pub type Key = [u64; 2];

#[repr(C, align(32))]
struct Bucket([Key; 2]);

// SAFETY: plain integers.
unsafe impl Zeroed for Bucket {}

pub struct Table {
    buckets: Pages<Bucket>,
    shift: u32,
}

impl Table {
    /// `ids` are the tokens that the model makes of their own text, in order.
    pub fn new(vocab: &Vocab, ids: impl Iterator<Item = u32>) -> Result<Self> {
        let (bytes, pieces) = (vocab.padded_bytes(), ids.map(|id| (vocab.range(id), id)));
        let len = (vocab.len() * 5 / 8).next_power_of_two().max(2);
        let mut table = Self { buckets: Pages::new(len)?, shift: 64 - len.ilog2() };
        let mut pieces = pieces.filter(|(range, _)| (1..=MAX_LEN).contains(&range.len()));
        let mut batch = Vec::with_capacity(64);
        loop {
            batch.clear();
            batch.extend(
                pieces
                    .by_ref()
                    .take(64)
                    .map(|(range, id)| (table.locate(bytes, range.start, range.len()), range.len(), id)),
            );
            if batch.is_empty() {
                return Ok(table);
            }
            for &((key, at), len, id) in &batch {
                let [first, second] = &mut table.buckets[at].0;
                let slot = select_unpredictable(first[0] == 0, first, second);
                // A token with the byte 0xFF has a key that reads as a shorter piece's.
                let has_zero_byte = key.iter().flat_map(|word| word.to_le_bytes()).filter(|&b| b != 0).count() < len;
                if slot[0] == 0 && !has_zero_byte {
                    *slot = [key[0], key[1] | u64::from(id) << 40];
                }
            }
        }
    }

    /// The key and bucket of a piece. The bucket starts loading, for a later [`Self::get`].
    #[inline(always)]
    pub fn locate(&self, text: &[u8], start: usize, len: usize) -> (Key, usize) {
        let key = key::<2, 16>(text, start, len);
        let at = (mix(key[0], key[1]) >> self.shift) as usize;
        prefetch(&self.buckets, at);
        (key, at)
    }

    /// The id, or [`NONE`]. A piece that is too long has bits where no entry's key does.
    #[inline(always)]
    pub fn get(&self, (key, at): (Key, usize)) -> u32 {
        self.buckets[at].0.iter().fold(NONE, |other, entry| {
            let differs = (entry[0] ^ key[0]) | (entry[1] & KEY_BITS ^ key[1]);
            select_unpredictable(differs == 0, (entry[1] >> 40) as u32, other)
        })
    }
}
