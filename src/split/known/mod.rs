//! Splitters for the well-known patterns, with no regex engine.
//!
//! Every byte is first given its character's class. A window of 64 bytes then becomes one bit mask per class, and
//! [`masks`] turns those into the starts of the pieces. Each window begins at the start of a piece, and none of the
//! patterns looks behind, so no state is carried over. Where a window settles nothing, as with a piece longer than
//! itself, [`scalar`] finds one piece.

mod masks;
mod scalar;
#[cfg(test)]
mod tests;

use fearless_simd::Simd;

use super::window::{Window, below, classify};
use crate::definition::patterns::Known;
use crate::simd::with_simd;
use crate::text::{Buffer, Span, Text};
use crate::unicode::{LETTER, MARK, NUMBER, SPACE, class};

/// Appends the pieces of `text`, which lies at `base` in its buffer. `classes` is scratch space.
pub fn split(known: Known, text: Text, base: u32, classes: &mut Buffer<u8>, out: &mut Buffer<Span>) {
    with_simd!(simd => split_with(simd, known, text, base, classes, out));
}

#[inline(always)]
fn split_with<S: Simd>(simd: S, known: Known, text: Text, base: u32, classes: &mut Buffer<u8>, out: &mut Buffer<Span>) {
    let classes = classify(simd, text, classes);
    let mut at = 0;
    while at < text.len() {
        let window = Window::new(simd, text, classes, at);
        let found = match known {
            Known::Gpt2 => masks::gpt2(&window),
            Known::Gpt4 { digits, whole_ending } => masks::gpt4(&window, digits, whole_ending),
            Known::O200k => masks::o200k(&window),
            Known::DeepSeek => masks::deepseek(&window),
        };
        let rest = text.len() - at;
        let ends = if rest < 64 && found.hard == 0 {
            found.starts & below(rest as u32) | 1 << rest
        } else {
            let anchors = found.anchors & window.present & below(found.hard.trailing_zeros());
            found.starts & below(64 - anchors.leading_zeros())
        } & !1;
        let from = base + at as u32;
        if ends == 0 {
            at = scalar::piece_end(known, text.as_bytes(), at);
            out.push([from, base + at as u32]);
        } else {
            push_pieces(from, ends, out);
            at += ends.ilog2() as usize;
        }
    }
}

/// Appends a piece for each bit of `ends`. It writes whole blocks, since their number is easier to predict.
#[inline(always)]
fn push_pieces(from: u32, mut ends: u64, out: &mut Buffer<Span>) {
    let count = ends.count_ones() as usize;
    let mut start = from;
    for block in out.spare(64)[..64].as_chunks_mut::<16>().0 {
        for piece in block {
            let end = from.wrapping_add(ends.trailing_zeros());
            *piece = [start, end];
            start = end;
            ends &= ends.wrapping_sub(1);
        }
        if ends == 0 {
            break;
        }
    }
    out.advance(count);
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
