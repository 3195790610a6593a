//! The fixed table of pieces that are one token, which answers nine in ten pieces of English in one cache line.
//!
//! The plain algorithm is a hash map:
//!
//! ```text
//! for each piece:
//!     slot = hash(piece)
//!     id = if the token in that slot has the piece's bytes { its id } else { NONE }
//! ```
//!
//! That waits for memory twice, for the slot and then for the token's bytes, and its loops over the bytes end at a
//! different length each time. Three things make this one quicker.
//!
//! **The key is the piece.** It is padded to two words with the id inside, so there is nothing else to load, and
//! comparing takes no loop. With the lowest byte on the left, ` tide` is:
//!
//! ```text
//!         low word                        high word
//! load    ␣  t  i  d  e  s  ␣  r          u  n  .  .  .  .  .  .      16 bytes, past the piece's end
//! key    ~␣ ~t ~i ~d ~e  0  0  0         [id + 1]  0  0  0  0  0      inverted, cut, and room made for the id
//! ```
//!
//! UTF-8 never has the byte 0xFF, so after inverting, a zero can only be padding. A piece that is too long is all
//! padding, like an empty slot, and so finds nothing.
//!
//! **A bucket is half a cache line, and is never left.** It holds two keys, as `[low, low, high, high]`. Tokens go in
//! by id, so it is the rare ones that find theirs full. They are left out, and end up in the cache like any miss.
//!
//! **Pieces go four to a vector, in two passes.** `locate` makes the keys of a batch, one in each 64-bit element, and
//! starts loading their buckets. `compare` comes a batch later, when those have arrived.
//!
//! ```text
//! four loads     [low0 high0] [low1 high1] [low2 high2] [low3 high3]
//! transposed     [low0 low1 low2 low3]  [high0 high1 high2 high3]
//! ```

use std::hint::select_unpredictable;
use std::mem::MaybeUninit;

use fearless_simd::{i8x32, i64x4, prelude::*, u8x16, u8x32, u32x8, u32x16, u64x2, u64x4};

use crate::definition::{Kind, Vocab};
use crate::error::Result;
use crate::platform::memory::{Pages, load_early, prefetch};
use crate::platform::simd::with_simd;
use crate::stages::model::NONE;
use crate::text::{Span, slab};

/// The longest piece that fits an entry: eight bytes in one word, and five above the id in the other.
const MAX_LEN: u32 = 13;
/// How many pieces are located, and their buckets prefetched, before the first of them is compared.
const BATCH: usize = 64;
/// The words in a bucket.
const BUCKET: usize = 4;
/// The low bits of a key's second word, which hold the id.
const ID_FIELD: u32 = 24;
/// How many bytes are loaded from each piece's start.
const LOAD: usize = 16;
/// Two odd numbers with well-mixed bits, one for each half of a word. AVX2 and NEON multiply no wider than 32 bits.
const HASH_FACTORS: [u32; 2] = [0x9E37_79B1, 0x85EB_CA6B];

pub struct Table {
    /// The buckets, a power of two of them.
    words: Pages<u64>,
}

/// The keys of eight pieces, and where their buckets start.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
struct Eight {
    lows: [[u64; 4]; 2],
    highs: [[u64; 4]; 2],
    buckets: [[u64; 4]; 2],
}

/// Scratch space for a batch of pieces.
#[derive(Default)]
pub struct Places([Eight; BATCH / 8]);

