//! The files that transformers keeps beside a model: tokenizer_config.json, special_tokens_map.json,
//! added_tokens.json and chat templates. They name the roles and may add tokens, but never change a tokenizer.json's
//! own stages.

use std::collections::BTreeMap;

use serde_json::{Map, Value, json};

use super::{File, Format, conventions, text};
use crate::definition::{AddedToken, Definition, Normalizer, Roles, Splitter};
use crate::error::Result;

const CONFIG: &str = "tokenizer_config.json";

#[derive(Default)]
pub struct Config {
    /// The fields of tokenizer_config.json, and of special_tokens_map.json where that has none.
    fields: Map<String, Value>,
    added: BTreeMap<u32, AddedToken>,
    templates: BTreeMap<String, String>,
    names: Vec<String>,
}

impl Config {
    /// Takes the config files out of `files`.
    pub fn take(files: &mut Vec<File>) -> Result<Self> {
        let mut config = Self::default();
        for file in std::mem::take(files) {
            let object =
                || file.read_text(|json| serde_json::from_str::<Map<String, Value>>(json).map_err(text::json_fault));
            match file.name.rsplit(['/', '\\']).next().unwrap_or_default() {
                CONFIG => config.fields.extend(object()?.into_iter().filter(|(_, value)| !value.is_null())),
                "special_tokens_map.json" => object()?.into_iter().for_each(|(key, value)| {
                    config.fields.entry(key).or_insert(value);
                }),
                "added_tokens.json" => config.added.extend(object()?.into_iter().filter_map(|(content, id)| {
                    let id = id.as_u64()?.try_into().ok()?;
                    Some((id, AddedToken { id, content, normalized: true, ..AddedToken::default() }))
                })),
                name if name.ends_with(".jinja") => {
                    let name = if name == "chat_template.jinja" { "default" } else { name.trim_end_matches(".jinja") };
                    config.templates.insert(name.into(), file.read_text(|source| Ok(source.replace("\r\n", "\n")))?);
                }
                _ => {
                    files.push(file);
                    continue;
                }
            }
            config.names.push(file.name);
        }
        Ok(config)
    }

    pub fn flag(&self, key: &str) -> Option<bool> {
        self.fields.get(key)?.as_bool()
    }

    pub fn string(&self, key: &str) -> Option<&str> {
        self.fields.get(key).and_then(content)
    }

