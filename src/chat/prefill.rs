//! `continueFinalMessage`: the final message gets a tag behind its text, and the render is cut there.

use super::conversation::{Message, REASONING};
use super::jinja::is_space;
use super::json::{Json, shown};
use super::traced::Traced;
use crate::error::{Error, Result};

/// transformers' own, since a template may treat another text otherwise.
const TAG: &str = "CONTINUE_FINAL_MESSAGE_TAG ";

/// The text that is to be continued.
pub struct Prefill(String);

fn cannot(reason: &str) -> Error {
    Error::InvalidArgument(format!("continueFinalMessage is set, but {reason}"))
}

/// Puts the tag behind a string, or behind the text of the last part that has one. Gives the text as it was.
fn tag(value: &mut Json) -> Option<String> {
    match value {
        Json::Text(text) => {
            let before = text.to_string();
            text.to_mut().push_str(TAG);
            Some(before)
        }
        Json::List(parts) => {
            let part = parts.iter_mut().rfind(|part| !part.get("text").is_null())?;
            tag(part.as_object_mut()?.get_mut("text").filter(|text| text.as_text().is_some())?)
        }
        _ => None,
    }
}

impl Prefill {
    /// Tags `field` of the final message. `source` is the template's.
    pub fn new(last: Option<&mut Message>, field: &str, source: &str) -> Result<Self> {
        let message = last.ok_or_else(|| cannot("there is no message: add the one to continue"))?;
        let mut fields = vec![field];
        if REASONING.contains(&field) {
            // The template gets the reasoning under each of these names, and each must have the tag.
            let reasoning = message.reasoning().clone();
            for name in REASONING.into_iter().take(2) {
                if !message.fields.has(name) {
                    message.fields.set(name, reasoning.clone());
                }
            }
            fields =
                REASONING.into_iter().filter(|name| message.fields.get(name) == message.fields.get(field)).collect();
        }
        let texts: Vec<_> = fields.iter().filter_map(|name| tag(message.fields.get_mut(name)?)).collect();
        let Some(text) = texts.into_iter().next() else {
            let field = shown(field);
            return Err(cannot(&format!(
                "the final message has no text in {field}: give it some, or name another field"
            )));
        };
        if !fields.iter().any(|field| source.contains(field)) {
            return Err(Error::ChatTemplate(format!(
                "continueFinalMessage names {fields:?}, which the chat template does not read: name a field that it does"
            )));
        }
        Ok(Self(text))
    }

    /// Gives the length that the render is to have. It leaves the first byte of the tag, by which the message counts
    /// as shown even if it is empty.
    pub fn cut_at_tag(&self, text: &mut Traced) -> Result<usize> {
        let place = text.rfind(TAG.trim_end()).filter(|_| text.contains(self.0.trim_matches(is_space)));
        let place = place.ok_or_else(|| {
            Error::ChatTemplate(
                "the final message cannot be continued, since the chat template drops or changes it: continue another \
                 field, or use addGenerationPrompt"
                    .into(),
            )
        })?;
        // A template that trims the tag's space would have trimmed the message's too.
        let is_trimmed = !text[place..].starts_with(TAG);
        let end = if is_trimmed { text[..place].trim_end_matches(is_space).len() } else { place };
        text.truncate(place + 1);
        Ok(end)
    }
}
