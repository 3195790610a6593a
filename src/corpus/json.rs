//! Takes one field's text out of a record of JSON. Where that is a string, nothing else is built.

use std::fmt;

use serde::de::{DeserializeSeed, Deserializer, IgnoredAny, MapAccess, Visitor};
use serde_json::Value;

use super::faults::SKIP;

/// Files that were joined have a byte-order mark at the start of each, and DOS ends a file with Ctrl-Z.
pub fn is_blank(char: char) -> bool {
    char.is_whitespace() || matches!(char, '\u{FEFF}' | '\u{1A}')
}

/// Leaves the text in `out`, if the field is a string and the record is strict JSON.
pub fn extract(record: &str, path: &str, out: &mut Vec<u8>) -> bool {
    let mut parser = serde_json::Deserializer::from_str(record);
    Object { path, out }.deserialize(&mut parser).is_ok_and(|found| found) && parser.end().is_ok()
}

/// Mends what Python writes: `NaN` and `Infinity` become `null`, and a lone surrogate U+FFFD.
pub fn lenient(mut text: &str) -> String {
    let mut clean = String::with_capacity(text.len());
    let mut is_quoted = false;
    let unit = |text: &str, at: usize| u16::from_str_radix(text.get(at..at + 6)?.strip_prefix("\\u")?, 16).ok();
    loop {
        let next =
            if is_quoted { memchr::memchr2(b'"', b'\\', text.as_bytes()) } else { text.find(['"', 'N', 'I', '-']) };
        let (plain, rest) = text.split_at(next.unwrap_or(text.len()));
        clean.push_str(plain);
        let word = ["NaN", "Infinity", "-Infinity"].into_iter().find(|word| rest.starts_with(word));
        let (len, mended) = match (word, unit(rest, 0), unit(rest, 6)) {
            _ if rest.is_empty() => return clean,
            (Some(word), ..) => (word.len(), Some("null")),
            (_, Some(0xD800..0xDC00), Some(0xDC00..0xE000)) => (12, None),
            (_, Some(0xD800..0xE000), _) => (6, Some("\\ufffd")),
            _ => (1 + usize::from(rest.starts_with("\\\\") || rest.starts_with("\\\"")), None),
        };
        is_quoted ^= rest.starts_with('"');
        clean.push_str(mended.unwrap_or(&rest[..len]));
        text = &rest[len..];
    }
}

/// The keys of an object that may be cut off, each with all the text from its value on.
pub fn keys(object: &str) -> Vec<(String, &str)> {
    fn next<'a, T: serde::Deserialize<'a>>(text: &'a str) -> Option<(T, &'a str)> {
        let mut values = serde_json::Deserializer::from_str(text).into_iter();
        Some((values.next()?.ok()?, text[values.byte_offset()..].trim_start()))
    }
    let mut keys = Vec::new();
    let mut rest = object.strip_prefix('{');
    while let Some((key, after)) = rest.and_then(next::<String>) {
        let value = after.trim_start_matches(':').trim_start();
        keys.push((key, value));
        rest = next::<IgnoredAny>(value).and_then(|(_, after)| after.strip_prefix(','));
    }
    keys
}

/// All the strings that a path leads to, through any lists on its way. With `takes_string`, a record may be a bare one.
/// Fails with what is wrong, worded to follow "line N".
pub fn texts(record: &str, path: &str, takes_string: bool) -> Result<Vec<String>, String> {
    let mut object = match serde_json::from_str(&lenient(record)) {
        Ok(Value::Object(object)) => object,
        Ok(Value::String(text)) if takes_string => return Ok(vec![text]),
        _ if record.starts_with('[') => {
            return Err(format!("is a JSON array, where an object is expected: set `inputFormat` to json, {SKIP}"));
        }
        Ok(_) => return Err(format!("is not a JSON object: fix it, {SKIP}")),
        Err(error) if error.is_eof() => {
            return Err(format!("is cut off, or its object goes on over several lines: put each on one line, {SKIP}"));
        }
        Err(error) => return Err(format!("is not valid JSON, from column {}: fix it, {SKIP}", error.column())),
    };
    let names: Vec<_> = object.keys().take(20).map(|key| format!("{:?}", format!("{key:.40}"))).collect();
    let steps: Vec<_> = if object.contains_key(path) { vec![path] } else { steps(path).collect() };
    let start = steps.first().and_then(|&first| object.remove(first));
    let mut texts = Vec::new();
    match start.ok_or(None).and_then(|value| gather(value, &steps[1..], false, &mut texts)) {
        Ok(()) => Ok(texts),
        Err(None) => {
            let fix = "set `field` to one of these, or `inputFormat` to text for the file as it is";
            Err(format!("has no field {path:?}, only {}: {fix}", names.join(", ")))
        }
        Err(Some(MESSAGES)) => Err(format!("has {MESSAGES} in the field {path:?}: set `field` to \"{path}.content\"")),
        Err(Some(kind)) => {
            Err(format!("has {kind} in the field {path:?}, not a string: choose another `field`, {SKIP}"))
        }
    }
}

