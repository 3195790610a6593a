//! Saving. `lib/` writes the files.

use std::sync::Arc;

use napi::Env;
use napi::bindgen_prelude::Object;
use napi_derive::napi;

use crate::error::Result;
use crate::formats::{File, Format};
use crate::node::files::NamedBytes;
use crate::node::tokenizer::TokenizerHandle;
use crate::node::values::Raw;
use crate::node::{guard, promise};

fn to_javascript(env: &Env, files: Vec<File>) -> Result<Vec<NamedBytes>> {
    files
        .into_iter()
        .map(|File { name, bytes }| Ok(NamedBytes { name, bytes: Raw::array(env, &bytes)?, is_private: None }))
        .collect()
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

/// Whether two tokenizers are sure to answer every call alike.
#[napi]
pub fn are_alike(env: &Env, first: TokenizerHandle, second: TokenizerHandle) -> napi::Result<bool> {
    guard(env, || Ok(first.is_like(&second)))
}
