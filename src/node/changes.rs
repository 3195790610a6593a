//! Tokenizers with an edited vocabulary, or with rules in front of it.

use napi::Env;
use napi_derive::napi;

use super::guard;
use super::json::from_json;
use super::tokenizer::{TokenizerHandle, owned};

#[napi]
pub fn edit(env: &Env, tokenizer: TokenizerHandle, edit: String) -> napi::Result<TokenizerHandle> {
    guard(env, || tokenizer.derive(crate::edit::edit(&tokenizer, from_json(&edit)?)?, None).map(owned))
}

#[napi]
pub fn with_rules(env: &Env, tokenizer: TokenizerHandle, rules: String) -> napi::Result<TokenizerHandle> {
    guard(env, || tokenizer.derive(tokenizer.definition().with_rules(from_json(&rules)?)?, None).map(owned))
}
