//! Text and ids as the hot loops want them: with spare room behind, so that they can be read and written in
//! fixed-width blocks whatever their true length.

pub mod rewrite;
pub mod scan;
#[cfg(test)]
pub mod testing;
pub mod unicode;
pub mod utf16;

use std::mem::MaybeUninit;
use std::sync::atomic::{Ordering::SeqCst, compiler_fence};

use fearless_simd::{mask8x64, prelude::*, u8x64, u32x16};

/// A half-open range of bytes, or of ids.
pub type Span = [u32; 2];

/// The spare bytes behind a text that keep every block read on the fast path.
pub const SLACK: usize = 128;

/// A string that remembers what lies behind it in its buffer. Those bytes may be read but never matter.
#[derive(Clone, Copy, Debug)]
pub struct Text<'a> {
    text: &'a str,
    padded: &'a [u8],
}

impl<'a> From<&'a str> for Text<'a> {
    fn from(text: &'a str) -> Self {
        Self { text, padded: text.as_bytes() }
    }
}

impl<'a> Text<'a> {
    /// `text` must be the start of `padded`.
    pub fn with_padding(text: &'a str, padded: &'a [u8]) -> Self {
        debug_assert!(text.as_ptr() == padded.as_ptr() && text.len() <= padded.len());
        Self { text, padded }
    }

    pub fn slice(self, range: std::ops::Range<usize>) -> Self {
        Self { padded: &self.padded[range.start..], text: &self.text[range] }
    }

    pub fn as_str(self) -> &'a str {
        self.text
    }

    pub fn padded(self) -> &'a [u8] {
        self.padded
    }
}

impl std::ops::Deref for Text<'_> {
    type Target = str;

    fn deref(&self) -> &str {
        self.text
    }
}

pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// The `N` bytes at `at`, with zeros for any that lie past the end.
#[inline(always)]
pub fn block<const N: usize>(bytes: &[u8], at: usize) -> [u8; N] {
    // The two ways meet in a reference. If they met in a value, the quick one would go through the stack too.
    *block_in(bytes, at, &mut MaybeUninit::uninit())
}

/// The same in place, for a block that is read at several offsets. Only near the end is it a `copy`.
#[inline(always)]
pub fn block_in<'a, const N: usize>(bytes: &'a [u8], at: usize, copy: &'a mut MaybeUninit<[u8; N]>) -> &'a [u8; N] {
    #[cold]
    #[inline(never)]
    fn near_end<'a, const N: usize>(bytes: &[u8], at: usize, copy: &'a mut MaybeUninit<[u8; N]>) -> &'a [u8; N] {
        let (rest, copy) = (bytes.get(at..).unwrap_or_default(), copy.write([0; N]));
        copy[..rest.len()].copy_from_slice(rest);
        copy
    }
    match bytes.get(at..at + N) {
        Some(block) => block.try_into().expect("the range has N bytes"),
        None => near_end(bytes, at, copy),
    }
}

/// The character that starts at `at` in valid UTF-8, and its length.
#[inline(always)]
pub fn char_at(bytes: &[u8], at: usize) -> (u32, usize) {
    let [a, b, c, d] = block::<4>(bytes, at).map(u32::from);
    if a < 0x80 {
        (a, 1)
    } else if a < 0xF0 {
        // No branch here: scripts of two and of three bytes mix, through their punctuation.
        let (two, three) = ((a & 0x1F) << 6 | b & 0x3F, (a & 0x0F) << 12 | (b & 0x3F) << 6 | c & 0x3F);
        (std::hint::select_unpredictable(a < 0xE0, two, three), 2 + usize::from(a >= 0xE0))
    } else {
        ((a & 0x07) << 18 | (b & 0x3F) << 12 | (c & 0x3F) << 6 | d & 0x3F, 4)
    }
}

/// Copies `count` items in blocks of `N`, which beats `memcpy` for short runs of varying length, and returns
/// `count`. Both sides need `N` items to spare.
#[inline(always)]
pub fn copy_in_blocks<T: Copy, const N: usize>(source: &[T], count: usize, target: &mut [T]) -> usize {
    target[..N].copy_from_slice(&source[..N]);
    let mut done = N;
    while done < count {
        target[done..done + N].copy_from_slice(&source[done..done + N]);
        done += N;
    }
    count
}

/// A growing array whose spare room is initialized, so that a loop may write past the end and then say how much
/// of that counts.
#[derive(Default, Debug)]
pub struct Buffer<T> {
    items: Vec<T>,
    len: usize,
}

