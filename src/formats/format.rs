//! The formats, with their names and the usual names of their files.

use crate::error::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    HuggingFace,
    Tiktoken,
    SentencePiece,
    /// vocab.json and merges.txt, or encoder.json and vocab.bpe.
    Gpt2,
    /// vocab.txt and merges.txt.
    VocabMerges,
    SubwordNmt,
    WordPiece,
    UnigramTsv,
    VocabJson,
    YouTokenToMe,
    TokenMonster,
    TokenMonsterYaml,
    Lexmill,
    /// From here on they are only read.
    Gguf,
    Tekken,
    BpeTokenizer,
    Keemena,
    KeemenaBpe,
    KeemenaByteBpe,
    KeemenaWordPiece,
    FastGreedy,
    FibPe,
    Bytephase,
    Nanochat,
}

/// Each format's name, and the usual names of its files.
const FORMATS: [(Format, &str, &[&str]); 24] = [
    (Format::HuggingFace, "huggingface", &["tokenizer.json"]),
    (Format::Tiktoken, "tiktoken", &["tiktoken.model"]),
    (Format::SentencePiece, "sentencepiece", &["tokenizer.model"]),
    (Format::Gpt2, "gpt2", &["vocab.json", "merges.txt"]),
    (Format::VocabMerges, "vocab-merges", &["vocab.txt", "merges.txt"]),
    (Format::SubwordNmt, "subword-nmt", &["codes.txt"]),
    (Format::WordPiece, "wordpiece", &["vocab.txt"]),
    (Format::UnigramTsv, "unigram-tsv", &["unigram.tsv"]),
    (Format::VocabJson, "vocab-json", &["vocab.json"]),
    (Format::YouTokenToMe, "youtokentome", &["yttm.model"]),
    (Format::TokenMonster, "tokenmonster", &["tokenmonster.vocab"]),
    (Format::TokenMonsterYaml, "tokenmonster-yaml", &["tokenmonster.yaml"]),
    (Format::Lexmill, "lexmill", &["tokenizer.lexmill"]),
    (Format::Gguf, "gguf", &["model.gguf"]),
    (Format::Tekken, "tekken", &["tekken.json"]),
    (Format::BpeTokenizer, "bpetokenizer", &["bpetokenizer.json"]),
    (Format::Keemena, "keemena", &["spm.model"]),
    (Format::KeemenaBpe, "keemena-bpe", &["vocab.txt", "merges.txt"]),
    (Format::KeemenaByteBpe, "keemena-byte-bpe", &["vocab.txt", "merges.txt"]),
    (Format::KeemenaWordPiece, "keemena-wordpiece", &["vocab.txt"]),
    (Format::FastGreedy, "fast-greedy-bpe", &["vocab.json"]),
    (Format::FibPe, "fibpetokenizer", &["token_table.json", "merge_rules.json"]),
    (Format::Bytephase, "bytephase", &["bytephase.json"]),
    (Format::Nanochat, "nanochat", &["tokenizer.pkl"]),
];

impl Format {
    pub fn named(name: &str) -> Result<Self> {
        FORMATS.iter().find(|entry| entry.1 == name).map(|entry| entry.0).ok_or_else(|| {
            let names = FORMATS.map(|entry| entry.1).join(", ");
            Error::InvalidArgument(format!("format must be one of {names}, not {name:?}"))
        })
    }

    pub fn name(self) -> &'static str {
        FORMATS[self as usize].1
    }

    pub fn file_names(self) -> &'static [&'static str] {
        FORMATS[self as usize].2
    }
}
