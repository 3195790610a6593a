//! From text to bit masks: the only part of the splitters that touches vectors.

use std::mem::MaybeUninit;

use fearless_simd::{i8x64, mask8x64, prelude::*, u8x64};

use crate::platform::simd::with_simd;
use crate::text::scan::{code_at, places};
use crate::text::unicode::{KANA_OR_HAN, LETTER, LOWER, NUMBER, PUNCTUATION, SPACE, SYMBOL, UPPER};
use crate::text::{Buffer, Text, slab, slab_in};

/// The bytes in a window, one for each bit of a mask.
pub const WIDTH: usize = 64;
/// With the rest of a character that starts at its last byte.
const REACH: usize = WIDTH + 3;

/// The bits under bit `count`, which may be 64.
#[inline(always)]
pub fn below(count: u32) -> u64 {
    1u64.checked_shl(count).map_or(u64::MAX, |bit| bit - 1)
}

#[inline(always)]
fn load<S: Simd>(simd: S, bytes: &[u8], at: usize) -> u8x64<S> {
    u8x64::from_slice(simd, &slab::<WIDTH>(bytes, at))
}

/// The bytes from `first` to `last`. Moved to the bottom of the signed range, they take one comparison.
#[inline(always)]
fn within<S: Simd>(bytes: u8x64<S>, first: u8, last: u8) -> mask8x64<S> {
    (bytes + 0x80u8.wrapping_sub(first)).bitcast::<i8x64<S>>().simd_lt(i8::MIN + 1 + (last - first) as i8)
}

/// Which of the 64 bytes from `at` are one of these two.
pub fn either_byte(bytes: &[u8], at: usize, [first, second]: [u8; 2]) -> u64 {
    with_simd!(simd => {
        let vector = load(simd, bytes, at);
        (vector.simd_eq(first) | vector.simd_eq(second)).to_bitmask()
    })
}

/// The first place from `at` on that has a digit, a control character or a byte beyond ASCII, or else the end.
pub fn end_of_plain_ascii(bytes: &[u8], mut at: usize) -> usize {
    with_simd!(simd => while at < bytes.len() {
        let vector = load(simd, bytes, at);
        let stops = (!within(vector, b' ', b'~') | within(vector, b'0', b'9')).to_bitmask();
        at += stops.trailing_zeros() as usize;
        if stops != 0 {
            break;
        }
    });
    at.min(bytes.len())
}

/// For each byte beyond ASCII, the class of its character. The other bytes, and 64 behind them, have no meaning.
#[inline(always)]
pub fn classify<'a, S: Simd>(
    simd: S,
    text: Text,
    class: impl Fn(u32) -> u8 + Copy,
    buffer: &'a mut Buffer<u8>,
) -> &'a [u8] {
    let classes = &mut buffer.spare(text.len() + 2 * WIDTH)[..text.len() + 2 * WIDTH];
    let bytes = text.padded();
    // Backwards, so that filling a slab does not overwrite a character that reaches into it.
    for at in (0..text.len().div_ceil(WIDTH)).rev().map(|index| index * WIDTH) {
        let vector = load(simd, bytes, at);
        if vector.simd_lt(0x80).all_true() {
            continue;
        }
        // U+4E00 to U+9EFF is most of Chinese, and all of one class. It is left as this fills it.
        let mut copy = MaybeUninit::uninit();
        let source = slab_in::<REACH>(bytes, at, &mut copy);
        let target = classes[at..].first_chunk_mut::<REACH>().expect("padded");
        target[..WIDTH].fill(LETTER | KANA_OR_HAN);
        let next = u8x64::from_slice(simd, &source[1..=WIDTH]);
        let han = within(vector, 0xE5, 0xE8)
            | vector.simd_eq(0xE4) & next.simd_ge(0xB8)
            | vector.simd_eq(0xE9) & next.simd_le(0xBB);
        // The first bytes of the characters that are left. Each length has a loop of its own, so that text which mixes
        // them has no branch to mispredict.
        let leads = (vector.simd_ge(0xC0) & !han).to_bitmask() & below((text.len() - at).min(WIDTH) as u32);
        let [three, four] = [vector.simd_ge(0xE0).to_bitmask() & leads, vector.simd_ge(0xF0).to_bitmask() & leads];
        classify_chars::<2>(leads & !three, class, source, target);
        classify_chars::<3>(three & !four, class, source, target);
        classify_chars::<4>(four, class, source, target);
    }
    classes
}

/// Classifies the characters of `LEN` bytes that start at `leads`.
#[inline(always)]
fn classify_chars<const LEN: usize>(
    leads: u64,
    class: impl Fn(u32) -> u8,
    bytes: &[u8; REACH],
    classes: &mut [u8; REACH],
) {
    for at in places(leads) {
        classes[at..at + LEN].copy_from_slice(&[class(code_at::<LEN>(bytes, at)); LEN]);
    }
}

