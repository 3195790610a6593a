//! A piece as a few machine words, so that it is hashed and compared with no loop and no branch.
//!
//! The bytes are inverted and padded with zeros. UTF-8 never has the byte 0xFF, so the padding cannot be mistaken
//! for text, the key needs no length, and a zeroed slot matches no piece.

use crate::text::block;

/// Sliding a window over this gives the mask for any length.
static MASKS: [u8; 64] = {
    let (mut masks, mut at) = ([0; 64], 0);
    while at < 32 {
        masks[at] = 0xFF;
        at += 1;
    }
    masks
};

/// The key of the first `BYTES` (at most 32) bytes of the piece at `start`.
#[inline(always)]
pub fn key<const WORDS: usize, const BYTES: usize>(text: &[u8], start: usize, len: usize) -> [u64; WORDS] {
    let bytes = block::<BYTES>(text, start);
    let mask = &MASKS[32 - len.min(32)..][..BYTES];
    let word = |bytes: &[u8], at: usize| u64::from_le_bytes(bytes[at * 8..at * 8 + 8].try_into().expect("8 bytes"));
    std::array::from_fn(|at| !word(&bytes, at) & word(mask, at))
}
