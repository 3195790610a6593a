//! Places between two characters that no token spans. A model with no splitter, such as Llama 2's, is given whole
//! texts; cut at its junctions, they become words that the table and the cache can answer.

use std::mem::MaybeUninit;

use fearless_simd::{Simd, prelude::*, u8x64};

use crate::definition::{Kind, Vocab};
use crate::platform::simd::with_simd;
use crate::text::scan::{ByteSet, passing};
use crate::text::{Buffer, Span, char_len, slab, slab_in};

const KNOWN_WORDS: usize = (1 << 18) / 32;
/// `▁`, which stands for a space in these models.
const MARKER: [u8; 3] = [0xE2, 0x96, 0x81];

/// A hashed set of bits. A collision only hides a junction.
pub struct Junctions {
    /// The pairs of characters that are neighbours inside some token.
    spanned: Vec<u32>,
    shift: u32,
    /// The characters that are a token, by [`short_index`]. One that is not may fuse with the
    /// unknown character before it.
    known: Vec<u32>,
    /// The bytes that no token has in front of [`MARKER`].
    end_words: ByteSet,
}

/// A character's UTF-8 bytes as one number, from the four bytes that it starts.
#[inline(always)]
fn first_char(bytes: [u8; 4]) -> u32 {
    u32::from_be_bytes(bytes) >> (32 - 8 * char_len(bytes[0]).min(4))
}

