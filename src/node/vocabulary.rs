//! A whole vocabulary at once: listing it, and what it and its rules make of a text.

use napi::Env;
use napi_derive::napi;

use super::encode::{EncoderHandle, seed_of};
use super::guard;
use super::json::to_json;
use super::tokenizer::TokenizerHandle;
use super::values::{IdArray, NewString, Raw, StringOrBytes};
use crate::definition::{Storage, patterns};
use crate::platform::lite::IS_LITE;
use crate::tokenizer::Input;
use crate::tokenizer::inspect;
use crate::tokenizer::offsets;

/// JSON of each token's id, spelling, kind and score.
#[napi]
pub fn list_tokens(env: &Env, tokenizer: TokenizerHandle) -> napi::Result<String> {
    let definition = tokenizer.definition();
    let tokens = &tokenizer.decoder().tokens;
    let score = |id| definition.vocab.scores().get(id as usize).filter(|_| !IS_LITE);
    let row = |id| Some((id, tokens.spelled(id)?, tokenizer.kind_of(id)?, score(id)));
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
pub fn ids_starting_with(env: &Env, tokenizer: TokenizerHandle, prefix: StringOrBytes) -> napi::Result<IdArray> {
    let find = |input: Input| match input {
        Input::Text(text) => tokenizer.ids_starting_with(text.as_bytes()),
        Input::Bytes { padded, len } => tokenizer.ids_starting_with(&padded[..len]),
    };
    guard(env, || Raw::array(env, &prefix.with_text(find)?))
}

#[napi]
pub fn trace_merges(env: &Env, encoder: EncoderHandle, text: StringOrBytes) -> napi::Result<Vec<Vec<Vec<u32>>>> {
    guard(env, || inspect::trace(&encoder, &text.to_text()?))
}

#[napi]
pub fn rule_names(tokenizer: TokenizerHandle) -> Vec<String> {
    tokenizer.definition().pipeline.rules.iter().map(|rule| rule.name.clone()).collect()
}

/// Three numbers for each match: its rule, and its start and end in UTF-16.
#[napi]
pub fn rule_matches(env: &Env, encoder: EncoderHandle, text: StringOrBytes) -> napi::Result<IdArray> {
    guard(env, || {
        let text = text.to_text()?;
        let mut done = 0;
        let mut units = 0;
        let mut position = |at: usize| {
            units += text[std::mem::replace(&mut done, at)..at].encode_utf16().count() as u32;
            units
        };
        let matches = encoder.rule_matches(&text)?.into_iter();
        Raw::array(
            env,
            &matches
                .flat_map(|found| [found.rule as u32, position(found.start), position(found.end)])
                .collect::<Vec<_>>(),
        )
    })
}

#[napi]
pub fn count_missing(env: &Env, encoder: EncoderHandle, text: StringOrBytes) -> napi::Result<f64> {
    guard(env, || Ok(offsets::count_missing(&encoder, &text.to_text()?)? as f64))
}

/// The tokens of a text, with each unknown one as the text that it stands for.
#[napi]
pub fn tokens_with_unknown(
    env: &Env,
    encoder: EncoderHandle,
    text: StringOrBytes,
    seed: Option<f64>,
) -> napi::Result<Vec<NewString>> {
    guard(env, || {
        let (ids, unknown) = offsets::encode_with_unknown(&encoder, &text.to_text()?, seed_of(seed))?;
        let spelled = |id| encoder.tokenizer().decoder().tokens.spelled(id).unwrap_or_default().into();
        let mut tokens: Vec<String> = ids.into_iter().map(spelled).collect();
        unknown.into_iter().for_each(|(at, text)| tokens[at as usize] = text);
        Raw::strings(env, &tokens)
    })
}