impl Table {
    /// `is_single` says whether the model makes a token of its own text. It is asked about every id.
    pub fn new(vocab: &Vocab, mut is_single: impl FnMut(u32, &[u8], Kind) -> bool) -> Result<Self> {
        let mut table = Self { words: Pages::new(BUCKET * (vocab.len() * 5 / 8).next_power_of_two().max(2))? };
        let bytes = vocab.padded_bytes();
        // The byte 0xFF would read as padding in a key. No text has it, so neither are such tokens ever asked for.
        let mut never_text = memchr::memchr_iter(0xFF, bytes).map(|at| at as u32).peekable();
        let mut places = <[Places; 2]>::default();
        let [mut current, mut next] = places.each_mut();
        let mut spans = [[0; 2]; BATCH];
        // As in `find`, a batch is located before the one in front of it is used. That takes one round more.
        for first in (0..vocab.len() as u32 + BATCH as u32).step_by(BATCH) {
            for (span, id) in spans.iter_mut().zip(first..) {
                let [start, end] = vocab.span(id);
                let mut is_seated = is_single(id, vocab.token(id), vocab.kind(id));
                while never_text.next_if(|&at| at < end).is_some() {
                    is_seated = false;
                }
                // A token that stays out gets an empty span.
                *span = [start, if is_seated { end } else { start }];
            }
            table.locate(bytes, &spans, next);
            if let Some(before) = first.checked_sub(BATCH as u32) {
                table.seat(current, before);
            }
            std::mem::swap(&mut current, &mut next);
        }
        Ok(table)
    }

    /// Puts in the batch of tokens that has been located, whose ids count from `first`.
    fn seat(&mut self, places: &Places, first: u32) {
        for (index, id) in (0..BATCH).zip(first..) {
            let Eight { lows, highs, buckets } = &places.0[index / 8];
            let low = lows.as_flattened()[index % 8];
            let high = highs.as_flattened()[index % 8];
            let entry = high | u64::from(id + 1);
            let bucket = &mut self.words[buckets.as_flattened()[index % 8] as usize..][..BUCKET];
            // `compare` tells the two entries apart by their first words, so those must differ.
            if (low != 0) & ((bucket[0] == low) | (bucket[1] == low)) {
                let held = &mut bucket[if bucket[0] == low { 2 } else { 3 }];
                // Of tokens with the same bytes the last counts, as it does in the models.
                *held = if *held >> ID_FIELD == high >> ID_FIELD { entry } else { *held };
                continue;
            }
            // Whether there is room is a toss-up, so a token with none writes back what is there.
            let slot = usize::from(bucket[0] != 0);
            let has_room = (bucket[slot] == 0) & (low != 0);
            bucket[slot] = select_unpredictable(has_room, low, bucket[slot]);
            bucket[2 + slot] = select_unpredictable(has_room, entry, bucket[2 + slot]);
        }
    }

    /// Writes each piece's id, or [`NONE`], and the indices of the latter to `misses`. Returns how many those are.
    /// Both arrays need 64 to spare.
    #[inline]
    pub fn find(
        &self,
        text: &[u8],
        pieces: &[Span],
        places: &mut [Places; 2],
        ids: &mut [u32],
        misses: &mut [u32],
    ) -> usize {
        debug_assert!(ids.len() >= pieces.len() + BATCH && misses.len() >= pieces.len() + BATCH);
        let mut count = 0;
        let [mut current, mut next] = places.each_mut();
        let mut ahead = pieces.chunks(BATCH);
        ahead.next().inspect(|batch| self.locate(text, batch, current));
        for (batch, first) in pieces.chunks(BATCH).zip((0..).step_by(BATCH)) {
            // Locating the next batch gives this one's buckets time to arrive.
            ahead.next().inspect(|batch| self.locate(text, batch, next));
            let ids = &mut ids[first..first + BATCH];
            let misses = &mut misses[count..count + BATCH];
            count += self.compare(current, batch.len(), ids, first as u32, misses);
            std::mem::swap(&mut current, &mut next);
        }
        count
    }

    #[inline(never)]
    fn locate(&self, text: &[u8], pieces: &[Span], places: &mut Places) {
        let words = &*self.words;
        with_simd!(simd => {
            let (eights, rest) = pieces.as_chunks::<8>();
            let mut last = [[0; 2]; 8];
            last.iter_mut().zip(rest).for_each(|(slot, piece)| *slot = *piece);
            let count = pieces.len().div_ceil(8);
            for (at, eight) in places.0[..count].iter_mut().enumerate() {
                eight.locate(simd, words, text, eights.get(at).unwrap_or(&last));
            }
        });
        for eight in &places.0[..pieces.len().div_ceil(8)] {
            load_early(words, eight.buckets.as_flattened().iter().map(|&at| at as usize));
        }
    }