/// `messages.content`, which jq writes as `messages[].content`.
pub fn steps(path: &str) -> impl Iterator<Item = &str> {
    path.split('.').map(|step| step.trim_end_matches("[]").trim_end_matches("[*]")).filter(|&step| step != "*")
}

const MESSAGES: &str = "messages";

/// Fails with what stands where a string should, or with nothing if the path leads nowhere.
fn gather(value: Value, steps: &[&str], in_list: bool, texts: &mut Vec<String>) -> Result<(), Option<&'static str>> {
    match (value, steps) {
        (Value::String(text), []) => texts.push(text),
        // A call has no content, and an image no text.
        (Value::Null, _) if in_list => {}
        (Value::Object(mut part), []) if in_list && part.contains_key("type") && !part.contains_key("role") => {
            texts.extend(part.remove("text").as_ref().and_then(Value::as_str).map(String::from));
        }
        (Value::Object(message), []) if in_list && message.contains_key("content") => return Err(Some(MESSAGES)),
        (Value::Object(mut object), [step, rest @ ..]) => {
            return gather(object.remove(*step).ok_or(None)?, rest, in_list, texts);
        }
        (Value::Array(items), _) => {
            let results: Vec<_> = items.into_iter().map(|item| gather(item, steps, true, texts)).collect();
            let is_found = results.iter().any(Result::is_ok);
            return results.into_iter().filter(|result| !is_found || *result != Err(None)).collect();
        }
        (_, [_, ..]) => return Err(None),
        (Value::Null, _) => return Err(Some("null")),
        (Value::Object(_), _) => return Err(Some(if in_list { "an array of objects" } else { "an object" })),
        (Value::Bool(_), _) => return Err(Some("true or false")),
        (Value::Number(_), _) => return Err(Some(if in_list { "an array of numbers" } else { "a number" })),
    }
    Ok(())
}

/// An object in which `path` is a key, or a key, a dot and a path. Yields whether it was there.
struct Object<'a> {
    path: &'a str,
    out: &'a mut Vec<u8>,
}

impl<'de> DeserializeSeed<'de> for Object<'_> {
    type Value = bool;

    fn deserialize<D: Deserializer<'de>>(self, parser: D) -> Result<bool, D::Error> {
        parser.deserialize_map(self)
    }
}

impl<'de> Visitor<'de> for Object<'_> {
    type Value = bool;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<bool, A::Error> {
        let mut found = false;
        let after = |key: &[u8]| self.path.as_bytes().starts_with(key).then(|| self.path.get(key.len()..)).flatten();
        while let Some(rest) = map.next_key_seed(Quoted(after))? {
            match rest {
                Some("") => {
                    map.next_value_seed(Quoted(|text: &[u8]| well_formed(text, self.out)))?;
                    found = true;
                }
                Some(rest) if rest.starts_with('.') => {
                    found |= map.next_value_seed(Object { path: &rest[1..], out: self.out })?;
                }
                _ => _ = map.next_value::<IgnoredAny>()?,
            }
        }
        Ok(found)
    }
}

/// Hands a string to a function as bytes, which unlike a `str` may hold an escaped lone surrogate.
struct Quoted<F>(F);

impl<'de, T, F: FnOnce(&[u8]) -> T> DeserializeSeed<'de> for Quoted<F> {
    type Value = T;

    fn deserialize<D: Deserializer<'de>>(self, parser: D) -> Result<T, D::Error> {
        parser.deserialize_bytes(self)
    }
}

impl<T, F: FnOnce(&[u8]) -> T> Visitor<'_> for Quoted<F> {
    type Value = T;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a string")
    }

    fn visit_bytes<E>(self, bytes: &[u8]) -> Result<T, E> {
        Ok(self.0(bytes))
    }
}

/// A lone surrogate becomes U+FFFD, as it does in a JavaScript string.
fn well_formed(text: &[u8], out: &mut Vec<u8>) {
    out.clear();
    out.extend_from_slice(text);
    for at in memchr::memchr_iter(0xED, text).filter(|&at| text[at + 1] >= 0xA0) {
        out[at..at + 3].copy_from_slice("\u{FFFD}".as_bytes());
    }
}
