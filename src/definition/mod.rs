//! A tokenizer as plain data. Every file format is read into a [`Definition`] and written from one, and the engine
//! sees nothing else. The parts serialize in tokenizer.json's shape; the few that it lacks are marked as our own.

pub mod byte_alphabet;
mod decoder;
pub mod dialect;
mod merges;
mod model;
pub mod monster;
mod normalizer;
pub mod patterns;
mod renumber;
mod rules;
mod shelf;
mod splitter;
mod template;
mod validate;
mod vocab;

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub use decoder::*;
pub use merges::Merges;
pub use model::*;
pub use normalizer::*;
pub use rules::Rule;
pub use shelf::*;
pub use splitter::*;
pub use template::*;
pub use vocab::*;

/// Cloning is cheap: the large parts are shared.
#[derive(Clone, Debug)]
pub struct Definition {
    pub vocab: Arc<Vocab>,
    pub model: Arc<Model>,
    pub pipeline: Pipeline,
    /// What an earlier compilation of this vocabulary and model worked out. It only saves time.
    pub prepared: Option<Arc<Prepared>>,
    pub shelf: Option<Arc<Shelf>>,
}

/// Everything around the model.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Pipeline {
    /// Several may share an id; it then decodes as the first of them.
    pub added_tokens: Vec<AddedToken>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub rules: Vec<Rule>,
    /// Run in order. Sequences are flattened, here and below.
    pub normalizers: Vec<Normalizer>,
    pub splitters: Vec<Splitter>,
    pub processors: Vec<Processor>,
    /// `None` joins the tokens with spaces; an empty list joins them with nothing.
    pub decoders: Option<Vec<Decoder>>,
    pub roles: Roles,
    pub settings: Settings,
}

/// A token that is found in the text before it is split.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct AddedToken {
    pub id: u32,
    pub content: String,
    /// Only where no word character touches it.
    #[serde(default)]
    pub single_word: bool,
    /// Takes the whitespace on its left with it.
    #[serde(default)]
    pub lstrip: bool,
    #[serde(default)]
    pub rstrip: bool,
    /// Found in the normalized text, in its own normalized form.
    #[serde(default)]
    pub normalized: bool,
    /// Found only when the caller asks for special tokens to be parsed.
    #[serde(default)]
    pub special: bool,
    /// Our own part: another spelling of a token that is listed before it. It is found, but never shown.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub alias: bool,
}

impl AddedToken {
    pub fn special(content: impl Into<String>, id: u32) -> Self {
        Self { id, content: content.into(), special: true, ..Self::default() }
    }
}

/// The ids of the tokens that have a named job.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Roles {
    pub bos: Option<u32>,
    pub eos: Option<u32>,
    pub pad: Option<u32>,
    pub unk: Option<u32>,
    pub cls: Option<u32>,
    pub sep: Option<u32>,
    pub mask: Option<u32>,
}

impl Roles {
    pub fn each(&mut self) -> [(&'static str, &mut Option<u32>); 7] {
        let Self { bos, eos, pad, unk, cls, sep, mask } = self;
        [("bos", bos), ("eos", eos), ("pad", pad), ("unk", unk), ("cls", cls), ("sep", sep), ("mask", mask)]
    }
}

/// What a model's files say beyond how to tokenize. None of it changes `encode` or `count`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Settings {
    /// tokenizer.json's `truncation` and `padding`, as written there.
    pub truncation: Option<serde_json::Value>,
    pub padding: Option<serde_json::Value>,
    /// From tokenizer_config.json.
    pub max_length: Option<u64>,
    pub padding_side: Option<String>,
    pub truncation_side: Option<String>,
    /// Jinja source by name; a lone template is named `default`.
    pub chat_templates: BTreeMap<String, String>,
}

/// Tables that are slow to derive from a vocabulary. Only the model that wrote them knows what they mean, and it
/// derives them again if it does not know their `layout`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Prepared {
    pub layout: u32,
    pub columns: Vec<Vec<u32>>,
}

impl Definition {
    /// The highest id plus one.
    pub fn vocab_size(&self) -> usize {
        let added = self.pipeline.added_tokens.iter().map(|token| token.id as usize + 1);
        added.fold(self.vocab.len(), usize::max)
    }

    /// The added tokens, with one name for each id, which is all that other formats can hold.
    pub fn listed_tokens(&self) -> impl Iterator<Item = &AddedToken> {
        let mut seen = foldhash::HashSet::default();
        self.pipeline.added_tokens.iter().filter(move |token| seen.insert(token.id))
    }

    pub fn spelled(&self, id: u32) -> Option<Cow<'_, str>> {
        let added = || self.pipeline.added_tokens.iter().find(|added| added.id == id);
        self.vocab.spelled(id).or_else(|| added().map(|added| (&added.content).into()))
    }

    /// The id of a token as the vocabulary spells it, added tokens included.
    pub fn spelled_id(&self, token: &str) -> Option<u32> {
        let added = self.pipeline.added_tokens.iter().find(|added| added.content == token);
        added.map(|added| added.id).or_else(|| self.vocab.spelled_id(token))
    }
}
