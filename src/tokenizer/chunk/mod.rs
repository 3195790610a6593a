//! Cuts text to a number of tokens. Offsets only suggest where: since a slice may tokenize otherwise than it did inside
//! the whole, each result has its own count.

mod breaks;
mod markdown;

use std::ops::Range;

use crate::error::{Error, Result};
use crate::tokenizer::{Encoder, Survey};
use markdown::Outline;

/// The text is encoded in windows of at least this size, which stay in the processor's cache.
const WINDOW_BYTES: usize = 32 << 10;
/// The tokens at a window's far edge may be cut short, so it must hold some to spare.
const SPARE_TOKENS: usize = 16;

#[derive(Clone, Copy)]
pub struct Options {
    /// With the template's tokens.
    pub max_tokens: usize,
    /// Without them.
    pub overlap: usize,
    pub is_markdown: bool,
}

pub struct Chunk {
    pub bytes: Range<usize>,
    pub count: usize,
    /// The numbers of the headings that it starts under, the outermost first.
    pub headings: Vec<usize>,
}

pub struct Chunks {
    pub chunks: Vec<Chunk>,
    /// The text of every heading.
    pub headings: Vec<String>,
}

/// The longest start of the text, or end, that has at most `max_tokens`.
pub fn truncate(
    encoder: &Encoder,
    text: &str,
    max_tokens: usize,
    keeps_end: bool,
    seed: Option<u64>,
) -> Result<Range<usize>> {
    let mut ruler = Ruler::new(encoder, text, seed)?;
    ruler.survey.cover(0..text.len())?;
    Ok(match keeps_end {
        true => ruler.start_within(0..text.len(), max_tokens)?..text.len(),
        false => 0..ruler.end_within(0, max_tokens)?,
    })
}

/// Slices that cover the text in order.
pub fn chunks(encoder: &Encoder, text: &str, options: Options, seed: Option<u64>) -> Result<Chunks> {
    let outline = if options.is_markdown { Outline::of(text) } else { Outline::default() };
    let mut chunker = Chunker { ruler: Ruler::new(encoder, text, seed)?, outline, options };
    let (mut chunks, mut start, mut covered) = (Vec::new(), 0, 0);
    while covered < text.len() {
        // The overlap gives way if it leaves no room for anything new.
        let chunk = match chunker.chunk_at(start, covered)? {
            None if start < covered => chunker.chunk_at(covered, covered)?,
            chunk => chunk,
        };
        let Some(chunk) = chunk else { return Err(chunker.too_large(covered)?) };
        (start, covered) = (chunker.start_after(&chunk.bytes)?, chunk.bytes.end);
        chunks.push(chunk);
    }
    Ok(Chunks { chunks, headings: chunker.outline.into_titles() })
}

/// Finds the places that are a number of tokens apart.
struct Ruler<'a> {
    text: &'a str,
    survey: Survey<'a>,
    /// The tokens that go around any text.
    added: usize,
}

impl<'a> Ruler<'a> {
    fn new(encoder: &'a Encoder, text: &'a str, seed: Option<u64>) -> Result<Self> {
        Ok(Self { text, survey: Survey::new(encoder, text.into(), seed), added: encoder.added_count(false)? })
    }

    fn floor(&self, at: usize) -> usize {
        (0..=at.min(self.text.len())).rfind(|&at| self.text.is_char_boundary(at)).unwrap_or(0)
    }

    fn ceiling(&self, at: usize) -> usize {
        (at..self.text.len()).find(|&at| self.text.is_char_boundary(at)).unwrap_or(self.text.len())
    }

    /// Where the first character that is no whitespace is.
    fn first_text(&self, range: Range<usize>) -> Option<usize> {
        self.text[range.clone()].find(|char: char| !char.is_whitespace()).map(|at| range.start + at)
    }

    /// Makes the survey reach this many tokens past `start`, or to the end.
    fn look_ahead(&mut self, start: usize, tokens: usize) -> Result<()> {
        let mut size = WINDOW_BYTES.max(tokens.saturating_mul(64));
        while self.survey.range.end < self.text.len()
            && self.survey.tokens() - self.survey.tokens_before(start) < tokens + SPARE_TOKENS
        {
            self.survey.cover(start..self.ceiling(start.saturating_add(size)))?;
            size = size.saturating_mul(2);
        }
        Ok(())
    }

    /// Where about this many of the text's tokens from `start` on end.
    fn guess_end(&self, start: usize, tokens: usize) -> usize {
        let next = tokens + if start == self.survey.range.start { 0 } else { self.survey.tokens_before(start) };
        let [end, next_start] = self.survey.gap_before(next);
        if next >= self.survey.tokens() { self.survey.range.end } else { self.floor(end.min(next_start)).max(start) }
    }

