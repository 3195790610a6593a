//! Gives calls, their results and the tools in the form that the template takes.

use std::collections::VecDeque;

use foldhash::HashMap;

use super::probe::Probe;
use super::sample;
use crate::chat::answers::Calls;
use crate::chat::conversation::{
    Conversation, Message, REASONING, Speaker, call, function_of, function_of_mut, joined, made_up_id, tool,
};
use crate::chat::json::{Json, Spacing};
use crate::chat::losses::{Fate, Losses};

/// The length of an id that Mistral's templates take.
const SHORT_ID: usize = 9;

pub fn adapt_tools(probe: Probe, tools: &mut Json) {
    let Json::List(tools) = tools else { return };
    for entry in tools {
        if let Some(function) = function_of_mut(entry).filter(|function| function.has("name")) {
            if !function.has("description") && probe.tools().wants_description {
                function.set("description", "");
            }
            if !function.has("parameters") && probe.tools().wants_parameters {
                function.set("parameters", sample::json(sample::NO_PARAMETERS));
            }
        }
        if entry.get("function").as_object().is_some() && probe.tools().wants_bare {
            *entry = entry.get("function").clone();
        } else if entry.get("function").is_null() && !entry.get("name").is_null() && probe.tools().wants_wrapped {
            *entry = tool(std::mem::take(entry).into_object());
        }
    }
}

pub fn adapt(probe: Probe, conversation: &mut Conversation) {
    let Conversation { messages, losses, .. } = conversation;
    let is_about_calls = |message: &Message| {
        message.speaker() == Speaker::Tool || message.fields.has("tool_calls") || message.fields.has("function_call")
    };
    if !messages.iter().any(is_about_calls) {
        return;
    }
    let needs = probe.calls();
    if needs.wants_no_old_form {
        renew(messages);
    }
    if needs.wants_named_results {
        name_results(messages);
    }
    if needs.wants_one_at_a_time {
        split(messages);
    }
    for message in messages {
        if needs.wants_short_ids {
            message.fields.get_mut("tool_call_id").into_iter().for_each(shorten);
        }
        if message.has_calls() {
            adapt_calls(needs, message, losses);
        } else if needs.wants_no_empty_list {
            message.fields.take("tool_calls");
        }
    }
}

fn adapt_calls(needs: &Calls, message: &mut Message, losses: &mut Losses) {
    let at = message.place();
    if let Some(Json::List(calls)) = message.fields.get_mut("tool_calls") {
        for entry in calls {
            if needs.wants_wrapped_calls && entry.get("function").is_null() {
                *entry = call(entry.get("id").clone(), entry.get("name").clone(), entry.get("arguments").clone());
            }
            if needs.wants_short_ids {
                entry.as_object_mut().and_then(|entry| entry.get_mut("id")).into_iter().for_each(shorten);
            }
            adapt_arguments(needs, entry, at, losses);
        }
    }
    if let Some(entry) = message.fields.get_mut("function_call") {
        adapt_arguments(needs, entry, at, losses);
    }

    let text = match message.content() {
        Json::List(parts) => joined(parts, Speaker::Assistant),
        other => other.to_text(Spacing::PYTHON).into_owned(),
    };
    // gpt-oss's template writes either of them as analysis.
    if needs.wants_one_thought && !text.is_empty() && message.reasoning().has_text() {
        let reasoning = message.fields.take_any(&REASONING);
        message.fields.set("content", format!("{}\n\n{text}", reasoning.to_text(Spacing::PYTHON)));
    }
    let replacement = match message.content() {
        Json::Null => needs.for_absent,
        Json::Text(text) if text.is_empty() => needs.for_empty,
        Json::List(parts) if parts.is_empty() => needs.for_empty,
        _ => None,
    };
    replacement.into_iter().for_each(|no_text| no_text.give(message));
}

