//! Gemini's parts, which have no `type`, and its schemas. Its REST API takes each name in snake case too.

use std::collections::VecDeque;

use foldhash::HashMap;

use super::turn::Turn;
use super::{Reader, media};
use crate::chat::conversation::made_up_id;
use crate::chat::json::{Json, Object, Spacing, shown};
use crate::chat::losses::Fate;

/// The ids of the calls that wait for a result, by the name of their function. Gemini needs no ids, and then answers
/// the calls of a function in order.
pub type OpenCalls = HashMap<String, VecDeque<String>>;

/// What a part may have beside its data.
const NOTES: [&str; 7] = [
    "thought",
    "thoughtSignature",
    "thought_signature",
    "partMetadata",
    "mediaResolution",
    "videoMetadata",
    "speechMetadata",
];

impl<'a> Reader<'a> {
    pub(super) fn gemini_part(&mut self, mut part: Object<'a>, turn: &mut Turn<'a>) {
        if part.has("text") {
            let text = self.text_in(&mut part, "text");
            if part.get("thought").is_true() { turn.reasoning.push_str(&text) } else { turn.text(text) }
        }
        if let Json::Object(call) = part.take_any(&["functionCall", "function_call"]) {
            self.function_call(call, turn);
        }
        if let Json::Object(response) = part.take_any(&["functionResponse", "function_response"]) {
            self.function_response(response, turn);
        }
        if let Json::Object(blob) = part.take_any(&["inlineData", "inline_data", "fileData", "file_data"]) {
            turn.parts.push(media::by_media_type(blob));
        }
        // Code that the model ran, and what it printed, are part of its answer.
        for (name, field) in [("executableCode", "code"), ("codeExecutionResult", "output")] {
            if let Json::Text(text) = part.take(name).into_object().take(field) {
                turn.text(text);
            }
        }
        for (name, _) in part.0.iter().filter(|(name, value)| !value.is_null() && !NOTES.contains(&&**name)) {
            self.losses.add(format!("a part's field {}", shown(name)), Fate::Unknown, self.at);
        }
    }

    fn function_call(&mut self, mut call: Object<'a>, turn: &mut Turn<'a>) {
        let name = self.text_in(&mut call, "name");
        let input = call.take("args");
        let id = match call.take("id") {
            Json::Text(id) => id.into_owned(),
            _ => made_up_id(&name, &input.written(Spacing::COMPACT), turn.calls.len()),
        };
        // A call that an earlier turn left open will not be answered.
        if turn.calls.is_empty() {
            self.open_calls.clear();
        }
        self.open_calls.entry(name.to_string()).or_default().push_back(id.clone());
        turn.call(id.into(), name, input);
    }

    fn function_response(&mut self, mut response: Object<'a>, turn: &mut Turn<'a>) {
        let name = self.text_in(&mut response, "name");
        let oldest = self.open_calls.get_mut(&*name).and_then(VecDeque::pop_front);
        let id = match response.take("id") {
            Json::Null => oldest.map(Json::from).unwrap_or_default(),
            id => id,
        };
        // The API reads the field `output` as what the function gave, and otherwise the whole object.
        let given = match response.take("response") {
            Json::Object(mut only) if only.0.len() == 1 && only.has("output") => only.take("output"),
            whole => whole,
        };
        let mut parts = vec![given.to_text(Spacing::COMPACT).into()];
        parts.extend(response.take("parts").into_items());
        let content = self.result_content(Json::List(parts));
        turn.result(id, name.into(), content);
    }
}

/// Makes JSON Schema of Gemini's own kind, which has its types in capitals and its bounds as strings.
pub fn respell_schema(schema: &mut Json) {
    const BOUNDS: [&str; 6] = ["minItems", "maxItems", "minLength", "maxLength", "minProperties", "maxProperties"];
    let Json::Object(Object(fields)) = schema else { return };
    for (key, value) in fields {
        match (&**key, &mut *value) {
            ("type", Json::Text(name)) => *name = name.to_ascii_lowercase().into(),
            ("items", items) => respell_schema(items),
            ("anyOf", Json::List(choices)) => choices.iter_mut().for_each(respell_schema),
            ("properties", Json::Object(Object(all))) => all.iter_mut().for_each(|(_, one)| respell_schema(one)),
            (key, Json::Text(digits)) if BOUNDS.contains(&key) => {
                if let Ok(number) = digits.parse::<u64>() {
                    *value = Json::Word(number.to_string().into());
                }
            }
            _ => {}
        }
    }
}
