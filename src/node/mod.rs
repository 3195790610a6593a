//! The Node-API bindings: glue, no logic. `lib/` is their only caller, and checks the arguments first.
//!
//! They are free functions over [`handle::Handle`]s. A method of a napi-rs class takes a process-wide lock on
//! every call, for which worker threads would queue.

pub mod chat;
pub mod chunk;
pub mod dataset;
pub mod decode;
pub mod detailed;
pub mod encode;
pub mod files;
pub mod floor;
mod handle;
pub mod job;
pub mod task;
pub mod tokenizer;
pub mod train;
mod values;
pub mod vocabulary;

use napi::bindgen_prelude::{Object, ToNapiValue};
use napi::{Env, JsValue, sys};

use crate::error::{Error, Result};
use crate::platform::pool;

/// Runs a binding's body. Its error, or its panic, is thrown as an `Error` with our own `code`.
#[inline(always)]
fn guard<T>(env: &Env, body: impl FnOnce() -> Result<T>) -> napi::Result<T> {
    Error::catch(body).map_err(|error| to_javascript(env, &error))
}

#[cold]
fn to_javascript(env: &Env, error: &Error) -> napi::Error {
    let build = || {
        let (code, message) = (env.create_string(error.code())?, env.create_string(error.to_string())?);
        let mut object = std::ptr::null_mut();
        // SAFETY: the environment and both strings are live for this call.
        napi::check_status!(unsafe { sys::napi_create_error(env.raw(), code.raw(), message.raw(), &mut object) })?;
        Ok(Object::from_raw(env.raw(), object).to_unknown().into())
    };
    build().unwrap_or_else(|failure| failure)
}

impl From<napi::Error> for Error {
    fn from(error: napi::Error) -> Self {
        Self::InvalidArgument(error.reason.clone())
    }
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
