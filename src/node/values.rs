//! Strings and typed arrays. No user's buffer is ever borrowed, only copied, and each host has its own `copies.rs`.

use std::cell::RefCell;
use std::ptr::null_mut;

use napi::bindgen_prelude::{FromNapiValue, ToNapiValue};
use napi::{Env, check_status, sys};

use crate::error::{Error, Result};
use crate::limits;
use crate::stages::decode::utf8::{Repair, repaired};
use crate::text::{Buffer, SLACK, Text};
use crate::tokenizer::Input;

/// Any JavaScript value, for the length of one call. Only Node-API makes one, and its pointers keep it from being `Send`,
/// so no task or `static` can hold it past that call.
#[derive(Clone, Copy)]
pub struct Raw {
    env: sys::napi_env,
    value: sys::napi_value,
}

/// The same, under the names that the generated types are to show.
pub type StringOrBytes = Raw;
pub type TextOrParts = Raw;
pub type IdArray = Raw;
pub type ByteArray = Raw;
pub type NewString = Raw;

impl FromNapiValue for Raw {
    #[inline(always)]
    unsafe fn from_napi_value(env: sys::napi_env, value: sys::napi_value) -> napi::Result<Self> {
        // SAFETY: napi-rs calls this with an argument of the call that is under way.
        Ok(unsafe { Self::new(env, value) })
    }
}

impl ToNapiValue for Raw {
    unsafe fn to_napi_value(_: sys::napi_env, raw: Self) -> napi::Result<sys::napi_value> {
        Ok(raw.value)
    }
}

/// An element of a typed array.
pub trait Element: Copy + Default {
    const TYPE: sys::napi_typedarray_type;
}

impl Element for u8 {
    const TYPE: sys::napi_typedarray_type = sys::TypedarrayType::uint8_array;
}

impl Element for u32 {
    const TYPE: sys::napi_typedarray_type = sys::TypedarrayType::uint32_array;
}

impl Element for i32 {
    const TYPE: sys::napi_typedarray_type = sys::TypedarrayType::int32_array;
}

impl Element for i64 {
    /// `bigint64_array`, which has no name in the version of Node-API that WebAssembly is built for.
    const TYPE: sys::napi_typedarray_type = 9;
}

pub fn wrong_type() -> Error {
    Error::InvalidArgument("an argument is not of the type that it should be".into())
}

impl Raw {
    /// # Safety
    /// Node-API must have given both to the call that is under way.
    #[inline(always)]
    pub unsafe fn new(env: sys::napi_env, value: sys::napi_value) -> Self {
        Self { env, value }
    }

    #[inline(always)]
    pub fn env(self) -> sys::napi_env {
        self.env
    }

    #[inline(always)]
    pub fn value(self) -> sys::napi_value {
        self.value
    }

    pub fn made(env: sys::napi_env, make: impl FnOnce(&mut sys::napi_value) -> sys::napi_status) -> Result<Self> {
        let mut value = null_mut();
        check_status!(make(&mut value))?;
        Ok(Self { env, value })
    }

    pub fn element(self, index: u32) -> Result<Self> {
        // SAFETY: both handles are live during the call.
        Self::made(self.env, |value| unsafe { sys::napi_get_element(self.env, self.value, index, value) })
    }

    pub fn to_vec<T: Element>(self) -> Result<Vec<T>> {
        let mut items = Buffer::default();
        self.copy_to(&mut items)?;
        Ok(items.into_vec())
    }

    /// A string of decoded bytes, repaired where they are not UTF-8.
    pub fn decoded(env: &Env, bytes: &[u8], repair: Repair) -> Result<Self> {
        Self::string(env, &repaired(bytes, repair))
    }

    /// For a list whose length the user's text decides.
    pub fn strings(env: &Env, texts: &[String]) -> Result<Vec<Self>> {
        limits::LISTED_STRINGS.check(texts.len())?;
        texts.iter().map(|text| Self::string(env, text)).collect()
    }

    /// As [`Self::text_to`], or for a list of a text's parts, whether all are strings.
    #[inline]
    fn text_or_parts_to(self, out: &mut Buffer<u8>) -> Result<bool> {
        let mut count = 0;
        // SAFETY: both handles are live during the call. For anything but a list it only gives another status.
        if unsafe { sys::napi_get_array_length(self.env, self.value, &mut count) } != sys::Status::napi_ok {
            return self.text_to(out);
        }
        (0..count).try_fold(true, |all, at| Ok(self.element(at)?.text_to(out)? && all))
    }

    /// Lends `work` a copy of the text, which may come in parts.
    #[inline]
    pub fn with_text<T>(self, work: impl FnOnce(Input) -> Result<T>) -> Result<T> {
        thread_local! {
            static BYTES: RefCell<Buffer<u8>> = RefCell::default();
        }
        BYTES.with_borrow_mut(|bytes| {
            bytes.clear();
            let is_string = self.text_or_parts_to(bytes)?;
            let len = bytes.len();
            let padded = bytes.padded(SLACK);
            let result = work(if is_string {
                // SAFETY: `text_to` makes UTF-8 of every string.
                Input::Text(Text::with_padding(unsafe { std::str::from_utf8_unchecked(&padded[..len]) }, padded))
            } else {
                Input::Bytes { padded, len }
            });
            bytes.recycle();
            result
        })
    }

    /// The text as a string, with U+FFFD for whatever is not UTF-8.
    pub fn to_text(self) -> Result<String> {
        let mut bytes = Buffer::default();
        self.text_to(&mut bytes)?;
        Ok(repaired(&bytes, Repair::BySequence).into_owned())
    }
}
