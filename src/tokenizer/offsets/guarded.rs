//! Encoding where a guard decides, by its place in the text, whether an added token is taken or stays text.

use std::cell::Cell;
use std::ops::Range;

use super::{Tracked, track};
use crate::error::Result;
use crate::text::Buffer;
use crate::text::rewrite::{Edges, FirstChar, Source};
use crate::tokenizer::{Encoder, Input, Output};

/// The ids of a text, where a token that `is_guarded` is taken only if it is `allowed`, given its id and bytes.
///
/// Most tokens are found in the caller's own bytes, whose address tells the place. If a guarded one is found in a
/// normalizer's copy, the text is encoded again with offsets.
pub fn encode_guarded(
    encoder: &Encoder,
    text: &str,
    is_guarded: impl Fn(u32) -> bool,
    allowed: impl Fn(u32, Range<usize>) -> bool,
) -> Result<Buffer<u32>> {
    let is_lost = Cell::new(false);
    let mut ids = Buffer::default();
    let by_address = |id, source: Source<FirstChar>, range: Range<usize>| {
        let start = source.text[range.clone()].as_ptr().addr().wrapping_sub(text.as_ptr().addr());
        if start < text.len() {
            return allowed(id, start..start + range.len());
        }
        is_lost.set(is_lost.get() || is_guarded(id));
        true
    };
    let input = Input::Text(text.into());
    let carry = &mut encoder.first_carry(None);
    encoder.encode_part_where(input, Edges::default(), by_address, carry, &mut Output::keeping(&mut ids))?;
    if !is_lost.get() {
        return Ok(ids);
    }
    let mut tracked = Tracked::default();
    track(encoder, text.into(), None, &allowed, &mut tracked)?;
    ids.clear();
    [&encoder.frame.before[..], &tracked.ids, &encoder.frame.after].iter().for_each(|part| ids.extend_from_slice(part));
    Ok(ids)
}
