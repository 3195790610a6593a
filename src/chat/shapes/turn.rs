//! Puts messages together from a list of parts. One message of the caller's may hold text, reasoning, calls and
//! results, which the inner form keeps in several.

use super::Reader;
use crate::chat::conversation::{Message, Speaker, call, joined, text_of, text_part};
use crate::chat::json::{Json, Object, Spacing, Text};

/// What has been read of a list of parts since the last message was made of it.
#[derive(Default)]
pub struct Turn<'a> {
    pub parts: Vec<Json<'a>>,
    pub reasoning: String,
    pub calls: Vec<Json<'a>>,
    pub results: Vec<Message<'a>>,
    /// The assistant starts a new message with the next part.
    pub is_over: bool,
}

impl<'a> Turn<'a> {
    pub fn text(&mut self, text: Text<'a>) {
        self.parts.push(text_part(text));
    }

    pub fn call(&mut self, id: Json<'a>, name: Text<'a>, input: Json<'a>) {
        self.calls.push(call(id, name.into(), arguments(input)));
    }

    pub fn result(&mut self, id: Json<'a>, name: Json<'a>, content: Json<'a>) {
        let fields = Object::of([("role", "tool".into()), ("tool_call_id", id), ("content", content)]);
        let tool_name = if let Json::Text(name) = name { Some(name) } else { None };
        self.results.push(Message { fields, tool_name, ..Message::default() });
    }
}

/// A call's input as the SDKs send it: as JSON text.
pub fn arguments(input: Json) -> Json {
    match input {
        Json::Null => "{}".into(),
        Json::Text(text) if serde_json::from_str::<serde::de::IgnoredAny>(&text).is_ok() => text.into(),
        other => other.written(Spacing::COMPACT).into(),
    }
}

/// Text alone becomes a string where the SDKs send one.
pub fn content(parts: Vec<Json>, speaker: Speaker) -> Json {
    let is_text = parts.iter().all(|part| text_of(part).is_some());
    let is_one = parts.len() <= 1 || matches!(speaker, Speaker::Assistant | Speaker::System);
    if is_text && is_one { joined(&parts, speaker).into() } else { Json::List(parts) }
}

impl<'a> Reader<'a> {
    /// `fields` are the message's own, but for the `parts` that it had under the name `list`.
    pub(super) fn with_parts(&mut self, fields: Object<'a>, list: &'static str, parts: Vec<Json<'a>>) {
        let mut frame = Message { fields, ..Message::default() };
        let first = self.messages.len();
        // The AI SDK joins the texts of a UI message from the system as they are.
        if frame.speaker() == Speaker::System && frame.fields.has("id") && parts.iter().all(|p| text_of(p).is_some()) {
            return self.push(frame.with("content", joined(&parts, Speaker::Assistant)).fields);
        }
        let mut turn = Turn::default();
        for (at, part) in parts.into_iter().enumerate() {
            self.part = Some((list, at));
            if turn.is_over && frame.speaker() == Speaker::Assistant && !super::parts::is_result(&part) {
                self.finish(&mut frame, std::mem::take(&mut turn));
            }
            self.read_part(part, &mut turn);
        }
        self.part = None;
        self.finish(&mut frame, turn);
        // The AI SDK sends no message for an answer that has not begun, or for an approval.
        if self.messages.len() == first && matches!(frame.speaker(), Speaker::User | Speaker::System) {
            self.push(frame.with("content", "").fields);
        }
    }

    fn finish(&mut self, frame: &mut Message<'a>, turn: Turn<'a>) {
        let Turn { parts, reasoning, calls, mut results, .. } = turn;
        // Results answer the assistant's own calls, and so come after those, but before what a user adds to them.
        if frame.speaker() != Speaker::Assistant {
            results.drain(..).for_each(|result| self.push_result(result));
        }
        let has_own = frame.reasoning().has_text() || !frame.calls().is_empty();
        if has_own || !parts.is_empty() || !reasoning.is_empty() || !calls.is_empty() {
            // What the message has beside its parts goes with the first that is made of it.
            let role = Object::of([("role", frame.fields.get("role").clone())]);
            let speaker = frame.speaker();
            let mut message = Message { fields: std::mem::replace(&mut frame.fields, role), ..Message::default() };
            // LangChain has a call both among its parts and in `tool_calls`.
            let mut all = message.fields.take("tool_calls").into_items();
            let known: foldhash::HashSet<_> = all.iter().map(|call| call.get("id").to_text(Spacing::COMPACT)).collect();
            all.extend(calls.into_iter().filter(|call| !known.contains(&call.get("id").to_text(Spacing::COMPACT))));

            if all.is_empty() || parts.iter().any(|part| text_of(part) != Some("")) {
                message.fields.set("content", content(parts, speaker));
            }
            let earlier = message.reasoning().to_text(Spacing::COMPACT);
            if !reasoning.is_empty() && earlier != reasoning {
                message.fields.set("reasoning_content", earlier.into_owned() + &reasoning);
            }
            if !all.is_empty() {
                message.fields.set("tool_calls", Json::List(all));
            }
            self.push(message.fields);
        }
        results.into_iter().for_each(|result| self.push_result(result));
    }

    pub(super) fn push_result(&mut self, result: Message<'a>) {
        self.push(result.fields);
        self.messages.last_mut().expect("a message was just added").tool_name = result.tool_name;
    }
}
