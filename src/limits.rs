//! Every size limit, as `docs/limits.md` states them. They keep offsets within 32 bits, and keep a bad file from
//! asking for an allocation whose failure would end the process.

use crate::error::{Error, Result};

pub struct Limit {
    pub max: usize,
    what: &'static str,
    fix: &'static str,
}

impl Limit {
    pub const fn new(max: usize, what: &'static str, fix: &'static str) -> Self {
        Self { max, what, fix }
    }

    #[inline]
    pub fn check(&self, value: usize) -> Result<()> {
        if value <= self.max {
            return Ok(());
        }
        Err(Error::Limit(format!("{} is {value}, over the limit of {}: {}", self.what, self.max, self.fix)))
    }
}

/// The bits of an id. Two ids make the key of a merge, and three fit one word of the piece cache.
pub const ID_BITS: u32 = 21;

pub const TOKEN_ID: Limit = Limit { max: 2_000_000, what: "a token id", fix: "number the tokens from 0" };

pub const MERGES: Limit = Limit { max: 16_000_000, what: "the number of merges", fix: "use a smaller model" };

pub const MODEL_BYTES: Limit =
    Limit { max: 1 << 30, what: "the size of the model in bytes", fix: "check that this is a tokenizer's file" };

pub const TEXT_BYTES: Limit =
    Limit { max: 2_000_000_000, what: "the size of the text in bytes", fix: "use encodeStream" };

/// Text with no place where tokenizing restarts, such as a run of one letter, has to be held and encoded whole.
pub const UNBROKEN_BYTES: Limit = Limit {
    max: 1 << 28,
    what: "the size in bytes of a stretch of text that cannot be cut between tokens",
    fix: "split the text yourself",
};

/// Offsets take eight bytes for each byte of the text, at each stage.
pub const TRACKED_BYTES: Limit = Limit {
    max: 1 << 27,
    what: "the size in bytes of a text to find offsets in",
    fix: "take a chapter or a page at a time",
};

pub const ROW_LENGTH: Limit =
    Limit { max: 1 << 24, what: "the length to pad to", fix: "pad to the model's own length" };

pub const CELLS: Limit = Limit {
    max: 1 << 27,
    what: "the number of rows times their length",
    fix: "use smaller batches, truncation, or a smaller stride",
};

/// Sampling and n-best lists keep a lattice or a heap over a whole piece.
pub const SAMPLED_BYTES: Limit = Limit {
    max: 1 << 24,
    what: "the size in bytes of one piece to sample from",
    fix: "sample a sentence or a paragraph at a time",
};

pub const NBEST_CELLS: Limit = Limit {
    max: 1 << 26,
    what: "the number of segmentations times the bytes of the text",
    fix: "ask for fewer, or take a sentence at a time",
};

/// V8's longest string is a little over this many UTF-16 units.
pub const DECODED_BYTES: Limit =
    Limit { max: 500_000_000, what: "the size of the decoded text in bytes", fix: "use decodeStream" };

pub const THREADS: Limit = Limit { max: 1024, what: "the number of threads", fix: "ask for one per core" };
