//! From places in UTF-8 to places in UTF-16, which is what JavaScript's strings count in.
//!
//! Each byte that starts a unit has a bit, so a place is the count of the bits in front of it. A character has one unit
//! for its first byte, and if it has four bytes, another for its second.

use fearless_simd::{i8x64, prelude::*, u8x64};

use super::{Span, Text, slab};
use crate::platform::simd::with_simd;

/// The default leaves every place as it is.
#[derive(Default)]
pub struct Utf16Positions {
    /// For each 64 bytes: their bits, and the count of those before. Empty for ASCII.
    windows: Vec<(u64, u32)>,
}

impl Utf16Positions {
    pub fn new(text: Text) -> Self {
        if text.is_ascii() {
            return Self::default();
        }
        let mut windows = Vec::with_capacity(text.len() / 64 + 1);
        let mut units = 0;
        let mut carried = 0;
        // The bits past the text's end mean nothing, and are in front of no place.
        with_simd!(simd => for base in (0..=text.len()).step_by(64) {
            let bytes = u8x64::from_slice(simd, &slab::<64>(text.padded(), base));
            let fours = bytes.simd_ge(0xF0).to_bitmask();
            let bits = bytes.bitcast::<i8x64<_>>().simd_ge(-0x40).to_bitmask() | fours << 1 | carried;
            windows.push((bits, units));
            units += bits.count_ones();
            carried = fours >> 63;
        });
        Self { windows }
    }

    /// `byte` must lie between two characters.
    #[inline(always)]
    pub fn of(&self, byte: u32) -> u32 {
        match self.windows.get(byte as usize / 64) {
            Some(&(bits, before)) => before + (bits & ((1 << (byte % 64)) - 1)).count_ones(),
            None => byte,
        }
    }

    /// The same for both ends of many spans.
    pub fn convert(&self, spans: &mut [Span]) {
        if !self.windows.is_empty() {
            // Counting bits is one instruction only where the vector instructions are allowed.
            with_simd!(_ => for place in spans.as_flattened_mut() {
                *place = self.of(*place);
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::text::testing::tricky_text;

    #[test]
    fn each_place_is_the_length_in_utf16_of_the_text_before_it() {
        let mut random = fastrand::Rng::with_seed(1);
        for round in 0..500 {
            crate::platform::simd::BASELINE.set(round % 4 == 0);
            let text = tricky_text(&mut random, 90);
            let positions = Utf16Positions::new(text.as_str().into());
            for at in (0..=text.len()).filter(|&at| text.is_char_boundary(at)) {
                assert_eq!(positions.of(at as u32) as usize, text[..at].encode_utf16().count(), "{text:?} at {at}");
            }
        }
    }
}