fn packed(char: char) -> u32 {
    let mut bytes = [0; 4];
    char.encode_utf8(&mut bytes);
    first_char(bytes)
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

#[inline(always)]
fn has(set: &[u32], bit: usize) -> bool {
    set[bit / 32] >> (bit % 32) & 1 == 1
}

impl Junctions {
    pub fn new(vocab: &Vocab) -> Self {
        let bits = (vocab.len() * 16).next_power_of_two().clamp(1 << 12, 1 << 22);
        let mut junctions = Self::of(vec![0; bits / 32], vec![0; KNOWN_WORDS]);
        let bytes = vocab.padded_bytes();
        for (id, token, kind) in vocab.iter().filter(|(_, token, _)| !token.is_empty()) {
            if !matches!(kind, Kind::Normal | Kind::UserDefined | Kind::Unused) {
                continue;
            }
            let range = vocab.range(id);
            let mut before = first_char(slab(bytes, range.start));
            let mut at = range.start + char_len(token[0]);
            if at == range.end && kind != Kind::Unused && short_index(before) != 0 {
                junctions.known[short_index(before) / 32] |= 1 << (short_index(before) % 32);
            }
            while at < range.end {
                let after = first_char(slab(bytes, at));
                let bit = junctions.bit(before, after);
                junctions.spanned[bit / 32] |= 1 << (bit % 32);
                (before, at) = (after, at + char_len(bytes[at]));
            }
        }
        junctions.with_word_ends(vocab)
    }

    fn of(spanned: Vec<u32>, known: Vec<u32>) -> Self {
        Self { shift: 64 - (spanned.len() * 32).ilog2(), spanned, known, end_words: ByteSet::EMPTY }
    }

    fn with_word_ends(mut self, vocab: &Vocab) -> Self {
        let bytes = vocab.padded_bytes();
        let mut inside = [false; 256];
        let mut starts = (0..=vocab.len() as u32).map(|id| vocab.range(id).start).peekable();
        for at in memchr::memmem::find_iter(bytes, &MARKER).filter(|&at| at > 0) {
            while starts.next_if(|&start| start < at).is_some() {}
            inside[usize::from(bytes[at - 1])] |= starts.peek() != Some(&at);
        }
        if has(&self.known, short_index(first_char(slab(&MARKER, 0)))) {
            let ends = (0..=0xFF).filter(|&byte| !inside[usize::from(byte)]);
            self.end_words = ends.fold(ByteSet::EMPTY, |set, byte| set.with(byte, byte));
        }
        self
    }

    pub fn columns(&self) -> [Vec<u32>; 2] {
        [self.spanned.clone(), self.known.clone()]
    }

    pub fn from_columns(vocab: &Vocab, columns: &[Vec<u32>]) -> Option<Self> {
        let [spanned, known] = columns else { return None };
        (spanned.len().is_power_of_two() && known.len() == KNOWN_WORDS)
            .then(|| Self::of(spanned.clone(), known.clone()).with_word_ends(vocab))
    }

    #[inline(always)]
    fn bit(&self, before: u32, after: u32) -> usize {
        ((u64::from(before) << 32 | u64::from(after)).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> self.shift) as usize
    }

    #[inline(always)]
    fn is_junction(&self, before: u32, after: u32) -> bool {
        has(&self.known, short_index(after)) & !has(&self.spanned, self.bit(before, after))
    }

    /// Whether [`Self::cut`] cuts between these two characters.
    pub fn between(&self, before: char, after: char) -> bool {
        !(before.is_ascii_alphabetic() && after.is_ascii_alphabetic())
            && self.is_junction(packed(before), packed(after))
    }

    /// Whether no token has them side by side. That makes a junction of any two where no unknown characters fuse.
    pub fn are_apart(&self, before: char, after: char) -> bool {
        !has(&self.spanned, self.bit(packed(before), packed(after)))
    }

    /// Appends the parts of a piece. It does not look between ASCII letters, where junctions are rare.
    pub fn cut(&self, text: &[u8], piece: Span, out: &mut Buffer<Span>) {
        with_simd!(simd => self.cut_with::<_, false>(simd, text, piece, out));
    }

    /// The same, several times sooner, as it looks only in front of [`MARKER`] and around ASCII's symbols and digits.
    pub fn cut_words(&self, text: &[u8], piece: Span, out: &mut Buffer<Span>) {
        with_simd!(simd => self.cut_with::<_, true>(simd, text, piece, out));
    }

    #[inline(always)]
    fn cut_with<S: Simd, const WORDS: bool>(
        &self,
        simd: S,
        text: &[u8],
        [mut start, end]: Span,
        out: &mut Buffer<Span>,
    ) {
        // Each slab has its 60 candidates from its fifth byte on, and so the whole character in front of them.
        for first in (start as usize + 1..end as usize).step_by(60) {
            let mut copy = MaybeUninit::uninit();
            let mut opening = [0; 72];
            let around = match first.checked_sub(4) {
                Some(from) => slab_in::<68>(text, from, &mut copy),
                None => {
                    opening[4..].copy_from_slice(&slab::<68>(text, 0));
                    opening[first..].first_chunk().expect("68 bytes")
                }
            };
            let shifted = |by: usize| u8x64::from_slice(simd, &around[by..by + 64]);
            let bytes = shifted(0);
            let inside = u64::MAX >> 60usize.saturating_sub(end as usize - first) & !15;
            let letters = ((bytes | 0x20) - b'a').simd_lt(26).to_bitmask();
            let (sure, candidates) = if WORDS {
                let markers = bytes.simd_eq(MARKER[0]) & shifted(1).simd_eq(MARKER[1]) & shifted(2).simd_eq(MARKER[2]);
                let markers = markers.to_bitmask();
                let symbols = bytes.simd_lt(0x80).to_bitmask() & !letters;
                let sure = markers & self.end_words.among(bytes) << 1;
                (sure, markers & !sure | symbols | letters & symbols << 1)
            } else {
                (0, !(bytes & 0xC0).simd_eq(0x80).to_bitmask() & !(letters & letters << 1))
            };
            // Between two characters of three bytes, as in most scripts that have no spaces, less is to be worked out.
            let threes = (bytes & 0xF0).simd_eq(0xE0).to_bitmask();
            let candidates = (candidates & inside) >> 4;
            let wide = (threes & threes << 3) >> 4;
            let four = |from: usize| *around[from..].first_chunk().expect("68 bytes");
            let three = |from: usize| u32::from_be_bytes(four(from)) >> 8;
            let cuts = (sure & inside) >> 4
                | passing(candidates & wide, |at| self.is_junction(three(at + 1), three(at + 4)))
                | passing(candidates & !wide, |at| self.is_junction(last_char(four(at)), first_char(four(at + 4))));
            if let Some(last) = cuts.checked_ilog2() {
                out.push_ends::<16>(start, first as u32, cuts);
                start = first as u32 + last;
            }
        }
        out.push([start, end]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::definition::Storage;
    use crate::text::testing::tricky_text;

    #[test]
    fn a_piece_is_cut_at_every_junction_and_its_words_at_some_of_them() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut word_cuts = 0;
        for round in 0..600 {
            crate::platform::simd::BASELINE.set(round % 4 == 0);
            let whole = tricky_text(&mut random, 150).replace(' ', "▁") + "a▁.";
            let chars: Vec<_> = whole.char_indices().collect();
            let tokens: Vec<String> = (0..chars.len())
                .map(|at| chars[at..].iter().take(1 + usize::from(random.u8(..40) == 0)).map(|pair| pair.1).collect())
                .collect();
            let entries = (0..).zip(&tokens).map(|(id, token)| (id, token, Kind::Normal));
            let junctions = Junctions::new(&Vocab::from_entries(Storage::Text, entries).unwrap());
            let from = random.usize(..chars.len().min(6));
            let piece = [chars[from].0 as u32, whole.len() as u32 - 1];
            let part = &chars[from..chars.len() - 1];
            let between = part.windows(2).filter(|two| junctions.between(two[0].1, two[1].1));
            let expected: Vec<_> = between.map(|two| two[1].0 as u32).chain([piece[1]]).collect();
            let [all, words] = [Junctions::cut, Junctions::cut_words].map(|cut| {
                let mut parts = Buffer::default();
                cut(&junctions, whole.as_bytes(), piece, &mut parts);
                assert!(parts[0][0] == piece[0] && parts.windows(2).all(|two| two[0][1] == two[1][0]));
                parts.iter().map(|part| part[1]).collect::<Vec<_>>()
            });
            assert_eq!(all, expected, "{whole:?}");
            assert_eq!(words.last(), all.last());
            for two in part.windows(2).filter(|two| words.contains(&(two[1].0 as u32))) {
                let pair = String::from_iter([two[0].1, two[1].1]);
                let after = two[1].1.to_string();
                assert!(!tokens.contains(&pair) && tokens.contains(&after), "{pair:?} in {whole:?}");
            }
            word_cuts += words.len() - 1;
        }
        assert!(word_cuts > 3000, "{word_cuts}");
    }
}