    fn end_within(&mut self, start: usize, max_tokens: usize) -> Result<usize> {
        for tokens in fewer_and_fewer(max_tokens - self.added) {
            let end = self.guess_end(start, tokens);
            if self.survey.count(start..end)? <= max_tokens {
                return Ok(end);
            }
        }
        Ok(start)
    }

    /// Where the longest end of `range` that has at most `max_tokens` starts.
    fn start_within(&mut self, range: Range<usize>, max_tokens: usize) -> Result<usize> {
        let before_end = self.survey.tokens_before(range.end);
        for tokens in fewer_and_fewer(max_tokens - self.added) {
            let first = before_end.saturating_sub(tokens);
            let [end_before, start] = if first == 0 { [0; 2] } else { self.survey.gap_before(first) };
            let start = self.ceiling(end_before.max(start)).clamp(range.start, range.end);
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

struct Chunker<'a> {
    ruler: Ruler<'a>,
    outline: Outline,
    options: Options,
}

impl Chunker<'_> {
    /// The block that a cut here would part, though it fits a chunk.
    fn whole_block_around(&mut self, at: usize) -> Result<Option<Range<usize>>> {
        let (survey, most) = (&mut self.ruler.survey, self.options.max_tokens);
        self.outline.outermost_around(at, |block| Ok(survey.count(block)? <= most))
    }

    fn chunk_if_it_fits(&mut self, bytes: Range<usize>) -> Result<Option<Chunk>> {
        let count = self.ruler.survey.count(bytes.clone())?;
        let headings = self.outline.path_at(self.ruler.first_text(bytes.clone()).unwrap_or(bytes.start));
        Ok((count <= self.options.max_tokens).then_some(Chunk { bytes, count, headings }))
    }

    /// The chunk from `start` on, if one can reach past `covered`.
    fn chunk_at(&mut self, start: usize, covered: usize) -> Result<Option<Chunk>> {
        let (text, max_tokens) = (self.ruler.text, self.options.max_tokens);
        self.ruler.look_ahead(start, max_tokens)?;
        let most = self.ruler.guess_end(start, max_tokens - self.ruler.added);
        macro_rules! try_end {
            ($end:expr) => {
                if let Some(end) = $end.filter(|&end| end > covered)
                    && let Some(chunk) = self.chunk_if_it_fits(start..end)?
                {
                    return Ok(Some(chunk));
                }
            };
        }
        try_end!((most == text.len()).then_some(most));
        try_end!(self.outline.best_heading(self.ruler.first_text(covered..most.max(covered)).unwrap_or(most), most));

        // Any other break is worth at most half of the chunk.
        let least = self.ruler.floor(covered.max(start + (most - start) / 2));
        for kind in 0..=breaks::KINDS.len() {
            let mut until = most;
            while until > least {
                let found = match kind.checked_sub(1) {
                    None => self.outline.last_block_start(least, until),
                    Some(kind) => breaks::KINDS[kind](text, least, until),
                };
                let Some(end) = found else { break };
                let Some(block) = self.whole_block_around(end)? else {
                    try_end!(found);
                    break;
                };
                until = block.start;
            }
        }

        let end = self.ruler.end_within(start, max_tokens)?.max(self.ruler.ceiling(covered + 1));
        if let Some(block) = self.whole_block_around(end)? {
            try_end!(Some(block.end));
            try_end!(Some(block.start));
            if start < covered {
                return Ok(None);
            }
        }
        try_end!(Some(end));
        Ok(None)
    }

    /// Where the chunk after this one starts. A section repeats nothing of the one before it.
    fn start_after(&mut self, chunk: &Range<usize>) -> Result<usize> {
        if self.options.overlap == 0 || chunk.end == self.ruler.text.len() || self.outline.has_heading_at(chunk.end) {
            return Ok(chunk.end);
        }
        let most = self.options.overlap + self.ruler.added;
        let mut start = self.ruler.start_within(chunk.clone(), most)?;
        if let Some(block) = self.whole_block_around(start)? {
            let fits = block.end <= chunk.end && self.ruler.survey.count(block.end..chunk.end)? <= most;
            start = if fits { block.end } else { chunk.end };
        }
        Ok(if start > chunk.start { start } else { chunk.end })
    }

    fn too_large(&mut self, at: usize) -> Result<Error> {
        let (text, end) = (self.ruler.text, self.ruler.ceiling(at + 1));
        Ok(Error::InvalidArgument(format!(
            "{:?}, at {}, alone has {} tokens, and maxTokens is {}: raise it",
            &text[at..end],
            text[..at].encode_utf16().count(),
            self.ruler.survey.count(at..end)?,
            self.options.max_tokens
        )))
    }
}
