//! Makes a template's values of a conversation. Each string gets its origin, and each of the caller's texts a number.
//! A number that is nowhere in the render is a text that the template has left out.

use std::num::NonZeroU32;

use foldhash::HashSet;
use minijinja::Value;

use super::conversation::{Medium, Message, REASONING, Speaker, is_parts, text_of};
use super::jinja::Size;
use super::json::{Json, Object, malformed, shown};
use super::losses::{Fate, Losses, field_kind, is_metadata, part_kind};
use super::traced::{self, Origin, Traced, Tracing};
use crate::error::Result;

/// The roles that a template may build a token from, as in `'<|' + message.role + '|>'`.
const ROLES: [&str; 12] = [
    "system",
    "developer",
    "user",
    "human",
    "assistant",
    "model",
    "bot",
    "chatbot",
    "tool",
    "function",
    "ipython",
    "observation",
];

/// What a value counts for in the size of a chat beside its text: about what it takes in JSON.
const VALUE_BYTES: usize = 4;

/// What a text is, for the warning if it is left out.
#[derive(Clone, Copy)]
enum Kind<'c> {
    /// A template need not show it, as with the id of a call.
    Optional,
    Content(&'c Message<'c>),
    Reasoning,
    Call,
    Arguments,
    Part(&'c Json<'c>),
    Field(&'c str),
    Tool,
    ToolDescription,
    ToolParameters,
    Documents,
}

impl Kind<'_> {
    fn name(self) -> String {
        match self {
            Self::Content(message) => match (message.speaker(), message.role()) {
                (Speaker::Tool, _) => "a tool result".into(),
                (Speaker::Assistant, _) if !message.calls().is_empty() => "an assistant's text beside its calls".into(),
                (Speaker::Assistant, _) => "the text of an assistant's message".into(),
                (Speaker::System, _) => "the text of a system or developer message".into(),
                (_, "user") => "the text of a user's message".into(),
                (_, role) => format!("the text of a message with the role {}", shown(role)),
            },
            Self::Reasoning => "an assistant's reasoning".into(),
            Self::Call => "the name of a tool call".into(),
            Self::Arguments => "text in the arguments of a tool call".into(),
            Self::Part(part) => part_kind(part),
            Self::Field(name) => field_kind(name),
            Self::Tool => "one of the tools, with its description and parameters,".into(),
            Self::ToolDescription => "the description of one of the tools".into(),
            Self::ToolParameters => "text in the parameters of one of the tools".into(),
            Self::Documents | Self::Optional => "text in the variable `documents`".into(),
        }
    }
}

