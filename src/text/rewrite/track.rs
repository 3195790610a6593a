//! How much is known of where each byte came from: just enough for ids, or all that offsets need.

use std::ops::Range;

use super::Source;
use crate::text::scan::{ByteSet, scan_chars};
use crate::text::{Buffer, Span};

/// Where the bytes of a text came from.
pub trait Track: Default {
    fn clear(&mut self);
    /// The bytes from `end` on are a copy of `range`.
    fn copy(&mut self, end: usize, from: &Self, range: Range<usize>);
    /// The `len` bytes from `end` on all come from the byte at `at`.
    fn fill(&mut self, end: usize, len: usize, from: &Self, at: usize);
    /// The same, from all of `range`.
    fn cover(&mut self, end: usize, len: usize, from: &Self, range: Range<usize>) {
        self.fill(end, len, from, range.start);
    }
    fn truncate(&mut self, len: usize);
    /// Whether the byte comes from the first character of the caller's text.
    fn is_first(&self, at: usize) -> bool;
    /// The first `len` bytes count as coming from that character too.
    fn make_first(&mut self, len: usize);
    /// Nothing is tracked about the bytes from here on, so they can be rewritten in bulk.
    fn extent(&self) -> usize {
        usize::MAX
    }
}

/// The least that ids can depend on: how many bytes come from the first character.
#[derive(Default)]
pub struct Head(pub usize);

impl Track for Head {
    fn clear(&mut self) {
        self.0 = 0;
    }

    #[inline(always)]
    fn copy(&mut self, end: usize, from: &Self, range: Range<usize>) {
        if range.start < from.0 {
            self.0 = end + range.end.min(from.0) - range.start;
        }
    }

    #[inline(always)]
    fn fill(&mut self, end: usize, len: usize, from: &Self, at: usize) {
        if at < from.0 {
            self.0 = end + len;
        }
    }

    fn truncate(&mut self, len: usize) {
        self.0 = self.0.min(len);
    }

    fn is_first(&self, at: usize) -> bool {
        at < self.0
    }

    fn make_first(&mut self, len: usize) {
        self.0 = self.0.max(len);
    }

    fn extent(&self) -> usize {
        self.0
    }
}

/// For offsets: the range of the caller's text that each byte stands for.
#[derive(Default)]
pub struct Origins(Buffer<Span>);

impl Origins {
    /// Makes this the track of the caller's text itself, in which each byte stands for its whole character.
    pub fn reset(&mut self, text: &str) {
        self.0.recycle();
        let spans = &mut self.0.spare(text.len())[..text.len()];
        spans.iter_mut().zip(0..).for_each(|(span, at)| *span = [at, at + 1]);
        scan_chars(
            text.into(),
            ByteSet::NON_ASCII,
            |_| true,
            |range, _| {
                spans[range.clone()].fill([range.start as u32, range.end as u32]);
            },
        );
        self.0.advance(text.len());
    }
}

impl Source<'_, Origins> {
    /// The range of the caller's text that these bytes, at least one, stand for.
    #[inline]
    pub fn origin(&self, range: Range<usize>) -> Span {
        let spans = &self.track.0;
        [spans[self.base + range.start][0], spans[self.base + range.end - 1][1]]
    }
}

impl Track for Origins {
    fn clear(&mut self) {
        self.0.recycle();
    }

    fn copy(&mut self, _: usize, from: &Self, range: Range<usize>) {
        self.0.extend_from_slice(&from.0[range]);
    }

    fn fill(&mut self, _: usize, len: usize, from: &Self, at: usize) {
        self.0.spare(len)[..len].fill(from.0[at]);
        self.0.advance(len);
    }

    fn cover(&mut self, _: usize, len: usize, from: &Self, range: Range<usize>) {
        self.0.spare(len)[..len].fill([from.0[range.start][0], from.0[range.end - 1][1]]);
        self.0.advance(len);
    }

    fn truncate(&mut self, len: usize) {
        self.0.truncate(len);
    }

    fn is_first(&self, at: usize) -> bool {
        self.0[at][0] == 0
    }

    fn make_first(&mut self, len: usize) {
        self.0[..len].iter_mut().for_each(|span| span[0] = 0);
    }
}
