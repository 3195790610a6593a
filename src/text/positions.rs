//! From places in UTF-8 to places in UTF-16, which is what JavaScript's strings count in.

use std::cell::Cell;

use super::Text;
use super::scan::{ByteSet, scan_chars};

/// It lists only the characters beyond ASCII, and walks from the last place that it was asked for to the next.
#[derive(Default)]
pub struct Utf16Positions {
    /// For each such character: the byte after it, and by how many the bytes outnumber the units up to there.
    steps: Vec<(u32, u32)>,
    /// How many of them came before the last place that was asked for.
    passed: Cell<usize>,
}

impl Utf16Positions {
    pub fn new(text: Text) -> Self {
        let mut steps = Vec::new();
        let mut surplus = 0;
        scan_chars(
            text,
            ByteSet::NON_ASCII,
            |_| true,
            |range, char| {
                surplus += (char.len_utf8() - char.len_utf16()) as u32;
                steps.push((range.end as u32, surplus));
            },
        );
        Self { steps, passed: Cell::new(0) }
    }

    /// Whether each place is the same in both.
    pub fn is_identity(&self) -> bool {
        self.steps.is_empty()
    }

    /// `byte` must lie between two characters.
    #[inline]
    pub fn of(&self, byte: u32) -> u32 {
        let is_passed = |&(end, _): &(u32, u32)| end <= byte;
        let mut passed = self.passed.get();
        while self.steps[..passed].last().is_some_and(|step| !is_passed(step)) {
            passed -= 1;
        }
        while self.steps.get(passed).is_some_and(is_passed) {
            passed += 1;
        }
        self.passed.set(passed);
        byte - self.steps[..passed].last().map_or(0, |&(_, surplus)| surplus)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::text::testing::tricky_text;

    #[test]
    fn each_place_is_the_length_in_utf16_of_the_text_before_it_in_any_order() {
        let mut random = fastrand::Rng::with_seed(1);
        for round in 0..500 {
            let text = tricky_text(&mut random, 60);
            let positions = Utf16Positions::new(text.as_str().into());
            let mut places: Vec<_> = (0..=text.len()).filter(|&at| text.is_char_boundary(at)).collect();
            match round % 3 {
                0 => random.shuffle(&mut places),
                1 => places.reverse(),
                _ => {}
            }
            for at in places {
                assert_eq!(positions.of(at as u32) as usize, text[..at].encode_utf16().count(), "{text:?} at {at}");
            }
        }
    }
}