pub struct Values<'c> {
    /// The template's source.
    source: &'c str,
    /// If the template has a place for reasoning, what it leaves out of that it leaves out on purpose.
    pub shows_reasoning: bool,
    pub size: Size,
    /// Of the strings that come next.
    origin: Origin,
    at: Option<usize>,
    /// What each numbered text is, and the caller's message that it is in.
    texts: Vec<(Kind<'c>, Option<usize>)>,
    /// Messages share the value of their role, unless it has to tell which message it is from.
    roles: Vec<(&'c str, Value)>,
}

impl<'c> Values<'c> {
    pub fn new(source: &'c str) -> Self {
        let size = Size::default();
        Self {
            source,
            shows_reasoning: false,
            size,
            origin: Origin::default(),
            at: None,
            texts: Vec::new(),
            roles: Vec::new(),
        }
    }

    /// Adds the texts that are not in `render`, which is all or the end of what the template wrote.
    pub fn add_losses(&self, render: &Traced, losses: &mut Losses) {
        let mut is_shown = vec![false; self.texts.len()];
        for number in render.stretches(0..render.len()).filter_map(|(_, origin)| origin.text) {
            is_shown[number.get() as usize - 1] = true;
        }
        let lost = || self.texts.iter().zip(&is_shown).filter(|(_, is_shown)| !**is_shown).map(|(&text, _)| text);
        if lost().next().is_none() {
            return;
        }
        // What is part of a call or a tool that is left out whole needs no warning of its own.
        let lacks_tool = lost().any(|(kind, _)| matches!(kind, Kind::Tool));
        let lack_name: HashSet<_> = lost().filter(|(kind, _)| matches!(kind, Kind::Call)).map(|(_, at)| at).collect();
        let lack_arguments: HashSet<_> =
            lost().filter(|(kind, _)| matches!(kind, Kind::Arguments)).map(|(_, at)| at).collect();
        for (kind, at) in lost() {
            match kind {
                Kind::Call if lack_arguments.contains(&at) => {
                    losses.add("a tool call with its arguments", Fate::NoPlace, at);
                }
                Kind::Arguments if lack_name.contains(&at) => {}
                Kind::ToolDescription | Kind::ToolParameters if lacks_tool => {}
                _ => losses.add(kind.name(), Fate::NoPlace, at),
            }
        }
    }

    pub fn variable(&mut self, name: &str, value: &'c Json<'c>) -> Result<Value> {
        self.origin = Origin { trusted: name.ends_with("_token"), ..Origin::default() };
        self.at = None;
        self.value(value, if name == "documents" { Kind::Documents } else { Kind::Optional })
    }

    pub fn messages(&mut self, messages: &'c [Message<'c>]) -> Result<Value> {
        self.texts.reserve(messages.len());
        let are_numbered = traced::tracing() == Tracing::Messages;
        let one = |(number, message): (usize, &'c Message<'c>)| {
            self.origin = Origin { quotes: are_numbered.then_some(number as u32), ..Origin::default() };
            self.at = message.place();
            self.message(message)
        };
        messages.iter().enumerate().map(one).collect()
    }

    pub fn tools(&mut self, tools: &'c Json<'c>) -> Result<Value> {
        self.origin = Origin::default();
        self.at = None;
        self.each(tools, Self::tool)
    }

    fn message(&mut self, message: &'c Message<'c>) -> Result<Value> {
        let mut fields = Vec::with_capacity(message.fields.0.len());
        let mut reasoning = None;
        for (name, given) in &message.fields.0 {
            let value = match &**name {
                "role" => self.role(message.role()),
                "content" => self.content(message, given)?,
                "tool_calls" => self.each(given, Self::call)?,
                "function_call" => self.call(given)?,
                // A result has the name of its call.
                "name" if message.speaker() == Speaker::Tool => self.value(given, Kind::Optional)?,
                // Templates read the first of these under two names, and another only if it says something else.
                name if REASONING.contains(&name) && given == message.reasoning() => match &reasoning {
                    Some(first) => Value::clone(first),
                    None => {
                        let is_on_purpose = self.shows_reasoning && message.speaker() == Speaker::Assistant;
                        let kind = if is_on_purpose { Kind::Optional } else { Kind::Reasoning };
                        reasoning.insert(self.value(given, kind)?).clone()
                    }
                },
                name => self.value(given, if is_metadata(name) { Kind::Optional } else { Kind::Field(name) })?,
            };
            fields.push((Value::from(&**name), value));
        }
        if let Some(reasoning) = reasoning {
            // Of two fields with one name, the first gives the place and the last the value.
            fields.insert(0, ("thinking".into(), reasoning.clone()));
            fields.push(("reasoning_content".into(), reasoning));
        }
        self.size.mappings += 1;
        self.size.bytes += 3 * VALUE_BYTES * fields.len();
        Ok(Value::from_pairs(fields))
    }

    fn role(&mut self, role: &'c str) -> Value {
        if let Some((_, value)) = self.roles.iter().find(|(known, _)| *known == role) {
            return value.clone();
        }
        let trusted = ROLES.iter().any(|usual| usual.eq_ignore_ascii_case(role));
        let value = traced::string(role, Origin { trusted, ..self.origin });
        if trusted && self.origin.quotes.is_none() && self.roles.len() < ROLES.len() {
            self.roles.push((role, value.clone()));
        }
        value
    }

    fn content(&mut self, message: &'c Message<'c>, content: &'c Json<'c>) -> Result<Value> {
        let kind = Kind::Content(message);
        if !is_parts(content, message.speaker()) {
            return self.value(content, kind);
        }
        self.each(content, |values, part| {
            let Json::Object(fields) = part else { return values.value(part, kind) };
            let kind_of = |name: &str| match (name, fields.text("type")) {
                ("text", _) if text_of(part).is_some() => kind,
                ("type", _) | (_, "text" | "thinking") => Kind::Optional,
                _ if Medium::of(part).is_some() => Kind::Optional,
                _ => Kind::Part(part),
            };
            values.object(fields, |values, name, value| values.value(value, kind_of(name)))
        })
    }

    fn call(&mut self, call: &'c Json<'c>) -> Result<Value> {
        let Json::Object(fields) = call else { return self.value(call, Kind::Call) };
        self.object(fields, |values, name, value| match name {
            "function" => values.call(value),
            "name" => values.value(value, Kind::Call),
            // Empty arguments have no text to lose.
            "arguments" if value.as_text() != Some("{}") => values.value(value, Kind::Arguments),
            _ => values.value(value, Kind::Optional),
        })
    }

    fn tool(&mut self, tool: &'c Json<'c>) -> Result<Value> {
        let Json::Object(fields) = tool else { return self.value(tool, Kind::Tool) };
        self.object(fields, |values, name, value| match name {
            "function" => values.tool(value),
            "name" => values.value(value, Kind::Tool),
            "description" => values.value(value, Kind::ToolDescription),
            "parameters" => values.schema(value),
            _ => values.value(value, Kind::Optional),
        })
    }

    /// A template has its own words for a schema's types, and for what is required.
    fn schema(&mut self, schema: &'c Json<'c>) -> Result<Value> {
        match schema {
            Json::List(_) => self.each(schema, Self::schema),
            Json::Object(fields) => self.object(fields, |values, name, value| match (name, value) {
                ("type" | "required" | "$schema", _) => values.value(value, Kind::Optional),
                ("properties", Json::Object(Object(all))) => {
                    values.size.mappings += 1;
                    let pair = |(name, inner): &'c (_, _)| {
                        Ok((values.string(AsRef::<str>::as_ref(name), Kind::ToolParameters), values.schema(inner)?))
                    };
                    all.iter().map(pair).collect::<Result<Vec<_>>>().map(Value::from_pairs)
                }
                _ => values.schema(value),
            }),
            _ => self.value(schema, Kind::ToolParameters),
        }
    }

    fn each(&mut self, list: &'c Json<'c>, item: impl Fn(&mut Self, &'c Json<'c>) -> Result<Value>) -> Result<Value> {
        let Json::List(items) = list else { return self.value(list, Kind::Optional) };
        items.iter().map(|one| item(self, one)).collect()
    }

    fn object(
        &mut self,
        Object(fields): &'c Object<'c>,
        field: impl Fn(&mut Self, &str, &'c Json<'c>) -> Result<Value>,
    ) -> Result<Value> {
        self.size.mappings += 1;
        let mut pairs = Vec::with_capacity(fields.len());
        for (name, value) in fields {
            pairs.push((self.string(name, Kind::Optional), field(self, name, value)?));
        }
        Ok(Value::from_pairs(pairs))
    }

    fn value(&mut self, json: &'c Json<'c>, kind: Kind<'c>) -> Result<Value> {
        self.size.bytes += if let Json::Word(word) = json { word.len() + 1 } else { VALUE_BYTES };
        Ok(match json {
            Json::Null => ().into(),
            Json::Text(text) => self.string(text, kind),
            Json::List(_) => self.each(json, |values, item| values.value(item, kind))?,
            Json::Object(Object(fields)) => {
                self.size.mappings += 1;
                let mut pairs = Vec::with_capacity(fields.len());
                for (name, value) in fields {
                    // A number cannot be followed through a template, so its key stands for it.
                    let stands_in = matches!(value, Json::Word(_));
                    let key = self.string(name, if stands_in { kind } else { Kind::Optional });
                    let is_label = name == "type" && !matches!(kind, Kind::Arguments);
                    pairs.push((key, self.value(value, if is_label { Kind::Optional } else { kind })?));
                }
                Value::from_pairs(pairs)
            }
            Json::Word(word) => match &**word {
                "true" => true.into(),
                "false" => false.into(),
                number => {
                    let whole = number.parse::<i64>().map(Value::from);
                    let whole = whole.or_else(|_| number.parse::<i128>().map(Value::from));
                    whole.or_else(|_| number.parse::<f64>().map(Value::from)).map_err(|_| malformed())?
                }
            },
        })
    }

    fn string(&mut self, text: &str, kind: Kind<'c>) -> Value {
        self.size.bytes += text.len() + VALUE_BYTES;
        let bare = text.trim_matches(super::jinja::is_space);
        // A template may take out a command of its own such as `/no_think`, and an answer that is all reasoning.
        let is_optional = matches!(kind, Kind::Optional)
            || bare.is_empty()
            || (bare.starts_with('/') && bare.len() > 1 && self.source.contains(bare))
            || (bare.ends_with("</think>") && self.source.contains("</think>"));
        if is_optional {
            return traced::string(text, self.origin);
        }
        self.texts.push((kind, self.at));
        traced::string(text, Origin { text: NonZeroU32::new(self.texts.len() as u32), ..self.origin })
    }
}
