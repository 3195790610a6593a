//! What a chat holds that did not reach the ids or the count. Every part of the input is used, or is listed here.

use super::json::{Json, shown};
use crate::error::{Error, Result};

/// A client may send any number of names that nothing knows.
pub const MOST_KINDS: usize = 100;

/// What became of it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fate {
    NoPlace,
    Unknown,
    Malformed,
    /// The template marks where it goes, and the model's processor would put its tokens there.
    OnlyMarked,
    /// Arguments that cannot be made the object that the template wants.
    NoObject,
    NotEstimated,
    /// An image of a hosted model.
    UnknownCost,
    /// An SDK would send something else in its place.
    NotConverted,
}

impl Fate {
    fn words(self) -> &'static str {
        match self {
            Self::NoPlace => {
                "is left out, as the chat template has no place for it there: put it into the text of a user's \
                 message, or use another template"
            }
            Self::Unknown => "is left out, as lexmill cannot read it as text: give what it says as text",
            Self::Malformed => "is malformed, and only what can be read of it is used: mend it",
            Self::OnlyMarked => {
                "has only its marker among the ids, since the model's processor adds its tokens: allow for them, \
                 for an image with imageTokens"
            }
            Self::NoObject => "keeps them as text, though the chat template wants an object: mend the JSON",
            Self::NotEstimated => "is not counted, as OpenAI does not say what it costs: allow for it",
            Self::UnknownCost => {
                "is not counted, as its cost is not known: give imageTokens, or give the image's bytes or a `detail` \
                 of 'low' to a tokenizer that was loaded by its model's name"
            }
            Self::NotConverted => "is used as it is: pass the result of convertToModelMessages with the tools",
        }
    }
}

#[derive(Clone)]
pub struct Loss {
    /// Such as "a tool call".
    kind: String,
    fate: Fate,
    /// The caller's message.
    pub at: Option<usize>,
    /// More of the place, and what is wrong there.
    detail: String,
}

#[derive(Clone, Default)]
pub struct Losses(pub Vec<Loss>);

#[cfg_attr(any(feature = "node", feature = "web"), napi_derive::napi(object, object_from_js = false))]
#[derive(Clone, serde::Serialize)]
pub struct Warning {
    /// A number that stands for the template.
    pub template: u32,
    /// It is the same wherever the same thing is lost in the same way.
    pub kind: String,
    pub message: String,
}

impl Losses {
    pub fn add(&mut self, kind: impl Into<String>, fate: Fate, at: Option<usize>) {
        self.0.push(Loss { kind: kind.into(), fate, at, detail: String::new() });
    }

    /// `detail` goes on from the message's place: `.content[2].text must be a string, not 5`.
    pub fn add_malformed(&mut self, kind: &str, at: Option<usize>, detail: String) {
        self.0.push(Loss { kind: kind.into(), fate: Fate::Malformed, at, detail });
    }

    /// The first of each kind. With `strict`, the very first is an error.
    pub fn into_warnings(self, template: u32, strict: bool) -> Result<Vec<Warning>> {
        let mut warnings: Vec<Warning> = Vec::new();
        let mut told: Vec<&Loss> = Vec::new();
        for loss in &self.0 {
            if told.len() == MOST_KINDS || told.iter().any(|old| old.kind == loss.kind && old.fate == loss.fate) {
                continue;
            }
            let place = match loss.at {
                Some(at) => format!(" (messages[{at}]{})", loss.detail),
                None if loss.detail.is_empty() => String::new(),
                None => format!(" ({})", loss.detail),
            };
            let message = format!("{}{place} {}", loss.kind, loss.fate.words());
            match loss.fate {
                Fate::Malformed if strict => return Err(Error::InvalidArgument(message)),
                _ if strict => return Err(Error::ChatTemplate(message)),
                _ => warnings.push(Warning { template, kind: format!("{} {}", loss.fate as u8, loss.kind), message }),
            }
            told.push(loss);
        }
        Ok(warnings)
    }
}

pub fn part_kind(part: &Json) -> String {
    match part.get("type").as_text() {
        Some(name) => format!("a part of type {}", shown(name)),
        None => "a part with no type".into(),
    }
}

pub fn field_kind(name: &str) -> String {
    format!("a message's field {}", shown(name))
}

/// The fields that say something about a message, and that no server shows to the model.
pub fn is_metadata(field: &str) -> bool {
    matches!(
        field,
        "role"
            | "id"
            | "type"
            | "tool_call_id"
            | "status"
            | "phase"
            | "annotations"
            | "metadata"
            | "createdAt"
            | "cache_control"
            | "providerOptions"
            | "providerMetadata"
            | "parsed"
    )
}