/// 64 bytes of a text. Bit `i` of each mask is about byte `i`, and bits past the end of the text are zero.
#[derive(Clone, Copy)]
pub struct Window<'a, S: Simd> {
    bytes: u8x64<S>,
    /// The classes of the bytes beyond ASCII, and zero for the others.
    classes: Option<u8x64<S>>,
    /// The text from the window's start on.
    pub text: &'a [u8],
    pub present: u64,
    /// The bytes of a character after its first.
    pub trailing: u64,
}

impl<'a, S: Simd> Window<'a, S> {
    /// `classes` are [`classify`]'s.
    #[inline(always)]
    pub fn new(simd: S, text: Text<'a>, classes: &[u8], at: usize) -> Self {
        let bytes = load(simd, text.padded(), at);
        let text = &text.as_str().as_bytes()[at..];
        let present = below(text.len().min(WIDTH) as u32);
        // `classify` leaves anything under an ASCII byte, so those are cleared.
        let wide = bytes.simd_ge(0x80).to_vector().bitcast::<u8x64<S>>();
        let trailing = within(bytes, 0x80, 0xBF).to_bitmask() & present;
        Self { bytes, classes: Some(load(simd, classes, at) & wide), text, present, trailing }
    }

    /// The window at the start of `text`, if that is 64 bytes of ASCII. Inlined, much of the algebra folds away.
    #[inline(always)]
    pub fn full_and_ascii(simd: S, text: &'a [u8]) -> Option<Self> {
        let bytes = u8x64::from_slice(simd, text.first_chunk::<WIDTH>()?);
        bytes.simd_lt(0x80).all_true().then_some(Self { bytes, classes: None, text, present: u64::MAX, trailing: 0 })
    }

    /// The bytes whose character has any of these class bits.
    #[inline(always)]
    pub fn class(&self, bits: u8) -> u64 {
        let bytes = self.bytes;
        // Callers pass a constant, so of all this only the classes that they ask for are compiled in. 0x20 makes a letter small.
        let letters = within(bytes | 0x20, b'a', b'z');
        let numbers = within(bytes, b'0', b'9');
        let none = mask8x64::splat(bytes.simd, false);
        let mut mask = match bits & LETTER {
            LETTER => letters,
            UPPER => within(bytes, b'A', b'Z'),
            LOWER => within(bytes, b'a', b'z'),
            _ => none,
        };
        if bits & NUMBER != 0 {
            mask |= numbers;
        }
        if bits & SPACE != 0 {
            mask |= within(bytes, b'\t', b'\r') | bytes.simd_eq(b' ');
        }
        if bits & (SYMBOL | PUNCTUATION) != 0 {
            mask |= within(bytes, b'!', b'~') & !(letters | numbers);
        }
        if let Some(classes) = self.classes {
            mask |= !(classes & bits).simd_eq(0);
        }
        mask.to_bitmask() & self.present
    }

    /// The same for classes that ASCII has none of. The bits need not be a constant.
    #[inline(always)]
    pub fn class_beyond_ascii(&self, bits: u8) -> u64 {
        let Some(classes) = self.classes else { return 0 };
        !(classes & bits).simd_eq(0).to_bitmask() & self.present
    }

    #[inline(always)]
    pub fn byte(&self, byte: u8) -> u64 {
        self.bytes.simd_eq(byte).to_bitmask() & self.present
    }

    #[inline(always)]
    pub fn newlines(&self) -> u64 {
        (self.bytes.simd_eq(b'\n') | self.bytes.simd_eq(b'\r')).to_bitmask() & self.present
    }

    #[inline(always)]
    pub fn ascii(&self) -> u64 {
        self.bytes.simd_lt(0x80).to_bitmask() & self.present
    }

    #[inline(always)]
    pub fn beyond_ascii(&self) -> u64 {
        if self.classes.is_some() { self.present & !self.ascii() } else { 0 }
    }

    /// The letters that are both capital and small, and the marks. ASCII has none.
    #[inline(always)]
    pub fn caseless(&self, upper: u64, lower: u64) -> u64 {
        if self.classes.is_some() { upper & lower } else { 0 }
    }

    /// Moves each bit from a character's first byte to the next character's. The addition carries it over the bytes
    /// that trail:
    ///
    /// ```text
    /// bytes      E6 BD AE 61
    /// firsts     1  .  .  .
    /// trailing   .  1  1  .
    /// result     .  .  .  1
    /// ```
    #[inline(always)]
    pub fn next_char(&self, firsts: u64) -> u64 {
        (firsts << 1).wrapping_add(self.trailing) & !self.trailing
    }
}
