//! The fixed table of pieces that are one token, which answers nine in ten pieces of English in one cache line.
//!
//! It may lose entries: a bucket holds two, and tokens go in by id, so that it is the rare ones which find theirs
//! full. They take the same way as any other miss, and end up in the cache.

use std::hint::select_unpredictable;

use crate::definition::{Kind, Vocab};
use crate::error::Result;
use crate::limits::ID_BITS;
use crate::memory::{Pages, Zeroed, prefetch};
use crate::model::NONE;
use crate::simd::with_simd;
use crate::text::{Span, block};

/// The longest piece that fits an entry: eight bytes in one word, and five above the id in the other.
const MAX_LEN: usize = 13;
/// How many pieces are located, and their buckets prefetched, before the first of them is compared.
const BATCH: usize = 64;

/// What to keep of two words, by length. A piece that is too long keeps nothing, which
/// matches only an empty slot.
static MASKS: [[u64; 2]; 16] = {
    let (mut masks, mut len) = ([[0; 2]; 16], 1);
    while len <= MAX_LEN {
        let all = (1u128 << (8 * len)) - 1;
        masks[len] = [all as u64, (all >> 64) as u64];
        len += 1;
    }
    masks
};

/// Two keys, each with its id plus one in the low bits of its second word. A key is the piece's bytes, inverted
/// and padded with zeros. UTF-8 never has the byte 0xFF, so the padding cannot be mistaken for text.
#[repr(C, align(32))]
struct Bucket([[u64; 2]; 2]);

// SAFETY: plain integers.
unsafe impl Zeroed for Bucket {}

pub struct Table {
    buckets: Pages<Bucket>,
}

/// The keys and buckets of a batch of pieces.
struct Places {
    keys: [[u64; 2]; BATCH],
    buckets: [usize; BATCH],
}

const NOWHERE: Places = Places { keys: [[0; 2]; BATCH], buckets: [0; BATCH] };

impl Table {
    /// `is_single` says whether the model makes a token of its own text. It is asked about every id.
    pub fn new(vocab: &Vocab, mut is_single: impl FnMut(u32, &[u8], Kind) -> bool) -> Result<Self> {
        let mut table = Self { buckets: Pages::new((vocab.len() * 5 / 8).next_power_of_two().max(2))? };
        let (bytes, mut spans, mut places) = (vocab.padded_bytes(), [[0; 2]; BATCH], NOWHERE);
        let never_text: Vec<_> = memchr::memchr_iter(0xFF, bytes).collect();
        for first in (0..vocab.len() as u32).step_by(BATCH) {
            // A token that stays out gets an empty span.
            for (span, id) in spans.iter_mut().zip(first..) {
                let range = vocab.range(id);
                let single = is_single(id, &bytes[range.clone()], vocab.kind(id));
                *span = [range.start, if single { range.end } else { range.start }].map(|at| at as u32);
            }
            let from = never_text.partition_point(|&at| at < spans[0][0] as usize);
            for &at in never_text[from..]
                .iter()
                .take_while(|&&at| at < vocab.range((first + BATCH as u32).min(vocab.len() as u32) - 1).end)
            {
                spans
                    .iter_mut()
                    .filter(|span| (span[0]..span[1]).contains(&(at as u32)))
                    .for_each(|span| span[1] = span[0]);
            }
            table.locate(bytes, &spans, &mut places);
            let buckets = &mut *table.buckets;
            for ((id, key), &at) in (first..).zip(&places.keys).zip(&places.buckets) {
                // `compare` tells the two entries apart by their first words.
                let entries = &mut buckets[at].0;
                if (entries[1][0] == 0) & (entries[0][0] != key[0]) & (key[0] != 0) {
                    entries[usize::from(entries[0][0] != 0)] = [key[0], key[1] | u64::from(id + 1)];
                }
            }
        }
        Ok(table)
    }

    /// Writes each piece's id, or [`NONE`].
    pub fn find(&self, text: &[u8], pieces: &[Span], ids: &mut [u32]) {
        let mut places = NOWHERE;
        for (pieces, ids) in pieces.chunks(BATCH).zip(ids[..pieces.len()].chunks_mut(BATCH)) {
            self.locate(text, pieces, &mut places);
            self.compare(&places, ids);
        }
    }

    /// These two loops are most of the time that English takes. Each is a function of its own, which keeps all its
    /// values in registers, and is compiled for the newer bit instructions though it names no vector.
    #[inline(never)]
    fn locate(&self, text: &[u8], pieces: &[Span], places: &mut Places) {
        let (buckets, shift) = (&*self.buckets, 64 - self.buckets.len().ilog2());
        with_simd!(_ => for ((&[start, end], key), at) in pieces.iter().zip(&mut places.keys).zip(&mut places.buckets) {
            let (bytes, mask) = (u128::from_le_bytes(block(text, start as usize)), MASKS[(end - start).min(15) as usize]);
            let (low, high) = (!(bytes as u64) & mask[0], (!(bytes >> 64) as u64 & mask[1]) << 24);
            let hash = (low ^ high.rotate_right(19)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
            (*key, *at) = ([low, high], (hash >> shift) as usize);
            prefetch(buckets, *at);
        })
    }

    #[inline(never)]
    fn compare(&self, places: &Places, ids: &mut [u32]) {
        let buckets = &*self.buckets;
        for ((id, key), &at) in ids.iter_mut().zip(&places.keys).zip(&places.buckets) {
            let [first, second] = buckets[at].0;
            let rest = select_unpredictable(second[0] == key[0], second[1], u64::MAX);
            let value = select_unpredictable(first[0] == key[0], first[1], rest) ^ key[1];
            *id = select_unpredictable(value < 1 << ID_BITS, (value as u32).wrapping_sub(1), NONE);
        }
    }
}
