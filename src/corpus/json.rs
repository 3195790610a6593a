//! Takes one field's text out of a line of JSON, and builds nothing else.

use std::fmt;

use serde::de::{DeserializeSeed, Deserializer, IgnoredAny, MapAccess, Visitor};
use serde_json::Value;

/// Leaves the text in `out`. Fails with what is wrong, worded to follow "line N".
pub fn field(line: &str, name: &str, out: &mut Vec<u8>) -> Result<(), String> {
    if extract(line, name, out) {
        return Ok(());
    }
    let line = without_non_finite(line);
    if extract(&line, name, out) { Ok(()) } else { Err(diagnosis(&line, name)) }
}

fn extract(line: &str, path: &str, out: &mut Vec<u8>) -> bool {
    let mut parser = serde_json::Deserializer::from_str(line);
    Object { path, out }.deserialize(&mut parser).is_ok_and(|found| found) && parser.end().is_ok()
}

/// Python writes `NaN` and `Infinity`, which are not JSON. They become `null`.
fn without_non_finite(mut line: &str) -> String {
    let (mut clean, mut quoted, mut escaped) = (String::new(), false, false);
    while let Some(char) = line.chars().next() {
        let word = ["NaN", "Infinity", "-Infinity"].into_iter().find(|word| !quoted && line.starts_with(word));
        let (part, rest) = line.split_at(word.map_or(char.len_utf8(), str::len));
        clean.push_str(word.map_or(part, |_| "null"));
        (quoted, escaped, line) = (quoted ^ (char == '"' && !escaped), char == '\\' && !escaped, rest);
    }
    clean
}

fn diagnosis(line: &str, name: &str) -> String {
    const SKIP: &str = "or set `onInvalid` to skip";
    let object = match serde_json::from_str(line) {
        Ok(Value::Object(object)) => object,
        _ if line.trim_start().starts_with('[') => {
            return "starts a JSON array, but JSON Lines has one object on each line: convert it, as `jq -c '.[]'` does"
                .into();
        }
        Ok(_) => return format!("is not a JSON object: fix it, {SKIP}"),
        Err(error) if error.is_eof() => {
            return format!("is cut off, or its object goes on over several lines: put each on one line, {SKIP}");
        }
        Err(error) => return format!("is not valid JSON, from column {}: fix it, {SKIP}", error.column()),
    };
    let nested =
        || name.split_once('.').and_then(|(first, rest)| rest.split('.').try_fold(object.get(first)?, Value::get));
    let kind = match object.get(name).or_else(nested) {
        None => {
            let names: Vec<_> = object.keys().take(20).map(|key| format!("{key:.40?}")).collect();
            let fix = "set `field` to one of these, or `inputFormat` to text for the file as it is";
            return format!("has no field {name:?}, only {}: {fix}", names.join(", "));
        }
        Some(Value::Null) => "null",
        Some(Value::Array(_)) => "an array",
        Some(Value::Object(_)) => "an object",
        Some(Value::Bool(_)) => "true or false",
        Some(_) => "a number",
    };
    format!("has {kind} in the field {name:?}, not a string: choose another `field`, {SKIP}")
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
