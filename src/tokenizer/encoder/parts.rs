//! Cuts long pieces at the model's junctions, into parts that the table and the cache can answer.

use super::Encoder;
use super::Mode;
use crate::text::{Buffer, Span};

/// A piece of up to this many bytes is likely to come again whole.
const LONG_WORD: u32 = 32;
/// One that has no word boundary in it is cut wherever it can be if it is longer than this.
const LONG_PHRASE: u32 = 64;

/// Scratch space for [`Encoder::model_pieces`].
pub type Parts = [Buffer<Span>; 2];

impl Encoder {
    /// The pieces as the model is to get them.
    #[inline]
    pub(in crate::tokenizer) fn model_pieces<'a>(
        &self,
        text: &[u8],
        pieces: &'a [Span],
        [words, parts]: &'a mut Parts,
    ) -> &'a [Span] {
        let model = &self.tokenizer.model;
        let Some(junctions) = model.junctions().filter(|_| model.table().is_some()) else { return pieces };
        // Random choices go piece by piece, and must not depend on where a block happened to end.
        if matches!(self.mode, Mode::Sample(_)) {
            return cut_long(pieces, 0, parts, |piece, out| junctions.cut(text, piece, out));
        }
        let words = cut_long(pieces, LONG_WORD, words, |piece, out| junctions.cut_words(text, piece, out));
        cut_long(words, LONG_PHRASE, parts, |piece, out| junctions.cut(text, piece, out))
    }
}

/// The pieces, with each of over `longest` bytes as `cut` leaves it.
fn cut_long<'a>(
    pieces: &'a [Span],
    longest: u32,
    out: &'a mut Buffer<Span>,
    cut: impl Fn(Span, &mut Buffer<Span>),
) -> &'a [Span] {
    let is_long = |&[start, end]: &Span| end - start > longest;
    if !pieces.iter().fold(false, |any, piece| any | is_long(piece)) {
        return pieces;
    }
    out.clear();
    for up_to_long in pieces.split_inclusive(is_long) {
        out.extend_from_slice(up_to_long);
        if let Some(&long) = up_to_long.last().filter(|last| is_long(last)) {
            out.truncate(out.len() - 1);
            cut(long, out);
        }
    }
    out
}
