//! From a bit for each piece's end to the pieces' spans, which is the last step of every vector splitter.
//!
//! ```text
//! for each set bit, lowest first:       ends    ...1..1....1     (bit 0 on the left)
//!     push [start, base + bit]          spans   [0,3] [3,6] [6,11]
//!     start = base + bit
//! ```
//!
//! That loop ends after a different count in each window, so its branch is mispredicted once for each. Both ways
//! below write more spans than there are, in fixed numbers, and then keep those that count.

use std::sync::atomic::{Ordering::SeqCst, compiler_fence};

use fearless_simd::{mask8x64, prelude::*, u8x64, u32x16};

use super::{Buffer, Span};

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
