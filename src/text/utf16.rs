//! From JavaScript's UTF-16 to UTF-8, sixteen units at a time.
//!
//! The plain algorithm branches on each unit, which is unpredictable where scripts and their punctuation mix:
//!
//! ```text
//! below 0x80     0xxxxxxx
//! below 0x800    110xxxxx 10xxxxxx
//! else           1110xxxx 10xxxxxx 10xxxxxx
//! ```
//!
//! Here every unit is spelled in all three bytes, in a cell of four, so that its true spelling is the cell's end. One
//! shuffle then drops the bytes in front, for four units at once:
//!
//! ```text
//! units     a              é              潮             b
//! cells     ·  ·  61 ·     ·  C3 A9 ·     E6 BD AE ·     ·  ·  62 ·
//! widths    00             10             11             00            the index of PICKS, lowest bit first
//! picked    61 C3 A9 E6 BD AE 62
//! ```
//!
//! ASCII is only narrowed, 32 units at a time. encoding_rs, which is quick on ASCII alone, takes the slabs that hold a
//! surrogate.

use encoding_rs::mem::convert_utf16_to_utf8;
use fearless_simd::{i16x16, prelude::*, u8x16, u8x32, u16x16};

use crate::platform::simd::with_simd;
use crate::text::Buffer;

/// How many zeros [`to_utf8`] needs behind the text.
pub const PADDING: usize = 32;
/// Room is made for the worst case of this many units at a time. Most text needs a third of it.
const STRETCH: usize = 1 << 14;

/// The bits that keep a unit from fitting one byte, and two.
const OVER_ONE_BYTE: u16 = 0xFF80;
const OVER_TWO_BYTES: u16 = 0xF800;
/// The top five bits of any surrogate, and the top six of each kind.
const SURROGATE: u16 = 0xD800;
const KIND: u16 = 0xFC00;
const HIGH: u16 = 0xD800;
const LOW: u16 = 0xDC00;
/// A cell's first two bytes as one number: the marks `1110` and `10`, and the bit that makes the second `110`.
const FRONT_MARKS: u16 = 0x80E0;
const LEADS_TWO: u16 = 0x4000;
/// A byte after the first is this mark, and six bits of the unit.
const TRAILING: u16 = 0x80;
const SIX_BITS: u16 = 0x3F;

/// Four units are each spelled in bytes 0 to 2 of four, ending at byte 2. For each of them the index has a bit that
/// says it takes two bytes, and one for three. The entry picks those bytes.
static PICKS: [[u8; 16]; 256] = {
    let mut picks = [[0; 16]; 256];
    let mut index = 0;
    while index < 256 {
        let mut byte = 0;
        let mut count = 0;
        while byte < 16 {
            if byte % 4 < 3 && byte % 4 + (index >> (byte / 4 * 2) & 3usize).count_ones() >= 2 {
                picks[index][count] = byte as u8;
                count += 1;
            }
            byte += 1;
        }
        index += 1;
    }
    picks
};

/// Appends all but the last [`PADDING`] of `padded`, with U+FFFD for a lone surrogate.
pub fn to_utf8(padded: &[u16], out: &mut Buffer<u8>) {
    let len = padded.len() - PADDING;
    let mut at = 0;
    while at < len {
        let end = len.min(at + STRETCH);
        let room = out.spare(3 * (end - at + PADDING) + 16);
        let (read, written) = with_simd!(simd => convert(simd, &padded[at..end + PADDING], room));
        at += read;
        // Each zero that was taken along has made one byte.
        out.advance(written - at.saturating_sub(len));
    }
}

