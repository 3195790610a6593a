//! The cheap ways across Node's boundary. Text comes in as UTF-16, which V8 copies far faster than it makes UTF-8.
//! Ids go out into memory that V8 owns.

use std::borrow::Cow;
use std::cell::RefCell;
use std::ops::Range;
use std::ptr::null_mut;

use napi::{Env, sys};

use super::values::{Element, Raw, wrong_type};
use crate::error::{Error, Result};
use crate::limits;
use crate::text::Buffer;
use crate::text::utf16::{self, PADDING};

const USUAL_UNITS: usize = 8 << 10;

thread_local! {
    static UTF16: RefCell<Buffer<u16>> = RefCell::default();
}

impl Raw {
    /// The memory of a typed array. It stays put until JavaScript runs again.
    #[inline]
    pub(super) fn memory<T: Element>(self) -> Result<(*mut T, usize)> {
        let mut kind = 0;
        let mut len = 0;
        let mut data = null_mut();
        // SAFETY: both handles are live during the call, and the outputs that are not null are valid to write.
        let status = unsafe {
            sys::napi_get_typedarray_info(
                self.env(),
                self.value(),
                &mut kind,
                &mut len,
                &mut data,
                null_mut(),
                null_mut(),
            )
        };
        if status != sys::Status::napi_ok || kind != T::TYPE {
            return Err(wrong_type());
        }
        Ok(if data.is_null() { (std::ptr::dangling_mut(), 0) } else { (data.cast(), len) })
    }

    /// Appends the elements of a typed array.
    pub fn copy_to<T: Element>(self, out: &mut Buffer<T>) -> Result<()> {
        let (data, len) = self.memory::<T>()?;
        limits::TEXT_BYTES.check(len * size_of::<T>())?;
        // SAFETY: the array has `len` elements, and the spare room has at least as many.
        unsafe { data.copy_to_nonoverlapping(out.spare(len).as_mut_ptr(), len) };
        out.advance(len);
        Ok(())
    }

    /// The bytes of a `Uint8Array`, with no copy.
    ///
    /// # Safety
    /// Nothing may change, detach or free the array meanwhile.
    pub unsafe fn borrow(&self) -> Result<Cow<'_, [u8]>> {
        let (data, len) = self.memory::<u8>()?;
        // SAFETY: the array has `len` bytes, and the caller vouches for the rest.
        Ok(Cow::Borrowed(unsafe { std::slice::from_raw_parts(data, len) }))
    }

    /// Writes into a typed array from `at` on, if all of `items` fit there.
    #[inline]
    pub fn write<T: Element>(self, at: usize, items: &[T]) -> Result<bool> {
        let (data, len) = self.memory::<T>()?;
        let fits = at + items.len() <= len;
        if fits {
            // SAFETY: the range is inside the array, which is not Rust's memory and so cannot overlap `items`.
            unsafe { data.add(at).copy_from_nonoverlapping(items.as_ptr(), items.len()) };
        }
        Ok(fits)
    }

    /// Lends `fill` a range of a typed array.
    ///
    /// # Safety
    /// Nothing else may use the array's memory meanwhile.
    pub unsafe fn lend<T: Element>(self, range: Range<usize>, fill: impl FnOnce(&mut [T])) -> Result<()> {
        let (data, len) = self.memory::<T>()?;
        // SAFETY: the array has `len` elements, and the caller vouches for the rest.
        let part = unsafe { std::slice::from_raw_parts_mut(data, len) }.get_mut(range);
        part.map(fill).ok_or_else(|| Error::Internal("an array is too short for its ids".into()))
    }

    /// Advises the system that a new, large array is about to be filled.
    pub fn prefer_huge_pages<T: Element>(self) -> Result<()> {
        let (data, len) = self.memory::<T>()?;
        crate::platform::memory::prefer_huge_pages(std::ptr::slice_from_raw_parts(data, len));
        Ok(())
    }

    /// A new typed array with these elements.
    pub fn array<T: Element>(env: &Env, items: &[T]) -> Result<Self> {
        let env = env.raw();
        // SAFETY: the environment is live, and the buffer has room for exactly the array that is laid over it.
        let array = unsafe {
            let buffer =
                Self::made(env, |value| sys::napi_create_arraybuffer(env, size_of_val(items), null_mut(), value))?;
            Self::made(env, |value| sys::napi_create_typedarray(env, T::TYPE, items.len(), buffer.value(), 0, value))?
        };
        array.write(0, items).map(|_| array)
    }

    pub fn string(env: &Env, text: &str) -> Result<Self> {
        let env = env.raw();
        limits::STRING_BYTES.check(text.len())?;
        if text.is_ascii() {
            // SAFETY: the pointer and the length are those of one live string.
            return Self::made(env, |value| unsafe {
                sys::napi_create_string_latin1(env, text.as_ptr().cast(), text.len() as isize, value)
            });
        }
        UTF16.with_borrow_mut(|buffer| {
            let units = buffer.spare(text.len());
            let len = encoding_rs::mem::convert_str_to_utf16(text, units) as isize;
            // SAFETY: the buffer holds `len` units.
            let string =
                Self::made(env, |value| unsafe { sys::napi_create_string_utf16(env, units.as_ptr(), len, value) });
            buffer.recycle();
            string
        })
    }

    /// Appends a string as UTF-8, with U+FFFD for a lone surrogate, or a `Uint8Array` as it is. True for a string.
    #[inline]
    pub fn text_to(self, out: &mut Buffer<u8>) -> Result<bool> {
        UTF16.with_borrow_mut(|buffer| {
            // Most strings fit the first try, which saves asking for their length.
            let usual = self.copy_whole_string(&mut buffer.spare(USUAL_UNITS + PADDING)[..USUAL_UNITS]);
            let Some(len) = usual.or_else(|| self.copy_units(&mut [])) else {
                return self.copy_to(out).map(|()| false);
            };
            if usual.is_none() {
                self.copy_units(buffer.spare(len + PADDING));
            }
            let padded = &mut buffer.spare(len + PADDING)[..len + PADDING];
            padded[len..].fill(0);
            utf16::to_utf8(padded, out);
            buffer.recycle();
            Ok(true)
        })
    }

    /// The count of units. `None` if this is no string, or one that may not have fitted.
    #[inline(always)]
    pub(super) fn copy_whole_string(self, room: &mut [u16]) -> Option<usize> {
        // A runtime may stop a unit early, so as not to part a surrogate pair.
        self.copy_units(room).filter(|len| len + 2 < room.len())
    }

    /// Copies as much of a string as fits with a zero behind it, and returns the count of units. With no room, the
    /// string's length. `None` if this is no string.
    #[inline(always)]
    fn copy_units(self, room: &mut [u16]) -> Option<usize> {
        let mut len = 0;
        let units = if room.is_empty() { null_mut() } else { room.as_mut_ptr() };
        // SAFETY: both handles are live during the call, and it writes no more than `room.len()` units.
        let status = unsafe { sys::napi_get_value_string_utf16(self.env(), self.value(), units, room.len(), &mut len) };
        (status == sys::Status::napi_ok).then_some(len)
    }
}
