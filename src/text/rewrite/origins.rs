//! For offsets: the range of the caller's text that each byte stands for.
//!
//! The plain way is a range for every byte. But a stage leaves most of a text as it is, so here there is one run for
//! each stretch that was copied, and one for each thing that was put in. A text that no stage changes is a single run.
//!
//! ```text
//! the caller's    Le café est ouvert
//! normalized      le cafe est ouvert
//! runs            '-----''`--------'      copied from 0, one that stands for bytes 6 to 8, copied from 8
//! ```

use std::cell::Cell;
use std::ops::Range;

use super::{Source, Track};
use crate::text::{Buffer, Span, ceil_char, floor_char};

#[derive(Clone, Copy, Default)]
struct Run {
    /// Its first byte. It lasts until the next run does.
    start: u32,
    /// What that byte stands for.
    origin: Span,
    /// How much further on each next byte's origin lies: one in a copy, and zero where all have the same.
    step: u32,
}

impl Run {
    #[inline(always)]
    fn origin_of(self, at: u32) -> Span {
        let moved = (at - self.start) * self.step;
        [self.origin[0] + moved, self.origin[1] + moved]
    }

    /// The part of it from `at` on, moved to `start`.
    #[inline(always)]
    fn rest_from(self, at: u32, start: usize) -> Self {
        Self { start: start as u32, origin: self.origin_of(at), step: self.step }
    }
}

#[derive(Default)]
pub struct Origins {
    runs: Buffer<Run>,
    /// The run that was last asked for. Stages go from left to right, so the next is most often this one, or the one after.
    recent: Cell<usize>,
}

impl Origins {
    /// Makes this the track of the caller's text itself.
    pub fn reset(&mut self) {
        self.clear();
        self.runs.push(Run { start: 0, origin: [0, 1], step: 1 });
    }

    #[inline(always)]
    fn end_of(&self, run: usize) -> u32 {
        self.runs.get(run + 1).map_or(u32::MAX, |next| next.start)
    }

    #[inline(always)]
    fn run_at(&self, at: u32) -> usize {
        let mut run = self.recent.get();
        run += usize::from(self.end_of(run) <= at);
        if at < self.runs[run].start || self.end_of(run) <= at {
            run = self.runs.partition_point(|run| run.start <= at) - 1;
        }
        self.recent.set(run);
        run
    }

    /// For some whole characters, at least one.
    #[inline(always)]
    fn origin(&self, [start, end]: Span) -> Span {
        let from = self.runs[self.run_at(start)].origin_of(start)[0];
        [from, self.runs[self.run_at(end - 1)].origin_of(end - 1)[1]]
    }

    /// Adds a run of `len` bytes, unless it only goes on with the last.
    #[inline(always)]
    fn push(&mut self, run: Run, len: usize) {
        let goes_on = |last: &Run| last.origin_of(run.start) == run.origin && (len == 1 || last.step == run.step);
        if len > 0 && !self.runs.last().is_some_and(goes_on) {
            // A single byte for a single byte, as a space for a newline, is as good as a copy.
            let is_copy = len == 1 && run.origin[1] == run.origin[0] + 1;
            self.runs.push(Run { step: run.step | u32::from(is_copy), ..run });
        }
    }
}

impl Source<'_, Origins> {
    /// The range of the caller's text that these whole characters, at least one, stand for.
    #[inline]
    pub fn origin(&self, range: Range<usize>) -> Span {
        self.track.origin([(self.base + range.start) as u32, (self.base + range.end) as u32])
    }

    /// The same for many, each in its place.
    pub fn trace_back(&self, spans: &mut [Span]) {
        let base = self.base as u32;
        if let [Run { origin: [first, _], step: 1, .. }] = self.track.runs[..] {
            if base + first > 0 {
                spans.as_flattened_mut().iter_mut().for_each(|at| *at += base + first);
            }
            return;
        }
        // The copy that the last span ended in, if it did, and how far that has moved.
        let mut copy = 0..0;
        let mut moved = 0u32;
        for span in spans {
            let start = base + span[0];
            let end = base + span[1];
            if copy.start <= start && end <= copy.end {
                *span = [start.wrapping_add(moved), end.wrapping_add(moved)];
                continue;
            }
            *span = self.track.origin([start, end]);
            let recent = self.track.recent.get();
            let run = self.track.runs[recent];
            copy = run.start..self.track.end_of(recent) * run.step;
            moved = run.origin[0].wrapping_sub(run.start);
        }
    }
}

impl Track for Origins {
    fn clear(&mut self) {
        self.runs.recycle();
        self.recent.set(0);
    }

    #[inline]
    fn copy(&mut self, end: usize, from: &Self, range: Range<usize>) {
        let mut at = range.start as u32;
        while at < range.end as u32 {
            let run = from.run_at(at);
            let until = from.end_of(run).min(range.end as u32);
            self.push(from.runs[run].rest_from(at, end + at as usize - range.start), (until - at) as usize);
            at = until;
        }
    }

    #[inline]
    fn fill(&mut self, end: usize, len: usize, from: Source<Self>, at: usize) {
        let character = floor_char(&from.text, at)..ceil_char(&from.text, at + 1).max(at + 1);
        self.cover(end, len, from, character);
    }

    #[inline]
    fn cover(&mut self, end: usize, len: usize, from: Source<Self>, range: Range<usize>) {
        self.push(Run { start: end as u32, origin: from.origin(range), step: 0 }, len);
    }

    fn truncate(&mut self, len: usize) {
        self.runs.truncate(self.runs.partition_point(|run| (run.start as usize) < len));
        self.recent.set(0);
    }

    fn is_first(&self, at: usize) -> bool {
        self.runs[self.run_at(at as u32)].origin_of(at as u32)[0] == 0
    }

    fn make_first(&mut self, len: usize) {
        let first = Run { start: 0, origin: [0, self.origin([0, len as u32])[1]], step: 0 };
        let next = self.run_at(len as u32);
        let later = self.runs[next + 1..].to_vec();
        let rest = self.runs[next].rest_from(len as u32, len);
        self.clear();
        self.runs.extend_from_slice(&[first, rest]);
        self.runs.extend_from_slice(&later);
    }
}

/// The plain twin.
#[cfg(test)]
#[derive(Default)]
pub struct EveryByte(pub Vec<Span>);

#[cfg(test)]
impl EveryByte {
    pub fn of(text: &str) -> Self {
        let spans = |(at, char): (usize, char)| vec![[at as u32, (at + char.len_utf8()) as u32]; char.len_utf8()];
        Self(text.char_indices().flat_map(spans).collect())
    }
}

#[cfg(test)]
impl Source<'_, EveryByte> {
    pub fn origin(&self, range: Range<usize>) -> Span {
        [self.track.0[self.base + range.start][0], self.track.0[self.base + range.end - 1][1]]
    }
}

#[cfg(test)]
impl Track for EveryByte {
    fn clear(&mut self) {
        self.0.clear();
    }

    fn copy(&mut self, _: usize, from: &Self, range: Range<usize>) {
        self.0.extend(&from.0[range]);
    }

    fn fill(&mut self, end: usize, len: usize, from: Source<Self>, at: usize) {
        self.cover(end, len, from, at..at + 1);
    }

    fn cover(&mut self, end: usize, len: usize, from: Source<Self>, range: Range<usize>) {
        self.0.resize(end + len, from.origin(range));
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
