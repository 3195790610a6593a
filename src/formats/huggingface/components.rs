//! Reads the normalizer, pre-tokenizer, post-processor and decoder of a tokenizer.json, in old spellings and new.

use serde::de::DeserializeOwned;
use serde_json::{Map, Value, json};

use crate::error::{Error, Result, invalid_model};

const SEQUENCE_KEYS: [&str; 4] = ["normalizers", "pretokenizers", "processors", "decoders"];

/// Older files have no `type`. In each field, the first of these keys that a component has tells what it is.
const TELLING_KEYS: [(&str, &[(&str, &str)]); 4] = [
    (
        "normalizer",
        &[
            ("clean_text", "BertNormalizer"),
            ("strip_left", "Strip"),
            ("precompiled_charsmap", "Precompiled"),
            ("pattern", "Replace"),
            ("prepend", "Prepend"),
        ],
    ),
    (
        "pre_tokenizer",
        &[
            ("replacement", "Metaspace"),
            ("trim_offsets", "ByteLevel"),
            ("delimiter", "CharDelimiterSplit"),
            ("pattern", "Split"),
            ("individual_digits", "Digits"),
            ("behavior", "Punctuation"),
            ("length", "FixedLength"),
        ],
    ),
    (
        "post_processor",
        &[("single", "TemplateProcessing"), ("sep", "RobertaProcessing"), ("trim_offsets", "ByteLevel")],
    ),
    (
        "decoder",
        &[
            ("suffix", "BPEDecoder"),
            ("replacement", "Metaspace"),
            ("trim_offsets", "ByteLevel"),
            ("prefix", "WordPiece"),
            ("pad_token", "CTC"),
            ("pattern", "Replace"),
            ("stop", "Strip"),
        ],
    ),
];

/// The components under one field of the file, with any sequences opened up.
pub fn flattened<T: DeserializeOwned>(field: &str, value: Option<Value>) -> Result<Vec<T>> {
    let mut components = Vec::new();
    value.map_or(Ok(()), |value| collect(field, field, value, &mut components))?;
    Ok(components)
}

/// The recursion is bounded by the JSON parser's own limit on nesting.
fn collect<T: DeserializeOwned>(field: &str, path: &str, value: Value, out: &mut Vec<T>) -> Result<()> {
    let Value::Object(mut object) = value else { return Err(invalid_model!("{path} must be an object")) };
    let list = SEQUENCE_KEYS.into_iter().find(|key| object.contains_key(*key));
    let name = match object.get("type") {
        Some(name) => name.as_str().ok_or_else(|| invalid_model!("{path}.type must be a string"))?,
        None if list.is_some() => "Sequence",
        None => {
            let mut keys = TELLING_KEYS.iter().filter(|(of, _)| *of == field).flat_map(|(_, keys)| *keys);
            let told = keys.find(|(key, _)| object.contains_key(*key));
            told.ok_or_else(|| invalid_model!("{path} has no type, and its fields are not those of any known one"))?.1
        }
    }
    .to_owned();
    if name == "Sequence" {
        let Some((key, Some(Value::Array(items)))) = list.map(|key| (key, object.remove(key))) else {
            return Err(invalid_model!("{path} is a Sequence with no list of components"));
        };
        let mut items = items.into_iter().enumerate();
        return items.try_for_each(|(at, item)| collect(field, &format!("{path}.{key}[{at}]"), item, out));
    }
    modernize(&name, &mut object);
    out.push(serde_json::from_value(object.into()).map_err(|error| {
        if error.to_string().starts_with(&format!("unknown variant `{name}`")) {
            Error::UnsupportedModel(format!("{path} is of the type {name:?}, which lexmill does not know"))
        } else {
            invalid_model!("{path} ({name}): {error}")
        }
    })?);
    Ok(())
}

fn modernize(mut name: &str, object: &mut Map<String, Value>) {
    match name {
        "Metaspace" if object.get("add_prefix_space") == Some(&Value::Bool(false)) => {
            object.insert("prepend_scheme".into(), "never".into());
        }
        // The reference tells these two apart by their fields, whatever their type says.
        "RobertaProcessing" | "BertProcessing" => {
            let roberta = object.contains_key("trim_offsets") && object.contains_key("add_prefix_space");
            name = if roberta { "RobertaProcessing" } else { "BertProcessing" };
        }
        _ => {}
    }
    // From version 2.0 on, a regex names its dialect.
    if let Some(pattern) = object.get_mut("pattern")
        && let Some(regex) = pattern["Regex"]["pattern"].as_str()
        && let Some(syntax) = pattern["Regex"]["syntax"].as_str()
    {
        let dialect =
            [("oniguruma", "Regex"), ("fancy_regex", "TiktokenRegex")].into_iter().find(|one| one.0 == syntax);
        *pattern = json!({ dialect.map_or(syntax, |one| one.1): regex });
    }
    if name == "Split" {
        object.entry("behavior").or_insert("Isolated".into());
    }
    object.retain(|_, value| !value.is_null() || name == "Precompiled");
    object.insert("type".into(), name.into());
}