impl<T: Copy + Default> Buffer<T> {
    /// At least `count` writable items behind the end. [`Self::advance`] keeps some of them.
    #[inline(always)]
    pub fn spare(&mut self, count: usize) -> &mut [T] {
        if self.items.len() < self.len + count {
            self.grow(count);
        }
        &mut self.items[self.len..]
    }

    /// Initializes only a little more than is asked for, so that capacity which is never used is never touched.
    #[cold]
    fn grow(&mut self, count: usize) {
        let (len, capacity) = (self.len + count + self.items.len().clamp(16, 1024), self.items.capacity());
        self.items.reserve(len - self.items.len());
        if self.items.capacity() > capacity {
            crate::platform::memory::prefer_huge_pages(self.items.spare_capacity_mut());
        }
        self.items.resize(len, T::default());
    }

    #[inline(always)]
    pub fn advance(&mut self, count: usize) {
        self.len += count;
    }

    #[inline(always)]
    pub fn push(&mut self, item: T) {
        self.spare(1)[0] = item;
        self.len += 1;
    }

    #[inline]
    pub fn extend_from_slice(&mut self, items: &[T]) {
        self.spare(items.len())[..items.len()].copy_from_slice(items);
        self.len += items.len();
    }

    /// The items, followed by at least `count` of no meaning.
    #[inline(always)]
    pub fn padded(&mut self, count: usize) -> &[T] {
        self.spare(count);
        &self.items
    }

    /// The items, followed by whatever spare room there is.
    pub fn with_spare(&self) -> &[T] {
        &self.items
    }

    pub fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }

    pub fn into_vec(mut self) -> Vec<T> {
        self.items.truncate(self.len);
        self.items
    }

    pub fn clear(&mut self) {
        self.len = 0;
    }

    /// Clears the buffer, and frees it if one large input has made it too big to keep around.
    pub fn recycle(&mut self) {
        self.len = 0;
        if self.items.capacity() * size_of::<T>() > KEPT_BYTES {
            self.items = Vec::new();
        }
    }
}

impl Buffer<Span> {
    /// Appends pieces from `start` on, one ending at each bit of `ends`, counted from `base`. It writes the `USUAL`
    /// number and then whole blocks, since that is easier to predict.
    #[inline(always)]
    pub fn push_ends<const USUAL: usize>(&mut self, mut start: u32, base: u32, ends: u64) {
        let mut rest = ends;
        let mut write = |piece: &mut Span, rest: &mut u64| {
            let end = base.wrapping_add(rest.trailing_zeros());
            (*piece, start, *rest) = ([start, end], end, *rest & rest.wrapping_sub(1));
            // Keeps the compiler from gathering the ends into vectors, which takes longer than storing each.
            compiler_fence(SeqCst);
        };
        let (usual, more) = self.spare(64)[..64].split_at_mut(USUAL);
        usual.iter_mut().for_each(|piece| write(piece, &mut rest));
        for block in more.as_chunks_mut::<8>().0 {
            if rest == 0 {
                break;
            }
            block.iter_mut().for_each(|piece| write(piece, &mut rest));
        }
        self.advance(ends.count_ones() as usize);
    }

    /// The same from `base` on, for a processor that [`crate::platform::simd::compresses`]. Bit 0 must be clear.
    #[inline(always)]
    pub fn push_packed<S: Simd>(&mut self, simd: S, base: u32, ends: u64) {
        let edges = u8x64::from_fn(simd, |at| at as u8).compress(mask8x64::from_bitmask(simd, ends | 1));
        let count = ends.count_ones() as usize;
        for (index, eight) in self.spare(64)[..64].as_chunks_mut::<8>().0.iter_mut().enumerate() {
            if index >= 3 && count <= 8 * index {
                break;
            }
            // Each piece ends at the edge where the next starts.
            let picks = u8x64::from_fn(simd, |at| ((8 * index + (at / 4).div_ceil(2)) % 64) as u8);
            let offsets = edges.swizzle_dyn(picks).bitcast::<u32x16<S>>() & 0xFF;
            (offsets + base).store_slice(eight.as_flattened_mut());
        }
        self.advance(count);
    }
}

/// The most that one scratch buffer keeps between calls.
pub const KEPT_BYTES: usize = 4 << 20;

impl<T> std::ops::Deref for Buffer<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.items[..self.len]
    }
}

impl<T> std::ops::DerefMut for Buffer<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.items[..self.len]
    }
}
