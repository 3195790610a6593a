//! Offsets for a byte-level model, where no stage has changed the text. A piece's address then tells where it is, and
//! its tokens lie end to end in it, so nothing has to be tracked. [`super::track`] is the way for any other text.

use std::ops::Range;

use super::front::{self, Sink};
use super::parts::Parts;
use super::{Encoder, SCRATCH, Scratch, Tracked};
use crate::error::{Error, Result};
use crate::limits;
use crate::stages::model::Carry;
use crate::stages::model::lookup::{self, RUN};
use crate::text::rewrite::{Edges, Head, Source};
use crate::text::{Span, Text};

/// It ends the stages at the first text that is not the caller's own.
const CHANGED: Error = Error::Aborted;

impl Encoder {
    /// As [`Self::track`]. False, with nothing appended, if it cannot be done in this way.
    pub(super) fn track_in_place(
        &self,
        text: Text,
        allowed: &dyn Fn(u32, Range<usize>) -> bool,
        out: &mut Tracked,
    ) -> Result<bool> {
        limits::TRACKED_BYTES.check(text.len())?;
        if !self.looks_pieces_up() || !self.tokenizer.model.keeps_every_byte() || self.tokenizer.rules.is_some() {
            return Ok(false);
        }
        let before = out.ids.len();
        let result = SCRATCH.with_borrow_mut(|scratch| {
            let Scratch { stages, lookup, parts } = &mut **scratch;
            lookup.work.carry = Carry::default();
            lookup.work.goes_on = false;
            let mut sink = Placer { encoder: self, lookup, parts, text: &text, word: 0, out };
            // A token in a changed text is refused by the sink, whatever is said here.
            let by_address = |id, source: Source<Head>, range: Range<usize>| {
                place_in(&text, &source.text).is_none_or(|base| allowed(id, base + range.start..base + range.end))
            };
            let head = Head(text.chars().next().map_or(0, char::len_utf8));
            let result = match self.only_pattern {
                Some(known) => front::run_pattern(known, text, Edges::default(), stages, &mut sink),
                None => self.run_stages(Source::new(text, &head), Edges::default(), by_address, stages, &mut sink),
            };
            stages.recycle();
            result
        });
        if result == Err(CHANGED) {
            out.truncate(before);
            return Ok(false);
        }
        result.map(|()| true)
    }
}

/// Where `part` starts, if it is a slice of `text` itself.
fn place_in(text: &str, part: &str) -> Option<usize> {
    Some(part.as_ptr().addr().wrapping_sub(text.as_ptr().addr())).filter(|&at| at < text.len())
}

/// A token that has some of a character's bytes stands for all of it.
#[inline(always)]
fn whole_characters(text: &str, mut start: usize, mut end: usize) -> Span {
    while !text.is_char_boundary(start) {
        start -= 1;
    }
    while !text.is_char_boundary(end) {
        end += 1;
    }
    [start as u32, end as u32]
}

struct Placer<'a> {
    encoder: &'a Encoder,
    lookup: &'a mut lookup::Scratch,
    parts: &'a mut Parts,
    text: &'a str,
    word: u32,
    out: &'a mut Tracked,
}

impl Sink<Head> for Placer<'_> {
    fn token(&mut self, id: u32, source: Source<Head>, range: Range<usize>) -> Result<()> {
        let base = place_in(self.text, &source.text).ok_or(CHANGED)?;
        self.out.ids.push(id);
        self.out.offsets.push([range.start, range.end].map(|at| (base + at) as u32));
        self.out.words.push(self.word);
        self.word += 1;
        Ok(())
    }

    fn pieces(&mut self, source: Source<Head>, pieces: &[Span], _: Edges) -> Result<()> {
        let base = place_in(self.text, &source.text).ok_or(CHANGED)?;
        let vocab = &self.encoder.tokenizer.definition().vocab;
        let padded = source.text.padded();
        let Tracked { ids, offsets, words, .. } = &mut *self.out;
        // A long piece goes to the model in parts, which are all of one word.
        let mut piece = 0;
        for run in self.encoder.model_pieces(padded, pieces, self.parts).chunks(RUN) {
            let first = ids.len();
            self.encoder.encode_run(padded, run, self.lookup, ids)?;
            let ids = &ids[first..];
            let new_offsets = &mut offsets.spare(ids.len())[..ids.len()];
            let new_words = &mut words.spare(ids.len())[..ids.len()];
            let mut token = 0;
            for (&[start, end], count) in run.iter().zip(self.lookup.counts(run.len())) {
                piece += usize::from(start >= pieces[piece][1]);
                let end = base + end as usize;
                let mut at = base + start as usize;
                for left in (0..count).rev() {
                    // Most pieces are one token, whose length need not be fetched.
                    let next = if left == 0 { end } else { at + vocab.token(ids[token]).len() };
                    new_offsets[token] = whole_characters(self.text, at, next);
                    new_words[token] = self.word + piece as u32;
                    at = next;
                    token += 1;
                }
            }
            offsets.advance(ids.len());
            words.advance(ids.len());
        }
        self.word += pieces.len() as u32;
        Ok(())
    }
}
