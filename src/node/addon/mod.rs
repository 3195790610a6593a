//! What only the native addon has: threads, the disk, and the vocabularies inside the binary.

mod copies;
mod dataset;
mod externals;
mod save;
mod short;
mod task;
mod train;

use napi::Env;
use napi::bindgen_prelude::{Object, ToNapiValue, retain_current_module_for_unload_safety};
use napi_derive::napi;

use super::tokenizer::{TokenizerHandle, named};
use super::{guard, values};
use crate::error::{Error, Result};
use crate::platform::pool;
use crate::tokenizer::{self, Job};
pub use externals::external;

#[napi]
pub fn built_in(env: &Env, name: String, cache_bytes: Option<f64>) -> napi::Result<TokenizerHandle> {
    guard(env, || tokenizer::built_in(&name, cache_bytes.map(|bytes| bytes as usize)).map(named))
}

/// Starts to compile a built-in vocabulary on another thread. Any failure shows when it is asked for.
#[napi]
pub fn prepare_built_in(name: String) {
    std::thread::Builder::new().spawn(move || tokenizer::built_in(&name, None).map(drop)).ok();
}

#[napi]
pub fn set_threads(env: &Env, threads: f64) -> napi::Result<()> {
    guard(env, || pool::set_threads(threads as usize))
}

/// Node unloads an addon with the last thread that has loaded it, which may be a worker. The pool's threads outlive
/// that, and would then run in memory that is gone.
#[napi(module_exports)]
pub fn stay_loaded(_exports: Object) {
    retain_current_module_for_unload_safety();
}

/// A promise of `work`, done on our pool, whose result `finish` turns into a value on the JavaScript thread.
pub fn promise<'env, T: Send + 'static, V: ToNapiValue + 'static>(
    env: &'env Env,
    work: impl FnOnce() -> Result<T> + Send + 'static,
    finish: impl FnOnce(&Env, T) -> Result<V> + Send + 'static,
) -> napi::Result<Object<'env>> {
    let pool = guard(env, pool::get)?;
    let (deferred, promise) = env.create_deferred()?;
    pool.spawn_fifo(move || {
        let result = Error::catch(work);
        deferred.resolve(move |env| guard(&env, || finish(&env, result?)));
    });
    Ok(promise)
}

/// A promise for when the job is no longer busy.
pub fn when_ready<'env>(env: &'env Env, job: &Job, drain: bool) -> napi::Result<Object<'env>> {
    let (deferred, promise) = env.create_deferred()?;
    job.when_ready(drain, Box::new(move || deferred.resolve(|_| Ok(()))));
    Ok(promise)
}
