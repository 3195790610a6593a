//! Detailed encodings and tensors.

use std::cell::RefCell;
use std::sync::Arc;

use napi::Env;
use napi::bindgen_prelude::{Either, Object};
use napi_derive::napi;

use super::encode::{EncoderHandle, seed_of};
use super::layout::{LayoutSettings, layout_of};
use super::values::{IdArray, Raw, StringOrBytes, wrong_type};
use super::{guard, promise};
use crate::error::Result;
use crate::platform::pool;
use crate::stages::model::NONE;
use crate::stages::template::layout::Layout;
use crate::tokenizer::offsets::Tracked;
use crate::tokenizer::offsets::detailed::{self, Passage, row};
use crate::tokenizer::{Input, tensors};

#[napi(object)]
pub struct RowFormat {
    pub columns: RowColumns,
    pub flags: RowFlags,
    pub no_word: u32,
}

#[napi(object)]
pub struct RowColumns {
    pub ids: u32,
    pub starts: u32,
    pub ends: u32,
    pub words: u32,
    pub types: u32,
    pub flags: u32,
    pub count: u32,
}

#[napi(object)]
pub struct RowFlags {
    pub texts: (u32, u32),
    pub padding: u32,
    pub special: u32,
    pub subword: u32,
}

/// How to read what `detailed` gives.
#[napi]
pub fn row_format() -> RowFormat {
    use row::*;
    let [ids, starts, ends, words, types, flags, count] =
        [IDS, STARTS, ENDS, WORDS, TYPES, FLAGS, COLUMNS].map(|column| column as u32);
    RowFormat {
        columns: RowColumns { ids, starts, ends, words, types, flags, count },
        flags: RowFlags { texts: TEXTS.into(), padding: PADDING, special: SPECIAL, subword: SUBWORD },
        no_word: NONE,
    }
}

/// Each passage is its parts, and whether those are words.
fn passages_of(passages: Vec<(Vec<StringOrBytes>, bool)>) -> Result<Vec<Passage>> {
    let passage = |(parts, is_words): (Vec<Raw>, bool)| {
        Ok(Passage { parts: parts.into_iter().map(Raw::to_text).collect::<Result<_>>()?, is_words })
    };
    passages.into_iter().map(passage).collect()
}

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
    guard(env, || {
        Raw::array(
            env,
            &detailed::rows(&encoder, &passages_of(passages)?, &layout_of(settings), seed_of(seed), utf8, overflow)?,
        )
    })
}

/// For one string with no layout, all that most callers want of `detailed`: the ids, then a start and an end for each,
/// and then with `words` those. It returns their length if they fit `out`, and otherwise an array of their own.
#[napi(ts_return_type = "number | Uint32Array")]
pub fn locate(
    env: &Env,
    encoder: EncoderHandle,
    text: StringOrBytes,
    utf8: bool,
    words: bool,
    seed: f64,
    out: IdArray,
) -> napi::Result<Either<u32, Raw>> {
    thread_local! {
        static TOKENS: RefCell<Tracked> = RefCell::default();
    }
    let columns = |tokens: &mut Tracked| {
        tokens.skips_words = !words;
        text.with_text(|input| match input {
            Input::Text(text) => detailed::locate(&encoder, text, seed_of(Some(seed)), utf8, tokens),
            Input::Bytes { .. } => Err(wrong_type()),
        })?;
        let Tracked { ids, offsets, words, .. } = tokens;
        let count = ids.len();
        // The last column goes first: if that fits, all do.
        let fits = (words.is_empty() || out.write(3 * count, words)?) && out.write(count, offsets.as_flattened())?;
        if fits && out.write(0, ids)? {
            return Ok(Either::A((3 * count + words.len()) as u32));
        }
        Raw::array(env, &[ids, offsets.as_flattened(), words].concat()).map(Either::B)
    };
    guard(env, || {
        TOKENS.with_borrow_mut(|tokens| {
            let result = columns(tokens);
            tokens.recycle();
            result
        })
    })
}

/// For the `length` tokens that `locate` has found: their type ids, and then the flags that say which are of the text.
#[napi]
pub fn frame_columns(env: &Env, encoder: EncoderHandle, length: u32) -> napi::Result<IdArray> {
    guard(env, || Raw::array(env, &detailed::frame_columns(&encoder, length as usize)?))
}

#[napi(object, object_to_js = false)]
pub struct DetailedTask {
    #[napi(ts_type = "Array<Array<[string[], boolean]>>")]
    pub inputs: Vec<Vec<(Vec<Raw>, bool)>>,
    /// The number that an error gives the first input, and that its seed is raised by.
    pub first: u32,
    pub settings: Option<LayoutSettings>,
    pub seed: f64,
}

/// Runs `work` on each input, on the pool.
fn for_each_input<'env>(
    env: &'env Env,
    DetailedTask { inputs, first, settings, seed }: DetailedTask,
    work: impl Fn(&[Passage], &Layout, Option<u64>) -> Result<Vec<u32>> + Send + Sync + 'static,
) -> napi::Result<Object<'env>> {
    let inputs: Vec<_> = guard(env, || inputs.into_iter().map(passages_of).collect())?;
    let layout = layout_of(settings);
    let all = move || {
        let one = |at, passages: &Vec<_>| {
            let at = first as usize + at;
            work(passages, &layout, seed_of(Some(seed + at as f64)))
                .map_err(|error| error.within(&format!("inputs[{at}]")))
        };
        pool::map(&inputs, one).into_iter().collect()
    };
    promise(env, all, |env, all: Vec<Vec<u32>>| all.iter().map(|one| Raw::array(env, one)).collect::<Result<Vec<_>>>())
}

/// For each input, its first row, and with `overflow` the others behind it.
#[napi(ts_return_type = "Promise<Uint32Array[]>")]
pub fn detailed_many<'env>(
    env: &'env Env,
    encoder: EncoderHandle,
    task: DetailedTask,
    utf8: bool,
    overflow: bool,
) -> napi::Result<Object<'env>> {
    let encoder = Arc::clone(&encoder);
    for_each_input(env, task, move |passages, layout, seed| {
        let mut rows = detailed::rows(&encoder, passages, layout, seed, utf8, false)?;
        if overflow {
            rows.extend(detailed::rows(&encoder, passages, layout, seed, utf8, true)?);
        }
        Ok(rows)
    })
}

/// For each input, the length of its first row alone.
#[napi(ts_return_type = "Promise<Uint32Array[]>")]
pub fn row_lengths<'env>(env: &'env Env, encoder: EncoderHandle, task: DetailedTask) -> napi::Result<Object<'env>> {
    let encoder = Arc::clone(&encoder);
    for_each_input(env, task, move |passages, layout, seed| {
        Ok(vec![detailed::row_length(&encoder, passages, layout, seed)? as u32])
    })
}

#[napi]
pub fn added_count(env: &Env, encoder: EncoderHandle, pair: bool) -> napi::Result<u32> {
    guard(env, || Ok(tensors::added_count(&encoder, pair)? as u32))
}

#[napi]
pub fn tensor_width(
    env: &Env,
    encoder: EncoderHandle,
    settings: Option<LayoutSettings>,
    counts: IdArray,
) -> napi::Result<u32> {
    guard(env, || Ok(tensors::width(&encoder, &layout_of(settings), counts.to_vec()?.as_chunks().0)? as u32))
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
        let rows = tensors::rows(
            &encoder,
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