    /// For the first `count` pieces, which this table has just located. Their indices start at `first`.
    #[inline(never)]
    fn compare(&self, places: &Places, count: usize, ids: &mut [u32], first: u32, misses: &mut [u32]) -> usize {
        let words = &*self.words;
        with_simd!(simd => {
            let mut missed = [0; BATCH / 8];
            let eights = places.0[..count.div_ceil(8)].iter().zip(ids.as_chunks_mut::<8>().0);
            for ((eight, ids), missed) in eights.zip(&mut missed) {
                let found = eight.values(simd, words, 0).narrow(eight.values(simd, words, 1)) - 1;
                found.store_slice(ids);
                *missed = found.simd_eq(NONE).to_bitmask() as u8;
            }
            let mut bits = u64::from_le_bytes(missed) & u64::MAX >> (BATCH - count);
            let total = bits.count_ones() as usize;
            for eight in misses.as_chunks_mut::<8>().0 {
                for miss in eight {
                    *miss = first + bits.trailing_zeros();
                    bits &= bits.wrapping_sub(1);
                }
                if bits == 0 {
                    break;
                }
            }
            total
        })
    }
}

/// The first words of four pairs, and their second words.
#[inline(always)]
fn transposed<S: Simd>([a, b, c, d]: [u64x2<S>; 4]) -> (u64x4<S>, u64x4<S>) {
    a.combine(b).deinterleave(c.combine(d))
}

/// The 16 bytes from each piece's start on, and where they are.
#[cold]
#[inline(never)]
fn heads<'a>(text: &[u8], pieces: &[Span; 8], copy: &'a mut MaybeUninit<[[u8; LOAD]; 8]>) -> (&'a [u8], &'a [Span; 8]) {
    const PLACES: [Span; 8] = [[0; 2], [16; 2], [32; 2], [48; 2], [64; 2], [80; 2], [96; 2], [112; 2]];
    (copy.write(pieces.map(|[start, _]| slab(text, start as usize))).as_flattened(), &PLACES)
}

impl Eight {
    #[inline(always)]
    fn locate<S: Simd>(&mut self, simd: S, words: &[u64], text: &[u8], pieces: &[Span; 8]) {
        let shift = 64 - (words.len() / BUCKET).ilog2();
        // For each byte of an element, its place in the piece. And a shuffle that fills an element with its byte 4.
        let place = |offset: i8| i8x32::from_fn(simd, |at| offset + at as i8 % 8);
        let spread = u8x32::from_fn(simd, |at| at as u8 & 8 | 4);
        let factors = u32x8::from_fn(simd, |at| HASH_FACTORS[at % 2]);
        // One test of the bounds for all eight. Near the end of a text with no slack, the pieces are read from a copy.
        let mut copy = MaybeUninit::uninit();
        let spans = u32x16::from_slice(simd, pieces.as_flattened());
        let limit = text.len().saturating_sub(LOAD - 1).min(u32::MAX as usize) as u32;
        let (text, starts) =
            if spans.simd_lt(limit).all_true() { (text, pieces) } else { heads(text, pieces, &mut copy) };
        for (half, four) in pieces.as_chunks::<4>().0.iter().enumerate() {
            let load = |element: usize| {
                let start = starts[4 * half + element][0] as usize;
                // SAFETY: each of `starts` has `LOAD` bytes of `text` behind it.
                u8x16::from_slice(simd, unsafe { text.get_unchecked(start..start + LOAD) }).bitcast()
            };
            let (low, high) = transposed([load(0), load(1), load(2), load(3)]);
            // An element is [start, end]. Less [0, start], it has the length at byte 4, which is then spread over the element.
            let spans = u32x8::from_slice(simd, four.as_flattened());
            let lens = spans - (spans.bitcast::<u64x4<S>>() << 32).bitcast::<u32x8<S>>();
            let lens = lens & lens.simd_le(MAX_LEN).to_vector().bitcast::<u32x8<S>>();
            let lens = lens.bitcast::<i8x32<S>>().swizzle_dyn_within_blocks(spread);
            let inside = |offset| lens.simd_gt(place(offset)).to_vector().bitcast::<u64x4<S>>();
            let low = !low & inside(0);
            let high = (!high & inside(8)) << ID_FIELD;
            // The hash is an element's two products xor-ed, and its top bits choose the bucket.
            let products = ((low ^ high).bitcast::<u32x8<S>>() * factors).bitcast::<u64x4<S>>();
            low.store_slice(&mut self.lows[half]);
            high.store_slice(&mut self.highs[half]);
            ((products ^ products << 32) >> shift << BUCKET.ilog2()).store_slice(&mut self.buckets[half]);
        }
        // Reading the elements back from memory takes fewer instructions than picking them out of the vectors.
        std::hint::black_box(&self.buckets).as_flattened().iter().for_each(|&at| prefetch(words, at as usize));
    }

