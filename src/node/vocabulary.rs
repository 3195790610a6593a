//! A whole vocabulary at once.

use napi::Env;
use napi_derive::napi;

use super::encode::EncoderHandle;
use super::guard;
use super::task::to_json;
use super::tokenizer::TokenizerHandle;
use super::values::{IdArray, Raw, StringOrBytes};
use crate::definition::{Storage, patterns};

/// JSON of each token's id, spelling, kind and score.
#[napi]
pub fn list_tokens(env: &Env, tokenizer: TokenizerHandle) -> napi::Result<String> {
    let (definition, tokens) = (tokenizer.definition(), &tokenizer.decoder().tokens);
    let row = |id| Some((id, tokens.spelled(id)?, tokenizer.kind_of(id)?, definition.vocab.scores().get(id as usize)));
    guard(env, || to_json((0..definition.vocab_size() as u32).filter_map(row).collect::<Vec<_>>()))
}

/// Three ids for each: the left, the right and the merged token.
#[napi]
pub fn list_merges(env: &Env, tokenizer: TokenizerHandle) -> napi::Result<IdArray> {
    let ids =
        || tokenizer.merges().iter().flat_map(|merge| [merge.left, merge.right, merge.merged]).collect::<Vec<_>>();
    guard(env, || Raw::array(env, &ids()))
}

#[napi]
pub fn tiktoken_pattern(tokenizer: TokenizerHandle) -> Option<String> {
    let definition = tokenizer.definition();
    patterns::for_tiktoken(&definition.pipeline.splitters).filter(|_| definition.vocab.storage() == Storage::Bytes)
}

#[napi]
pub fn byte_lengths(env: &Env, tokenizer: TokenizerHandle) -> napi::Result<IdArray> {
    guard(env, || Raw::array(env, &tokenizer.byte_lengths()?))
}

#[napi]
pub fn trace_merges(env: &Env, encoder: EncoderHandle, text: StringOrBytes) -> napi::Result<Vec<Vec<Vec<u32>>>> {
    guard(env, || encoder.trace(&text.to_text()?))
}
