//! Cuts text to a number of tokens.

mod breaks;
mod chunker;
mod markdown;
mod masking;
mod ruler;
mod survey;

use std::ops::Range;

use crate::error::Result;
use crate::platform::lite::needs_full;
use crate::text::Text;
use crate::tokenizer::Encoder;
use chunker::Chunker;
use markdown::Outline;
use ruler::{Ruler, Unit};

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
    text: Text,
    max_tokens: usize,
    keeps_end: bool,
    seed: Option<u64>,
) -> Result<Range<usize>> {
    let mut ruler = Ruler::new(encoder, text, seed)?;
    ruler.survey.cover(0..text.len())?;
    Ok(match keeps_end {
        true => ruler.start_within(0..text.len(), max_tokens, Unit::Character)?..text.len(),
        false => 0..ruler.end_within(0, max_tokens, Unit::Character)?,
    })
}

/// Slices that cover the text in order, but for whitespace that fits no chunk beside other text.
pub fn chunks(encoder: &Encoder, text: Text, options: Options, seed: Option<u64>) -> Result<Chunks> {
    let outline = if options.is_markdown {
        needs_full("chunking Markdown")?;
        Outline::of(&text)
    } else {
        Outline::default()
    };
    Chunker::new(Ruler::new(encoder, text, seed)?, outline, options).run()
}
