//! The splitting stages that rewrite their pieces. With `resumed`, the first piece began in an earlier block, and
//! has had its prefix.

use crate::definition::{Metaspace, PrependScheme, byte_alphabet};
use crate::text::rewrite::{Rewritten, Source, Track};
use crate::text::{Buffer, Span};

fn ranges(pieces: &[Span]) -> impl Iterator<Item = (usize, usize)> {
    pieces.iter().map(|&[start, end]| (start as usize, end as usize))
}

/// `spaceless` says that no piece has a space in it.
pub fn metaspace<T: Track>(
    options: &Metaspace,
    source: Source<T>,
    mut pieces: &[Span],
    [resumed, spaceless]: [bool; 2],
    text: &mut Rewritten<T>,
    out: &mut Buffer<Span>,
) {
    let marker = options.replacement;
    // One search runs through all pieces, which are often single words with no space left in them.
    let bytes = source.text.as_bytes();
    let lead = marker.encode_utf8(&mut [0; 4]).as_bytes()[0];
    let mut stops = Stops { bytes: source.text.padded(), lead, base: usize::MAX / 2, bits: 0 };
    let marker_len = |at: usize| match bytes[at] {
        b' ' => Some(1),
        byte => (byte == lead && source.text[at..].starts_with(marker)).then_some(marker.len_utf8()),
    };
    // Words that only need their prefix are written in bulk.
    let tracked = source.tracked();
    let mut words = &[][..];
    if spaceless
        && options.prepend_scheme == PrependScheme::Always
        && !source.text.contains(marker.encode_utf8(&mut [0; 4]) as &str)
    {
        (pieces, words) = pieces.split_at(pieces.partition_point(|&[start, _]| (start as usize) < tracked.max(1)));
    }
    for (start, end) in ranges(pieces) {
        // So is the rest of a piece that is not split.
        let bulk_from = if options.split { end } else { tracked.clamp(start, end) };
        let mut open = text.len();
        let prepend = match options.prepend_scheme {
            PrependScheme::Always => true,
            PrependScheme::First => source.track.is_first(source.base + start),
            PrependScheme::Never => false,
        };
        if prepend && !(resumed && start == 0) && marker_len(start).is_none() {
            text.put_char(marker, source, start);
        }
        let mut done = start;
        let mut from = start;
        while let Some(at) = stops.next(from, bulk_from) {
            from = at + 1;
            let Some(len) = marker_len(at) else { continue };
            text.copy(source, done..at);
            if options.split && open < text.len() {
                out.push([open as u32, text.len() as u32]);
                open = text.len();
            }
            text.put_char(marker, source, at);
            done = at + len;
        }
        text.copy(source, done..bulk_from);
        if bulk_from < end {
            text.put_replacing(source.text.slice(bulk_from..end), b' ', marker);
        }
        out.push([open as u32, text.len() as u32]);
    }
    text.put_prefixed(source.text, words, marker, out);
}

/// Finds spaces, and bytes that may start the marker, from a mask that serves 64 bytes at a time.
struct Stops<'a> {
    bytes: &'a [u8],
    lead: u8,
    base: usize,
    bits: u64,
}

impl Stops<'_> {
    #[inline(always)]
    fn next(&mut self, mut from: usize, end: usize) -> Option<usize> {
        while from < end {
            if from.wrapping_sub(self.base) >= 64 {
                (self.base, self.bits) = (from, super::window::either_byte(self.bytes, from, [b' ', self.lead]));
            }
            let ahead = self.bits >> (from - self.base);
            if ahead != 0 {
                return Some(from + ahead.trailing_zeros() as usize).filter(|&at| at < end);
            }
            from = self.base + 64;
        }
        None
    }
}

pub fn prefix_space<T: Track>(
    source: Source<T>,
    pieces: &[Span],
    resumed: bool,
    text: &mut Rewritten<T>,
    out: &mut Buffer<Span>,
) {
    for (start, end) in ranges(pieces) {
        let open = text.len();
        if !(resumed && start == 0) && source.text.as_bytes()[start] != b' ' {
            text.put_char(' ', source, start);
        }
        text.copy(source, start..end);
        out.push([open as u32, text.len() as u32]);
    }
}

pub fn spell<T: Track>(source: Source<T>, pieces: &[Span], text: &mut Rewritten<T>, out: &mut Buffer<Span>) {
    for (start, end) in ranges(pieces) {
        let open = text.len();
        for (&byte, at) in source.text.as_bytes()[start..end].iter().zip(start..) {
            text.put_char(byte_alphabet::CHARS[usize::from(byte)], source, at);
        }
        out.push([open as u32, text.len() as u32]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::text::rewrite::{EveryByte, FirstChar};
    use crate::text::testing::tricky_text;

    /// With every byte tracked, nothing is written in bulk.
    #[test]
    fn writing_in_bulk_gives_what_writing_piece_by_piece_gives() {
        fn run<T: Track>(
            options: &Metaspace,
            source: Source<T>,
            pieces: &[Span],
            flags: [bool; 2],
        ) -> (String, Vec<Span>) {
            let mut text = Rewritten::default();
            let mut out = Buffer::default();
            metaspace(options, source, pieces, flags, &mut text, &mut out);
            (text.source().text.to_string(), out.into_vec())
        }
        let mut random = fastrand::Rng::with_seed(1);
        for round in 0..10_000 {
            crate::platform::simd::BASELINE.set(round % 5 == 0);
            let text = tricky_text(&mut random, 80) + "a";
            let options = Metaspace {
                replacement: ['▁', '_', 'é', '🦊'][random.usize(..4)],
                prepend_scheme: [PrependScheme::Always, PrependScheme::First, PrependScheme::Never][round % 3],
                split: random.bool(),
            };
            let flags = [random.bool(), random.bool()];
            let mut pieces = Buffer::default();
            if flags[1] {
                crate::stages::split::words::by_whitespace(
                    text.as_str().into(),
                    0,
                    0,
                    &mut Buffer::default(),
                    &mut pieces,
                );
            } else {
                pieces.push([0, text.len() as u32]);
            }
            let first_char = FirstChar(text.chars().next().map_or(0, char::len_utf8));
            let origins = EveryByte::of(&text);
            let plain = run(&options, Source::new(text.as_str().into(), &origins), &pieces, flags);
            assert_eq!(
                run(&options, Source::new(text.as_str().into(), &first_char), &pieces, flags),
                plain,
                "{text:?}"
            );
        }
    }
}
