//! Lays the ids of a piece along its text, which gives each token its span.

use std::ops::Range;

use super::Tracked;
use crate::stages::model::Ruler;
use crate::text::{Span, Text, copy_in_slabs};
use crate::tokenizer::encoder::{Encoder, Mode};

/// Appends the spans of a wave's tokens. A piece that the table has answered is one token, so its span is just copied.
pub fn lay_wave(
    encoder: &Encoder,
    text: Text,
    wave: &[Span],
    misses: impl Iterator<Item = (usize, usize)>,
    out: &mut Tracked,
) {
    /// A copy of a fixed size is quicker, and most gaps between two misses are shorter than this.
    const SLAB: usize = 16;
    let mut done = 0;
    for (miss, count) in misses {
        let gap = miss - done;
        if done + gap + SLAB <= wave.len() {
            copy_in_slabs::<_, SLAB>(&wave[done..], gap, out.offsets.spare(gap + SLAB));
            out.offsets.advance(gap);
        } else {
            out.offsets.extend_from_slice(&wave[done..miss]);
        }
        if encoder.has_byte_tokens {
            lay_end_to_end(encoder, text, wave[miss], count, out);
        } else {
            lay_piece(encoder, text, wave[miss], count, out);
        }
        done = miss + 1;
    }
    out.offsets.extend_from_slice(&wave[done..]);
}

/// Appends the spans of the next `count` ids that have none, which are those of this piece.
pub fn lay_piece(encoder: &Encoder, text: Text, [start, end]: Span, count: usize, out: &mut Tracked) {
    let Tracked { ids, offsets, unknown, .. } = out;
    let ids = &ids[offsets.len()..][..count];
    let definition = encoder.tokenizer.definition();
    let at = start as usize;
    let piece = &text.as_bytes()[at..end as usize];
    let mut each_id = ids.iter();
    let place = |range: Range<usize>| {
        let is_unknown = each_id.next().is_some_and(|&id| unknown.is_some() && definition.is_unknown(id));
        if let Some(unknown) = unknown.as_mut().filter(|_| is_unknown) {
            unknown.push((offsets.len() as u32, String::from_utf8_lossy(&piece[range.clone()]).into()));
        }
        offsets.push(whole_characters(&text, at + range.start, at + range.end));
    };
    match matches!(encoder.mode, Mode::Exact).then(|| encoder.tokenizer.model.places(piece, ids)).flatten() {
        Some(places) => places.into_iter().for_each(place),
        None => Ruler::new(definition).lay(piece, ids, place),
    }
}

/// The same where the tokens are just the piece's bytes, so that their spans are a running sum of their lengths.
#[inline(always)]
fn lay_end_to_end(encoder: &Encoder, text: Text, [start, end]: Span, count: usize, out: &mut Tracked) {
    /// Few pieces have more tokens. Laying this many each time, some in vain, takes no branch on the count.
    const AT_ONCE: usize = 4;
    let vocab = &encoder.tokenizer.definition().vocab;
    let rounded = count.next_multiple_of(AT_ONCE);
    let ids = &out.ids.padded(AT_ONCE)[out.offsets.len()..][..rounded];
    let spans = &mut out.offsets.spare(rounded)[..rounded];
    let mut at = start;
    let mut parts_character = false;
    for (spans, ids) in spans.as_chunks_mut::<AT_ONCE>().0.iter_mut().zip(ids.as_chunks::<AT_ONCE>().0) {
        for (span, &id) in spans.iter_mut().zip(ids) {
            let next = end.min(at + vocab.range(id).len() as u32);
            parts_character |= text.as_bytes().get(next as usize).is_some_and(|byte| byte & 0xC0 == 0x80);
            *span = [at, next];
            at = next;
        }
    }
    if parts_character {
        spans[..count].iter_mut().for_each(|span| *span = whole_characters(&text, span[0] as usize, span[1] as usize));
    }
    out.offsets.advance(count);
}

/// A token that has some of a character's bytes stands for all of it.
#[inline(always)]
fn whole_characters(text: &str, mut start: usize, mut end: usize) -> Span {
    while !text.is_char_boundary(start) {
        start -= 1;
    }
    while !text.is_char_boundary(end) {
        end += 1;
    }
    [start as u32, end as u32]
}