/// Converts slabs until fewer than [`PADDING`] + 1 units are left. Returns how much it has read and written.
#[inline(always)]
fn convert<S: Simd>(simd: S, units: &[u16], room: &mut [u8]) -> (usize, usize) {
    let mut read = 0;
    let mut written = 0;
    loop {
        let ascii = narrow_ascii(simd, &units[read..units.len() - 1], &mut room[written..]);
        read += ascii;
        written += ascii;
        let Some(slab) = units[read..].first_chunk::<{ PADDING + 1 }>() else { break };
        let sixteen = u16x16::from_slice(simd, &slab[..16]);
        let room = &mut room[written..];
        let (taken, made) = if (sixteen & OVER_TWO_BYTES).simd_eq(SURROGATE).any_true() {
            let whole = 16 + usize::from(slab[15] & KIND == HIGH && slab[16] & KIND == LOW);
            (whole, convert_utf16_to_utf8(&slab[..whole], room))
        } else {
            (16, spell(simd, sixteen, room.first_chunk_mut().expect("room for the worst case")))
        };
        read += taken;
        written += made;
    }
    (read, written)
}

/// Writes slabs of 32 units for as long as they are ASCII, and returns the count.
#[inline(always)]
fn narrow_ascii<S: Simd>(simd: S, units: &[u16], room: &mut [u8]) -> usize {
    let mut done = 0;
    for (slab, room) in units.as_chunks::<32>().0.iter().zip(room.as_chunks_mut::<32>().0) {
        let first = u16x16::from_slice(simd, &slab[..16]);
        let second = u16x16::from_slice(simd, &slab[16..]);
        if ((first | second) & OVER_ONE_BYTE).simd_eq(0).any_false() {
            break;
        }
        first.relaxed_narrow(second).store_slice(room);
        done += 32;
    }
    done
}

/// Writes units that are not surrogates, and returns the count of bytes.
#[inline(always)]
fn spell<S: Simd>(simd: S, units: u16x16<S>, room: &mut [u8; 64]) -> usize {
    let ascii = (units & OVER_ONE_BYTE).simd_eq(0);
    let narrow = (units & OVER_TWO_BYTES).simd_eq(0);
    let [ascii_bits, narrow_bits] = [ascii, narrow].map(|mask| i16x16::bitcast::<u16x16<S>>(mask.to_vector()));
    let front = units >> 12 | units << 2 & (SIX_BITS << 8) | FRONT_MARKS | narrow_bits & LEADS_TWO;
    let last = ascii.select(units, units & SIX_BITS | TRAILING);
    // A unit's low byte says whether it is ASCII, and its high byte whether it fits two, so a bit a byte is both.
    let widths = !(ascii_bits & 0x00FF | narrow_bits & 0xFF00).bitcast::<u8x32<S>>().simd_ge(0x80).to_bitmask();
    let (low, high) = front.interleave(last);
    let (a, b) = low.split();
    let (c, d) = high.split();
    let mut written = 0;
    for (four, index) in [a, b, c, d].into_iter().zip(widths.to_le_bytes()) {
        let picks = u8x16::from_slice(simd, &PICKS[usize::from(index)]);
        four.bitcast::<u8x16<S>>().swizzle_dyn(picks).store_slice(&mut room[written..written + 16]);
        written += 4 + index.count_ones() as usize;
    }
    written
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_units_give_what_the_standard_library_gives() {
        let mut random = fastrand::Rng::with_seed(1);
        let edges = [0, 0x7F, 0x80, 0x7FF, 0x800, 0xD7FF, 0xD800, 0xDBFF, 0xDC00, 0xDFFF, 0xE000, 0xFFFF];
        for round in 0..20_000 {
            crate::platform::simd::BASELINE.set(round % 4 == 0);
            let most = if round % 500 == 1 { 3 * STRETCH } else { 100 };
            let rarity = 1 << random.u32(..7);
            let mut units = Vec::new();
            for _ in 0..random.usize(..most) {
                match random.usize(..4 * rarity) {
                    0 => units.push(edges[random.usize(..edges.len())]),
                    1 => units.push(random.u16(..0x800)),
                    2 => units.push(random.u16(..0xD800)),
                    3 if round % 2 == 1 => units.extend([random.u16(0xD800..0xDC00), random.u16(0xDC00..0xE000)]),
                    _ => units.push(random.u16(..0x80)),
                }
            }
            let mut out = Buffer::default();
            out.push(b'>');
            to_utf8(&[&units[..], &[0; PADDING]].concat(), &mut out);
            assert_eq!(*out, *format!(">{}", String::from_utf16_lossy(&units)).as_bytes(), "{units:04X?}");
        }
    }
}
