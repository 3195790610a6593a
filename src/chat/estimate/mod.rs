//! Estimates what OpenAI's hosted models count for a chat. Their format is not published: these rules were worked out
//! from the counts that the API reported.

mod images;
mod tools;

use super::Settings;
use super::conversation::{Medium, Message, REASONING, Speaker, function_of, is_parts, joined, text_of};
use super::json::{Json, Spacing};
use super::losses::{Fate, Losses, field_kind, is_metadata, part_kind};
use crate::error::Result;
use crate::tokenizer::Encoder;

// What each of these costs in tokens, beside its text.
const REPLY: usize = 3;
const MESSAGE: usize = 3;
const NAME: usize = 1;
/// A function's result has its name in the place of a role.
const SAVED_BY_RESULT: usize = 2;
const CALL: usize = 3;
/// The tools are a system message, under a heading.
const TOOLS: usize = 9;
/// They join the chat's own system message if it has one.
const SAVED_BY_SHARING: usize = 4;
const NO_CALL: usize = 1;
const FORCED_CALL: usize = 4;

/// `encoder` must find no special tokens, and add none.
pub fn count(
    encoder: &Encoder,
    messages: &[Message],
    tools: &Json,
    settings: &Settings,
    losses: &mut Losses,
) -> Result<usize> {
    let mut counter = Counter { encoder, settings, losses };
    let has_tools = !tools.items().is_empty();
    let shared = messages.iter().position(|message| has_tools && message.speaker() == Speaker::System);
    // The API drops the reasoning of earlier turns.
    let last_user = messages.iter().rposition(|message| message.speaker() == Speaker::User);
    let mut total = REPLY;
    for (at, message) in messages.iter().enumerate() {
        total += counter.message(message, shared == Some(at))?;
        let is_dropped = Some(at) < last_user && message.speaker() == Speaker::Assistant;
        if !is_dropped && message.reasoning().has_text() {
            counter.losses.add("an assistant's reasoning", Fate::NotEstimated, message.place());
        }
    }
    if has_tools {
        let declarations = tools::declarations(tools.items(), counter.losses);
        total += TOOLS + counter.text(&declarations)? + counter.choice()?;
        total -= if shared.is_some() { SAVED_BY_SHARING } else { 0 };
    }
    Ok(total)
}

struct Counter<'c> {
    encoder: &'c Encoder,
    settings: &'c Settings,
    losses: &'c mut Losses,
}

impl Counter<'_> {
    fn text(&self, text: &str) -> Result<usize> {
        super::count_text(self.encoder, text)
    }

    fn value(&self, value: &Json) -> Result<usize> {
        match value {
            Json::Text(text) => self.text(text),
            other => self.text(&other.to_text(Spacing::COMPACT)),
        }
    }

    fn call(&self, entry: &Json) -> Result<usize> {
        let function = function_of(entry);
        Ok(CALL + self.value(function.get("name"))? + self.value(function.get("arguments"))?)
    }

    fn message(&mut self, message: &Message, has_tools: bool) -> Result<usize> {
        let mut total =
            MESSAGE + self.text(message.role())? + self.content(message, if has_tools { "\n" } else { "" })?;
        for (name, value) in &message.fields.0 {
            match &**name {
                "name" if value.as_text() != Some("") => {
                    total += NAME + self.value(value)?;
                    total -= if message.speaker() == Speaker::Tool { SAVED_BY_RESULT } else { 0 };
                }
                "function_call" => total += self.call(value)?,
                "tool_calls" => total += value.items().iter().map(|entry| self.call(entry)).sum::<Result<usize>>()?,
                name if name == "content" || is_metadata(name) || REASONING.contains(&name) || !value.has_text() => {}
                name => self.losses.add(field_kind(name), Fate::NotEstimated, message.place()),
            }
        }
        Ok(total)
    }

    /// `ending` goes behind its last text.
    fn content(&mut self, message: &Message, ending: &str) -> Result<usize> {
        let content = message.content();
        if !is_parts(content, message.speaker()) {
            return match ending {
                "" => self.value(content),
                _ => self.text(&format!("{}{ending}", content.to_text(Spacing::COMPACT))),
            };
        }
        let mut total = 0;
        let mut texts = Vec::new();
        for part in content.items() {
            match (text_of(part).or(part.get("text").as_text()), Medium::of(part)) {
                (Some(text), _) => texts.push(text.to_owned()),
                (_, Some(Medium::Image)) => {
                    let cost = images::cost(part, &self.settings.model).or(self.settings.image_tokens);
                    total += cost.unwrap_or(0);
                    if cost.is_none() {
                        self.losses.add("an image", Fate::UnknownCost, message.place());
                    }
                }
                (_, Some(medium)) => self.losses.add(medium.name(), Fate::NotEstimated, message.place()),
                _ => self.losses.add(part_kind(part), Fate::NotEstimated, message.place()),
            }
        }
        if message.speaker() == Speaker::Assistant && content.items().iter().all(|part| text_of(part).is_some()) {
            texts = vec![joined(content.items(), Speaker::Assistant)];
        }
        let last = texts.pop().unwrap_or_default() + ending;
        texts.iter().chain([&last]).try_fold(total, |total, text| Ok(total + self.text(text)?))
    }

    /// Each SDK has its own way to name the function that must be called.
    fn choice(&self) -> Result<usize> {
        let choice = self.settings.tool_choice.as_ref().map_or(Ok(Json::Null), |json| Json::read(json.get()))?;
        let names = [function_of(&choice).get("name"), choice.get("toolName"), choice.get("custom").get("name")];
        if let Some(name) = names.into_iter().find_map(Json::as_text) {
            return Ok(FORCED_CALL + self.text(name)?);
        }
        Ok(if choice.as_text().or(choice.get("type").as_text()) == Some("none") { NO_CALL } else { 0 })
    }
}
