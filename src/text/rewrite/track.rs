//! How much is known of where each byte came from: just enough for ids, or as [`super::Origins`] all that offsets need.

use std::ops::Range;

use super::Source;

/// Where the bytes of a text came from.
pub trait Track: Default {
    fn clear(&mut self);
    /// The bytes from `end` on are a copy of `range`.
    fn copy(&mut self, end: usize, from: &Self, range: Range<usize>);
    /// The `len` bytes from `end` on all come from the character that has the byte at `at`.
    fn fill(&mut self, end: usize, len: usize, from: Source<Self>, at: usize);
    /// The same, from all of `range`.
    fn cover(&mut self, end: usize, len: usize, from: Source<Self>, range: Range<usize>) {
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
pub struct FirstChar(pub usize);

impl Track for FirstChar {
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
    fn fill(&mut self, end: usize, len: usize, from: Source<Self>, at: usize) {
        if from.track.is_first(from.base + at) {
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
