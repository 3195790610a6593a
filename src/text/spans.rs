//! From a bit for each piece's end to the pieces' spans, which is the last step of every vector splitter.
//!
//! ```text
//! for each set bit, lowest first:       ends    ...1..1....1     (bit 0 on the left)
//!     push [start, base + bit]          spans   [0,3] [3,6] [6,11]
//!     start = base + bit
//! ```
//!
//! That loop ends after a different count in each window, so its branch is mispredicted once for each. The ways
//! below write more spans than there are, in fixed numbers, and then keep those that count.

use std::sync::atomic::{Ordering::SeqCst, compiler_fence};

use fearless_simd::{mask8x64, prelude::*, u8x64, u16x8, u32x16};

use super::{Buffer, Span};
use crate::platform::simd::{compresses, with_simd};

/// For each byte, the places of its set bits.
static PLACES: [[u16; 8]; 256] = {
    let mut places = [[0; 8]; 256];
    let mut byte = 0;
    while byte < 256 {
        let mut bits = byte as u8;
        while bits != 0 {
            places[byte][(bits ^ byte as u8).count_ones() as usize] = bits.trailing_zeros() as u16;
            bits &= bits - 1;
        }
        byte += 1;
    }
    places
};

/// How many windows are made into spans at once.
const WINDOWS: usize = 16;
/// Up to this many go bit by bit. The vector way would read its ends back so soon that it has to wait for their writing.
const FEW_WINDOWS: usize = 3;

/// Scratch space for [`Ends`].
pub struct Gathered {
    windows: [[u8; 8]; WINDOWS],
    /// From the first window's start, which is the zero in front.
    ends: [u16; 64 * WINDOWS + 16],
}

impl Default for Gathered {
    fn default() -> Self {
        Self { windows: [[0; _]; _], ends: [0; _] }
    }
}

/// The pieces of one window after another. Their ends are looked up eight bits at a time, which costs the same however
/// many there are, in a loop of its own.
pub struct Ends<'a> {
    gathered: &'a mut Gathered,
    count: usize,
    base: u32,
    out: &'a mut Buffer<Span>,
}

impl<'a> Ends<'a> {
    /// The pieces are in `out` after [`Self::flush`].
    #[inline(always)]
    pub fn new(base: u32, gathered: &'a mut Gathered, out: &'a mut Buffer<Span>) -> Self {
        Self { gathered, count: 0, base, out }
    }

    /// Adds a piece for each bit of `ends`, counted from where the last ended. Bit 0 must be clear, and another set.
    #[inline(always)]
    pub fn push<S: Simd>(&mut self, simd: S, ends: u64) {
        debug_assert!(ends != 0 && ends & 1 == 0);
        if compresses(simd) {
            self.out.push_packed(simd, self.base, ends);
            self.base += ends.ilog2();
            return;
        }
        self.gathered.windows[self.count % WINDOWS] = ends.to_le_bytes();
        self.count += 1;
        if self.count == WINDOWS {
            self.flush();
        }
    }

    /// Adds one piece of any length.
    #[inline(always)]
    pub fn push_one(&mut self, len: u32) {
        self.flush();
        self.out.push([self.base, self.base + len]);
        self.base += len;
    }

    #[inline(always)]
    pub fn flush(&mut self) {
        self.base += self.gathered.spans(std::mem::take(&mut self.count), self.base, self.out);
    }
}

impl Gathered {
    /// Appends the pieces of so many windows, and returns their length.
    #[inline(never)]
    fn spans(&mut self, windows: usize, base: u32, out: &mut Buffer<Span>) -> u32 {
        if windows <= FEW_WINDOWS {
            return with_simd!(_ => {
                let mut start = base;
                for &window in &self.windows[..windows] {
                    let ends = u64::from_le_bytes(window);
                    out.push_ends::<16>(start, start, ends);
                    start += (ends | 1).ilog2();
                }
                start - base
            });
        }
        with_simd!(simd => {
            // First all the ends, as one list. Each byte of a mask writes eight, and the next byte starts behind those that
            // are real: 0b0000_1001 writes [0, 3, 0, 0, 0, 0, 0, 0], and moves on by two.
            let mut count = 0;
            let mut len = 0;
            for window in &self.windows[..windows] {
                let room = &mut self.ends[1 + count..][..64];
                let mut from = u16x8::splat(simd, len);
                let mut own = 0;
                for &byte in window {
                    (u16x8::from_slice(simd, &PLACES[usize::from(byte)]) + from).store_slice(&mut room[own..own + 8]);
                    own += byte.count_ones() as usize;
                    from += 8;
                    // Keeps the compiler from loading all the bytes first, for which it has too few registers.
                    compiler_fence(SeqCst);
                }
                count += own;
                // The next window starts at the last end of this one, and not 64 bytes on.
                len += (u64::from_le_bytes(*window) | 1).ilog2() as u16;
            }
            // Then the spans: the list, interleaved with itself one place on, is [start, end] after [start, end].
            let eights = out.spare(count + 8).as_chunks_mut::<8>().0;
            let starts = self.ends[..count + 7].as_chunks::<8>().0;
            let ends = self.ends[1..].as_chunks::<8>().0;
            for ((eight, starts), ends) in eights.iter_mut().zip(starts).zip(ends) {
                let (low, high) = u16x8::from_slice(simd, starts).interleave(u16x8::from_slice(simd, ends));
                let (low, high) = low.combine(high).widen();
                (low.combine(high) + base).store_slice(eight.as_flattened_mut());
            }
            out.advance(count);
            len.into()
        })
    }
}

impl Buffer<Span> {
    /// Appends pieces from `start` on, one ending at each bit of `ends`, counted from `base`. It writes the `USUAL`
    /// number and then whole slabs, since that is easier to predict.
    #[inline(always)]
    pub fn push_ends<const USUAL: usize>(&mut self, mut start: u32, base: u32, ends: u64) {
        let mut rest = ends;
        let mut write = |piece: &mut Span, rest: &mut u64| {
            let end = base.wrapping_add(rest.trailing_zeros());
            *piece = [start, end];
            start = end;
            *rest &= rest.wrapping_sub(1);
            // Keeps the compiler from gathering the ends into vectors, which takes longer than storing each.
            compiler_fence(SeqCst);
        };
        let (usual, more) = self.spare(64)[..64].split_at_mut(USUAL);
        usual.iter_mut().for_each(|piece| write(piece, &mut rest));
        for slab in more.as_chunks_mut::<8>().0 {
            if rest == 0 {
                break;
            }
            slab.iter_mut().for_each(|piece| write(piece, &mut rest));
        }
        self.advance(ends.count_ones() as usize);
    }

    /// The same from `base` on, for a processor that [`compresses`]. Bit 0 must be clear.
    #[inline(always)]
    fn push_packed<S: Simd>(&mut self, simd: S, base: u32, ends: u64) {
        debug_assert!(ends & 1 == 0);
        // One instruction turns the mask into the list of its places. Bit 0 adds the first piece's start.
        let edges = u8x64::from_fn(simd, |at| at as u8).compress(mask8x64::from_bitmask(simd, ends | 1));
        let count = ends.count_ones() as usize;
        for (index, eight) in self.spare(64)[..64].as_chunks_mut::<8>().0.iter_mut().enumerate() {
            // Most windows have up to 24 pieces. Always writing that many keeps this branch predictable.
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
