//! The tokens that go around a text or a pair of texts, which tokenizer.json calls post-processors.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::ByteLevel;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "type")]
pub enum Processor {
    #[serde(rename = "BertProcessing")]
    Bert { sep: (String, u32), cls: (String, u32) },
    #[serde(rename = "RobertaProcessing")]
    Roberta { sep: (String, u32), cls: (String, u32), trim_offsets: bool, add_prefix_space: bool },
    /// Adds no token; it only trims offsets.
    ByteLevel(ByteLevel),
    #[serde(rename = "TemplateProcessing")]
    Template { single: Vec<Slot>, pair: Vec<Slot>, special_tokens: BTreeMap<String, TemplateToken> },
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Slot {
    Sequence {
        id: Sequence,
        type_id: u32,
    },
    /// `id` is a key of the template's `special_tokens`.
    SpecialToken {
        id: String,
        type_id: u32,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Sequence {
    A,
    B,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct TemplateToken {
    pub id: String,
    pub ids: Vec<u32>,
    pub tokens: Vec<String>,
}

impl Processor {
    /// Puts one token before each text.
    pub fn starting_with(token: &str, id: u32) -> Self {
        let slots = |id, type_id| [Slot::SpecialToken { id: token.into(), type_id }, Slot::Sequence { id, type_id }];
        let entry = TemplateToken { id: token.into(), ids: vec![id], tokens: vec![token.into()] };
        Self::Template {
            single: slots(Sequence::A, 0).into(),
            pair: [slots(Sequence::A, 0), slots(Sequence::B, 1)].concat(),
            special_tokens: [(token.into(), entry)].into(),
        }
    }
}
