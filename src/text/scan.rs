//! Skipping, at vector speed, to the few bytes of a text that a stage has to look at.

use std::mem::MaybeUninit;
use std::ops::Range;

use fearless_simd::{prelude::*, u8x16, u8x64};

use crate::platform::simd::with_simd;
use crate::text::{Text, char_at, slab, slab_in};

/// Some bytes. For each low half of a byte, each table has a bit for each high half: one for ASCII, one for the rest.
#[derive(Clone, Copy, Debug, Default)]
pub struct ByteSet([[u8; 16]; 2]);

impl ByteSet {
    pub const EMPTY: Self = Self([[0; 16]; 2]);
    /// The first byte of each character beyond ASCII.
    pub const NON_ASCII: Self = Self::EMPTY.with(0xC0, 0xFF);
    /// Those, and ASCII's control characters.
    pub const UNPRINTABLE: Self = Self::NON_ASCII.with(0, 0x1F).with(0x7F, 0x7F);
    pub const EVERY_CHAR: Self = Self::NON_ASCII.with(0, 0x7F);

    pub const fn of(byte: u8) -> Self {
        Self::EMPTY.with(byte, byte)
    }

    /// With the bytes from `first` to `last` too.
    pub const fn with(mut self, first: u8, last: u8) -> Self {
        let mut byte = first as usize;
        while byte <= last as usize {
            self.0[byte >> 7][byte & 15] |= 1 << (byte >> 4 & 7);
            byte += 1;
        }
        self
    }

    fn union(self, other: Self) -> Self {
        Self(std::array::from_fn(|half| std::array::from_fn(|low| self.0[half][low] | other.0[half][low])))
    }

    /// Which of these bytes are in the set.
    #[inline(always)]
    pub fn among<S: Simd>(&self, bytes: u8x64<S>) -> u64 {
        const BITS: [u8; 16] = [1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128];
        let look_up = |table: &[u8; 16], halves: u8x64<S>| {
            u8x64::block_splat(u8x16::from_slice(bytes.simd, table)).swizzle_dyn_within_blocks(halves)
        };
        let rows = bytes.simd_lt(0x80).select(look_up(&self.0[0], bytes & 15), look_up(&self.0[1], bytes & 15));
        !(rows & look_up(&BITS, bytes >> 4)).simd_eq(0).to_bitmask()
    }
}

/// The places of the bits that are set, from the lowest up.
#[inline(always)]
pub fn places(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let at = (bits != 0).then(|| bits.trailing_zeros() as usize)?;
        bits &= bits - 1;
        Some(at)
    })
}

/// Those of `bits` whose place passes `test`. No branch depends on the answers.
#[inline(always)]
pub fn passing(bits: u64, test: impl Fn(usize) -> bool) -> u64 {
    let mut passed = 0;
    for at in places(bits) {
        passed |= u64::from(test(at)) << at;
    }
    passed
}

/// The code point of the character of `LEN` bytes, two or more, that starts at `at`.
#[inline(always)]
pub fn code_at<const LEN: usize>(bytes: &[u8; 67], at: usize) -> u32 {
    let first = u32::from(bytes[at] & 0x7F >> LEN);
    bytes[at + 1..at + LEN].iter().fold(first, |code, byte| code << 6 | u32::from(byte & 0x3F))
}

/// Calls `visit` with the place of each of the `stops`.
#[inline(always)]
pub fn scan(text: Text, stops: ByteSet, visit: impl FnMut(usize)) {
    scan_where(text, stops, None::<fn(u32) -> bool>, visit);
}

/// Calls `visit` with the range of each character that starts with one of the `stops`, and whose code point passes `test`.
#[inline(always)]
pub fn scan_chars(text: Text, stops: ByteSet, test: impl Fn(u32) -> bool, mut visit: impl FnMut(Range<usize>, char)) {
    scan_where(
        text,
        stops,
        Some(test),
        #[inline(always)]
        |at| {
            let (code, len) = char_at(text.padded(), at);
            visit(at..at + len, char::from_u32(code).unwrap_or_default());
        },
    );
}

