//! The places of a text that are worth a check for a cut, the last first.

use std::ops::Range;

use super::Cut;
use crate::text::{char_len, unicode};

/// The characters on both sides of a place, if it is between two.
#[inline(always)]
pub fn neighbours(text: &[u8], at: usize) -> Option<[char; 2]> {
    match (text[at - 1], *text.get(at)?) {
        (before @ ..0x80, after @ ..0x80) => Some([before.into(), after.into()]),
        (_, 0x80..0xC0) => None,
        _ => {
            let start = (at.saturating_sub(4)..at).rfind(|&start| text[start] & 0xC0 != 0x80)?;
            let end = at + char_len(text[at]);
            let mut chars = std::str::from_utf8(text.get(start..end)?).ok()?.chars();
            Some([chars.next()?, chars.next()?])
        }
    }
}

/// The last of `places` where the `stages` restart and that `is_clear`. A long stretch with no cut has few different pairs of ASCII,
/// so those that have failed are remembered, and skipped in a loop of their own.
pub fn last_restart(
    text: &[u8],
    mut places: Range<usize>,
    stages: impl Fn(char, char) -> Option<u8>,
    is_clear: impl Fn(usize, char) -> bool,
) -> Option<Cut> {
    let mut failed = [[0u64; 2]; 128];
    loop {
        let has_failed = |&[before, after]: &[u8; 2]| {
            (before | after).is_ascii() && failed[usize::from(before)][usize::from(after / 64)] >> (after % 64) & 1 == 1
        };
        let at = places.rfind(|&at| text[at - 1..].first_chunk().is_some_and(|two| !has_failed(two)))?;
        let Some([before, after]) = neighbours(text, at) else { continue };
        match stages(before, after) {
            Some(stages) if is_clear(at, before) => return Some(Cut { at, stages }),
            None if before.is_ascii() && after.is_ascii() => {
                failed[before as usize][after as usize / 64] |= 1 << (after as usize % 64);
            }
            _ => {}
        }
    }
}

/// A check takes microseconds, so not every place gets one. Nearly all models restart where a word ends in front of
/// a space, and a few such places come first. But a word list, a CSV file or Japanese prose has none, so all other
/// kinds of place follow.
pub fn likely(text: &[u8], places: Range<usize>) -> impl Iterator<Item = usize> {
    const NEAR_BYTES: usize = 1024;
    let near = places.start.max(places.end.saturating_sub(NEAR_BYTES))..places.end;
    let ends_word = |&at: &usize| {
        text.get(at) == Some(&b' ') && neighbours(text, at).is_some_and(|[before, _]| before.is_alphanumeric())
    };
    near.rev().filter(ends_word).take(8).chain(of_each_kind(text, places))
}

const KINDS: usize = 6;

fn kind(char: char) -> usize {
    match unicode::class(char.into()) {
        _ if char == ' ' => 0,
        class if class & unicode::SPACE != 0 => 1,
        class if class & unicode::NUMBER != 0 => 2,
        class if class & (unicode::LETTER | unicode::MARK) == 0 => 3,
        _ if char.is_ascii() => 4,
        _ => 5,
    }
}

/// A few places for each pair of kinds of character. Each stretch further back is four times as long, and gets as
/// many again, so a text with no cut costs only a logarithm of checks.
fn of_each_kind(text: &[u8], places: Range<usize>) -> impl Iterator<Item = usize> {
    const PER_PAIR: u8 = 3;
    let end = places.end;
    let mut stretch = 256;
    let mut given = [[0; KINDS]; KINDS];
    places.rev().filter(move |&at| {
        if end - at > stretch {
            stretch = stretch.saturating_mul(4);
            given = Default::default();
        }
        let Some([before, after]) = neighbours(text, at) else { return false };
        let given = &mut given[kind(before)][kind(after)];
        let is_wanted = *given < PER_PAIR;
        *given += u8::from(is_wanted);
        is_wanted
    })
}
