//! Gives a message a role that the template shows. An instruction that has no place goes into a user's message.

use super::probe::{Position, Probe};
use crate::chat::answers::ALIASES;
use crate::chat::conversation::{Message, Speaker, is_parts, text_part};
use crate::chat::json::{Json, Spacing};

/// Between two messages that become one, as in Gemma 3's template.
const BREAK: &str = "\n\n";

pub fn adapt(probe: Probe, messages: &mut Vec<Message>) {
    for message in messages.iter_mut() {
        let alias = ALIASES.iter().position(|(role, _)| *role == message.role());
        if let Some(alias) = alias.filter(|&alias| !probe.takes_role(alias)) {
            message.fields.set("role", ALIASES[alias].1.role());
        }
    }
    let is_instruction = |message: &Message| message.speaker() == Speaker::System;
    let is_usual = |first: &Message| {
        !is_instruction(first) || probe.shows_instruction(first.role() == "developer", Position::First)
    };
    if messages.first().is_none_or(is_usual) && !messages.iter().skip(1).any(is_instruction) {
        return;
    }

    let mut out: Vec<Message> = Vec::with_capacity(messages.len());
    // The last message was an instruction, and the user's message that comes next joins it.
    let mut is_open = false;
    let mut has_begun = false;
    for mut message in messages.drain(..) {
        if !is_instruction(&message) {
            has_begun = true;
            match out.last_mut() {
                Some(last) if is_open && message.role() == "user" => join(last, message),
                _ => out.push(message),
            }
            is_open = false;
            continue;
        }
        let has_first = out.first().is_some_and(is_instruction);
        let position = match (has_begun, has_first) {
            (false, false) => Position::First,
            (false, true) => Position::Second,
            (true, false) => Position::Later,
            (true, true) => Position::Again,
        };
        if probe.shows_instruction(message.role() == "developer", position) {
            is_open = false;
            out.push(message);
        } else if probe.shows_instruction(false, position) {
            is_open = false;
            out.push(message.with("role", "system"));
        } else {
            message.fields.set("role", if position == Position::Second { "system" } else { "user" });
            match out.last_mut() {
                Some(last) if position == Position::Second || last.role() == "user" => join(last, message),
                _ => {
                    is_open = true;
                    out.push(message);
                }
            }
        }
    }
    *messages = out;
}

fn join<'a>(first: &mut Message<'a>, mut second: Message<'a>) {
    let as_parts = |content: Json<'a>| match content {
        Json::List(parts) => parts,
        other => vec![text_part(other.to_text(Spacing::PYTHON))],
    };
    let later = second.fields.take("content");
    let earlier = first.fields.get_mut("content").map(std::mem::take).unwrap_or_default();
    let mut parts = as_parts(earlier);
    let has_parts = parts.len() != 1 || is_parts(&later, Speaker::User);
    let mut later = as_parts(later).into_iter().peekable();
    // The two texts that meet become one, so that the template puts nothing of its own between them.
    if let Some(Json::Text(text)) = parts.last_mut().and_then(|last| last.as_object_mut()?.get_mut("text"))
        && let Some(next) = later.next_if(|next| next.get("text").as_text().is_some())
    {
        let next = next.get("text").as_text().unwrap_or_default();
        let between = if text.is_empty() || next.is_empty() { "" } else { BREAK };
        text.to_mut().extend([between, next]);
    }
    parts.extend(later);
    let content = match &mut parts[..] {
        [Json::Object(only)] if !has_parts && only.has("text") => only.take("text"),
        _ => Json::List(parts),
    };
    first.fields.set("content", content);
    for (name, value) in second.fields.0 {
        if !first.fields.has(&name) {
            first.fields.0.push((name, value));
        }
    }
    first.add_sources(second.sources);
}
