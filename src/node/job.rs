//! Encoding on the pool. `lib/core/encode/batch.ts` drives these, a little in each turn of the event loop.

use std::cell::RefCell;
use std::sync::Arc;

use napi::Env;
use napi::bindgen_prelude::Object;
use napi_derive::napi;

use super::encode::{EncoderHandle, seed_of};
use super::handle::Handle;
use super::values::{ByteArray, IdArray, Raw, StringOrBytes, wrong_type};
use super::{guard, when_ready};
use crate::text::scan::{ByteSet, scan};
use crate::tokenizer::{Input, Job};

pub type JobHandle = Handle<RefCell<Job>>;

#[napi]
pub fn new_job(encoder: EncoderHandle, counting: bool, stream: bool, seed: Option<f64>) -> JobHandle {
    Handle::new(RefCell::new(Job::new(Arc::clone(&encoder), seed_of(seed), counting, stream)), 0)
}

/// Writes the whole texts from index `from` up to `to`.
#[napi]
pub fn job_write_texts(
    env: &Env,
    job: JobHandle,
    #[napi(ts_arg_type = "ReadonlyArray<StringOrBytes>")] texts: Raw,
    from: u32,
    to: u32,
) -> napi::Result<()> {
    let mut job = job.borrow_mut();
    guard(env, || (from..to).try_for_each(|at| job.write(|out| texts.element(at)?.text_to(out).map(drop), true)))
}

/// The same for `count` strings that come as one, with a NUL between each two. That is quicker for short ones. It
/// returns false, and writes nothing, if any has a NUL of its own.
#[napi]
pub fn job_write_joined(env: &Env, job: JobHandle, joined: StringOrBytes, count: u32) -> napi::Result<bool> {
    let write = |input: Input| {
        let Input::Text(text) = input else { return Err(wrong_type()) };
        let mut ends = Vec::with_capacity(count as usize);
        scan(text, ByteSet::of(0), |at| ends.push(at));
        ends.push(text.len());
        if ends.len() != count as usize {
            return Ok(false);
        }
        let mut job = job.borrow_mut();
        let mut start = 0;
        for end in ends {
            job.write_bytes(&text.as_bytes()[start..end], true)?;
            start = end + 1;
        }
        Ok(true)
    };
    guard(env, || joined.with_text(write))
}

/// Writes part of a text, which ends there if `last`.
#[napi]
pub fn job_write(env: &Env, job: JobHandle, part: StringOrBytes, last: bool) -> napi::Result<()> {
    guard(env, || job.borrow_mut().write(|out| part.text_to(out).map(drop), last))
}

#[napi]
pub fn job_flush(env: &Env, job: JobHandle) -> napi::Result<()> {
    guard(env, || job.borrow_mut().flush())
}

/// A promise for when the job can take more, or with `drain` for when it is idle. Null if that is so already.
#[napi(ts_return_type = "Promise<void> | null")]
pub fn job_ready<'env>(env: &'env Env, job: JobHandle, drain: bool) -> napi::Result<Option<Object<'env>>> {
    let job = job.borrow();
    job.is_busy(drain).then(|| when_ready(env, &job, drain)).transpose()
}

/// The same wait, blocking the thread.
#[napi]
pub fn job_wait(job: JobHandle, drain: bool) {
    if job.borrow().is_busy(drain) {
        job.borrow().wait(drain);
    }
}

/// The counts of the texts that have been finished since the last call.
#[napi]
pub fn job_collect(env: &Env, job: JobHandle) -> napi::Result<IdArray> {
    let narrow = |count: usize| count.try_into().unwrap_or(u32::MAX);
    guard(env, || Raw::array(env, &job.borrow_mut().collect()?.into_iter().map(narrow).collect::<Vec<_>>()))
}

#[napi]
pub fn job_available(job: JobHandle) -> f64 {
    job.borrow().available() as f64
}

/// Moves the next `count` collected ids into `out`, from `at` on. `out` must be an array that only `lib/` holds.
#[napi]
pub fn job_read(env: &Env, job: JobHandle, out: IdArray, at: f64, count: u32) -> napi::Result<()> {
    let range = at as usize..at as usize + count as usize;
    guard(env, || {
        if range.start == 0 {
            out.prefer_huge_pages::<u32>()?;
        }
        // SAFETY: no other code has the array, so it is not shared with a thread, and `read_into` runs no JavaScript.
        unsafe { out.lend(range, |ids| job.borrow_mut().read_into(ids)) }
    })
}

#[napi]
pub fn job_abort(job: JobHandle) {
    job.borrow_mut().abort();
}

/// Readies a new, large array to be filled quickly.
#[napi]
pub fn prefer_huge_pages(env: &Env, array: ByteArray) -> napi::Result<()> {
    guard(env, || array.prefer_huge_pages::<u8>())
}
