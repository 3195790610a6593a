//! The items of OpenAI's Responses that are no messages. Reasoning, text and calls that follow each other are one
//! message of the assistant's.

use super::Reader;
use super::turn::Turn;
use crate::chat::conversation::{Message, Speaker, call};
use crate::chat::json::{Json, Object, shown};
use crate::chat::losses::Fate;
use crate::error::Result;

impl<'a> Reader<'a> {
    pub(super) fn responses_item(&mut self, mut item: Object<'a>) -> Result<()> {
        let kind = item.text("type").to_owned();
        match &*kind {
            // These are messages, or parts of one, that lack their role.
            "message" | "text" | "input_text" | "image" | "image_url" | "input_image" => {
                return self.required_text(&item, "role");
            }
            "function_call" => self.call_item(&mut item, "call_id", "arguments")?,
            "custom_tool_call" => self.call_item(&mut item, "call_id", "input")?,
            "function_call_output" | "custom_tool_call_output" => {
                self.required_text(&item, "call_id")?;
                self.result_item(item.take("call_id"), item.take("name"), item.take("output"));
            }
            // The API has made this call itself, and the item has its result too.
            "mcp_call" => {
                let id = item.get("id").clone();
                self.call_item(&mut item, "id", "arguments")?;
                self.result_item(id, Json::Null, item.take_any(&["output", "error"]));
            }
            "reasoning" => self.reasoning_item(&item),
            _ => self.losses.add(format!("an item of type {}", shown(&kind)), Fate::Unknown, self.at),
        }
        Ok(())
    }

    fn call_item(&mut self, item: &mut Object<'a>, id: &str, input: &str) -> Result<()> {
        [id, "name", input].iter().try_for_each(|field| self.required_text(item, field))?;
        let name = match item.text("namespace") {
            "" => item.take("name"),
            namespace => format!("{namespace}.{}", item.text("name")).into(),
        };
        let entry = call(item.take(id), name, item.take(input));
        if self.messages.last().is_none_or(|last| last.speaker() != Speaker::Assistant) {
            self.push(Message::new("assistant", Json::Null).fields);
        }
        self.awaits_answer = false;
        let message = self.messages.last_mut().expect("there is an assistant's message");
        message.add_sources(self.at.map_or(0..0, |at| at..at + 1));
        if message.content().as_text() == Some("") {
            message.fields.take("content");
        }
        let mut calls = message.fields.take("tool_calls").into_items();
        calls.push(entry);
        message.fields.set("tool_calls", Json::List(calls));
        Ok(())
    }

    fn result_item(&mut self, id: Json<'a>, name: Json<'a>, output: Json<'a>) {
        let mut turn = Turn::default();
        turn.result(id, name, self.result_content(output));
        turn.results.into_iter().for_each(|result| self.push_result(result));
    }

    /// An open model's server gives the reasoning itself, and OpenAI a summary at most.
    fn reasoning_item(&mut self, item: &Object<'a>) {
        let text_of = |list: &str| {
            let texts: Vec<_> = item.get(list).items().iter().filter_map(|part| part.get("text").as_text()).collect();
            texts.join("\n\n")
        };
        let whole = text_of("content");
        let summary = text_of("summary");
        if whole.is_empty() && item.has("encrypted_content") {
            self.losses.add("encrypted reasoning", Fate::Unknown, self.at);
        }
        if !whole.is_empty() && !summary.is_empty() {
            self.losses.add("a summary beside the reasoning itself", Fate::NoPlace, self.at);
        }
        let text = if whole.is_empty() { summary } else { whole };
        if text.is_empty() {
            return;
        }
        if !self.awaits_answer {
            self.push(Message::new("assistant", "").with("reasoning_content", "").fields);
        }
        let message = self.messages.last_mut().expect("there is an assistant's message");
        message.add_sources(self.at.map_or(0..0, |at| at..at + 1));
        if let Some(Json::Text(all)) = message.fields.get_mut("reasoning_content") {
            let between = if all.is_empty() { "" } else { "\n\n" };
            all.to_mut().extend([between, &text]);
        }
        self.awaits_answer = true;
    }
}
