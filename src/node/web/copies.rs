//! The ways across WebAssembly's boundary. Each has the meaning of its namesake in `addon/copies.rs`.

use std::borrow::Cow;
use std::ops::Range;

use napi::{Env, sys};

use super::host;
use crate::error::{Error, Result};
use crate::limits;
use crate::node::values::{Element, Raw, wrong_type};
use crate::text::Buffer;

/// A string of up to this many units is given all the room that it could need, and a longer one what it is likely to.
const SHORT_UNITS: usize = 1 << 16;

impl Raw {
    fn len<T: Element>(self) -> Result<usize> {
        Some(host::array_length(self.value(), T::TYPE))
            .filter(|&len| len >= 0.0)
            .map(|len| len as usize)
            .ok_or_else(wrong_type)
    }

    pub fn copy_to<T: Element>(self, out: &mut Buffer<T>) -> Result<()> {
        let len = self.len::<T>()?;
        limits::TEXT_BYTES.check(len.saturating_mul(size_of::<T>()))?;
        // SAFETY: the spare room has at least `len` elements, and no more are written.
        unsafe { host::read_array(self.value(), T::TYPE, out.spare(len).as_mut_ptr().cast(), len) };
        out.advance(len);
        Ok(())
    }

    /// # Safety
    /// Nothing here: it is a copy.
    pub unsafe fn borrow(&self) -> Result<Cow<'_, [u8]>> {
        self.to_vec().map(Cow::Owned)
    }

    pub fn write<T: Element>(self, at: usize, items: &[T]) -> Result<bool> {
        let fits = at + items.len() <= self.len::<T>()?;
        if fits {
            // SAFETY: the pointer and the length are those of one live slice.
            unsafe { host::write_array(self.value(), T::TYPE, at, items.as_ptr().cast(), items.len()) };
        }
        Ok(fits)
    }

    /// # Safety
    /// Nothing here: `fill` gets a copy.
    pub unsafe fn lend<T: Element>(self, range: Range<usize>, fill: impl FnOnce(&mut [T])) -> Result<()> {
        let mut part = vec![T::default(); range.len()];
        fill(&mut part);
        self.write(range.start, &part)?
            .then_some(())
            .ok_or_else(|| Error::Internal("an array is too short for its ids".into()))
    }

    pub fn prefer_huge_pages<T: Element>(self) -> Result<()> {
        self.len::<T>().map(drop)
    }

    pub fn array<T: Element>(env: &Env, items: &[T]) -> Result<Self> {
        // SAFETY: the pointer and the length are those of one live slice.
        Ok(unsafe { Self::new(env.raw(), host::new_array(T::TYPE, items.as_ptr().cast(), items.len())) })
    }

    pub fn string(env: &Env, text: &str) -> Result<Self> {
        limits::STRING_BYTES.check(text.len())?;
        // SAFETY: the pointer and the length are those of one live string.
        Self::made(env.raw(), |value| unsafe {
            sys::napi_create_string_utf8(env.raw(), text.as_ptr().cast(), text.len() as isize, value)
        })
    }

    pub fn text_to(self, out: &mut Buffer<u8>) -> Result<bool> {
        let Ok(mut left) = usize::try_from(host::string_length(self.value())) else {
            return self.copy_to(out).map(|()| false);
        };
        while left > 0 {
            let room = left + 2 * left.min(SHORT_UNITS);
            // SAFETY: the spare room has at least `room` bytes, and no more are written.
            let written = unsafe { host::read_string(self.value(), &mut left, out.spare(room).as_mut_ptr(), room) };
            out.advance(written);
        }
        Ok(true)
    }
}
