//! A chat as its caller gives it.

use serde::Deserialize;
use serde_json::value::RawValue;

use super::conversation::Conversation;
use super::jinja::Clock;
use super::json::{Contents, Json, Object, Spacing};
use super::shapes;
use crate::error::Result;

#[derive(Default)]
pub struct Chat {
    /// A JSON object of the template's variables, `messages` and `tools` among them, as `JSON.stringify` writes it.
    pub variables: String,
    /// A message whose `content` is a number has the text of that number here, which saves escaping it and back.
    pub contents: Contents,
    /// Jinja source, or the name of one of the model's templates.
    pub template: Option<String>,
    pub now: Clock,
    pub settings: Settings,
}

/// The options that few calls have. `lib/core/chat/types.ts` says what they mean.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Settings {
    pub system: Option<Box<RawValue>>,
    pub verbatim: bool,
    pub strict: bool,
    pub image_tokens: Option<usize>,
    /// The field of the final message that is to be continued.
    pub continued: Option<String>,
    /// It is for one of OpenAI's hosted models, which have no template.
    pub is_estimate: bool,
    /// The name that the tokenizer was loaded by, if any.
    pub model: String,
    pub tool_choice: Option<Box<RawValue>>,
}

impl Settings {
    /// Whoever asks for transformers' own result knows that it leaves things out.
    pub(super) fn finds_losses(&self) -> bool {
        !self.verbatim || self.strict
    }
}

impl Chat {
    /// The conversation in the inner form, and the template's other variables.
    pub(super) fn read(&self) -> Result<(Conversation<'_>, Object<'_>)> {
        let mut variables = Json::read_variables(&self.variables, &self.contents)?;
        let mut messages = variables.take("messages").into_items();
        let tools = variables.take("tools");
        let system = self.settings.system.as_ref().map_or(Ok(Json::Null), |json| Json::read(json.get()))?;
        let is_verbatim = self.settings.verbatim && !self.settings.is_estimate;
        let read = if is_verbatim { shapes::read_verbatim } else { shapes::read };
        let untrained = take_weights(&mut messages, is_verbatim);
        Ok((Conversation { untrained, ..read(messages, tools, system)? }, variables))
    }
}

/// The places of the messages whose weight is 0. A weight that is neither 0 nor 1 stays, and so gets a warning.
fn take_weights(messages: &mut [Json], is_verbatim: bool) -> Vec<usize> {
    let mut untrained = Vec::new();
    for (at, message) in messages.iter_mut().enumerate() {
        let Some(fields) = message.as_object_mut().filter(|fields| fields.has("weight")) else { continue };
        match fields.get("weight").written(Spacing::COMPACT).trim_matches('"') {
            "0" | "0.0" | "false" => untrained.push(at),
            "1" | "1.0" | "true" => {}
            _ => continue,
        }
        if !is_verbatim {
            fields.take("weight");
        }
    }
    untrained
}
