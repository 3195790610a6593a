//! The parts that have a `type`: those of OpenAI's Responses, Anthropic, the AI SDK's model messages and LangChain.

use super::turn::{self, Turn};
use super::{Reader, media};
use crate::chat::conversation::{Speaker, text_of};
use crate::chat::json::{Json, Object, Spacing};
use crate::chat::losses::{Fate, part_kind};

/// The types that [`Reader::read_part`] turns into something else, whatever their fields.
const FOREIGN: [&str; 20] = [
    "input_text",
    "output_text",
    "refusal",
    "input_image",
    "input_file",
    "thinking",
    "redacted_thinking",
    "reasoning",
    "tool_use",
    "server_tool_use",
    "mcp_tool_use",
    "tool_call",
    "tool-call",
    "tool_result",
    "mcp_tool_result",
    "tool-result",
    "tool-approval-request",
    "tool-approval-response",
    "search_result",
    "text-plain",
];

pub fn is_result(part: &Json) -> bool {
    matches!(part.get("type").as_text(), Some("tool-result" | "mcp_tool_result"))
}

/// Whether a part is one of an SDK's that templates do not know.
fn is_foreign(part: &Json, role: &str) -> bool {
    match part.get("type").as_text() {
        Some("text") => part.get("text").as_text().is_none(),
        // Mistral's templates have such a part in a system message, where it is no reasoning.
        Some("thinking") => role == "assistant",
        Some("image") => !part.get("source").is_null() || !part.get("data").is_null(),
        Some("file") if role == "tool" => {
            ["mediaType", "mimeType", "mime_type"].iter().any(|key| !part.get(key).is_null())
        }
        Some("file") => part.get("file").is_null(),
        Some("document") => part.get("source").as_object().is_some(),
        Some(name) => FOREIGN.contains(&name),
        None => role != "tool" && matches!(part, Json::Null | Json::Word(_) | Json::List(_)),
    }
}

impl<'a> Reader<'a> {
    pub(super) fn has_foreign_parts(&self, fields: &Object) -> bool {
        fields.get("content").items().iter().any(|part| is_foreign(part, fields.text("role")))
    }

    pub(super) fn read_part(&mut self, part: Json<'a>, turn: &mut Turn<'a>) {
        let mut part = match part {
            Json::Object(part) => part,
            Json::Text(text) => return turn.text(text),
            other => {
                self.doubt("", "an object", &other);
                return turn.text(other.to_text(Spacing::COMPACT));
            }
        };
        let Json::Text(kind) = part.get("type").clone() else { return self.gemini_part(part, turn) };
        match &*kind {
            "text" | "input_text" | "output_text" => turn.text(self.text_in(&mut part, "text")),
            "refusal" => turn.text(self.text_in(&mut part, "refusal")),
            "thinking" | "reasoning" => {
                let thought = part.take_any(&["thinking", "reasoning", "text"]);
                // Mistral has the text in parts again.
                turn.reasoning.extend(thought.as_text().into_iter().chain(thought.items().iter().filter_map(text_of)));
            }
            "redacted_thinking" => self.losses.add("encrypted reasoning", Fate::Unknown, self.at),
            "tool_use" | "server_tool_use" | "mcp_tool_use" | "tool_call" => {
                let name = self.text_in(&mut part, "name");
                turn.call(part.take("id"), name, part.take_any(&["input", "args"]));
            }
            "tool-call" => {
                let name = self.text_in(&mut part, "toolName");
                turn.call(part.take("toolCallId"), name, part.take_any(&["input", "args"]));
            }
            "tool_result" | "mcp_tool_result" => {
                let id = self.text_in(&mut part, "tool_use_id");
                let content = self.result_content(part.take("content"));
                turn.result(id.into(), Json::Null, content);
                turn.is_over = true;
            }
            "tool-result" => {
                let id = self.text_in(&mut part, "toolCallId");
                let content = self.tool_output(part.take_any(&["output", "result"]));
                turn.result(id.into(), part.take("toolName"), content);
                turn.is_over = true;
            }
            // These are between the application and its user.
            "tool-approval-request" | "tool-approval-response" => {}
            "search_result" | "document" | "text-plain" => self.document(part, turn),
            _ => match media::part(part) {
                Ok(part) => turn.parts.push(part),
                Err(part) => self.ui_part(&kind, part, turn),
            },
        }
    }

    /// What a tool gave, as the content of its message.
    pub(super) fn result_content(&mut self, content: Json<'a>) -> Json<'a> {
        let Json::List(parts) = content else { return content.to_text(Spacing::COMPACT).into() };
        let mut inner = Turn::default();
        parts.into_iter().for_each(|part| self.read_part(part, &mut inner));
        if !inner.calls.is_empty() || !inner.results.is_empty() || !inner.reasoning.is_empty() {
            self.losses.add("a call, a result or reasoning inside a tool result", Fate::Unknown, self.at);
        }
        turn::content(inner.parts, Speaker::Tool)
    }

    /// The AI SDK's `output` of a tool, which says how it is to be sent.
    fn tool_output(&mut self, output: Json<'a>) -> Json<'a> {
        let value = output.get("value");
        match output.get("type").as_text() {
            Some("text" | "error-text") => value.to_text(Spacing::COMPACT).into(),
            Some("execution-denied") => denial(output.get("reason")),
            // A provider that takes images sends them as images.
            Some("content") if value.items().iter().any(|part| text_of(part).is_none()) => {
                self.result_content(value.clone())
            }
            Some("json" | "error-json" | "content") => value.written(Spacing::COMPACT).into(),
            _ => output.to_text(Spacing::COMPACT).into(),
        }
    }

    /// A document that is plain text is read with its title and context. Any other is a file.
    fn document(&mut self, mut part: Object<'a>, turn: &mut Turn<'a>) {
        let source = part.take("source");
        for label in [&part.take("title"), &source, &part.take("context")] {
            if let Json::Text(label) = label {
                turn.text(label.clone());
            }
        }
        let body = match source.get("type").as_text() {
            Some("text") => source.get("data").clone(),
            Some("content") => source.get("content").clone(),
            _ => part.take_any(&["content", "text"]),
        };
        match body {
            Json::Text(text) => turn.text(text),
            Json::List(parts) => parts.into_iter().for_each(|part| self.read_part(part, turn)),
            _ if part.text("type") == "search_result" => {
                self.losses.add(part_kind(&part.into()), Fate::Unknown, self.at)
            }
            _ => turn.parts.push(media::file()),
        }
    }
}

/// What the AI SDK tells the model of a call that its user did not allow.
pub fn denial<'a>(reason: &Json<'a>) -> Json<'a> {
    if reason.is_null() { "Tool call execution denied.".into() } else { reason.clone() }
}
