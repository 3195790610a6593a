//! manifest.json: what a folder of shards holds, and what it was made from. `docs/datasets.md` gives the fields.

use std::ops::Not;

use serde::{Deserialize, Serialize};

use crate::corpus;

/// Version 2 adds chats with their masks, and the input formats `json` and `csv`. Any other job is written as version 1.
pub const VERSION: u32 = 2;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    #[default]
    Bin,
    Npy,
    Megatron,
}

/// Megatron has no uint32, and takes the same bytes as int32.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Dtype {
    Uint16,
    Uint32,
    Int32,
}

impl Dtype {
    pub fn width(self) -> usize {
        if self == Self::Uint16 { 2 } else { 4 }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Identity {
    pub name: Option<String>,
    pub vocab_size: usize,
    pub sha256: String,
}

/// All that decides the ids, beside the inputs.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Settings {
    pub tokenizer: Identity,
    pub format: Format,
    pub dtype: Dtype,
    pub separator: Option<u32>,
    pub separator_first: bool,
    pub add_special_tokens: bool,
    pub parse_special_tokens: bool,
    pub reading: corpus::Options,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub chat: Option<ChatSettings>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ChatSettings {
    pub template: Option<String>,
    /// A JSON object.
    pub variables: String,
    #[serde(default, skip_serializing_if = "Not::not")]
    pub verbatim: bool,
    #[serde(default, skip_serializing_if = "Not::not")]
    pub strict: bool,
}

fn is_zero(count: &u64) -> bool {
    *count == 0
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Input {
    pub path: String,
    /// The file's size, and the time of its last change in milliseconds since 1970. Null for a pipe.
    pub bytes: Option<u64>,
    pub modified: Option<u64>,
    pub documents: u64,
    pub skipped: u64,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Stored {
    pub file: String,
    pub bytes: u64,
    pub crc32: u32,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shard {
    #[serde(flatten)]
    pub data: Stored,
    pub tokens: u64,
    /// Megatron's `.idx`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub index: Option<Stored>,
    /// For chats: a byte for each token, which is 1 if the assistant generates it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mask: Option<Stored>,
}

/// Where the shards of an unfinished run end.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Position {
    pub documents: u64,
    /// Of the next document, separator and all.
    pub tokens: u64,
    /// How many of the inputs have their numbers filled in.
    pub inputs_read: usize,
    #[serde(default, skip_serializing_if = "is_zero")]
    pub refused: u64,
    /// The chats so far were written by a release that fits messages to the template.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub adapted: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Manifest {
    pub version: u32,
    #[serde(flatten)]
    pub settings: Settings,
    pub shard_tokens: u64,
    pub documents: u64,
    /// The chats among them that were left empty, since the template refused them or they have no mask.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub refused: u64,
    pub tokens: u64,
    pub shards: Vec<Shard>,
    pub inputs: Vec<Input>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub resume: Option<Position>,
}

impl Manifest {
    pub fn new(settings: Settings, shard_tokens: u64, inputs: Vec<Input>) -> Self {
        let has_new_format = matches!(settings.reading.input_format, Some(corpus::Format::Json | corpus::Format::Csv));
        Self {
            version: if settings.chat.is_some() || has_new_format { VERSION } else { 1 },
            refused: 0,
            settings,
            shard_tokens,
            documents: 0,
            tokens: 0,
            shards: Vec::new(),
            inputs,
            resume: None,
        }
    }

    /// Why a run for `other` would not give these shards, if it would not.
    pub fn difference_from(&self, other: &Self) -> Option<String> {
        let paths = |manifest: &Self| manifest.inputs.iter().map(|input| input.path.clone()).collect::<Vec<_>>();
        let changed = |(a, b): &(&Input, &Input)| a.bytes.is_none() || (a.bytes, a.modified) != (b.bytes, b.modified);
        if self.settings.tokenizer != other.settings.tokenizer {
            Some("another tokenizer".into())
        } else if self.settings != other.settings || self.shard_tokens != other.shard_tokens {
            Some("other options".into())
        } else if paths(self) != paths(other) {
            Some("other files".into())
        } else {
            self.inputs
                .iter()
                .zip(&other.inputs)
                .find(changed)
                .map(|(input, _)| format!("an earlier state of {}", input.path))
        }
    }

    pub fn files(&self) -> impl Iterator<Item = &Stored> {
        self.shards.iter().flat_map(|shard| [Some(&shard.data), shard.index.as_ref(), shard.mask.as_ref()]).flatten()
    }
}
