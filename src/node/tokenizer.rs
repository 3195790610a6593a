//! Making tokenizers, and asking about their vocabularies.

use std::sync::Arc;

use napi::Env;
use napi_derive::napi;

use super::guard;
use super::handle::Handle;
use super::values::{ByteArray, IdArray, NewString, Raw, StringOrBytes};
use crate::definition::{AddedToken, Normalizer};
use crate::limits;
use crate::tokenizer::{self, Input, Tokenizer};

pub type TokenizerHandle = Handle<Arc<Tokenizer>>;

/// A tokenizer whose tables JavaScript alone keeps alive.
pub fn owned(tokenizer: Tokenizer) -> TokenizerHandle {
    shared(Arc::new(tokenizer))
}

pub fn shared(tokenizer: Arc<Tokenizer>) -> TokenizerHandle {
    let bytes = tokenizer.size_hint();
    Handle::new(tokenizer, bytes)
}

/// A built-in, which mostly lives on whatever becomes of this handle.
pub fn named(tokenizer: Arc<Tokenizer>) -> TokenizerHandle {
    if Arc::strong_count(&tokenizer) == 1 { shared(tokenizer) } else { Handle::new(tokenizer, 0) }
}

#[napi]
pub fn built_in_names() -> Vec<&'static str> {
    tokenizer::BUILT_IN.iter().map(|entry| entry.name).collect()
}

#[napi(object)]
pub struct NewToken {
    pub content: String,
    pub id: Option<u32>,
    pub special: bool,
    pub single_word: bool,
    pub lstrip: bool,
    pub rstrip: bool,
    pub normalized: bool,
}

#[napi]
pub fn with_tokens(
    env: &Env,
    tokenizer: TokenizerHandle,
    tokens: Vec<NewToken>,
    cache_bytes: Option<f64>,
) -> napi::Result<TokenizerHandle> {
    // SentencePiece's normalizer starts every text with a `▁`, which is no part of a token that is added.
    let is_sentencepiece = matches!(tokenizer.definition().pipeline.normalizers[..], [Normalizer::SentencePiece(_)]);
    let added = |NewToken { content, id, special, single_word, lstrip, rstrip, normalized }| {
        let inside = normalized && is_sentencepiece;
        (AddedToken { content, single_word, lstrip, rstrip, normalized, special, inside, ..AddedToken::default() }, id)
    };
    guard(env, || {
        let definition = tokenizer.definition().with_tokens(tokens.into_iter().map(added).collect())?;
        Ok(owned(tokenizer.derive(definition, cache_bytes.map(|bytes| bytes as usize))?))
    })
}

/// Gives ids of special tokens other names. The ones that they had are still found in text.
#[napi]
pub fn with_names(env: &Env, tokenizer: TokenizerHandle, names: Vec<(String, u32)>) -> napi::Result<TokenizerHandle> {
    guard(env, || {
        let mut definition = tokenizer.definition().clone();
        names.into_iter().for_each(|(name, id)| definition.pipeline.rename(AddedToken::special(name, id)));
        Ok(owned(tokenizer.derive(definition.settled()?, None)?))
    })
}

#[napi]
pub fn with_pad(env: &Env, tokenizer: TokenizerHandle, id: u32) -> napi::Result<TokenizerHandle> {
    let mut definition = tokenizer.definition().clone();
    definition.pipeline.roles.pad = Some(id);
    if let Some(saved) = definition.pipeline.settings.padding.as_mut().and_then(|saved| saved.as_object_mut()) {
        saved.insert("pad_id".into(), id.into());
        saved.insert("pad_token".into(), tokenizer.decoder().tokens.spelled(id).map(String::from).into());
    }
    guard(env, || Ok(owned(tokenizer.derive(definition, None)?)))
}

#[napi(object)]
pub struct Facts {
    pub vocab_size: u32,
    pub max_length: Option<u32>,
    #[napi(ts_type = "'bpe' | 'unigram' | 'wordpiece' | 'wordlevel' | 'char' | 'tokenmonster'")]
    pub model_type: String,
    pub fast_path: bool,
    pub bos_id: Option<u32>,
    pub eos_id: Option<u32>,
    pub pad_id: Option<u32>,
    pub unk_id: Option<u32>,
    pub cls_id: Option<u32>,
    pub sep_id: Option<u32>,
    pub mask_id: Option<u32>,
}

#[napi]
pub fn facts(tokenizer: TokenizerHandle) -> Facts {
    let (vocab_size, roles) = (tokenizer.definition().vocab_size() as u32, tokenizer.definition().pipeline.roles);
    let crate::definition::Roles { bos, eos, pad, unk, cls, sep, mask } = roles;
    let max_length = tokenizer.definition().pipeline.settings.max_length.map(|length| length as u32);
    let model_type = tokenizer.definition().model.family().into();
    Facts {
        vocab_size,
        max_length,
        model_type,
        fast_path: tokenizer.is_on_fast_path(),
        bos_id: bos,
        eos_id: eos,
        pad_id: pad,
        unk_id: unk,
        cls_id: cls,
        sep_id: sep,
        mask_id: mask,
    }
}

/// With `aliases`, their other spellings instead.
#[napi]
pub fn special_tokens(tokenizer: TokenizerHandle, aliases: Option<bool>) -> Vec<(String, u32)> {
    let tokens = tokenizer.definition().pipeline.added_tokens.iter();
    let special = tokens.filter(|token| token.special && token.alias == (aliases == Some(true)));
    special.map(|token| (token.content.clone(), token.id)).collect()
}

#[napi]
pub fn token_to_id(env: &Env, tokenizer: TokenizerHandle, token: StringOrBytes) -> napi::Result<Option<u32>> {
    let look_up = |input: Input| match input {
        Input::Text(text) => Ok(tokenizer.token_to_id(&text)),
        Input::Bytes { padded, len } => Ok(tokenizer.bytes_to_id(&padded[..len])),
    };
    guard(env, || token.with_text(look_up))
}

/// Null for an id that is not in the vocabulary.
#[napi]
pub fn ids_to_tokens(env: &Env, tokenizer: TokenizerHandle, ids: IdArray) -> napi::Result<Vec<Option<String>>> {
    let spelled = |id| tokenizer.decoder().tokens.spelled(id).map(String::from);
    guard(env, || {
        let ids = ids.to_vec()?;
        limits::LISTED_STRINGS.check(ids.len())?;
        Ok(ids.into_iter().map(spelled).collect())
    })
}

#[napi]
pub fn id_to_bytes(env: &Env, tokenizer: TokenizerHandle, id: u32) -> napi::Result<Option<ByteArray>> {
    guard(env, || tokenizer.decoder().bytes_of(id)?.map(|bytes| Raw::array(env, &bytes)).transpose())
}

#[napi(ts_return_type = "'normal' | 'special' | 'added' | 'unknown' | 'byte' | 'unused' | null")]
pub fn id_to_kind(tokenizer: TokenizerHandle, id: u32) -> Option<&'static str> {
    tokenizer.kind_of(id)
}

#[napi]
pub fn normalize(env: &Env, tokenizer: TokenizerHandle, text: StringOrBytes) -> napi::Result<NewString> {
    guard(env, || Raw::string(env, &tokenizer.normalize(&text.to_text()?)?))
}