fn adapt_arguments(needs: &Calls, entry: &mut Json, at: Option<usize>, losses: &mut Losses) {
    let Some(function) = function_of_mut(entry) else { return };
    let adapted = match function.get("arguments") {
        Json::Null if needs.wants_text => "{}".into(),
        Json::Null => Json::Object(Default::default()),
        // A model may write nothing for a function with no parameters.
        Json::Text(text) if needs.wants_object && text.trim().is_empty() => Json::Object(Default::default()),
        Json::Text(text) if needs.wants_object => match Json::object_in(text) {
            Some(object) => object,
            None => return losses.add("a tool call whose arguments are no JSON object", Fate::NoObject, at),
        },
        Json::Text(_) => return,
        other if needs.wants_text => other.written(Spacing::PYTHON).into(),
        _ => return,
    };
    function.set("arguments", adapted);
}

/// The last nine letters and digits, as vLLM takes them for Mistral's models.
fn shorten(id: &mut Json) {
    let whole = id.to_text(Spacing::COMPACT);
    let usable: String = whole.chars().filter(char::is_ascii_alphanumeric).collect();
    *id = format!("{:0>SHORT_ID$}", &usable[usable.len().saturating_sub(SHORT_ID)..]).into();
}

/// Turns OpenAI's older `function_call` and role `function` into `tool_calls` and the role `tool`.
fn renew(messages: &mut [Message]) {
    let mut last_id = Json::Null;
    for message in messages {
        if message.fields.get("function_call").as_object().is_some() {
            let mut function = message.fields.take("function_call").into_object();
            last_id = made_up_id(function.text("name"), function.text("arguments"), 0).into();
            let mut calls = message.fields.take("tool_calls").into_items();
            calls.push(call(last_id.clone(), function.take("name"), function.take("arguments")));
            message.fields.set("tool_calls", Json::List(calls));
        } else if message.role() == "function" {
            message.fields.set("role", "tool");
            if !message.fields.has("tool_call_id") && !last_id.is_null() {
                message.fields.set("tool_call_id", last_id.clone());
            }
        }
    }
}

fn id_of(id: &Json) -> String {
    id.to_text(Spacing::COMPACT).into_owned()
}

/// Gives each result the name of its call.
fn name_results(messages: &mut [Message]) {
    let mut names = HashMap::default();
    for message in messages {
        for entry in message.calls() {
            names.insert(id_of(entry.get("id")), function_of(entry).get("name").clone());
        }
        if message.speaker() == Speaker::Tool && !message.fields.has("name") {
            let known = names.get(&id_of(message.fields.get("tool_call_id"))).cloned();
            if let Some(name) = known.or_else(|| message.tool_name.clone().map(Json::Text)) {
                message.fields.set("name", name);
            }
        }
    }
}

/// Makes a message of each of several calls, with its result after it.
fn split(messages: &mut Vec<Message>) {
    let mut rest = std::mem::take(messages).into_iter().peekable();
    while let Some(mut message) = rest.next() {
        if message.calls().len() < 2 {
            messages.push(message);
            continue;
        }
        let mut results = Vec::new();
        let mut by_id: HashMap<String, VecDeque<usize>> = HashMap::default();
        while let Some(result) = rest.next_if(|next| next.speaker() == Speaker::Tool) {
            by_id.entry(id_of(result.fields.get("tool_call_id"))).or_default().push_back(results.len());
            results.push(Some(result));
        }
        let mut later = Message::new("assistant", Json::Null);
        later.sources = message.sources.clone();
        let calls = message.fields.take("tool_calls").into_items();
        for entry in calls {
            let id = id_of(entry.get("id"));
            // Results with no id answer the calls in order.
            let own = [&*id, ""].into_iter().find_map(|id| by_id.get_mut(id)?.pop_front());
            messages.push(std::mem::replace(&mut message, later.clone()).with("tool_calls", Json::List(vec![entry])));
            messages.extend(own.and_then(|own| results[own].take()));
        }
        messages.extend(results.into_iter().flatten());
    }
}
