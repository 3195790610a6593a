//! Reads JSON into a template's values, gives each string its origin, and prepares messages as transformers does.
//! serde_json, as this crate must configure it, can be off by one in a float's last digit, which would show in a rendered tool call.

use std::borrow::Cow;

use minijinja::Value;

use super::Chat;
use super::jinja::{DEPTH, Size, Variables};
use super::traced::{self, Origin, Tracing};
use crate::error::{Error, Result};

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

/// How deep a message's own fields lie: in a message, in the list of messages, in the variables.
const FIELD_DEPTH: usize = 3;

pub fn read(chat: &Chat) -> Result<(Variables, Size)> {
    let rest = chat.variables.strip_prefix('{').ok_or_else(malformed)?;
    let size = Size { bytes: rest.len() + chat.contents.bytes(), mappings: 0 };
    let mut reader = Reader { rest, chat, origin: Origin::default(), in_messages: false, size };
    let variables = reader.items('}', |reader, _| {
        let name = reader.string()?.into_owned();
        reader.skip(':');
        reader.origin = Origin { trusted: name.ends_with("_token"), ..Origin::default() };
        reader.in_messages = name == "messages";
        Ok((name, reader.value(1)?))
    })?;
    Ok((variables.into_iter().collect(), reader.size))
}

/// Drops a message's fields that are null, and puts its reasoning under the names that templates read.
fn prepare(fields: &mut Vec<(Value, Value)>) {
    fields.retain(|(_, value)| !value.is_none());
    let get = |name| fields.iter().find(|(key, _)| key.as_str() == Some(name)).map(|(_, value)| value.clone());
    let [content, thinking, reasoning] = ["reasoning_content", "thinking", "reasoning"].map(get);
    let Some(reasoning) = content.or(thinking).or(reasoning) else { return };
    // Of two fields with one name, the first gives the place and the last the value.
    fields.insert(0, ("thinking".into(), reasoning.clone()));
    fields.push(("reasoning_content".into(), reasoning));
}

fn malformed() -> Error {
    Error::InvalidArgument("the variables of a chat must be JSON, with no number as a message's content".into())
}

struct Reader<'a> {
    /// What is left to read.
    rest: &'a str,
    chat: &'a Chat,
    /// Of the strings that come next.
    origin: Origin,
    in_messages: bool,
    size: Size,
}

impl<'a> Reader<'a> {
    fn take(&mut self, len: usize) -> Result<&'a str> {
        let taken;
        (taken, self.rest) = self.rest.split_at_checked(len).ok_or_else(malformed)?;
        Ok(taken)
    }

    fn skip(&mut self, char: char) -> bool {
        self.rest.trim_ascii_start().strip_prefix(char).map(|rest| self.rest = rest.trim_ascii_start()).is_some()
    }

    fn items<T>(&mut self, close: char, item: impl Fn(&mut Self, usize) -> Result<T>) -> Result<Vec<T>> {
        let mut items = Vec::new();
        while !self.skip(close) {
            items.push(item(self, items.len())?);
            self.skip(',');
        }
        Ok(items)
    }

    fn entry(&mut self, depth: usize) -> Result<(Value, Value)> {
        let key = self.string()?;
        self.skip(':');
        let is_field = self.in_messages && depth == FIELD_DEPTH;
        let value = match &*key {
            "role" if is_field && self.rest.starts_with('"') => {
                let role = self.string()?;
                let trusted = ROLES.iter().any(|usual| usual.eq_ignore_ascii_case(&role));
                traced::string(&role, Origin { trusted, ..self.origin })
            }
            "content" if is_field && self.rest.starts_with(|char: char| char.is_ascii_digit()) => {
                let content = self.value(depth)?.as_usize().and_then(|number| self.chat.contents.get(number));
                traced::string(content.ok_or_else(malformed)?, self.origin)
            }
            _ => self.value(depth)?,
        };
        Ok((if is_field { (*key).into() } else { traced::string(&key, self.origin) }, value))
    }

    fn string(&mut self) -> Result<Cow<'a, str>> {
        let inside = self.rest.strip_prefix('"').ok_or_else(malformed)?;
        if let Some(end) = memchr::memchr2(b'"', b'\\', inside.as_bytes()).filter(|&end| inside[end..].starts_with('"'))
        {
            return self.take(end + 2).map(|_| inside[..end].into());
        }
        let mut strings = serde_json::Deserializer::from_str(self.rest).into_iter::<String>();
        let string = strings.next().and_then(|string| string.ok()).ok_or_else(malformed)?;
        self.take(strings.byte_offset()).map(|_| string.into())
    }

    fn value(&mut self, depth: usize) -> Result<Value> {
        DEPTH.check(depth)?;
        if self.skip('{') {
            self.size.mappings += 1;
            let mut pairs = self.items('}', |reader, _| reader.entry(depth + 1))?;
            if self.in_messages && depth + 1 == FIELD_DEPTH {
                prepare(&mut pairs);
            }
            return Ok(Value::from_pairs(pairs));
        } else if self.skip('[') {
            let numbers_messages = self.in_messages && depth == 1 && traced::tracing() == Tracing::Messages;
            let item = |reader: &mut Self, at| {
                if numbers_messages {
                    reader.origin.quotes = Some(at as u32);
                }
                reader.value(depth + 1)
            };
            return self.items(']', item).map(Value::from);
        } else if self.rest.starts_with('"') {
            return self.string().map(|text| traced::string(&text, self.origin));
        }
        Ok(match self.take(self.rest.find([',', ']', '}']).ok_or_else(malformed)?)?.trim_ascii_end() {
            "null" => ().into(),
            "true" => true.into(),
            "false" => false.into(),
            number => {
                let whole = number.parse::<i64>().map(Value::from).or_else(|_| number.parse::<i128>().map(Value::from));
                whole.or_else(|_| number.parse::<f64>().map(Value::from)).map_err(|_| malformed())?
            }
        })
    }
}