#[inline(always)]
fn scan_where(text: Text, stops: ByteSet, test: Option<impl Fn(u32) -> bool>, mut visit: impl FnMut(usize)) {
    with_simd!(simd => {
        let padded = text.padded();
        let len = text.len();
        #[expect(clippy::redundant_locals, reason = "a copy within the closure can stay in registers")]
        let stops = stops;
        for base in (0..len).step_by(64) {
            let mut copy = MaybeUninit::uninit();
            let slab = slab_in::<67>(padded, base, &mut copy);
            let bytes = u8x64::from_slice(simd, &slab[..64]);
            let mut found = stops.among(bytes) & u64::MAX >> 64usize.saturating_sub(len - base);
            // Few characters pass. A loop for each length of character weeds out the others at the least cost.
            if let Some(test) = test.as_ref().filter(|_| found != 0) {
                let at_least = |first: u8| bytes.simd_ge(first).to_bitmask() & found;
                let two = at_least(0xC0);
                let three = at_least(0xE0);
                let four = at_least(0xF0);
                found = passing(found & !two, |at| test(slab[at].into()))
                    | passing(two & !three, |at| test(code_at::<2>(slab, at)))
                    | passing(three & !four, |at| test(code_at::<3>(slab, at)))
                    | passing(four, |at| test(code_at::<4>(slab, at)));
            }
            for at in places(found) {
                visit(base + at);
            }
        }
    });
}

/// The first two bytes of some strings.
#[derive(Clone, Default)]
pub struct Openings {
    firsts: ByteSet,
    seconds: ByteSet,
    /// The strings of one byte.
    whole: ByteSet,
}

impl Openings {
    pub fn new<'a>(strings: impl Iterator<Item = &'a [u8]>) -> Self {
        strings.fold(Self::default(), |all, string| match *string {
            [] => all,
            [a] => Self { firsts: all.firsts.with(a, a), whole: all.whole.with(a, a), ..all },
            [a, b, ..] => Self { firsts: all.firsts.with(a, a), seconds: all.seconds.with(b, b), ..all },
        })
    }

    /// For the strings that start with one of these bytes.
    pub fn of_one(firsts: ByteSet) -> Self {
        Self { firsts, whole: firsts, ..Self::default() }
    }

    pub fn firsts(&self) -> ByteSet {
        self.firsts
    }

    pub fn of_two(firsts: ByteSet, seconds: ByteSet) -> Self {
        Self { firsts, seconds, ..Self::default() }
    }

    pub fn union(&self, other: &Self) -> Self {
        Self {
            firsts: self.firsts.union(other.firsts),
            seconds: self.seconds.union(other.seconds),
            whole: self.whole.union(other.whole),
        }
    }

    /// A place, from `from` on, before which none of the strings starts. `None` if there is none at all.
    #[inline]
    pub fn first(&self, text: &[u8], from: usize) -> Option<usize> {
        self.first_before(text, from..text.len())
    }

    /// The same, which near the text's end reads its padding in place of a copy.
    #[inline]
    pub fn first_in(&self, text: Text, from: usize) -> Option<usize> {
        self.first_before(text.padded(), from..text.len())
    }

    fn first_before(&self, padded: &[u8], within: Range<usize>) -> Option<usize> {
        with_simd!(simd => {
            for base in within.clone().step_by(63) {
                let bytes = u8x64::from_slice(simd, &slab::<64>(padded, base));
                let firsts = self.firsts.among(bytes);
                if firsts == 0 {
                    continue;
                }
                let found = firsts & (self.whole.among(bytes) | self.seconds.among(bytes) >> 1);
                if found != 0 {
                    return Some(base + found.trailing_zeros() as usize).filter(|&at| at < within.end);
                }
            }
            None
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::text::testing::tricky_text;
    use crate::text::unicode::{changes, may_change};

    #[test]
    fn the_first_bytes_of_each_kind_of_change_leave_out_no_character() {
        let all: String = ('\0'..=char::MAX).collect();
        for bit in (0..8).map(|shift| 1 << shift) {
            crate::platform::simd::BASELINE.set(bit == 2);
            let test = |code| changes(code) & bit != 0;
            let mut found = String::new();
            scan_chars(all.as_str().into(), may_change(bit), test, |_, char| found.push(char));
            let wanted = |char: &char| test((*char).into()) && !char.is_ascii_uppercase();
            assert!(found.chars().eq(all.chars().filter(wanted)), "{bit}");
        }
    }

    #[test]
    fn openings_never_skip_a_string() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut skipped = 0;
        for round in 0..10_000 {
            crate::platform::simd::BASELINE.set(round % 4 == 0);
            let strings: Vec<_> =
                (0..1 + round % 12).map(|_| tricky_text(&mut random, 2) + ["", "e"][round % 2]).collect();
            let strings: Vec<_> = strings.iter().map(String::as_bytes).filter(|string| !string.is_empty()).collect();
            let text = ("x".repeat(round % 130) + &tricky_text(&mut random, 30)).into_bytes();
            let from = random.usize(..=text.len());
            let real = (from..text.len()).find(|&at| strings.iter().any(|string| text[at..].starts_with(string)));
            let first = Openings::new(strings.iter().copied()).first(&text, from).unwrap_or(text.len());
            assert!((from..=real.unwrap_or(text.len())).contains(&first), "{strings:?} {text:?}");
            skipped += first - from;
        }
        assert!(skipped > 100_000, "{skipped}");
    }
}
