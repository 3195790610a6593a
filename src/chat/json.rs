//! JSON as a chat needs it: keys keep their order, numbers their digits, and strings are borrowed where they can be.
//! serde_json, as this crate must configure it, can be off by one in a float's last digit, which would show in a
//! rendered tool call.

use std::borrow::Cow;

use serde::de::IgnoredAny;

use super::jinja::DEPTH;
use crate::error::{Error, Result};

pub type Text<'a> = Cow<'a, str>;

/// Texts that lie end to end.
#[derive(Default)]
pub struct Contents {
    pub text: String,
    pub ends: Vec<usize>,
}

impl Contents {
    fn get(&self, at: usize) -> Option<&str> {
        let end = *self.ends.get(at)?;
        self.text.get(at.checked_sub(1).map_or(0, |before| self.ends[before])..end)
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Json<'a> {
    #[default]
    Null,
    /// A number, `true` or `false`, as it was written.
    Word(Text<'a>),
    Text(Text<'a>),
    List(Vec<Json<'a>>),
    Object(Object<'a>),
}

/// Of two fields with one name, the last counts.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Object<'a>(pub Vec<(Text<'a>, Json<'a>)>);

/// What stands between items, and what after a key.
#[derive(Clone, Copy)]
pub struct Spacing(&'static str, &'static str);

impl Spacing {
    /// As `JSON.stringify` writes it, and so as the SDKs send it.
    pub const COMPACT: Self = Self(",", ":");
    /// As a template's `tojson` writes it.
    pub const PYTHON: Self = Self(", ", ": ");
}

impl<'a> Json<'a> {
    /// For JSON that `JSON.stringify` wrote, or that has been checked.
    pub fn read(json: &'a str) -> Result<Self> {
        Reader { rest: json.trim_ascii_start(), contents: None, in_messages: false }.value(0)
    }

    /// A chat's variables, with the long contents put back into the messages.
    pub fn read_variables(json: &'a str, contents: &'a Contents) -> Result<Object<'a>> {
        let mut reader = Reader { rest: json, contents: Some(contents), in_messages: false };
        let Self::Object(variables) = reader.value(0)? else { return Err(malformed()) };
        Ok(variables)
    }

    /// For text that a model or a user wrote. `None` if it is not the JSON of an object.
    pub fn object_in(text: &str) -> Option<Json<'static>> {
        serde_json::from_str::<IgnoredAny>(text).ok()?;
        Json::read(text).ok().filter(|json| json.as_object().is_some()).map(Json::into_owned)
    }

    pub fn into_owned(self) -> Json<'static> {
        let owned = |text: Text| Text::Owned(text.into_owned());
        match self {
            Self::Null => Json::Null,
            Self::Word(word) => Json::Word(owned(word)),
            Self::Text(text) => Json::Text(owned(text)),
            Self::List(items) => Json::List(items.into_iter().map(Json::into_owned).collect()),
            Self::Object(Object(fields)) => {
                Json::Object(Object(fields.into_iter().map(|(key, value)| (owned(key), value.into_owned())).collect()))
            }
        }
    }

    pub fn as_text(&self) -> Option<&str> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }

    pub fn as_object(&self) -> Option<&Object<'a>> {
        if let Self::Object(object) = self { Some(object) } else { None }
    }

    pub fn as_object_mut(&mut self) -> Option<&mut Object<'a>> {
        if let Self::Object(object) = self { Some(object) } else { None }
    }

    /// It is empty for anything but an object.
    pub fn into_object(self) -> Object<'a> {
        if let Self::Object(object) = self { object } else { Object::default() }
    }

    /// There are none in anything but a list.
    pub fn items(&self) -> &[Self] {
        if let Self::List(items) = self { items } else { &[] }
    }

    pub fn into_items(self) -> Vec<Self> {
        if let Self::List(items) = self { items } else { Vec::new() }
    }

    /// Null if this is no object, or has no such field.
    pub fn get(&self, key: &str) -> &Self {
        self.as_object().map_or(&Json::Null, |object| object.get(key))
    }

    pub fn is_null(&self) -> bool {
        matches!(self, Self::Null)
    }

    pub fn is_true(&self) -> bool {
        matches!(self, Self::Word(word) if word == "true")
    }

    /// Whether there is a string in it with more than whitespace.
    pub fn has_text(&self) -> bool {
        match self {
            Self::Null | Self::Word(_) => false,
            Self::Text(text) => !text.trim_start().is_empty(),
            Self::List(items) => items.iter().any(Self::has_text),
            Self::Object(Object(fields)) => fields.iter().any(|(_, value)| value.has_text()),
        }
    }

    /// A string as it is, null as no text, and anything else as JSON.
    pub fn to_text(&self, spacing: Spacing) -> Text<'a> {
        match self {
            Self::Null => "".into(),
            Self::Text(text) => text.clone(),
            other => other.written(spacing).into(),
        }
    }

    pub fn written(&self, spacing: Spacing) -> String {
        let mut out = String::new();
        self.write(spacing, &mut out);
        out
    }

    fn write(&self, spacing: Spacing, out: &mut String) {
        let quoted = |text: &str| serde_json::to_string(text).expect("any string can be written as JSON");
        let Spacing(between, after_key) = spacing;
        match self {
            Self::Null => out.push_str("null"),
            Self::Word(word) => out.push_str(word),
            Self::Text(text) => out.push_str(&quoted(text)),
            Self::List(items) => {
                out.push('[');
                for (at, item) in items.iter().enumerate() {
                    out.push_str(if at > 0 { between } else { "" });
                    item.write(spacing, out);
                }
                out.push(']');
            }
            Self::Object(Object(fields)) => {
                out.push('{');
                for (at, (key, value)) in fields.iter().enumerate() {
                    out.extend([if at > 0 { between } else { "" }, &quoted(key), after_key]);
                    value.write(spacing, out);
                }
                out.push('}');
            }
        }
    }

    /// As an error names it.
    pub fn shown(&self) -> String {
        match self {
            Self::Null => "null or missing".into(),
            Self::Word(word) => word.to_string(),
            Self::Text(text) => shown(text),
            Self::List(_) => "an array".into(),
            Self::Object(_) => "an object".into(),
        }
    }
}

