//! Truncating and chunking. Places are counted as JavaScript's strings count them.

use napi::Env;
use napi_derive::napi;

use super::encode::{EncoderHandle, seed_of};
use super::guard;
use super::values::{IdArray, Raw, StringOrBytes};
use crate::error::{Error, Result};
use crate::tokenizer::Input;
use crate::tokenizer::chunk::{self, Chunks, Options};

fn with_string<T>(text: StringOrBytes, work: impl FnOnce(&str) -> Result<T>) -> Result<T> {
    text.with_text(|input| match input {
        Input::Text(text) => work(&text),
        Input::Bytes { .. } => Err(Error::InvalidArgument("text must be a string".into())),
    })
}

/// A character has one unit for its first byte, and another if it has four bytes.
fn utf16_len(text: &str) -> u32 {
    let units =
        |block: &[u8]| block.iter().map(|&byte| u8::from(byte as i8 >= -0x40) + u8::from(byte >= 0xF0)).sum::<u8>();
    // The sum of a short block fits a byte, which lets it run on vectors of bytes.
    text.as_bytes().chunks(96).map(|block| u32::from(units(block))).sum()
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
    let kept = |text: &str| {
        Ok(utf16_len(&text[chunk::truncate(&encoder, text, max_tokens as usize, keeps_end, seed_of(seed))?]))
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
    let cut = |text: &str| {
        let Chunks { chunks, headings } = chunk::chunks(&encoder, text, options, seed_of(seed))?;
        let (mut rows, mut covered, mut units) = (Vec::new(), 0, 0);
        for chunk in chunks {
            let end = units + utf16_len(&text[covered..chunk.bytes.end]);
            let start = end - utf16_len(&text[chunk.bytes.clone()]);
            units = end;
            covered = chunk.bytes.end;
            rows.extend([start, end, chunk.count as u32, chunk.headings.len() as u32]);
            rows.extend(chunk.headings.iter().map(|&heading| heading as u32));
        }
        Ok((Raw::array(env, &rows)?, headings))
    };
    guard(env, || with_string(text, cut))
}
