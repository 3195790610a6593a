//! From pieces to ids, for any model: the table, then the cache, then the model itself.
//!
//! Time here goes to waiting for memory, so a whole wave of pieces passes through each step before the next, and
//! each step starts its loads well before it needs them.

mod cache;
mod entry;
mod phrases;
mod table;

pub use cache::Cache;
pub use table::Table;

use super::{Encoded, Model, Work};
use crate::error::Result;
use crate::platform::lite::IS_LITE;
use crate::platform::simd::with_simd;
use crate::text::{Buffer, Span, copy_in_slabs};

/// The most pieces in one wave.
pub const WAVE: usize = 4096;

#[derive(Default)]
pub struct LookupScratch {
    places: [table::Places; 2],
    /// The table's answer for each piece of the wave.
    singles: Buffer<u32>,
    /// The pieces that it missed, by their place in the wave.
    misses: Buffer<u32>,
    missed: usize,
    probes: Buffer<cache::Probe>,
    /// The misses that the cache missed too, by their place among the misses, and their text.
    fresh: Buffer<u32>,
    fresh_spans: Buffer<Span>,
    /// The ids of each miss, in `encoded.ids`.
    answers: Buffer<Span>,
    phrases: phrases::Phrases,
    pub encoded: Encoded,
    pub work: Work,
}

impl LookupScratch {
    /// After [`Lookup::encode`]: each piece that the table has missed, as its place in the wave and its count of ids. Any
    /// other has one id.
    pub fn misses(&self) -> impl Iterator<Item = (usize, usize)> {
        let places = self.misses.with_spare()[..self.missed].iter().map(|&place| place as usize);
        places.zip(self.answers.with_spare().iter().map(|[from, to]| (to - from) as usize))
    }

    pub fn recycle(&mut self) {
        self.encoded.ids.recycle();
        self.phrases.recycle();
        self.work.recycle();
    }
}

pub struct Lookup<'a> {
    pub model: &'a dyn Model,
    pub table: &'a Table,
    pub cache: Option<&'a Cache>,
}

impl Lookup<'_> {
    /// Appends the ids of up to [`WAVE`] pieces. None may be empty or hold the byte 0xFF.
    #[inline]
    pub fn encode(
        &self,
        text: &[u8],
        pieces: &[Span],
        scratch: &mut LookupScratch,
        out: &mut Buffer<u32>,
    ) -> Result<()> {
        debug_assert!(pieces.len() <= WAVE && pieces.iter().all(|[start, end]| start < end));
        match self.model.superwords().filter(|_| !IS_LITE) {
            Some(superwords) => self.encode_phrases(superwords, text, pieces, scratch, out),
            None => self.encode_words(text, pieces, scratch, out),
        }
    }

    fn encode_words(
        &self,
        text: &[u8],
        pieces: &[Span],
        scratch: &mut LookupScratch,
        out: &mut Buffer<u32>,
    ) -> Result<()> {
        let LookupScratch {
            places,
            singles,
            misses,
            missed: count,
            probes,
            fresh,
            fresh_spans,
            answers,
            encoded,
            work,
            ..
        } = scratch;
        // The table writes whole batches, and `splice` reads whole slabs, both past the last piece.
        let singles = singles.spare(pieces.len() + 128);
        let misses = misses.spare(pieces.len() + 128);
        let missed = self.table.find(text, pieces, places, singles, misses);
        *count = missed;
        let misses = &misses[..missed];
        if misses.is_empty() {
            out.extend_from_slice(&singles[..pieces.len()]);
            return Ok(());
        }

        // What the table has missed is looked for in the cache, which lists in `fresh` what it lacks too.
        let probes = &mut probes.spare(missed)[..misses.len()];
        let answers = &mut answers.spare(missed)[..misses.len()];
        probes.iter_mut().zip(misses).for_each(|(probe, &miss)| probe.span = pieces[miss as usize]);
        let mut fresh = &mut fresh.spare(missed)[..misses.len()];
        encoded.ids.clear();
        match self.cache {
            Some(cache) => {
                let absent = cache.find(text, probes, &mut encoded.ids, answers, fresh);
                fresh = &mut fresh[..absent];
            }
            None => fresh.iter_mut().zip(0..).for_each(|(slot, miss)| *slot = miss),
        }

        // Only those reach the model, all together, so that it can merge them side by side.
        if !fresh.is_empty() {
            let spans = &mut fresh_spans.spare(missed)[..fresh.len()];
            spans.iter_mut().zip(&*fresh).for_each(|(span, &miss)| *span = probes[miss as usize].span);
            encoded.expect(spans.len());
            self.model.encode(text, spans, work, encoded)?;
            let made = fresh.iter().map(|&miss| miss as usize).zip(encoded.spans.iter().copied());
            made.clone().for_each(|(miss, ids)| answers[miss] = ids);
            if let Some(cache) = self.cache {
                let ids = encoded.ids.padded(entry::IDS_AT_ONCE);
                with_simd!(_ => cache.keep(text, ids, made.map(|(miss, ids)| (probes[miss], ids))));
            }
        }
        let len = encoded.ids.len() + 8;
        with_simd!(_ => splice(singles, pieces.len(), misses, answers, &encoded.ids.padded(8)[..len], out));
        Ok(())
    }
}

/// Appends `count` of `singles`, with each miss's answer, a range of `ids`, in its place.
#[inline(always)]
fn splice(singles: &[u32], count: usize, misses: &[u32], answers: &[Span], ids: &[u32], out: &mut Buffer<u32>) {
    // The answers are different parts of `ids`, so they cannot need more room than it has.
    // The usual case below always writes 32 singles and 8 ids, hence the 40.
    let room = out.spare(count + ids.len() + 40);
    let mut written = 0;
    let mut done = 0;
    for (&miss, &[from, to]) in misses.iter().zip(answers) {
        let gap = miss as usize - done;
        let len = (to - from) as usize;
        let from = from as usize;
        // The usual case has one test of each array's bounds.
        if gap <= 32 && len <= 8 {
            let room = &mut room[written..written + 40];
            let singles = &singles[done..done + 32];
            // In halves, since WebAssembly makes a call of a longer copy.
            room[..16].copy_from_slice(&singles[..16]);
            room[16..32].copy_from_slice(&singles[16..]);
            room[gap..gap + 8].copy_from_slice(&ids[from..from + 8]);
        } else {
            copy_two([&singles[done..], &ids[from..]], [gap, len], &mut room[written..]);
        }
        written += gap + len;
        done = miss as usize + 1;
    }
    written += copy_in_slabs::<_, 16>(&singles[done..], count - done, &mut room[written..]);
    out.advance(written);
}

#[inline(never)]
fn copy_two([first, second]: [&[u32]; 2], [gap, len]: [usize; 2], room: &mut [u32]) {
    copy_in_slabs::<_, 16>(first, gap, room);
    copy_in_slabs::<_, 8>(second, len, &mut room[gap..]);
}
