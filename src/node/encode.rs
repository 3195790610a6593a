//! Encoding on the calling thread.

use std::cell::RefCell;
use std::sync::Arc;

use napi::Env;
use napi_derive::napi;

use super::guard;
use super::handle::Handle;
use super::tokenizer::TokenizerHandle;
use super::values::{IdArray, NewString, Raw, StringOrBytes, TextOrParts};
use crate::error::Error;
use crate::text::Buffer;
use crate::tokenizer::inspect;
use crate::tokenizer::{Encoder, Options, Output, Sample, Specials};

pub type EncoderHandle = Handle<Arc<Encoder>>;

thread_local! {
    static IDS: RefCell<Buffer<u32>> = RefCell::default();
}

#[napi(object)]
pub struct EncoderSettings {
    pub add_special_tokens: bool,
    pub all_special_tokens: bool,
    pub listed_special_tokens: Option<Vec<String>>,
    pub bos: Option<bool>,
    pub eos: Option<bool>,
    pub mirrored: bool,
    pub longest_match: bool,
    pub continuation: bool,
    pub sample: Option<SampleSettings>,
}

#[napi(object)]
pub struct SampleSettings {
    pub dropout: Option<f64>,
    pub alpha: Option<f64>,
    pub nbest: Option<u32>,
}

#[napi]
pub fn new_encoder(env: &Env, tokenizer: TokenizerHandle, settings: EncoderSettings) -> napi::Result<EncoderHandle> {
    let EncoderSettings {
        add_special_tokens,
        all_special_tokens,
        listed_special_tokens,
        bos,
        eos,
        mirrored,
        longest_match,
        continuation,
        sample,
    } = settings;
    let specials =
        if all_special_tokens { Specials::All } else { listed_special_tokens.map_or(Specials::None, Specials::Only) };
    let sample = sample.map(|SampleSettings { dropout, alpha, nbest }| Sample {
        dropout,
        alpha,
        nbest: nbest.map(|n| n as usize),
    });
    let options = Options {
        bare: !add_special_tokens,
        specials,
        bos,
        eos,
        mirrored,
        sample,
        longest_match,
        continuation,
        keeps_pieces: false,
    };
    guard(env, || {
        let encoder = Encoder::new(Arc::clone(&tokenizer), options)?;
        let bytes = encoder.size_hint();
        Ok(Handle::new(Arc::new(encoder), bytes))
    })
}

/// A seed is any safe integer.
pub fn seed_of(seed: Option<f64>) -> Option<u64> {
    seed.map(|seed| seed as i64 as u64)
}

/// Returns the count. If the ids do not fit `out`, it is left alone and they wait for `takeIds`.
#[napi]
pub fn encode(
    env: &Env,
    encoder: EncoderHandle,
    text: TextOrParts,
    out: IdArray,
    seed: Option<f64>,
) -> napi::Result<u32> {
    guard(env, || {
        IDS.with_borrow_mut(|ids| {
            ids.recycle();
            text.with_text(|input| encoder.encode_to(input, seed_of(seed), &mut Output::keeping(ids)))?;
            let count = ids.len() as u32;
            if out.write(0, ids)? {
                ids.recycle();
            }
            Ok(count)
        })
    })
}

/// Writes the waiting ids to `out` if they fit, and forgets them.
#[napi]
pub fn take_ids(env: &Env, out: IdArray) -> napi::Result<()> {
    guard(env, || {
        out.prefer_huge_pages::<u32>()?;
        IDS.with_borrow_mut(|ids| out.write(0, ids).map(|_| ids.recycle()))
    })
}

/// The count, or some number above `most` as soon as it is sure to be above it. With `unfinished`, the count of the
/// ids that any text which starts like this one starts with.
#[napi]
pub fn count(
    env: &Env,
    encoder: EncoderHandle,
    text: TextOrParts,
    most: f64,
    unfinished: bool,
    seed: Option<f64>,
) -> napi::Result<f64> {
    guard(env, || {
        IDS.with_borrow_mut(|ids| {
            ids.recycle();
            let mut out = Output::counting(ids, most as usize);
            let encode = if unfinished { Encoder::encode_settled } else { Encoder::encode_to };
            match text.with_text(|input| encode(&encoder, input, seed_of(seed), &mut out)) {
                Ok(()) | Err(Error::Aborted) => Ok(out.count() as f64),
                Err(error) => Err(error),
            }
        })
    })
}

#[napi]
pub fn split(env: &Env, encoder: EncoderHandle, text: StringOrBytes) -> napi::Result<Vec<NewString>> {
    guard(env, || Raw::strings(env, &inspect::split(&encoder, &text.to_text()?)?))
}

#[napi(ts_return_type = "Array<[Uint32Array, number]>")]
pub fn best_of(env: &Env, encoder: EncoderHandle, text: StringOrBytes, count: u32) -> napi::Result<Vec<(Raw, f64)>> {
    guard(env, || {
        let ranked = inspect::best_of(&encoder, &text.to_text()?, count as usize)?;
        ranked.iter().map(|one| Ok((Raw::array(env, &one.ids)?, one.score))).collect()
    })
}
