//! The ways of turning tokens back into text.

use serde::{Deserialize, Serialize};

use super::{ByteLevel, Metaspace, Pattern, SentencePieceNormalizer};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "type")]
pub enum Decoder {
    #[serde(rename = "BPEDecoder")]
    Bpe {
        suffix: String,
    },
    ByteFallback,
    ByteLevel(ByteLevel),
    #[serde(rename = "CTC")]
    Ctc {
        pad_token: String,
        word_delimiter_token: String,
        cleanup: bool,
    },
    Fuse,
    /// Our own part.
    Lowercase,
    Metaspace(Metaspace),
    Replace {
        pattern: Pattern,
        content: String,
    },
    Strip {
        content: char,
        start: usize,
        stop: usize,
    },
    WordPiece {
        prefix: String,
        cleanup: bool,
    },
    /// Our own part: SentencePiece's decoding, which goes by the vocabulary's kinds and the normalizer's options.
    SentencePiece {
        /// What the unknown piece reads as.
        unk_surface: String,
        denormalizer: Option<SentencePieceNormalizer>,
    },
}

impl Decoder {
    /// For tokens with `▁` for a space and with byte fallback, where a text may have been given a space in front.
    pub fn unmarking(has_prefix: bool) -> Vec<Self> {
        let unmark = Self::Replace { pattern: Pattern::String("▁".into()), content: " ".into() };
        let strip = has_prefix.then_some(Self::Strip { content: ' ', start: 1, stop: 0 });
        [unmark, Self::ByteFallback, Self::Fuse].into_iter().chain(strip).collect()
    }
}
