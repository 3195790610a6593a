//! Chooses where each chunk starts and ends.

use std::ops::Range;

use super::breaks::{self, ceil_grapheme, floor_grapheme, is_blank};
use super::markdown::Outline;
use super::ruler::{Ruler, Unit};
use super::{Chunk, Chunks, Options};
use crate::error::{Error, Result};
use crate::text::{ceil_char, floor_char};

pub struct Chunker<'a> {
    text: &'a str,
    ruler: Ruler<'a>,
    outline: Outline,
    options: Options,
    /// Whether the text is nothing but whitespace. Its chunks then have to be so too.
    is_blank: bool,
}

impl<'a> Chunker<'a> {
    pub fn new(ruler: Ruler<'a>, outline: Outline, options: Options) -> Self {
        let text = ruler.text;
        Self { text, ruler, outline, options, is_blank: text.chars().all(is_blank) }
    }

    pub fn run(mut self) -> Result<Chunks> {
        let mut chunks = Vec::new();
        let mut start = 0;
        let mut covered = 0;
        while let Some(fresh) = self.next_text(covered) {
            let chunk = self.next_chunk(start, covered, fresh)?;
            start = self.start_after(&chunk.bytes)?;
            covered = chunk.bytes.end;
            chunks.push(chunk);
        }
        Ok(Chunks { chunks, headings: self.outline.into_titles() })
    }

    /// Where the first character from `at` on is that is worth a chunk.
    fn next_text(&self, at: usize) -> Option<usize> {
        if self.is_blank { (at < self.text.len()).then_some(at) } else { self.ruler.first_text(at..self.text.len()) }
    }

    /// A chunk that has the character at `fresh`, which is the first text after `covered`. Where there is no room for
    /// it, the overlap gives way first, then the whitespace in front of it, and last the wholeness of its grapheme.
    fn next_chunk(&mut self, with_overlap: usize, covered: usize, fresh: usize) -> Result<Chunk> {
        let line = self.text[covered..fresh].rfind('\n').map_or(covered, |at| covered + at + 1);
        // A space with a combining mark on it is one grapheme.
        let grapheme = floor_grapheme(self.text, covered..fresh);
        for (unit, latest) in [(Unit::Grapheme, grapheme), (Unit::Character, fresh)] {
            let mut starts = vec![with_overlap, covered, line, latest];
            starts.dedup();
            for start in starts {
                let Some(chunk) = self.chunk_at(start, fresh, unit)? else { continue };
                if !self.strands_whitespace(chunk.bytes.end)? {
                    return Ok(chunk);
                }
                // Without its overlap, the chunk may have room for the whitespace.
                for start in [start, start.max(covered)] {
                    if let Some(other) = self.stranding_none(start..chunk.bytes.end, fresh)? {
                        return Ok(other);
                    }
                }
                return Ok(chunk);
            }
        }
        Err(self.too_large(fresh)?)
    }

    fn fits(&mut self, bytes: Range<usize>) -> Result<bool> {
        self.ruler.fits(bytes, self.options.max_tokens)
    }

    /// The block that a cut here would part, though it fits a chunk.
    fn whole_block_around(&mut self, at: usize) -> Result<Option<Range<usize>>> {
        self.outline.outermost_around(at, |block| self.ruler.fits(block, self.options.max_tokens))
    }

    fn chunk_if_it_fits(&mut self, bytes: Range<usize>, unit: Unit) -> Result<Option<Chunk>> {
        if unit == Unit::Grapheme && floor_grapheme(self.text, bytes.clone()) != bytes.end {
            return Ok(None);
        }
        let count = self.ruler.survey.count(bytes.clone())?;
        let headings = self.outline.path_at(self.ruler.first_text(bytes.clone()).unwrap_or(bytes.start));
        Ok((count <= self.options.max_tokens).then_some(Chunk { bytes, count, headings }))
    }

    /// The chunk from `start` on, if one can reach past `fresh`.
    fn chunk_at(&mut self, start: usize, fresh: usize, unit: Unit) -> Result<Option<Chunk>> {
        let text = self.text;
        let max_tokens = self.options.max_tokens;
        self.ruler.look_ahead(start, max_tokens)?;
        let most = self.ruler.guess_end(start, max_tokens - self.ruler.added);
        macro_rules! try_end {
            ($end:expr) => {
                if let Some(end) = $end.filter(|&end| end > fresh)
                    && let Some(chunk) = self.chunk_if_it_fits(start..end, unit)?
                {
                    return Ok(Some(chunk));
                }
            };
        }
        try_end!((most == text.len()).then_some(most));
        try_end!(self.outline.best_heading(fresh, most));

        // Any other break is worth at most half of the chunk.
        let least = floor_char(text, fresh.max(start + (most - start) / 2));
        for kind in 0..=breaks::KINDS.len() {
            let mut until = most;
            // The guess may be a token or two too far, so the last break of a kind gets a second try.
            let mut tries = 2;
            while until > least && tries > 0 {
                let found = match kind.checked_sub(1) {
                    None => self.outline.last_block_start(least, until),
                    Some(kind) => breaks::KINDS[kind](text, least, until),
                };
                let Some(end) = found else { break };
                if let Some(block) = self.whole_block_around(end)? {
                    until = block.start;
                    continue;
                }
                try_end!(found);
                until = floor_char(text, end - 1);
                tries -= 1;
            }
        }

        let mut shortest = ceil_char(text, fresh + 1);
        if unit == Unit::Grapheme {
            // A grapheme that goes on far beyond the guess cannot fit, so its end is not looked for.
            const SPARE_BYTES: usize = 64;
            shortest = ceil_grapheme(text, shortest, start..ceil_char(text, shortest.max(most) + SPARE_BYTES));
        }
        let end = self.ruler.end_within(start, max_tokens, unit)?.max(shortest);
        if let Some(block) = self.whole_block_around(end)? {
            try_end!(Some(block.end));
            try_end!(Some(block.start));
            // A later start leaves room for the block.
            if start < block.start && block.start <= fresh {
                return Ok(None);
            }
        }
        try_end!(Some(end));
        Ok(None)
    }

