//! A Rust value that JavaScript holds, and that is freed when it is collected.

use std::any::TypeId;
use std::ffi::c_void;
use std::ptr::null_mut;
use std::rc::Rc;

use napi::bindgen_prelude::{FromNapiValue, ToNapiValue};
use napi::{check_status, sys};

use super::external;

/// The least that a handle is said to hold, so that V8 also collects a great many small ones.
const LEAST_BYTES: usize = 1 << 10;

pub struct Handle<T>(Rc<Held<T>>);

#[repr(C)]
struct Held<T> {
    kind: TypeId,
    /// What V8 is told of, so that it collects soon enough.
    bytes: i64,
    value: T,
}

impl<T: 'static> Handle<T> {
    pub fn new(value: T, bytes: usize) -> Self {
        Self(Rc::new(Held { kind: TypeId::of::<T>(), bytes: bytes.max(LEAST_BYTES) as i64, value }))
    }
}

impl<T> std::ops::Deref for Handle<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0.value
    }
}

/// Frees what an external points to. It has the form of a finalizer of Node-API's.
pub type Release = unsafe extern "C" fn(sys::napi_env, *mut c_void, *mut c_void);

unsafe extern "C" fn release<T>(env: sys::napi_env, held: *mut c_void, _: *mut c_void) {
    // SAFETY: this is called once, on the thread that made the handle, with the pointer from `Rc::into_raw`.
    unsafe {
        let held = Rc::from_raw(held.cast::<Held<T>>());
        sys::napi_adjust_external_memory(env, -held.bytes, &mut 0);
    }
}

impl<T> ToNapiValue for Handle<T> {
    unsafe fn to_napi_value(env: sys::napi_env, handle: Self) -> napi::Result<sys::napi_value> {
        let bytes = handle.0.bytes;
        let held = Rc::into_raw(handle.0).cast_mut().cast();
        // SAFETY: the caller gives a live environment, and `release` matches the pointer.
        let value = unsafe { external(env, held, release::<T>, bytes as usize) }?;
        // SAFETY: the environment is live.
        unsafe { sys::napi_adjust_external_memory(env, bytes, &mut 0) };
        Ok(value)
    }
}

impl<T: 'static> FromNapiValue for Handle<T> {
    #[inline]
    unsafe fn from_napi_value(env: sys::napi_env, value: sys::napi_value) -> napi::Result<Self> {
        let mut held = null_mut();
        // SAFETY: the bindings are private to `lib/`, which passes no external but ours. Each of ours starts with
        // its type, is alive while JavaScript holds it, and cannot leave its thread.
        unsafe {
            check_status!(sys::napi_get_value_external(env, value, &mut held))?;
            if held.cast::<TypeId>().read() != TypeId::of::<T>() {
                return Err(napi::Error::from_reason("a handle of the wrong kind"));
            }
            Rc::increment_strong_count(held.cast::<Held<T>>());
            Ok(Self(Rc::from_raw(held.cast())))
        }
    }
}
