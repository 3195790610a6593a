//! The lookup for a vocabulary whose tokens span words. Its words go through the table and the cache, which therefore
//! hold what the early merges make of them. [`Superwords`] says why that is right.

use super::{Lookup, LookupScratch, WAVE};
use crate::error::{Error, Result};
use crate::limits;
use crate::stages::model::Superwords;
use crate::text::{Buffer, Span};

#[derive(Default)]
pub struct Phrases {
    words: Buffer<Span>,
    /// The words' early tokens.
    tokens: Buffer<u32>,
    /// Where each piece ends: first among the words, and then among the tokens.
    ends: Vec<usize>,
}

impl Phrases {
    pub fn recycle(&mut self) {
        self.words.recycle();
        self.tokens.recycle();
    }
}

impl Lookup<'_> {
    /// Leaves each piece's ids in `scratch.encoded` too, and has every piece count as a miss.
    #[inline(never)]
    pub(super) fn encode_phrases(
        &self,
        superwords: &Superwords,
        text: &[u8],
        pieces: &[Span],
        scratch: &mut LookupScratch,
        out: &mut Buffer<u32>,
    ) -> Result<()> {
        pieces.iter().try_for_each(|[start, end]| limits::UNBROKEN_BYTES.check((end - start) as usize))?;
        // It is taken out for now, since looking up the words needs all the rest of the scratch space.
        let mut phrases = std::mem::take(&mut scratch.phrases);
        let Phrases { words, tokens, ends } = &mut phrases;
        words.clear();
        tokens.clear();
        ends.clear();
        superwords.cut(text, pieces, words, ends);

        let model = superwords.early();
        let table = model.table().ok_or_else(|| Error::Internal("BPE has no table".into()))?;
        let by_words = Lookup { model, table, cache: self.cache };
        let mut open_ends = ends.iter_mut().peekable();
        for (wave, first_word) in words.chunks(WAVE).zip((0..).step_by(WAVE)) {
            let first_token = tokens.len();
            by_words.encode_words(text, wave, scratch, tokens)?;
            // A word has one token, unless the table has missed it.
            let mut misses = scratch.misses().peekable();
            let mut more_tokens = 0;
            while let Some(end) = open_ends.next_if(|end| **end <= first_word + wave.len()) {
                let words_in_wave = *end - first_word;
                while let Some((_, count)) = misses.next_if(|&(word, _)| word < words_in_wave) {
                    more_tokens += count - 1;
                }
                *end = first_token + words_in_wave + more_tokens;
            }
        }

        let LookupScratch { misses, missed, answers, encoded, work, .. } = scratch;
        encoded.ids.clear();
        superwords.finish((text, pieces), (tokens, ends), work, encoded);
        out.extend_from_slice(&encoded.ids);
        *missed = pieces.len();
        misses.spare(*missed).iter_mut().zip(0..*missed as u32).for_each(|(miss, piece)| *miss = piece);
        answers.spare(*missed)[..*missed].copy_from_slice(&encoded.spans);
        scratch.phrases = phrases;
        Ok(())
    }
}
