//! What only WebAssembly has. `lib/web/engine` runs it, and provides the functions of [`host`].

mod copies;
mod vocabulary;

use std::ffi::c_void;
use std::ptr::null_mut;

use napi::bindgen_prelude::{Object, ToNapiValue};
use napi::{Env, check_status, sys};
use napi_derive::napi;

use super::decode::StreamHandle;
use super::guard;
use super::handle::Release;
use super::tokenizer::{TokenizerHandle, named};
use super::values::{ByteArray, Raw, StringOrBytes};
use crate::error::{Error, Result, text_of_panic};
use crate::text::Buffer;
use crate::tokenizer::{self, Job};

/// Beside Node-API's. JavaScript cannot lend its memory, so these copy.
mod host {
    use napi::sys::{napi_typedarray_type, napi_value};

    #[link(wasm_import_module = "env")]
    unsafe extern "C" {
        /// In UTF-16 units, or -1 for another value.
        pub safe fn string_length(string: napi_value) -> i32;
        /// Writes what fits of the last `left` units as UTF-8, lowers `left`, and returns the count of bytes.
        pub fn read_string(string: napi_value, left: &mut usize, to: *mut u8, room: usize) -> usize;
        /// In elements, or -1 for a value of another type.
        pub safe fn array_length(array: napi_value, kind: napi_typedarray_type) -> f64;
        pub fn read_array(array: napi_value, kind: napi_typedarray_type, to: *mut u8, len: usize);
        pub fn write_array(array: napi_value, kind: napi_typedarray_type, at: usize, from: *const u8, len: usize);
        pub fn new_array(kind: napi_typedarray_type, from: *const u8, len: usize) -> napi_value;
        pub safe fn resolved(value: napi_value) -> napi_value;
        pub fn panicked(message: *const u8, len: usize);
    }
}

/// WebAssembly has no random numbers of its own, and a panic there would end with no word of its cause.
#[napi]
pub fn start(seed: f64) {
    fastrand::seed(seed.to_bits());
    std::panic::set_hook(Box::new(|panic| {
        let message = text_of_panic(panic.payload());
        // SAFETY: the pointer and the length are those of one live string.
        unsafe { host::panicked(message.as_ptr(), message.len()) }
    }));
}

/// `text` is that of the [`vocabulary`] that this one is made from.
#[napi]
pub fn built_in(
    env: &Env,
    name: String,
    cache_bytes: Option<f64>,
    text: StringOrBytes,
) -> napi::Result<TokenizerHandle> {
    let read = |file: &str| {
        let mut bytes = Buffer::default();
        text.text_to(&mut bytes)?;
        vocabulary::read(file, &bytes)
    };
    guard(env, || tokenizer::built_in_from(&name, cache_bytes.map(|bytes| bytes as usize), &read).map(named))
}

/// `lib/web/engine` decides when to call `release`.
///
/// # Safety
/// The environment must be live, and `release` must be sound to call once with this pointer.
pub unsafe fn external(
    env: sys::napi_env,
    pointer: *mut c_void,
    release: Release,
    _bytes: usize,
) -> napi::Result<sys::napi_value> {
    let mut value = null_mut();
    // SAFETY: the caller vouches for the arguments, and the output is valid to write.
    check_status!(unsafe { sys::napi_create_external(env, pointer, Some(release), null_mut(), &mut value) })?;
    Ok(value)
}

/// How far a stream of ids has got, so that it can be freed and made again.
#[napi]
pub fn stream_state(env: &Env, stream: StreamHandle) -> napi::Result<ByteArray> {
    guard(env, || Raw::array(env, &postcard::to_allocvec(&stream.1.borrow().state).map_err(lost_state)?))
}

/// Puts a new stream, with the same options, in that state.
#[napi]
pub fn stream_restore(env: &Env, stream: StreamHandle, state: ByteArray) -> napi::Result<()> {
    guard(env, || {
        stream.1.borrow_mut().state = postcard::from_bytes(&state.to_vec()?).map_err(lost_state)?;
        Ok(())
    })
}

fn lost_state(_: postcard::Error) -> Error {
    Error::Internal("a stream's state could not be kept".into())
}

/// With no threads, the work is done before the promise is made.
pub fn promise<'env, T, V: ToNapiValue>(
    env: &'env Env,
    work: impl FnOnce() -> Result<T>,
    finish: impl FnOnce(&Env, T) -> Result<V>,
) -> napi::Result<Object<'env>> {
    let result = guard(env, || finish(env, work()?))?;
    // SAFETY: the environment is live.
    let value: sys::napi_value = unsafe { V::to_napi_value(env.raw(), result) }?;
    Ok(Object::from_raw(env.raw(), host::resolved(value)))
}

pub fn when_ready<'env>(env: &'env Env, _: &Job, _drain: bool) -> napi::Result<Object<'env>> {
    promise(env, || Ok(()), |_, ()| Ok(()))
}
