//! Places between two characters that no token spans. A model with no splitter, such as Llama 2's, is given whole
//! texts; cut at its junctions, they become words that the table and the cache can answer.

use fearless_simd::{Simd, prelude::*, u8x64};

use super::char_len;
use crate::definition::{Kind, Vocab};
use crate::simd::with_simd;
use crate::text::{Buffer, Span, block};

const KNOWN_WORDS: usize = (1 << 18) / 32;

/// A hashed set of bits. A collision only hides a junction.
pub struct Junctions {
    /// The pairs of characters that are neighbours inside some token.
    spanned: Vec<u32>,
    shift: u32,
    /// The characters that are a token, by [`short_index`]. One that is not may fuse with the
    /// unknown character before it.
    known: Vec<u32>,
}

/// A character's UTF-8 bytes as one number, from the four bytes that it starts.
#[inline(always)]
fn first_char(bytes: [u8; 4]) -> u32 {
    u32::from_be_bytes(bytes) >> (32 - 8 * char_len(bytes[0]).min(4))
}

/// The same from the four bytes that it ends.
#[inline(always)]
fn last_char(bytes: [u8; 4]) -> u32 {
    let word = u32::from_be_bytes(bytes);
    let trailing_bits = ((word & 0xC0C0_C0C0 ^ 0x8080_8080) | 1 << 31).trailing_zeros() & !7;
    word & u32::MAX >> (24 - trailing_bits)
}

/// A number under 2^18 that is different for each character of up to three bytes, and 0 for the others: seven
/// bits of each of the last two bytes, and four of the one before.
#[inline(always)]
fn short_index(char: u32) -> usize {
    let packed = (char >> 2 & 0x3_C000 | char >> 1 & 0x3F80 | char & 0x7F) + 1;
    std::hint::select_unpredictable(char >> 24 == 0, packed as usize, 0)
}

impl Junctions {
    pub fn new(vocab: &Vocab) -> Self {
        let bits = (vocab.len() * 16).next_power_of_two().clamp(1 << 12, 1 << 22);
        let mut junctions = Self { spanned: vec![0; bits / 32], shift: 64 - bits.ilog2(), known: vec![0; KNOWN_WORDS] };
        let bytes = vocab.padded_bytes();
        for (id, token, kind) in vocab.iter().filter(|(_, token, _)| !token.is_empty()) {
            if !matches!(kind, Kind::Normal | Kind::UserDefined | Kind::Unused) {
                continue;
            }
            let range = vocab.range(id);
            let (mut before, mut at) = (first_char(block(bytes, range.start)), range.start + char_len(token[0]));
            if at == range.end && kind != Kind::Unused && short_index(before) != 0 {
                junctions.known[short_index(before) / 32] |= 1 << (short_index(before) % 32);
            }
            while at < range.end {
                let after = first_char(block(bytes, at));
                let bit = junctions.bit(before, after);
                junctions.spanned[bit / 32] |= 1 << (bit % 32);
                (before, at) = (after, at + char_len(bytes[at]));
            }
        }
        junctions
    }

    pub fn columns(&self) -> [Vec<u32>; 2] {
        [self.spanned.clone(), self.known.clone()]
    }

    pub fn from_columns(columns: &[Vec<u32>]) -> Option<Self> {
        let [spanned, known] = columns else { return None };
        (spanned.len().is_power_of_two() && known.len() == KNOWN_WORDS).then(|| Self {
            spanned: spanned.clone(),
            shift: 64 - (spanned.len() * 32).ilog2(),
            known: known.clone(),
        })
    }

    #[inline(always)]
    fn bit(&self, before: u32, after: u32) -> usize {
        ((u64::from(before) << 32 | u64::from(after)).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> self.shift) as usize
    }

    #[inline(always)]
    fn is_junction(&self, before: u32, after: u32) -> bool {
        let has = |set: &[u32], bit: usize| set[bit / 32] >> (bit % 32) & 1;
        has(&self.known, short_index(after)) > has(&self.spanned, self.bit(before, after))
    }

    /// Whether [`Self::cut`] cuts between these two characters.
    pub fn between(&self, before: char, after: char) -> bool {
        let [first, second] = [before, after].map(|char| {
            let mut bytes = [0; 4];
            char.encode_utf8(&mut bytes);
            first_char(bytes)
        });
        !(before.is_ascii_alphabetic() && after.is_ascii_alphabetic()) && self.is_junction(first, second)
    }

    /// Appends the parts of a piece. It does not look between ASCII letters, where junctions are rare.
    pub fn cut(&self, text: &[u8], piece: Span, out: &mut Buffer<Span>) {
        with_simd!(simd => self.cut_with(simd, text, piece, out));
    }

    #[inline(always)]
    fn cut_with<S: Simd>(&self, simd: S, text: &[u8], [mut start, end]: Span, out: &mut Buffer<Span>) {
        // Each block begins one byte before its first candidate, to see whether that is a letter.
        for base in (start as usize..end as usize - 1).step_by(63) {
            let bytes = u8x64::from_slice(simd, &block::<64>(text, base));
            let letters = ((bytes | 0x20) - b'a').simd_lt(26).to_bitmask();
            let inside = u64::MAX >> 64usize.saturating_sub(end as usize - base) & !1;
            let mut candidates = !(bytes & 0xC0).simd_eq(0x80).to_bitmask() & !(letters & letters << 1) & inside;
            let (room, mut count) = (&mut out.spare(64)[..64], 0);
            while candidates != 0 {
                let at = base + candidates.trailing_zeros() as usize;
                let before = match at.checked_sub(4) {
                    Some(from) => block(text, from),
                    None => std::array::from_fn(|byte| (at + byte).checked_sub(4).map_or(0, |at| text[at])),
                };
                let cut = self.is_junction(last_char(before), first_char(block(text, at)));
                room[count % 64] = [start, at as u32];
                start = std::hint::select_unpredictable(cut, at as u32, start);
                count += usize::from(cut);
                candidates &= candidates - 1;
            }
            out.advance(count);
        }
        out.push([start, end]);
    }
}