    /// Whether whitespace follows `end` that no next chunk could hold together with some text.
    fn strands_whitespace(&mut self, end: usize) -> Result<bool> {
        let Some(next) = self.next_text(end) else { return Ok(end < self.text.len()) };
        if next == end {
            return Ok(false);
        }
        let character = next..ceil_char(self.text, next + 1);
        let grapheme = next..ceil_grapheme(self.text, character.end, end..self.text.len());
        // What has to stay in one piece: a block, a grapheme or a character.
        let whole = self.whole_block_around(character.end)?.unwrap_or(grapheme);
        if self.fits(end..whole.end)? {
            return Ok(false);
        }
        Ok(self.fits(whole)? || !self.fits(end..character.end)?)
    }

    /// For a chunk that does: one from the same start that takes the whitespace, or enough of it, or else one that
    /// leaves its last sentence or word to go with it.
    fn stranding_none(&mut self, bytes: Range<usize>, fresh: usize) -> Result<Option<Chunk>> {
        let text = self.text;
        let run_end = self.next_text(bytes.end).unwrap_or(text.len());
        if let Some(longer) = self.reaching_into(bytes.start, bytes.end..run_end)? {
            return Ok(Some(longer));
        }
        let text_end = bytes.start + text[bytes.clone()].trim_end_matches(is_blank).len();
        let last_character = floor_char(text, text_end.saturating_sub(1)).max(fresh);
        let middle = floor_char(text, fresh.midpoint(last_character));
        let usual = breaks::KINDS.iter().filter_map(|find| find(text, middle, last_character));
        let last_word = breaks::word(text, fresh, last_character);
        for mut end in usual.chain(last_word).chain([floor_grapheme(text, bytes.start..last_character)]) {
            end = self.whole_block_around(end)?.map_or(end, |block| block.start);
            if end > fresh
                && self.reaching_into(end, text_end..run_end)?.is_some()
                && let Some(shorter) = self.chunk_if_it_fits(bytes.start..end, Unit::Grapheme)?
            {
                return Ok(Some(shorter));
            }
        }
        Ok(None)
    }

    /// The chunk from `start` on that ends in this run of whitespace, or at its end, and strands none of it.
    fn reaching_into(&mut self, start: usize, run: Range<usize>) -> Result<Option<Chunk>> {
        // As much as fits, by bisection: a model may give whitespace no tokens, or one for hundreds of spaces.
        let mut fitting = run.start;
        let mut too_far = run.end + 1;
        let mut end = run.end;
        while end > fitting {
            if self.fits(start..end)? {
                fitting = end;
            } else {
                too_far = end;
            }
            end = floor_char(self.text, fitting.midpoint(too_far));
        }
        let end = floor_grapheme(self.text, start..fitting);
        let end = self.whole_block_around(end)?.map_or(end, |block| block.start);
        if end < run.start || self.strands_whitespace(end)? {
            return Ok(None);
        }
        self.chunk_if_it_fits(start..end, Unit::Grapheme)
    }

    /// Where the chunk after this one starts. A section repeats nothing of the one before it.
    fn start_after(&mut self, chunk: &Range<usize>) -> Result<usize> {
        if self.options.overlap == 0 || chunk.end == self.text.len() || self.outline.has_heading_at(chunk.end) {
            return Ok(chunk.end);
        }
        let most = self.options.overlap + self.ruler.added;
        let mut start = self.ruler.start_within(chunk.clone(), most, Unit::Grapheme)?;
        if let Some(block) = self.whole_block_around(start)? {
            let fits = block.end <= chunk.end && self.ruler.survey.count(block.end..chunk.end)? <= most;
            start = if fits { block.end } else { chunk.end };
        }
        Ok(if start > chunk.start { start } else { chunk.end })
    }

    fn too_large(&mut self, at: usize) -> Result<Error> {
        let end = ceil_char(self.text, at + 1);
        Ok(Error::InvalidArgument(format!(
            "{:?}, at {}, alone has {} tokens, and maxTokens is {}: raise it",
            &self.text[at..end],
            self.text[..at].encode_utf16().count(),
            self.ruler.survey.count(at..end)?,
            self.options.max_tokens
        )))
    }
}