    /// With `complete`, the model's own file has had its say about which tokens are special.
    pub fn apply(mut self, mut definition: Definition, complete: bool) -> Result<Definition> {
        for (id, entry) in self.fields.get("added_tokens_decoder").and_then(Value::as_object).into_iter().flatten() {
            let Some((id, content)) = id.parse().ok().zip(content(entry)) else { continue };
            let flag = |key| entry[key].as_bool() == Some(true);
            let [single_word, lstrip, rstrip, normalized, special] =
                ["single_word", "lstrip", "rstrip", "normalized", "special"].map(flag);
            let token = AddedToken {
                id,
                content: content.into(),
                single_word,
                lstrip,
                rstrip,
                normalized,
                special,
                alias: false,
            };
            self.added.insert(id, token);
        }
        let roles = Roles::default().each().map(|(name, _)| self.string(&format!("{name}_token")).map(String::from));
        let more = ["additional_special_tokens", "extra_special_tokens"]
            .map(|key| self.fields.get(key).and_then(Value::as_array));
        let more = more.into_iter().flatten().flatten().filter_map(content);
        let special: Vec<&str> = roles.iter().flatten().map(String::as_str).chain(more).collect();

        let listed: foldhash::HashSet<_> = definition.pipeline.added_tokens.iter().map(|token| token.id).collect();
        let mut tokens = Vec::new();
        for (id, mut token) in std::mem::take(&mut self.added) {
            token.special |= special.contains(&token.content.as_str());
            // A stale config may give a token an id that the model has since given to another.
            let settled = || {
                listed.contains(&id)
                    || definition.vocab.spelled(id).is_some()
                    || definition.spelled_id(&token.content).is_some()
            };
            if complete && settled() {
                continue;
            }
            match definition
                .pipeline
                .added_tokens
                .iter_mut()
                .find(|held| held.id == id && held.content == token.content)
            {
                Some(held) => *held = token,
                None => tokens.push((token, Some(id))),
            }
        }
        let in_vocabulary =
            special.iter().filter(|_| !complete).filter_map(|name| Some((name, definition.vocab.spelled_id(name)?)));
        tokens.extend(in_vocabulary.map(|(name, id)| (AddedToken::special(*name, id), Some(id))));
        if !self.names.is_empty() {
            definition = definition
                .with_tokens(tokens)
                .map_err(|error| error.into_model_fault().in_file(&self.names.join(" or ")))?;
        }

        let ids = roles.map(|name| definition.spelled_id(&name?));
        definition.pipeline.roles.each().into_iter().zip(ids).for_each(|((_, role), id)| *role = id.or(*role));
        conventions::fill_roles(&mut definition);

        let settings = &mut definition.pipeline.settings;
        // transformers writes 1e30 for "no limit".
        settings.max_length =
            self.fields.get("model_max_length").and_then(Value::as_u64).filter(|&length| length < 1 << 32);
        settings.padding_side = self.string("padding_side").map(String::from);
        settings.truncation_side = self.string("truncation_side").map(String::from);
        match self.fields.get("chat_template") {
            Some(Value::String(source)) => drop(settings.chat_templates.insert("default".into(), source.clone())),
            Some(Value::Array(named)) => settings.chat_templates.extend(
                named.iter().filter_map(|one| Some((one["name"].as_str()?.into(), one["template"].as_str()?.into()))),
            ),
            _ => {}
        }
        settings.chat_templates.extend(self.templates);
        Ok(definition)
    }
}

/// A token is written as its text, or as an object with that under `content`.
fn content(token: &Value) -> Option<&str> {
    token.as_str().or_else(|| token["content"].as_str()).filter(|text| !text.is_empty())
}

pub fn write(definition: &Definition, format: Format) -> File {
    let (pipeline, mut fields) = (&definition.pipeline, Map::new());
    let mut set = |key: &str, value: Value| {
        if !value.is_null() {
            fields.insert(key.into(), value);
        }
    };
    let added =
        definition.listed_tokens().map(|token| (token.id.to_string(), super::huggingface::token_json(token, false)));
    set("added_tokens_decoder", added.collect::<Map<_, _>>().into());
    for (name, id) in pipeline.roles.clone().each() {
        set(&format!("{name}_token"), json!(id.and_then(|id| definition.spelled(id))));
    }
    set("model_max_length", json!(pipeline.settings.max_length));
    set("padding_side", json!(pipeline.settings.padding_side));
    set("truncation_side", json!(pipeline.settings.truncation_side));
    let templates = &pipeline.settings.chat_templates;
    set(
        "chat_template",
        match templates.get("default") {
            only if templates.len() == usize::from(only.is_some()) => json!(only),
            _ => templates.iter().map(|(name, template)| json!({ "name": name, "template": template })).collect(),
        },
    );
    match (format, &pipeline.normalizers[..], &pipeline.splitters[..]) {
        (Format::HuggingFace, ..) => set("tokenizer_class", "PreTrainedTokenizerFast".into()),
        (_, &[Normalizer::Bert { lowercase, strip_accents, handle_chinese_chars, .. }], _) => {
            set("do_lower_case", lowercase.into());
            set("strip_accents", json!(strip_accents));
            set("tokenize_chinese_chars", handle_chinese_chars.into());
        }
        (_, _, [Splitter::ByteLevel(options)]) => set("add_prefix_space", options.add_prefix_space.into()),
        (Format::Gpt2, [Normalizer::Nfc], _) => set("tokenizer_class", "Qwen2Tokenizer".into()),
        _ => {}
    }
    File { name: CONFIG.into(), bytes: format!("{:#}\n", Value::Object(fields)).into() }
}