    /// For four of the pieces: the id plus one, or zero.
    #[inline(always)]
    fn values<S: Simd>(&self, simd: S, words: &[u64], half: usize) -> u64x4<S> {
        let pairs = |offset: usize| {
            let load = |element: usize| {
                let at = self.buckets[half][element] as usize + offset;
                // SAFETY: `locate` has made this the start of a bucket of these words, from the top bits of a hash.
                u64x2::from_slice(simd, unsafe { words.get_unchecked(at..at + 2) })
            };
            transposed([load(0), load(1), load(2), load(3)])
        };
        let (first_low, second_low) = pairs(0);
        let (first_high, second_high) = pairs(2);
        let low = u64x4::from_slice(simd, &self.lows[half]);
        let high = u64x4::from_slice(simd, &self.highs[half]);
        // As signed elements, since fearless_simd compares unsigned ones singly on WebAssembly.
        let equal = |a: u64x4<S>, b: u64x4<S>| {
            a.bitcast::<i64x4<S>>().simd_eq(b.bitcast::<i64x4<S>>()).to_vector().bitcast::<u64x4<S>>()
        };
        // The slot whose low word is the key's, less the key's high word, is just an id if that is equal too.
        let value = (first_high & equal(first_low, low) | second_high & equal(second_low, low)) ^ high;
        value & equal(value >> ID_FIELD, u64x4::splat(simd, 0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::definition::Storage;

    /// Three bytes make many tokens that differ only in their length, or only past their first word.
    #[test]
    fn it_gives_a_piece_its_own_id_or_none_and_finds_most_that_fit() {
        let mut random = fastrand::Rng::with_seed(1);
        let word = |random: &mut fastrand::Rng| -> Vec<u8> {
            (0..random.usize(1..18)).map(|_| [0, 0, b'a', 0xFE][random.usize(..4)]).collect()
        };
        let tokens: Vec<_> =
            (0..2000).map(|_| word(&mut random)).collect::<std::collections::BTreeSet<_>>().into_iter().collect();
        let vocab =
            Vocab::from_entries(Storage::Bytes, (0..).zip(&tokens).map(|(id, token)| (id, token, Kind::Normal)))
                .unwrap();
        let table = Table::new(&vocab, |_, _, _| true).unwrap();
        let mut found = 0;
        let mut fitting = 0;
        for round in 0..400 {
            crate::platform::simd::BASELINE.set(round % 4 == 0);
            let mut text = Vec::new();
            let mut pieces = Vec::new();
            for _ in 0..random.usize(1..200) {
                let piece =
                    if random.bool() { word(&mut random) } else { tokens[random.usize(..tokens.len())].clone() };
                pieces.push([text.len(), text.len() + piece.len()].map(|at| at as u32));
                text.extend(piece);
            }
            let mut ids = [0; 320];
            let mut misses = [0; 320];
            let missed = table.find(&text, &pieces, &mut Default::default(), &mut ids, &mut misses);
            assert!(
                (0..pieces.len() as u32).filter(|&at| ids[at as usize] == NONE).eq(misses[..missed].iter().copied())
            );
            for (&[start, end], id) in pieces.iter().zip(ids) {
                let own = vocab.id(&text[start as usize..end as usize]);
                assert!(id == NONE || Some(id) == own);
                found += usize::from(id != NONE);
                fitting += usize::from(own.is_some() && end - start <= MAX_LEN);
            }
        }
        assert!(found > fitting * 3 / 4 && fitting > 10_000, "{found} of {fitting}");
    }
}
