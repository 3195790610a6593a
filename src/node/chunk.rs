//! Truncating and chunking. Places are counted as JavaScript's strings count them.

use napi::Env;
use napi_derive::napi;

use super::encode::{EncoderHandle, seed_of};
use super::guard;
use super::values::{IdArray, Raw, StringOrBytes};
use crate::error::{Error, Result};
use crate::text::Text;
use crate::text::positions::Utf16Positions;
use crate::tokenizer::Input;
use crate::tokenizer::chunk::{self, Chunks, Options};

fn with_string<T>(text: StringOrBytes, work: impl FnOnce(Text) -> Result<T>) -> Result<T> {
    text.with_text(|input| match input {
        Input::Text(text) => work(text),
        Input::Bytes { .. } => Err(Error::InvalidArgument("text must be a string".into())),
    })
}

/// The length of what is kept.
#[napi]
pub fn truncate(
    env: &Env,
    encoder: EncoderHandle,
    text: StringOrBytes,
    max_tokens: u32,
    keeps_end: bool,
    seed: Option<f64>,
) -> napi::Result<u32> {
    let kept = |text: Text| {
        let kept = text.slice(chunk::truncate(&encoder, text, max_tokens as usize, keeps_end, seed_of(seed))?);
        Ok(Utf16Positions::new(kept).of(kept.len() as u32))
    };
    guard(env, || with_string(text, kept))
}

/// For each chunk: its start, end and count, how many headings it stands under, and their numbers. Then the headings.
#[napi]
pub fn chunk(
    env: &Env,
    encoder: EncoderHandle,
    text: StringOrBytes,
    max_tokens: u32,
    overlap: u32,
    is_markdown: bool,
    seed: Option<f64>,
) -> napi::Result<(IdArray, Vec<String>)> {
    let options = Options { max_tokens: max_tokens as usize, overlap: overlap as usize, is_markdown };
    let cut = |text: Text| {
        let Chunks { chunks, headings } = chunk::chunks(&encoder, text, options, seed_of(seed))?;
        let positions = Utf16Positions::new(text);
        let mut rows = Vec::new();
        for chunk in chunks {
            let [start, end] = [chunk.bytes.start, chunk.bytes.end].map(|at| positions.of(at as u32));
            rows.extend([start, end, chunk.count as u32, chunk.headings.len() as u32]);
            rows.extend(chunk.headings.iter().map(|&heading| heading as u32));
        }
        Ok((Raw::array(env, &rows)?, headings))
    };
    guard(env, || with_string(text, cut))
}
