//! Encoding one short string, where crossing the boundary in the usual way would take a quarter of the time.
//!
//! This is a bare Node-API function. It owns its buffers, knows from the start where the ids go, and throws nothing: it
//! only says that it could not, and `lib/` then asks in the usual way.

use std::ffi::c_void;
use std::ptr::null_mut;

use napi::bindgen_prelude::FromNapiValue;
use napi::{Env, check_status, sys};
use napi_derive::napi;

use crate::error::{Error, Result};
use crate::node::encode::EncoderHandle;
use crate::node::guard;
use crate::node::values::{IdArray, Raw, wrong_type};
use crate::text::utf16::{self, PADDING};
use crate::text::{Buffer, SLACK, Text};

/// It takes strings of fewer units than this.
const UNITS: usize = 2048;

struct Short {
    /// The memory of an array that `keeps_out` holds on to.
    out: *mut [u32],
    keeps_out: sys::napi_ref,
    units: [u16; UNITS + PADDING],
    bytes: Buffer<u8>,
    ids: Buffer<u32>,
}

impl Short {
    /// Returns the count.
    #[inline(always)]
    fn encode(&mut self, encoder: Raw, text: Raw) -> Result<usize> {
        // SAFETY: the value is an argument of the call that is under way.
        let encoder = unsafe { EncoderHandle::from_napi_value(encoder.env(), encoder.value()) }?;
        let len = text.copy_whole_string(&mut self.units[..UNITS]).ok_or_else(wrong_type)?;
        let padded = &mut self.units[..len + PADDING];
        padded[len..].fill(0);
        self.bytes.clear();
        utf16::to_utf8(padded, &mut self.bytes);

        let len = self.bytes.len();
        let padded = self.bytes.padded(SLACK);
        // SAFETY: `to_utf8` makes UTF-8 of any units.
        let text = Text::with_padding(unsafe { std::str::from_utf8_unchecked(&padded[..len]) }, padded);
        self.ids.recycle();
        encoder.encode_short(text, &mut self.ids)?;
        // SAFETY: the array is alive, and only `lib/` has it, which never detaches it and is waiting for this call.
        let out = unsafe { &mut *self.out };
        out.get_mut(..self.ids.len()).ok_or_else(wrong_type)?.copy_from_slice(&self.ids);
        Ok(self.ids.len())
    }
}

unsafe extern "C" fn call(env: sys::napi_env, info: sys::napi_callback_info) -> sys::napi_value {
    let mut arguments = [null_mut(); 2];
    let mut short = null_mut();
    let mut result = null_mut();
    // SAFETY: Node gives a live environment and call. The data is this function's own `Short`, which only this thread
    // reaches, and no JavaScript runs while it is borrowed.
    unsafe {
        sys::napi_get_cb_info(env, info, &mut arguments.len(), arguments.as_mut_ptr(), null_mut(), &mut short);
        let [encoder, text] = arguments.map(|value| Raw::new(env, value));
        let count = Error::catch(|| (*short.cast::<Short>()).encode(encoder, text));
        sys::napi_create_int32(env, count.map_or(-1, |count| count as i32), &mut result);
    }
    result
}

unsafe extern "C" fn release(env: sys::napi_env, short: *mut c_void, _: *mut c_void) {
    // SAFETY: this is called once, when the function is gone, with the pointer from `Box::into_raw`.
    unsafe { sys::napi_delete_reference(env, Box::from_raw(short.cast::<Short>()).keeps_out) };
}

/// A function that writes a short string's ids to `out` and returns their count, or else returns -1. `out` must be an
/// array that only `lib/` holds.
#[napi(ts_return_type = "(encoder: EncoderHandle, text: string) => number")]
pub fn short_encoder(env: &Env, out: IdArray) -> napi::Result<Raw> {
    guard(env, || {
        let (data, len) = out.memory::<u32>()?;
        let mut keeps_out = null_mut();
        // SAFETY: the environment and the array are live, and `call` and `release` both take the pointer for a `Short`.
        unsafe {
            check_status!(sys::napi_create_reference(out.env(), out.value(), 1, &mut keeps_out))?;
            let short = Box::into_raw(Box::new(Short {
                out: std::ptr::slice_from_raw_parts_mut(data, len),
                keeps_out,
                units: [0; _],
                bytes: Buffer::default(),
                ids: Buffer::default(),
            }));
            let create =
                |value: &mut _| sys::napi_create_function(out.env(), c"".as_ptr(), 0, Some(call), short.cast(), value);
            let function = Raw::made(out.env(), create)?;
            check_status!(sys::napi_add_finalizer(
                out.env(),
                function.value(),
                short.cast(),
                Some(release),
                null_mut(),
                null_mut()
            ))?;
            Ok(function)
        }
    })
}
