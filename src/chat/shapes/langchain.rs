//! LangChain's messages: their own fields, what `toJSON` and `toDict` make of them, and pairs of a role and a content.

use super::Reader;
use crate::chat::conversation::{REASONING, call};
use crate::chat::json::{Json, Object};
use crate::chat::losses::{Fate, field_kind};
use crate::error::Result;

/// A message's type, the start of its class's name, and its role. A generic message names its own.
const TYPES: [(&str, &str, &str); 7] = [
    ("human", "HumanMessage", "user"),
    ("ai", "AIMessage", "assistant"),
    ("system", "SystemMessage", "system"),
    ("developer", "DeveloperMessage", "developer"),
    ("tool", "ToolMessage", "tool"),
    ("function", "FunctionMessage", "function"),
    ("generic", "ChatMessage", ""),
];

/// What LangChain keeps for the application, and does not send.
const NOTES: [&str; 7] =
    ["response_metadata", "usage_metadata", "artifact", "tool_call_chunks", "id", "type", "status"];

pub fn is_message(fields: &Object) -> bool {
    let Some(kind) = fields.get("type").as_text() else { return false };
    let is_known = TYPES.iter().any(|(name, ..)| *name == kind);
    (kind == "constructor" && fields.has("lc")) || (is_known && (!fields.has("role") || kind == "generic"))
}

pub fn from_pair(pair: Vec<Json>) -> Object {
    let [role, content] = pair.try_into().unwrap_or_default();
    let is_type = TYPES.iter().any(|(name, ..)| Some(*name) == role.as_text());
    Object::of([(if is_type { "type" } else { "role" }, role), ("content", content)])
}

impl<'a> Reader<'a> {
    /// Gives a message with a role. Its parts and calls are read later, as any message's are.
    pub(super) fn langchain_message(&mut self, mut outer: Object<'a>) -> Result<Object<'a>> {
        let class = outer.get("id").items().last().and_then(Json::as_text).unwrap_or_default();
        let found = TYPES.iter().find(|(name, start, _)| *name == outer.text("type") || class.starts_with(start));
        let Some(&(_, _, role)) = found else {
            return Err(self.wrong("", "one of LangChain's messages with content", &class.into()));
        };
        let mut fields = match outer.take_any(&["kwargs", "data"]) {
            Json::Object(inner) => inner,
            _ => outer,
        };
        fields.drop_nulls();
        fields.0.retain(|(name, _)| !NOTES.contains(&&**name));
        if !matches!(fields.get("content"), Json::Null | Json::Text(_) | Json::List(_)) {
            return Err(self.wrong(".content", "a string or an array of parts", fields.get("content")));
        }

        let mut extra = fields.take("additional_kwargs").into_object();
        let role = match extra.take("__openai_role__") {
            Json::Null if role.is_empty() => fields.take("role"),
            Json::Null => role.into(),
            own => own,
        };
        fields.take("role");
        fields.0.insert(0, ("role".into(), role));

        let invalid = fields.take("invalid_tool_calls").into_items();
        let mut calls = fields.take("tool_calls").into_items();
        let as_received = extra.take("tool_calls").into_items();
        if calls.is_empty() {
            calls = as_received;
        }
        // A call that could not be parsed is sent only as it was received.
        let is_sent = |broken: &Json| calls.iter().any(|sent| sent.get("id") == broken.get("id"));
        if !invalid.iter().all(is_sent) {
            self.losses.add(field_kind("invalid_tool_calls"), Fate::Unknown, self.at);
        }
        for entry in &mut calls {
            if entry.get("function").is_null() && entry.get("args").is_null() {
                *entry = call(entry.get("id").clone(), entry.get("name").clone(), "{}".into());
            }
        }
        if !calls.is_empty() {
            fields.set("tool_calls", Json::List(calls));
        }
        for name in ["function_call", "refusal", "audio", REASONING[0]] {
            if extra.has(name) {
                fields.set(name, extra.take(name));
            }
        }
        Ok(fields)
    }
}
