//! Splitters for the well-known patterns, with no regex engine.
//!
//! Characters beyond ASCII are first given their class. A window of 64 bytes then becomes one bit mask per class, and
//! [`masks`] turns those into the starts of the pieces. Each window begins at the start of a piece, and none of the
//! patterns looks behind, so no state is carried over. Where a window settles nothing, as with a piece longer than
//! itself, [`scalar`] finds one piece.

mod masks;
mod scalar;
#[cfg(test)]
mod tests;

use std::ops::Range;

use fearless_simd::Simd;

use super::window::{WIDTH, Window, classify};
use crate::definition::patterns::{Known, O200k};
use crate::platform::simd::with_widest_simd;
use crate::text::spans::{Ends, Gathered};
use crate::text::unicode::{KANA_OR_HAN, LETTER, MARK, NUMBER, SPACE, class};
use crate::text::{Buffer, Span, Text};

#[derive(Default)]
pub struct KnownScratch {
    pub classes: Buffer<u8>,
    gathered: Box<Gathered>,
}

/// Appends the pieces of `text`, which lies at `base` in its buffer, until they cover `enough` of it. Returns how much
/// they cover.
pub fn split(
    known: Known,
    (text, enough): (Text, usize),
    base: u32,
    scratch: &mut KnownScratch,
    out: &mut Buffer<Span>,
) -> usize {
    let KnownScratch { classes, gathered } = scratch;
    let enough = enough.min(text.len());
    let seen =
        (enough + WIDTH..text.len()).find(|&end| text.is_char_boundary(end)).map_or(text, |end| text.slice(0..end));
    let classes = match known {
        Known::Kimi { .. } => with_widest_simd!(simd => classify(simd, seen, |code| known.class_of(code), classes)),
        _ => with_widest_simd!(simd => classify(simd, seen, class, classes)),
    };
    // Loops of their own for each pattern and for ASCII, so that each keeps its own values in registers.
    macro_rules! split_as {
        ($known:expr) => {{
            let mut at = 0;
            let mut ends = Ends::new(base, gathered, out);
            while at < enough {
                (at, ends) = with_widest_simd!(simd => ascii_windows(simd, $known, text, at..enough, ends));
                if at < enough {
                    (at, ends) = with_widest_simd!(simd => other_windows(simd, $known, (text, classes), at..enough, ends));
                }
            }
            ends.flush();
            at
        }};
    }
    match known {
        Known::Gpt2 => split_as!(Known::Gpt2),
        Known::Gpt4(shape) => split_as!(Known::Gpt4(shape)),
        Known::O200k(shape) => split_as!(Known::O200k(shape)),
        Known::Kimi { llama_cpp } => split_as!(Known::Kimi { llama_cpp }),
        Known::DeepSeek => split_as!(Known::DeepSeek),
        Known::Phrases { digits } => split_as!(Known::Phrases { digits }),
    }
}

/// Splits for as long as the windows start `within` these bytes, are full and all ASCII, and settle something. Returns
/// where it stops.
#[inline(always)]
fn ascii_windows<'a, S: Simd>(
    simd: S,
    known: Known,
    text: Text,
    within: Range<usize>,
    mut out: Ends<'a>,
) -> (usize, Ends<'a>) {
    let mut at = within.start;
    while at < within.end
        && let Some(window) = Window::full_and_ascii(simd, &text.as_bytes()[at..])
        && let ends = piece_ends(known, &window)
        && let Some(len) = ends.checked_ilog2()
    {
        out.push(simd, ends);
        at += len as usize;
    }
    (at, out)
}

/// The same for one window of any kind, and then all up to the next that is full and ASCII.
#[inline(always)]
fn other_windows<'a, S: Simd>(
    simd: S,
    known: Known,
    (text, classes): (Text, &[u8]),
    within: Range<usize>,
    mut out: Ends<'a>,
) -> (usize, Ends<'a>) {
    let mut at = within.start;
    loop {
        let ends = piece_ends(known, &Window::new(simd, text, classes, at));
        if let Some(len) = ends.checked_ilog2() {
            out.push(simd, ends);
            at += len as usize;
        } else {
            let len = scalar::piece_end(known, text.as_bytes(), at) - at;
            out.push_one(len as u32);
            at += len;
        }
        if at >= within.end || Window::full_and_ascii(simd, &text.as_bytes()[at..]).is_some() {
            return (at, out);
        }
    }
}

/// Where the pieces end that the window settles.
#[inline(always)]
fn piece_ends<S: Simd>(known: Known, window: &Window<S>) -> u64 {
    let found = match known {
        Known::Gpt2 => masks::gpt2(window),
        Known::Gpt4(shape) => masks::gpt4(window, shape),
        Known::O200k(shape) => masks::o200k(window, shape, false),
        Known::Kimi { llama_cpp } => masks::o200k(window, O200k::of_kimi(llama_cpp), true),
        Known::DeepSeek => masks::deepseek(window),
        Known::Phrases { digits } => masks::phrases(window, digits),
    };
    let ends = if window.text.len() < WIDTH && found.hard == 0 {
        found.starts & window.present | 1 << window.text.len()
    } else {
        let anchors = found.anchors & window.present & !found.hard & found.hard.wrapping_sub(1);
        found.starts & u64::MAX >> (anchors | 1).leading_zeros()
    };
    ends & !1
}

/// Whether a piece always ends between these two characters, and the text on each side splits alone as it does
/// in the whole.
pub fn restarts_between(known: Known, before: char, after: char) -> bool {
    let a = known.class_of(before.into());
    let b = known.class_of(after.into());
    let newline = |char| matches!(char, '\r' | '\n');
    if let Known::Phrases { .. } = known {
        (a ^ b) & NUMBER != 0 || (newline(before) && !newline(after))
    } else if matches!(known, Known::Kimi { .. }) && a & b & KANA_OR_HAN != 0 {
        false
    } else if a & SPACE != 0 {
        // GPT-2 parts the last newline from the others unless the text ends there.
        newline(before) && b & SPACE == 0 && after != '/' && known != Known::Gpt2
    } else if b & SPACE != 0 && (!newline(after) || known == Known::Gpt2) {
        true
    } else if (a | b) & NUMBER != 0 {
        (a ^ b) & NUMBER != 0
    } else {
        a & LETTER != 0 && b & (LETTER | MARK) == 0 && after != '\''
    }
}

/// Whether a piece always goes on between these two characters, and the text behind them splits alone as it does in the whole.
pub fn goes_on_between(known: Known, before: char, after: char) -> bool {
    let is_in_phrase = |char: char| class(char.into()) & NUMBER == 0 && !matches!(char, '\r' | '\n');
    matches!(known, Known::Phrases { .. }) && is_in_phrase(before) && is_in_phrase(after)
}
