//! Detailed encodings and tensors.

use napi::Env;
use napi_derive::napi;

use super::encode::{EncoderHandle, seed_of};
use super::guard;
use super::tokenizer::TokenizerHandle;
use super::values::{IdArray, Raw, StringOrBytes};
use crate::error::Result;
use crate::template::layout::{Layout, Padding, Strategy, Truncation};
use crate::tokenizer::Passage;

#[napi(object)]
pub struct TruncationSettings {
    pub max_length: u32,
    pub stride: u32,
    pub left: bool,
    /// The index of the only text to cut; without it, the longest first.
    pub only: Option<u32>,
}

#[napi(object)]
pub struct PaddingSettings {
    pub length: Option<u32>,
    pub multiple_of: u32,
    pub left: bool,
    pub id: u32,
    pub type_id: u32,
}

#[napi(object)]
pub struct LayoutSettings {
    pub truncation: Option<TruncationSettings>,
    pub padding: Option<PaddingSettings>,
    pub reverse: bool,
}

fn layout_of(settings: Option<LayoutSettings>) -> Layout {
    let Some(LayoutSettings { truncation, padding, reverse }) = settings else { return Layout::default() };
    let truncation = truncation.map(|TruncationSettings { max_length, stride, left, only }| {
        let strategy = only.map_or(Strategy::LongestFirst, |only| Strategy::Only(usize::from(only > 0)));
        Truncation { max_length: max_length as usize, stride: stride as usize, left, strategy }
    });
    let padding = padding.map(|PaddingSettings { length, multiple_of, left, id, type_id }| Padding {
        length: length.map(|length| length as usize),
        multiple_of: multiple_of as usize,
        left,
        id,
        type_id,
    });
    Layout { truncation, padding, reverse }
}

/// The truncation and padding that the model's files hold, as JSON.
#[napi]
pub fn saved_layout(tokenizer: TokenizerHandle) -> String {
    let settings = &tokenizer.definition().pipeline.settings;
    serde_json::json!([
        settings.truncation,
        settings.padding,
        settings.truncation_side,
        settings.padding_side,
        settings.pad_type_id
    ])
    .to_string()
}

/// Each passage is its parts, and whether those are words.
#[napi]
pub fn detailed(
    env: &Env,
    encoder: EncoderHandle,
    passages: Vec<(Vec<StringOrBytes>, bool)>,
    settings: Option<LayoutSettings>,
    utf8: bool,
    overflow: bool,
    seed: Option<f64>,
) -> napi::Result<IdArray> {
    let passage = |(parts, is_words): (Vec<Raw>, bool)| {
        Ok(Passage { parts: parts.into_iter().map(Raw::to_text).collect::<Result<_>>()?, is_words })
    };
    guard(env, || {
        let passages: Vec<_> = passages.into_iter().map(passage).collect::<Result<_>>()?;
        Raw::array(env, &encoder.detailed(&passages, &layout_of(settings), seed_of(seed), utf8, overflow)?)
    })
}

#[napi]
pub fn spans(env: &Env, encoder: EncoderHandle, text: StringOrBytes, seed: Option<f64>) -> napi::Result<IdArray> {
    guard(env, || Raw::array(env, &encoder.spans(text.to_text()?, seed_of(seed))?))
}

#[napi]
pub fn added_count(env: &Env, encoder: EncoderHandle, pair: bool) -> napi::Result<u32> {
    guard(env, || Ok(encoder.added_count(pair)? as u32))
}

#[napi]
pub fn tensor_width(
    env: &Env,
    encoder: EncoderHandle,
    settings: Option<LayoutSettings>,
    counts: IdArray,
) -> napi::Result<u32> {
    guard(env, || Ok(encoder.tensor_width(&layout_of(settings), counts.to_vec()?.as_chunks().0)? as u32))
}

/// Writes some rows to the start of each tensor.
#[napi]
pub fn tensor_rows(
    env: &Env,
    encoder: EncoderHandle,
    settings: Option<LayoutSettings>,
    counts: IdArray,
    ids: IdArray,
    width: u32,
    #[napi(ts_arg_type = "Array<BigInt64Array | Int32Array>")] tensors: Vec<Raw>,
) -> napi::Result<()> {
    guard(env, || {
        let rows = encoder.tensor_rows(
            &layout_of(settings),
            counts.to_vec()?.as_chunks().0,
            &ids.to_vec()?,
            width as usize,
        )?;
        tensors.into_iter().zip(rows).try_for_each(|(tensor, values)| {
            let wide = || values.iter().map(|&value| i64::from(value)).collect::<Vec<_>>();
            tensor.write(0, &values).or_else(|_| tensor.write(0, &wide())).map(drop)
        })
    })
}