/// A user's text as a message shows it: short, in quotes, and with no control characters.
pub fn shown(text: &str) -> String {
    format!("{:?}", text.chars().take(60).collect::<String>())
}

impl<'a> From<&'a str> for Json<'a> {
    fn from(text: &'a str) -> Self {
        Self::Text(text.into())
    }
}

impl From<String> for Json<'_> {
    fn from(text: String) -> Self {
        Self::Text(text.into())
    }
}

impl<'a> From<Text<'a>> for Json<'a> {
    fn from(text: Text<'a>) -> Self {
        Self::Text(text)
    }
}

impl<'a> From<Object<'a>> for Json<'a> {
    fn from(object: Object<'a>) -> Self {
        Self::Object(object)
    }
}

impl<'a> Object<'a> {
    /// Fields that are null are left out.
    pub fn of<const N: usize>(fields: [(&'a str, Json<'a>); N]) -> Self {
        let given = fields.into_iter().filter(|(_, value)| !value.is_null());
        Self(given.map(|(key, value)| (key.into(), value)).collect())
    }

    /// Null if there is no such field.
    pub fn get(&self, key: &str) -> &Json<'a> {
        self.0.iter().rfind(|(name, _)| name == key).map_or(&Json::Null, |(_, value)| value)
    }

    pub fn get_mut(&mut self, key: &str) -> Option<&mut Json<'a>> {
        self.0.iter_mut().rfind(|(name, _)| name == key).map(|(_, value)| value)
    }

    pub fn has(&self, key: &str) -> bool {
        !self.get(key).is_null()
    }

    /// It is empty if the field is no string.
    pub fn text(&self, key: &str) -> &str {
        self.get(key).as_text().unwrap_or_default()
    }

    pub fn take(&mut self, key: &str) -> Json<'a> {
        let Some(value) = self.get_mut(key).map(std::mem::take) else { return Json::Null };
        self.0.retain(|(name, _)| name != key);
        value
    }

    /// Takes all these fields, and gives the first that is not null.
    pub fn take_any(&mut self, keys: &[&str]) -> Json<'a> {
        let values = keys.iter().map(|key| self.take(key));
        values.fold(Json::Null, |first, value| if first.is_null() { value } else { first })
    }

    /// A field that is there already keeps its place.
    pub fn set(&mut self, key: &'a str, value: impl Into<Json<'a>>) {
        match self.get_mut(key) {
            Some(old) => *old = value.into(),
            None => self.0.push((key.into(), value.into())),
        }
    }

    pub fn drop_nulls(&mut self) {
        self.0.retain(|(_, value)| !value.is_null());
    }
}

pub fn malformed() -> Error {
    Error::InvalidArgument("the variables of a chat must be JSON, with no number as a message's content".into())
}

/// How deep a message's own fields lie: in a message, in the list of messages, in the variables.
const FIELD_DEPTH: usize = 3;

struct Reader<'a> {
    /// What is left to read.
    rest: &'a str,
    contents: Option<&'a Contents>,
    in_messages: bool,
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

    fn items<T>(&mut self, close: char, item: impl Fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = Vec::new();
        while !self.skip(close) {
            items.push(item(self)?);
            self.skip(',');
        }
        Ok(items)
    }

    fn field(&mut self, depth: usize) -> Result<(Text<'a>, Json<'a>)> {
        let key = self.string()?;
        self.skip(':');
        if depth == 1 {
            self.in_messages = key == "messages";
        }
        let value = self.value(depth)?;
        match (&value, self.contents) {
            (Json::Word(number), Some(contents)) if self.in_messages && depth == FIELD_DEPTH && key == "content" => {
                let content = number.parse().ok().and_then(|number| contents.get(number));
                Ok((key, content.ok_or_else(malformed)?.into()))
            }
            _ => Ok((key, value)),
        }
    }

    fn string(&mut self) -> Result<Text<'a>> {
        let inside = self.rest.strip_prefix('"').ok_or_else(malformed)?;
        if let Some(end) = memchr::memchr2(b'"', b'\\', inside.as_bytes()).filter(|&end| inside[end..].starts_with('"'))
        {
            return self.take(end + 2).map(|_| inside[..end].into());
        }
        let mut strings = serde_json::Deserializer::from_str(self.rest).into_iter::<String>();
        let string = strings.next().and_then(|string| string.ok()).ok_or_else(malformed)?;
        self.take(strings.byte_offset()).map(|_| string.into())
    }

    fn value(&mut self, depth: usize) -> Result<Json<'a>> {
        DEPTH.check(depth)?;
        if self.rest.starts_with('"') {
            return self.string().map(Json::Text);
        } else if self.skip('{') {
            return self.items('}', |reader| reader.field(depth + 1)).map(|fields| Object(fields).into());
        } else if self.skip('[') {
            return self.items(']', |reader| reader.value(depth + 1)).map(Json::List);
        }
        match self.take(self.rest.find([',', ']', '}']).unwrap_or(self.rest.len()))?.trim_ascii_end() {
            "" => Err(malformed()),
            "null" => Ok(Json::Null),
            word => Ok(Json::Word(word.into())),
        }
    }
}
