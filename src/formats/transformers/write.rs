//! Writes the tokenizer_config.json that goes beside a saved model.

use serde_json::{Map, Value, json};

use super::config::{CONFIG, PLAIN_ROLES, STOP_IDS};
use crate::definition::{Definition, Normalizer, Splitter};
use crate::formats::huggingface::token_json;
use crate::formats::{File, Format};

pub fn write(definition: &Definition, format: Format) -> File<'static> {
    let (pipeline, mut fields) = (&definition.pipeline, Map::new());
    let mut set = |key: &str, value: Value| {
        if !value.is_null() {
            fields.insert(key.into(), value);
        }
    };
    let added = definition.listed_tokens().map(|token| (token.id.to_string(), token_json(token, false)));
    set("added_tokens_decoder", added.collect::<Map<_, _>>().into());
    let settings = &pipeline.settings;
    settings.named_tokens.iter().for_each(|(name, token)| set(name, json!(token)));
    set("extra_special_tokens", json!(Some(&settings.named_tokens).filter(|named| !named.is_empty())));
    set("model_max_length", json!(settings.max_length));
    set("padding_side", json!(settings.padding_side));
    set("truncation_side", json!(settings.truncation_side));
    set(STOP_IDS, json!(Some(&settings.stop_ids).filter(|ids| !ids.is_empty())));
    set("response_template", json!(settings.response_template));
    let templates = &settings.chat_templates;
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
        (Format::Gpt2, [Normalizer::Nfc], [_, _]) => set("tokenizer_class", "Qwen2Tokenizer".into()),
        (Format::Gpt2, [Normalizer::Nfc], _) => set("tokenizer_class", "GPTNeoXTokenizer".into()),
        _ => {}
    }
    // Without this, transformers 4 takes the prefix away.
    if let [Splitter::ByteLevel(options)] = &pipeline.splitters[..] {
        set("add_prefix_space", options.add_prefix_space.into());
    }
    // A class has usual tokens for its roles, so there a role that no token has is written too.
    let has_class = fields.get("tokenizer_class").is_some_and(|_| format != Format::HuggingFace);
    for (name, id) in pipeline.roles.clone().each().into_iter().filter(|(_, id)| has_class || id.is_some()) {
        let added = definition.listed_tokens().find(|token| Some(token.id) == *id);
        let token = json!(added.map(|token| (&token.content).into()).or_else(|| definition.spelled((*id)?)));
        if format == Format::HuggingFace && !added.is_some_and(|token| token.special) {
            fields.entry(PLAIN_ROLES).or_insert(json!({}))[name] = token;
        } else {
            fields.insert(format!("{name}_token"), token);
        }
    }
    File { name: CONFIG.into(), bytes: format!("{:#}\n", Value::Object(fields)).into_bytes().into() }
}
