//! Reading and copying in blocks of a fixed width, which take no branch on the true length.

use std::mem::MaybeUninit;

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
