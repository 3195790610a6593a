//! Reading and copying in slabs of a fixed width, which take no branch on the true length.

use std::mem::MaybeUninit;

use super::Span;

/// Nearly every token has at most this many bytes, and is then hashed and compared with no loop over them.
pub const HEAD: usize = 32;

/// The `N` bytes at `at`, with zeros for any that lie past the end.
#[inline(always)]
pub fn slab<const N: usize>(bytes: &[u8], at: usize) -> [u8; N] {
    // The two ways meet in a reference. If they met in a value, the quick one would go through the stack too.
    *slab_in(bytes, at, &mut MaybeUninit::uninit())
}

/// The same in place, for a slab that is read at several offsets. Only near the end is it a `copy`.
#[inline(always)]
pub fn slab_in<'a, const N: usize>(bytes: &'a [u8], at: usize, copy: &'a mut MaybeUninit<[u8; N]>) -> &'a [u8; N] {
    #[cold]
    #[inline(never)]
    fn near_end<'a, const N: usize>(bytes: &[u8], at: usize, copy: &'a mut MaybeUninit<[u8; N]>) -> &'a [u8; N] {
        let rest = bytes.get(at..).unwrap_or_default();
        let copy = copy.write([0; N]);
        copy[..rest.len()].copy_from_slice(rest);
        copy
    }
    match bytes.get(at..at + N) {
        Some(slab) => slab.try_into().expect("the range has N bytes"),
        None => near_end(bytes, at, copy),
    }
}

/// The first [`HEAD`] bytes of a span as two numbers, with zeros past the span's end.
#[inline(always)]
pub fn head_of(text: &[u8], [start, end]: Span) -> [u128; 2] {
    /// Reading from the right place in this gives the mask for any length.
    static MASKS: [[u8; HEAD]; 2] = [[0xFF; HEAD], [0; HEAD]];
    let mask = slab::<HEAD>(MASKS.as_flattened(), HEAD.saturating_sub((end - start) as usize));
    let bytes = slab::<HEAD>(text, start as usize);
    let half = |all: &[u8; HEAD], half: usize| u128::from_le_bytes(all.as_chunks().0[half]);
    [half(&bytes, 0) & half(&mask, 0), half(&bytes, 1) & half(&mask, 1)]
}

/// Whether two spans, each of its own text, have the same bytes.
#[inline(always)]
pub fn same_bytes(text: &[u8], span: Span, other_text: &[u8], other: Span) -> bool {
    let len = span[1] - span[0];
    if other[1] - other[0] != len {
        return false;
    } else if len as usize > HEAD {
        return text[span[0] as usize..span[1] as usize] == other_text[other[0] as usize..other[1] as usize];
    }
    let [a, b] = head_of(text, span);
    let [c, d] = head_of(other_text, [other[0], other[0] + len]);
    (a ^ c) | (b ^ d) == 0
}

/// The length of the character that starts with this byte.
#[inline(always)]
pub fn char_len(first: u8) -> usize {
    (first.leading_ones() as usize).max(1)
}

/// The character that starts at `at` in valid UTF-8, and its length.
#[inline(always)]
pub fn char_at(bytes: &[u8], at: usize) -> (u32, usize) {
    let [a, b, c, d] = slab::<4>(bytes, at).map(u32::from);
    if a < 0x80 {
        (a, 1)
    } else if a < 0xF0 {
        // No branch here: scripts of two and of three bytes mix, through their punctuation.
        let two = (a & 0x1F) << 6 | b & 0x3F;
        let three = (a & 0x0F) << 12 | (b & 0x3F) << 6 | c & 0x3F;
        (std::hint::select_unpredictable(a < 0xE0, two, three), 2 + usize::from(a >= 0xE0))
    } else {
        ((a & 0x07) << 18 | (b & 0x3F) << 12 | (c & 0x3F) << 6 | d & 0x3F, 4)
    }
}

/// Copies `count` items in slabs of `N`, which beats `memcpy` for short runs of varying length, and returns
/// `count`. Both sides need `N` items to spare.
#[inline(always)]
pub fn copy_in_slabs<T: Copy, const N: usize>(source: &[T], count: usize, target: &mut [T]) -> usize {
    debug_assert!(source.len().min(target.len()) >= count.max(1).next_multiple_of(N));
    target[..N].copy_from_slice(&source[..N]);
    let mut done = N;
    while done < count {
        target[done..done + N].copy_from_slice(&source[done..done + N]);
        done += N;
    }
    count
}
