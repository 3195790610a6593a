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

pub const TOKEN_ID: Limit = Limit::new(2_000_000, "a token id", "number the tokens from 0");

pub const MERGES: Limit = Limit::new(16_000_000, "the number of merges", "use a smaller model");

pub const MODEL_BYTES: Limit =
    Limit::new(1 << 30, "the size of the model in bytes", "check that this is a tokenizer's file");

/// Gemma 4's, among the largest, has 16 MB.
pub const GGUF_HEADER_BYTES: Limit =
    Limit::new(1 << 28, "the size of the GGUF header in bytes", "check that the file is not damaged");

pub const GGUF_KEYS: Limit =
    Limit::new(100_000, "the number of keys in the GGUF header", "check that the file is not damaged");

pub const TEXT_BYTES: Limit = Limit::new(2_000_000_000, "the size of the text in bytes", "use encodeStream");

/// Its base64 must fit a JavaScript string.
pub const ATTACHMENT_BYTES: Limit =
    Limit::new(1 << 28, "the size of an image or a file in a message, in bytes", "give its URL");

/// Text with no place where tokenizing restarts, such as a run of one letter, has to be held and encoded whole.
pub const UNBROKEN_BYTES: Limit = Limit::new(
    1 << 28,
    "the size in bytes of a stretch of text that cannot be cut between tokens",
    "split the text yourself",
);

/// Offsets take eight bytes for each byte of the text, at each stage.
pub const TRACKED_BYTES: Limit =
    Limit::new(1 << 27, "the size in bytes of a text to find offsets in", "take a chapter or a page at a time");

pub const ROW_LENGTH: Limit = Limit::new(1 << 24, "the length to pad to", "pad to the model's own length");

pub const CELLS: Limit = Limit::new(
    1 << 27,
    "the number of rows times their length",
    "use smaller batches, truncation, or a smaller stride",
);

/// Sampling and n-best lists keep a lattice or a heap over a whole piece.
pub const SAMPLED_BYTES: Limit =
    Limit::new(1 << 24, "the size in bytes of one piece to sample from", "sample a sentence or a paragraph at a time");

pub const NBEST_CELLS: Limit = Limit::new(
    1 << 26,
    "the number of segmentations times the bytes of the text",
    "ask for fewer, or take a sentence at a time",
);

/// V8's longest string is a little over this many UTF-16 units.
pub const DECODED_BYTES: Limit = Limit::new(500_000_000, "the size of the decoded text in bytes", "use decodeStream");

/// The same for any other string.
pub const STRING_BYTES: Limit =
    Limit::new(DECODED_BYTES.max, "the size in bytes of a string to return", "take a part of the text at a time");

/// V8 ends the process if an array grows to about twice this, or if its heap runs out.
pub const LISTED_STRINGS: Limit =
    Limit::new(1 << 26, "the number of strings in one list", "use encode, or take a part of the text at a time");

pub const THREADS: Limit = Limit::new(1024, "the number of threads", "ask for one per core");

/// A line of JSON has to be held whole.
pub const DOCUMENT_BYTES: Limit =
    Limit::new(1 << 30, "the size of one line in bytes", "put each document on a line of its own");

pub const STREAMED_PARQUET_BYTES: Limit =
    Limit::new(1 << 30, "the size of a piped or gzipped Parquet file", "give the path of the plain file");

/// Training keeps places in 32 bits.
pub const DISTINCT_BYTES: Limit = Limit::new(
    3_000_000_000,
    "the size of the corpus's distinct pieces, with 12 bytes for each",
    "split the text more finely, or set maxChars",
);

/// No count of a pair can then overflow, and JavaScript's numbers hold them all.
#[cfg(feature = "datasets")]
pub const COUNTED_BYTES: Limit = Limit::new(1 << 53, "the size in bytes of all that is counted", "use fewer counts");

/// Their numbers have six digits, so that names sort.
pub const SHARDS: Limit = Limit::new(1_000_000, "the number of shards", "raise shardTokens");

pub const SEQUENCE_TOKENS: Limit = Limit::new(
    i32::MAX as usize,
    "the number of tokens in one document of Megatron's",
    "split it, or use a flat format",
);

/// Replaying merges takes time and room by the square of a piece's length.
pub const TRACED_BYTES: Limit =
    Limit::new(2048, "the size in bytes of a text to replay the merges of", "take a word or a sentence");

pub const NEW_TOKEN_BYTES: Limit =
    Limit::new(1024, "the size in bytes of a token to add to a vocabulary", "use withTokens");
