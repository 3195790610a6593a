//! Reads a tokenizer.json in one pass.

use foldhash::HashMap;
use serde::Deserialize;
use serde_json::Value;

use super::components::flattened;
use super::model::ModelJson;
use crate::definition::{AddedToken, Definition, Kind, Pipeline, Roles, Settings, Vocab};
use crate::error::{Error, Result};

#[derive(Deserialize)]
struct File<'a> {
    version: Option<String>,
    truncation: Option<Value>,
    padding: Option<Value>,
    added_tokens: Option<Vec<AddedTokenJson>>,
    normalizer: Option<Value>,
    pre_tokenizer: Option<Value>,
    post_processor: Option<Value>,
    decoder: Option<Value>,
    #[serde(borrow)]
    model: ModelJson<'a>,
}

/// Its `id` is not read: the reference numbers added tokens itself.
#[derive(Default, Deserialize)]
#[serde(default)]
struct AddedTokenJson {
    content: String,
    single_word: bool,
    lstrip: bool,
    rstrip: bool,
    normalized: Option<bool>,
    special: bool,
}

pub fn read(json: &str) -> Result<Definition> {
    let file: File = serde_json::from_str(json).map_err(crate::formats::text::json_fault)?;
    if let Some(version) = file.version.filter(|version| version != "1.0") {
        return Err(Error::UnsupportedModel(format!(
            "tokenizer.json's version {version:?} is not supported, only \"1.0\""
        )));
    }
    let (vocab, model) = file.model.into_parts()?;
    let pad = file.padding.as_ref().and_then(|padding| padding.get("pad_id")?.as_u64()?.try_into().ok());
    let pipeline = Pipeline {
        added_tokens: numbered(file.added_tokens.unwrap_or_default(), &vocab),
        rules: Vec::new(),
        normalizers: flattened("normalizer", file.normalizer)?,
        splitters: flattened("pre_tokenizer", file.pre_tokenizer)?,
        processors: flattened("post_processor", file.post_processor)?,
        decoders: file.decoder.map(|decoder| flattened("decoder", Some(decoder))).transpose()?,
        roles: Roles { pad, ..Roles::default() },
        settings: Settings { truncation: file.truncation, padding: file.padding, ..Settings::default() },
    };
    Definition::new(vocab, model, pipeline)
}

/// A token that is in the vocabulary has its id there. The others count on from the number of its entries.
fn numbered(tokens: Vec<AddedTokenJson>, vocab: &Vocab) -> Vec<AddedToken> {
    let mut next = (0..vocab.len() as u32).filter(|&id| vocab.kind(id) != Kind::Absent).count() as u32;
    let (mut added, mut places) = (Vec::<AddedToken>::new(), HashMap::default());
    for token in tokens.into_iter().filter(|token| !token.content.is_empty()) {
        let AddedTokenJson { content, single_word, lstrip, rstrip, normalized, special } = token;
        let normalized = normalized.unwrap_or(!special);
        let token = AddedToken { id: next, content, single_word, lstrip, rstrip, normalized, special, alias: false };
        match *places.entry(token.content.clone()).or_insert(added.len()) {
            at if at < added.len() => {
                added[at] = AddedToken { id: added[at].id, special: special || added[at].special, ..token };
            }
            _ => {
                let listed = vocab.id(token.content.as_bytes());
                next += u32::from(listed.is_none());
                added.push(AddedToken { id: listed.unwrap_or(token.id), ..token });
            }
        }
    }
    added
}
