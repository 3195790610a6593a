//! From pieces to ids, for any model: the table, then the cache, then the model itself.
//!
//! Time here goes to waiting for memory, so a whole run of pieces passes through each step before the next, and
//! each step starts its loads well before it needs them.

mod cache;
mod table;

use fearless_simd::{prelude::*, u32x8};

pub use cache::{Cache, MAX_LEN as MAX_CACHED_LEN};
pub use table::Table;

use super::{Encoded, Model, NONE, Work};
use crate::error::Result;
use crate::simd::with_simd;
use crate::text::{Buffer, Span};
use cache::MAX_IDS;

/// The most pieces in one run.
pub const RUN: usize = 1024;

#[derive(Default)]
pub struct Scratch {
    /// The table's answer for each piece of the run.
    singles: Buffer<u32>,
    /// The pieces that it missed, by their place in the run.
    misses: Buffer<u32>,
    places: Buffer<(cache::Key, usize)>,
    /// The misses that the cache missed too, by their place among the misses, and their text.
    fresh: Buffer<u32>,
    fresh_spans: Buffer<Span>,
    /// The ids of each miss, in `encoded.ids`.
    answers: Buffer<Span>,
    pub encoded: Encoded,
    pub work: Work,
}

impl Scratch {
    pub fn recycle(&mut self) {
        self.encoded.ids.recycle();
        self.work.recycle();
    }
}

pub struct Lookup<'a> {
    pub model: &'a dyn Model,
    pub table: &'a Table,
    pub cache: Option<&'a Cache>,
}

impl Lookup<'_> {
    /// Appends the ids of up to [`RUN`] pieces. None may be empty or hold the byte 0xFF.
    pub fn encode(&self, text: &[u8], pieces: &[Span], scratch: &mut Scratch, out: &mut Buffer<u32>) -> Result<()> {
        with_simd!(simd => self.encode_run(simd, text, pieces, scratch, out))
    }

    #[inline(always)]
    fn encode_run<S: Simd>(
        &self,
        simd: S,
        text: &[u8],
        pieces: &[Span],
        scratch: &mut Scratch,
        out: &mut Buffer<u32>,
    ) -> Result<()> {
        let Scratch { singles, misses, places, fresh, fresh_spans, answers, encoded, work } = scratch;
        let singles = singles.spare(RUN + 64);
        self.table.find(text, pieces, singles);
        let misses = places_of_none(simd, singles, pieces.len(), misses.spare(RUN + 64));
        let answers = &mut answers.spare(RUN)[..misses.len()];
        let places = &mut places.spare(RUN)[..misses.len()];
        encoded.ids.clear();
        let fresh = self.probe_cache(text, pieces, misses, places, answers, &mut encoded.ids, fresh.spare(RUN));

        if !fresh.is_empty() {
            let spans = &mut fresh_spans.spare(RUN)[..fresh.len()];
            spans.iter_mut().zip(fresh).for_each(|(span, &miss)| *span = pieces[misses[miss as usize] as usize]);
            encoded.expect(spans.len());
            self.model.encode(text, spans, work, encoded)?;
            let ids = encoded.ids.padded(MAX_IDS);
            let mut stored = 0;
            for ((&miss, &[start, end]), &[from, to]) in fresh.iter().zip(&*spans).zip(encoded.spans.iter()) {
                answers[miss as usize] = [from, to];
                let fits = (end - start) as usize <= cache::MAX_LEN && (to - from) as usize <= MAX_IDS;
                if let Some(cache) = self.cache.filter(|_| fits) {
                    let ids = ids[from as usize..].first_chunk().expect("the ids are padded");
                    cache.put(&places[miss as usize], ids, (to - from) as usize);
                    stored += 1;
                }
            }
            self.cache.inspect(|cache| cache.note_stored(stored));
        }

        let (ids, mut done) = (encoded.ids.padded(8), 0);
        for (&miss, &[from, to]) in misses.iter().zip(&*answers) {
            out.extend_in_blocks::<16>(singles, done, miss as usize - done);
            out.extend_in_blocks::<8>(ids, from as usize, (to - from) as usize);
            done = miss as usize + 1;
        }
        out.extend_in_blocks::<16>(singles, done, pieces.len() - done);
        Ok(())
    }

    /// Fills `answers` for the misses that the cache has, and returns the others.
    #[inline(always)]
    #[expect(clippy::too_many_arguments, reason = "they are the disjoint parts of one scratch")]
    fn probe_cache<'f>(
        &self,
        text: &[u8],
        pieces: &[Span],
        misses: &[u32],
        places: &mut [(cache::Key, usize)],
        answers: &mut [Span],
        ids: &mut Buffer<u32>,
        fresh: &'f mut [u32],
    ) -> &'f [u32] {
        let Some(cache) = self.cache else {
            fresh.iter_mut().zip(0..misses.len() as u32).for_each(|(slot, miss)| *slot = miss);
            return &fresh[..misses.len()];
        };
        for (place, &miss) in places.iter_mut().zip(misses) {
            let [start, end] = pieces[miss as usize];
            *place = cache.locate(text, start as usize, (end - start) as usize);
        }
        let room = ids.spare((misses.len() + 1) * MAX_IDS);
        let (mut used, mut count) = (0, 0);
        for (miss, ((place, answer), &piece)) in places.iter().zip(answers).zip(misses).enumerate() {
            let [start, end] = pieces[piece as usize];
            let found = cache.get(place, room[used..].first_chunk_mut().expect("there is room for every miss"));
            let hit = found.is_some() & ((end - start) as usize <= cache::MAX_LEN);
            let len = found.unwrap_or(0) * usize::from(hit);
            *answer = [used as u32, (used + len) as u32];
            used += len;
            fresh[count] = miss as u32;
            count += usize::from(!hit);
        }
        ids.advance(used);
        &fresh[..count]
    }
}

/// The places of the ids that are [`NONE`].
#[inline(always)]
fn places_of_none<'m, S: Simd>(simd: S, ids: &mut [u32], count: usize, places: &'m mut [u32]) -> &'m [u32] {
    ids[count..count + 64].fill(0);
    let mut found = 0;
    for (sixty_four, base) in ids[..count.next_multiple_of(64)].as_chunks::<64>().0.iter().zip((0..).step_by(64)) {
        let mut bits = 0;
        for (eight, shift) in sixty_four.as_chunks::<8>().0.iter().zip((0..).step_by(8)) {
            bits |= u32x8::from_slice(simd, eight).simd_eq(NONE).to_bitmask() << shift;
        }
        let room = &mut places[found..found + 64];
        found += bits.count_ones() as usize;
        for eight in room.as_chunks_mut::<8>().0 {
            for place in eight {
                *place = base + bits.trailing_zeros();
                bits &= bits.wrapping_sub(1);
            }
            if bits == 0 {
                break;
            }
        }
    }
    &places[..found]
}
