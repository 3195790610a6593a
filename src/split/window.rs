//! From text to bit masks: the only part of the splitters that touches vectors.

use fearless_simd::{prelude::*, u8x64};

use crate::simd::with_simd;
use crate::text::{Buffer, Text, block};
use crate::unicode::{LOWER, NUMBER, PUNCTUATION, SPACE, SYMBOL, UPPER, class};

/// The bits under bit `count`, which may be 64.
#[inline(always)]
pub fn below(count: u32) -> u64 {
    1u64.checked_shl(count).map_or(u64::MAX, |bit| bit - 1)
}

#[inline(always)]
fn load<S: Simd>(simd: S, bytes: &[u8], at: usize) -> u8x64<S> {
    u8x64::from_slice(simd, &block::<64>(bytes, at))
}

/// Which of the 64 bytes from `at` are one of these two.
pub fn either_byte(bytes: &[u8], at: usize, [first, second]: [u8; 2]) -> u64 {
    with_simd!(simd => {
        let vector = load(simd, bytes, at);
        (vector.simd_eq(first) | vector.simd_eq(second)).to_bitmask()
    })
}

/// The class of every byte's character, followed by 64 zeros.
#[inline(always)]
pub fn classify<'a, S: Simd>(simd: S, text: Text, buffer: &'a mut Buffer<u8>) -> &'a [u8] {
    let classes = &mut buffer.spare(text.len() + 128)[..text.len() + 128];
    let bytes = text.padded();
    // Backwards, so that the ASCII pass does not overwrite a character that reaches into the next block.
    for at in (0..text.len().div_ceil(64)).rev().map(|index| index * 64) {
        let vector = load(simd, bytes, at);
        ascii_classes(simd, vector).store_slice(&mut classes[at..at + 64]);
        let leads = vector.simd_ge(0xC0).to_bitmask() & below((text.len() - at).min(64) as u32);
        if leads != 0 {
            let [three, four] = [vector.simd_ge(0xE0).to_bitmask() & leads, vector.simd_ge(0xF0).to_bitmask() & leads];
            let (source, target) = (block::<67>(bytes, at), classes[at..].first_chunk_mut().expect("padded"));
            classify_chars::<2>(leads & !three, &source, target);
            classify_chars::<3>(three & !four, &source, target);
            classify_chars::<4>(four, &source, target);
        }
    }
    classes[text.len()..text.len() + 64].fill(0);
    classes
}

/// Classifies the characters of `LEN` bytes that start at `leads`.
#[inline(always)]
fn classify_chars<const LEN: usize>(mut leads: u64, bytes: &[u8; 67], classes: &mut [u8; 67]) {
    while leads != 0 {
        let at = leads.trailing_zeros() as usize;
        let first = u32::from(bytes[at] & 0x7F >> LEN);
        let code = bytes[at + 1..at + LEN].iter().fold(first, |code, byte| code << 6 | u32::from(byte & 0x3F));
        classes[at..at + LEN].copy_from_slice(&[class(code); LEN]);
        leads &= leads - 1;
    }
}

#[inline(always)]
fn ascii_classes<S: Simd>(simd: S, bytes: u8x64<S>) -> u8x64<S> {
    let mut classes = bytes.simd_eq(b' ').select(u8x64::splat(simd, SPACE), u8x64::splat(simd, 0));
    for (first, last, class) in [
        (b'!', b'~', SYMBOL | PUNCTUATION),
        (b'\t', b'\r', SPACE),
        (b'0', b'9', NUMBER),
        (b'A', b'Z', UPPER),
        (b'a', b'z', LOWER),
    ] {
        classes = (bytes - first).simd_le(last - first).select(u8x64::splat(simd, class), classes);
    }
    classes
}

/// 64 bytes of a text. Bit `i` of each mask is about byte `i`, and bits past the end of the text are zero.
pub struct Window<'a, S: Simd> {
    bytes: u8x64<S>,
    classes: u8x64<S>,
    /// The text from the window's start on.
    pub text: &'a [u8],
    pub present: u64,
    /// The bytes of a character after its first.
    pub trailing: u64,
}

impl<'a, S: Simd> Window<'a, S> {
    #[inline(always)]
    pub fn new(simd: S, text: Text<'a>, classes: &[u8], at: usize) -> Self {
        let bytes = load(simd, text.padded(), at);
        let present = below((text.len() - at).min(64) as u32);
        let trailing = (bytes & 0xC0).simd_eq(0x80).to_bitmask() & present;
        Self { bytes, classes: load(simd, classes, at), text: &text.as_str().as_bytes()[at..], present, trailing }
    }

    /// The bytes whose character has any of these class bits.
    #[inline(always)]
    pub fn class(&self, bits: u8) -> u64 {
        !(self.classes & bits).simd_eq(0).to_bitmask()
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

    /// Moves each bit from a character's first byte to the next character's.
    #[inline(always)]
    pub fn next_char(&self, firsts: u64) -> u64 {
        (firsts << 1).wrapping_add(self.trailing) & !self.trailing
    }
}
