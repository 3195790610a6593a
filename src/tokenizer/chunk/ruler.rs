//! Measures a text in tokens. Offsets only suggest where a slice ends: since it may tokenize otherwise than it did
//! inside the whole, each result has its own count.

use std::ops::Range;

use super::breaks::{ceil_grapheme, floor_grapheme, is_blank};
use super::survey::Survey;
use crate::error::Result;
use crate::text::{Text, ceil_char, floor_char};
use crate::tokenizer::{Encoder, tensors};

/// The text is encoded in sections of at least this size, which stay in the processor's cache.
const SECTION_BYTES: usize = 32 << 10;
/// The tokens at a section's far edge may be cut short, so it must hold some to spare.
const SPARE_TOKENS: usize = 16;

/// What is never cut in two.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Unit {
    Character,
    Grapheme,
}

/// Finds the places that are a number of tokens apart.
pub struct Ruler<'a> {
    pub text: &'a str,
    pub survey: Survey<'a>,
    /// The tokens that go around any text.
    pub added: usize,
}

impl<'a> Ruler<'a> {
    pub fn new(encoder: &'a Encoder, text: Text<'a>, seed: Option<u64>) -> Result<Self> {
        Ok(Self {
            text: text.as_str(),
            survey: Survey::new(encoder, text, seed),
            added: tensors::added_count(encoder, false)?,
        })
    }

    /// Where the first character that is no whitespace is.
    pub fn first_text(&self, range: Range<usize>) -> Option<usize> {
        self.text[range.clone()].find(|char| !is_blank(char)).map(|at| range.start + at)
    }

    /// Whether a slice has at most `max_tokens`. Of one that has far more, only the start is read.
    pub fn fits(&mut self, range: Range<usize>, max_tokens: usize) -> Result<bool> {
        // A start may have a few tokens more than it has inside the whole, and never twice as many.
        let far_too_many = max_tokens.saturating_add(SPARE_TOKENS).saturating_mul(2);
        let mut size = far_too_many.saturating_mul(8);
        while size < range.len() {
            if self.survey.count(range.start..floor_char(self.text, range.start + size))? > far_too_many {
                return Ok(false);
            }
            size = size.saturating_mul(4);
        }
        Ok(self.survey.count(range)? <= max_tokens)
    }

    /// Makes the survey reach this many tokens past `start`, or to the end.
    pub fn look_ahead(&mut self, start: usize, tokens: usize) -> Result<()> {
        let mut size = SECTION_BYTES.max(tokens.saturating_mul(64));
        while self.survey.range.end < self.text.len()
            && self.survey.tokens() - self.survey.tokens_before(start) < tokens + SPARE_TOKENS
        {
            self.survey.cover(start..ceil_char(self.text, start.saturating_add(size)))?;
            size = size.saturating_mul(2);
        }
        Ok(())
    }

    /// Where about this many of the text's tokens from `start` on end.
    pub fn guess_end(&self, start: usize, tokens: usize) -> usize {
        let next = tokens + if start == self.survey.range.start { 0 } else { self.survey.tokens_before(start) };
        let [end, next_start] = self.survey.gap_before(next);
        if next >= self.survey.tokens() {
            self.survey.range.end
        } else {
            floor_char(self.text, end.min(next_start)).max(start)
        }
    }

    /// Where the longest slice from `start` on that has at most `max_tokens` ends.
    pub fn end_within(&mut self, start: usize, max_tokens: usize, unit: Unit) -> Result<usize> {
        for tokens in fewer_and_fewer(max_tokens - self.added) {
            let mut end = self.guess_end(start, tokens);
            if unit == Unit::Grapheme {
                end = floor_grapheme(self.text, start..end);
            }
            if self.survey.count(start..end)? <= max_tokens {
                return Ok(end);
            }
        }
        Ok(start)
    }

    /// Where the longest end of `range` that has at most `max_tokens` starts.
    pub fn start_within(&mut self, range: Range<usize>, max_tokens: usize, unit: Unit) -> Result<usize> {
        let before_end = self.survey.tokens_before(range.end);
        for tokens in fewer_and_fewer(max_tokens - self.added) {
            let first = before_end.saturating_sub(tokens);
            let [end_before, start] = if first == 0 { [0; 2] } else { self.survey.gap_before(first) };
            let mut start = ceil_char(self.text, end_before.max(start)).clamp(range.start, range.end);
            if unit == Unit::Grapheme {
                start = ceil_grapheme(self.text, start, range.clone());
            }
            if self.survey.count(start..range.end)? <= max_tokens {
                return Ok(start);
            }
        }
        Ok(range.end)
    }
}

/// `most`, then 1, 3, 7 and so on fewer, down to 0.
fn fewer_and_fewer(most: usize) -> impl Iterator<Item = usize> {
    (0..usize::BITS).map_while(move |step| most.checked_sub((1 << step) - 1))
}
