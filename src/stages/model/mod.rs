//! The models: each turns a piece of text into ids. [`lookup`] stands in front of them all, and answers most
//! pieces without asking.

mod bpe;
mod encoded;
mod junctions;
mod longest;
pub mod lookup;
mod renumbered;
mod ruler;
mod trie;
mod ungreedy;
pub mod unigram;
mod unknown;
mod wordlevel;
mod wordpiece;

use std::ops::Range;
use std::sync::Arc;

#[cfg(feature = "web")]
pub use bpe::JOINS_LAYOUT;
pub use bpe::Superwords;
pub use encoded::{Encoded, NONE};
pub use junctions::Junctions;
pub use longest::LongestMatch;
pub use ruler::Ruler;

use crate::definition::{self, Algorithm, Definition, Merge, Prepared};
use crate::error::{Error, Result};
use crate::platform::lite::IS_LITE;
use crate::text::{Buffer, Span};

pub trait Model: Send + Sync {
    /// Encodes pieces of valid UTF-8, none of them empty.
    fn encode(&self, text: &[u8], pieces: &[Span], work: &mut Work, out: &mut Encoded) -> Result<()>;

    /// The pieces that are one token. `None` if a piece's ids depend on [`Carry`], and so cannot be remembered.
    fn table(&self) -> Option<&lookup::Table>;

    /// The quick way for pieces of several words, where the vocabulary allows it.
    fn superwords(&self) -> Option<&Superwords> {
        None
    }

    /// Where a piece can be cut without changing its ids.
    fn junctions(&self) -> Option<&Junctions> {
        None
    }

    /// Whether a piece can be cut between these two at a place that [`Self::junctions`] lacks. Only a stream with no
    /// other cut asks, so the answer may take longer.
    fn has_rare_junction(&self, _before: char, _after: char) -> bool {
        false
    }

    /// Whether such a cut hands something on in the [`Carry`], though the model has a table.
    fn carries_over_junctions(&self) -> bool {
        false
    }

    /// Whether a piece may be cut anywhere, because the model keeps what is unsettled in its [`Carry`].
    fn resumes_anywhere(&self) -> bool {
        false
    }

    /// Where in a piece each of its tokens is, if their lengths do not tell.
    fn places(&self, _piece: &[u8], _ids: &[u32]) -> Option<Vec<Range<usize>>> {
        None
    }

    /// Encodes bytes that are not UTF-8. Only a model over raw bytes is asked to.
    fn encode_bytes(&self, _bytes: &[u8], _work: &mut Work, _out: &mut Buffer<u32>) -> Result<()> {
        Err(Error::Internal("this model takes text only".into()))
    }

    /// Fails, with the reason, if the model cannot sample in this way.
    fn check_sampling(&self, _sample: &Sample) -> Result<()> {
        Err(Error::InvalidArgument("`sample` needs a BPE or a Unigram model".into()))
    }

    /// Encodes one piece at random, after [`Self::check_sampling`].
    fn sample(&self, _piece: &[u8], sample: &Sample, _work: &mut Work, _out: &mut Buffer<u32>) -> Result<()> {
        self.check_sampling(sample)
    }

    /// For BPE: the merges that can ever be made, in order. Two models with the same ones merge alike.
    fn merges(&self) -> Option<Vec<Merge>> {
        None
    }

    /// For BPE: the tokens of a piece at the start, and after each merge.
    fn trace(&self, _piece: &[u8]) -> Result<Vec<Vec<u32>>> {
        Err(Error::InvalidArgument("only a BPE model has merges to replay".into()))
    }

    /// Whether the tokens of any piece, end to end, are just its bytes.
    fn keeps_every_byte(&self) -> bool {
        false
    }

    /// For BPE: whether some token is not what merging makes of its own text.
    fn has_unreachable_tokens(&self) -> bool {
        false
    }

    fn as_unigram(&self) -> Option<&unigram::Unigram> {
        None
    }

    /// What a later [`compile`] of the same vocabulary can start from.
    fn prepared(&self) -> Option<Prepared> {
        None
    }
}

/// How to draw a random segmentation.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Sample {
    pub dropout: Option<f64>,
    pub alpha: Option<f64>,
    /// Draw among this many best segmentations, instead of among all.
    pub nbest: Option<usize>,
}

/// What encoding carries from one part of a text to the next.
#[derive(Clone, Debug, PartialEq)]
pub struct Carry {
    /// Unigram's sum so far. Its rounding decides ties further on.
    pub score: f64,
    /// Whether the next piece goes on from the last, which was cut at a junction.
    pub joined: bool,
    /// Whether the model must see every piece itself, so that `score` is right where a block starts or ends in one.
    pub skips_table: bool,
    pub random: fastrand::Rng,
    pub unfinished: Option<Box<ungreedy::Unfinished>>,
}

impl Default for Carry {
    fn default() -> Self {
        Self { score: 0.0, joined: false, skips_table: false, random: fastrand::Rng::with_seed(0), unfinished: None }
    }
}

/// One thread's working memory.
#[derive(Default)]
pub struct Work {
    pub carry: Carry,
    /// Whether the piece goes on in the next block.
    pub goes_on: bool,
    /// Counts the bytes that TokenMonster has no token for.
    pub missing: usize,
    bpe: bpe::BpeScratch,
    unigram: unigram::UnigramScratch,
}

impl Work {
    pub fn recycle(&mut self) {
        self.bpe.recycle();
        self.unigram.recycle();
    }
}

/// What the splitters will hand to a model.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Given {
    Words,
    /// Pieces that may have several words.
    Phrases,
    WholeTexts,
}

pub fn compile(definition: &Definition, given: Given) -> Result<Arc<dyn Model>> {
    use definition::Model::*;
    let unsplit = given == Given::WholeTexts;
    let vocab = &definition.vocab;
    let prepared = definition.prepared.as_deref();
    Ok(match &*definition.model {
        Bpe(bpe) if bpe.longest && !IS_LITE => Arc::new(longest::Greedy::new(definition)?),
        Bpe(_) if given != Given::Words && !IS_LITE => Arc::new(bpe::Bpe::for_phrases(definition)?),
        Bpe(_) | SentencePiece { algorithm: Algorithm::Bpe, .. } => Arc::new(bpe::Bpe::new(definition)?),
        _ if IS_LITE => return Err(Error::NeedsFull("a model that is not BPE".into())),
        Unigram { .. } | SentencePiece { algorithm: Algorithm::Unigram, .. } => {
            Arc::new(unigram::Unigram::new(definition, unsplit)?)
        }
        WordPiece { unk, prefix, max_word_chars, restart } => {
            Arc::new(wordpiece::WordPiece::new(vocab, *unk, prefix, *max_word_chars, *restart, prepared)?)
        }
        Renumbered { algorithm, byte_fallback, unlisted } => {
            let pieces = SentencePiece { algorithm: *algorithm, byte_fallback: *byte_fallback };
            Arc::new(renumbered::Renumbered::new(vocab, pieces, unlisted, unsplit)?)
        }
        TokenMonster(monster) => Arc::new(ungreedy::Ungreedy::new(monster, vocab)?),
        WordLevel { .. } | SentencePiece { .. } => Arc::new(wordlevel::WordLevel::new(definition)?),
    })
}
