//! The Node-API bindings: glue, no logic. `lib/` is their only caller, and checks the arguments first.
//!
//! They are free functions over [`handle::Handle`]s. A method of a napi-rs class takes a process-wide lock on
//! every call, for which worker threads would queue.

mod chat;
mod chunk;
mod dataset;
mod decode;
mod detailed;
mod encode;
mod files;
mod guard;
mod handle;
mod job;
mod layout;
mod task;
mod tokenizer;
mod train;
mod values;
mod vocabulary;

use napi::Env;
use napi::bindgen_prelude::{Object, ToNapiValue, retain_current_module_for_unload_safety};
use napi_derive::napi;

use crate::error::{Error, Result};
use crate::platform::pool;
use guard::guard;

/// Node unloads an addon with the last thread that has loaded it, which may be a worker. The pool's threads outlive
/// that, and would then run in memory that is gone.
#[napi(module_exports)]
pub fn stay_loaded(_exports: Object) {
    retain_current_module_for_unload_safety();
}

/// A promise of `work`, done on our pool, whose result `finish` turns into a value on the JavaScript thread.
fn promise<'env, T: Send + 'static, V: ToNapiValue + 'static>(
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
