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

use fearless_simd::Simd;

use super::window::{Window, classify};
use crate::definition::patterns::Known;
use crate::simd::with_simd;
use crate::text::{Buffer, Span, Text};
use crate::unicode::{LETTER, MARK, NUMBER, SPACE, class};

/// Appends the pieces of `text`, which lies at `base` in its buffer. `classes` is scratch space.
pub fn split(known: Known, text: Text, base: u32, classes: &mut Buffer<u8>, out: &mut Buffer<Span>) {
    // A loop for each pattern, so that each keeps its own values in registers.
    match known {
        Known::Gpt2 => with_simd!(simd => split_with(simd, Known::Gpt2, text, base, classes, out)),
        Known::O200k => with_simd!(simd => split_with(simd, Known::O200k, text, base, classes, out)),
        Known::DeepSeek => with_simd!(simd => split_with(simd, Known::DeepSeek, text, base, classes, out)),
        Known::Gpt4 { digits, whole_ending } => {
            with_simd!(simd => split_with(simd, Known::Gpt4 { digits, whole_ending }, text, base, classes, out));
        }
    }
}

#[inline(always)]
fn split_with<S: Simd>(simd: S, known: Known, text: Text, base: u32, classes: &mut Buffer<u8>, out: &mut Buffer<Span>) {
    let classes = classify(simd, text, classes);
    let mut at = 0;
    while at < text.len() {
        let (window, from) = (Window::new(simd, text, at), base + at as u32);
        let settled = if window.is_ascii() {
            push_pieces::<16>(from, piece_ends(known, &window), out)
        } else {
            push_pieces::<8>(from, piece_ends(known, &window.with_classes(classes, at)), out)
        };
        if let Some(len) = settled {
            at += len as usize;
        } else {
            at = scalar::piece_end(known, text.as_bytes(), at);
            out.push([from, base + at as u32]);
        }
    }
}

/// Where the pieces end that the window settles.
#[inline(always)]
fn piece_ends<S: Simd>(known: Known, window: &Window<S>) -> u64 {
    let found = match known {
        Known::Gpt2 => masks::gpt2(window),
        Known::Gpt4 { digits, whole_ending } => masks::gpt4(window, digits, whole_ending),
        Known::O200k => masks::o200k(window),
        Known::DeepSeek => masks::deepseek(window),
    };
    let ends = if window.text.len() < 64 && found.hard == 0 {
        found.starts & window.present | 1 << window.text.len()
    } else {
        let anchors = found.anchors & window.present & !found.hard & found.hard.wrapping_sub(1);
        found.starts & u64::MAX >> (anchors | 1).leading_zeros()
    };
    ends & !1
}

/// Appends a piece for each bit of `ends`, and returns their length, if there are any. It writes the `USUAL` number
/// and then whole blocks, since that is easier to predict.
#[inline(always)]
fn push_pieces<const USUAL: usize>(from: u32, ends: u64, out: &mut Buffer<Span>) -> Option<u32> {
    let (mut start, mut rest) = (from, ends);
    let mut write = |piece: &mut Span, rest: &mut u64| {
        let end = from.wrapping_add(rest.trailing_zeros());
        (*piece, start, *rest) = ([start, end], end, *rest & rest.wrapping_sub(1));
    };
    let (usual, more) = out.spare(64)[..64].split_at_mut(USUAL);
    usual.iter_mut().for_each(|piece| write(piece, &mut rest));
    for block in more.as_chunks_mut::<8>().0 {
        if rest == 0 {
            break;
        }
        block.iter_mut().for_each(|piece| write(piece, &mut rest));
    }
    out.advance(ends.count_ones() as usize);
    ends.checked_ilog2()
}

/// Whether a piece always ends between these two characters, and the text on each side splits alone as it does
/// in the whole.
pub fn restarts_between(known: Known, before: char, after: char) -> bool {
    let (a, b) = (class(before.into()), class(after.into()));
    let newline = |char| matches!(char, '\r' | '\n');
    if a & SPACE != 0 {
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
