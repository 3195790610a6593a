//! Loading and saving. The files themselves are read and written by `lib/`, since only Node's `fs` sees into an
//! Electron archive.

use std::sync::Arc;

use napi::Env;
use napi::bindgen_prelude::Object;
use napi_derive::napi;

use super::tokenizer::{TokenizerHandle, owned};
use super::values::{ByteArray, Raw};
use super::{guard, promise};
use crate::error::Result;
use crate::formats::{self, Content, File, Format};
use crate::tokenizer::Tokenizer;

#[napi(object)]
pub struct NamedBytes {
    pub name: String,
    pub bytes: ByteArray,
}

#[napi(object)]
pub struct LoadSettings {
    pub format: Option<String>,
    pub pattern: Option<String>,
    pub special_tokens: Option<Vec<(String, u32)>>,
    pub lowercase: Option<bool>,
    pub cache_bytes: Option<f64>,
}

fn copied(files: Vec<NamedBytes>) -> Result<Vec<File>> {
    files.into_iter().map(|NamedBytes { name, bytes }| Ok(File { name, bytes: bytes.to_vec()? })).collect()
}

fn open(files: Vec<File>, settings: LoadSettings) -> Result<Tokenizer> {
    let LoadSettings { format, pattern, special_tokens, lowercase, cache_bytes } = settings;
    let options = formats::Options {
        format: format.as_deref().map(Format::named).transpose()?,
        pattern,
        special_tokens,
        lowercase,
    };
    let name = files.first().map(|file| file.name.clone()).unwrap_or_default();
    let (definition, _) = formats::read(files, &options).map_err(|error| error.in_file(&name))?;
    Tokenizer::new(definition, cache_bytes.map(|bytes| bytes as usize)).map_err(|error| error.in_file(&name))
}

#[napi]
pub fn load(env: &Env, files: Vec<NamedBytes>, settings: LoadSettings) -> napi::Result<TokenizerHandle> {
    guard(env, || open(copied(files)?, settings).map(owned))
}

#[napi(ts_return_type = "Promise<TokenizerHandle>")]
pub fn load_async<'env>(env: &'env Env, files: Vec<NamedBytes>, settings: LoadSettings) -> napi::Result<Object<'env>> {
    let files = guard(env, || copied(files))?;
    promise(env, move || open(files, settings), |_, tokenizer| Ok(owned(tokenizer)))
}

/// What the start of a file looks like.
#[napi(ts_return_type = "'model' | 'vocabulary' | 'tokens' | 'merges' | null")]
pub fn sniff(env: &Env, head: ByteArray) -> napi::Result<Option<&'static str>> {
    let name = |content| match content {
        Content::Whole(_) => "model",
        Content::VocabJson => "vocabulary",
        Content::TokenList => "tokens",
        Content::Merges => "merges",
    };
    guard(env, || Ok(formats::sniff(&head.to_vec()?).map(name)))
}

#[napi]
pub fn format_of(env: &Env, files: Vec<NamedBytes>) -> napi::Result<&'static str> {
    guard(env, || Ok(formats::format_of(copied(files)?)?.name()))
}

fn to_javascript(env: &Env, files: Vec<File>) -> Result<Vec<NamedBytes>> {
    files.into_iter().map(|File { name, bytes }| Ok(NamedBytes { name, bytes: Raw::array(env, &bytes)? })).collect()
}

#[napi]
pub fn save(
    env: &Env,
    tokenizer: TokenizerHandle,
    format: Option<String>,
    with_config: bool,
) -> napi::Result<Vec<NamedBytes>> {
    guard(env, || to_javascript(env, tokenizer.save(format.as_deref().map(Format::named).transpose()?, with_config)?))
}

#[napi(ts_return_type = "Promise<Array<NamedBytes>>")]
pub fn save_async<'env>(
    env: &'env Env,
    tokenizer: TokenizerHandle,
    format: Option<String>,
) -> napi::Result<Object<'env>> {
    let tokenizer = Arc::clone(&tokenizer);
    promise(env, move || tokenizer.save(format.as_deref().map(Format::named).transpose()?, true), to_javascript)
}
