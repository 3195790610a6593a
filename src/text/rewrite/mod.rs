//! Rewriting text while keeping track of where each byte came from. How much is tracked is a type parameter, so
//! the stages are written once, and the ids-only path pays for no more than it needs.

use std::mem::MaybeUninit;
use std::ops::Range;

use fearless_simd::{prelude::*, u8x64};

use crate::error::Result;
use crate::limits;
use crate::platform::simd::with_simd;
use crate::text::scan::{ByteSet, scan_chars};
use crate::text::{Buffer, SLACK, Span, Text, block, block_in};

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

/// A stage's input: part of a tracked text.
pub struct Source<'a, T> {
    pub text: Text<'a>,
    pub track: &'a T,
    /// Where `text` starts in what `track` describes.
    pub base: usize,
}

impl<T> Clone for Source<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Source<'_, T> {}

impl<'a, T> Source<'a, T> {
    pub fn new(text: Text<'a>, track: &'a T) -> Self {
        Self { text, track, base: 0 }
    }

    pub fn slice(self, range: Range<usize>) -> Self {
        Self { base: self.base + range.start, text: self.text.slice(range), track: self.track }
    }
}

impl<T: Track> Source<'_, T> {
    /// How many of its bytes, from the start, are tracked.
    pub fn tracked(&self) -> usize {
        self.track.extent().saturating_sub(self.base).min(self.text.len())
    }
}

/// A stage's output. It is valid UTF-8, since only whole characters go in or come out.
#[derive(Default)]
pub struct Rewritten<T> {
    bytes: Buffer<u8>,
    track: T,
}

impl<T: Track> Rewritten<T> {
    pub fn clear(&mut self) {
        self.bytes.clear();
        self.track.clear();
    }

    pub fn recycle(&mut self) {
        self.bytes.recycle();
        self.track.clear();
    }

    pub fn len(&self) -> usize {
        self.bytes.len()
    }

    pub fn is_empty(&self) -> bool {
        self.bytes.is_empty()
    }

    #[inline(always)]
    pub fn copy(&mut self, from: Source<T>, range: Range<usize>) {
        let part = from.text.slice(range.clone());
        self.track.copy(self.len(), from.track, from.base + range.start..from.base + range.end);
        if part.len() <= 32 && part.padded().len() >= 32 {
            self.bytes.spare(32)[..32].copy_from_slice(&part.padded()[..32]);
            self.bytes.advance(part.len());
        } else {
            self.bytes.extend_from_slice(part.as_bytes());
        }
    }

    /// Appends text that stands for the byte at `at`.
    #[inline(always)]
    pub fn put(&mut self, text: &str, from: Source<T>, at: usize) {
        self.track.fill(self.len(), text.len(), from.track, from.base + at);
        self.bytes.extend_from_slice(text.as_bytes());
    }

    #[inline(always)]
    pub fn put_char(&mut self, char: char, from: Source<T>, at: usize) {
        self.track.fill(self.len(), char.len_utf8(), from.track, from.base + at);
        let len = char.encode_utf8(&mut self.bytes.spare(4)[..4]).len();
        self.bytes.advance(len);
    }

    /// Appends text that is not tracked, with `new` for each `old`, which must be ASCII.
    pub fn put_replacing(&mut self, text: Text, old: u8, new: char) {
        assert!(old.is_ascii());
        let (mut spelled, bytes) = ([0; 4], &mut self.bytes);
        let growth = new.encode_utf8(&mut spelled).len() - 1;
        with_simd!(simd => for base in (0..text.len()).step_by(64) {
            let mut copy = MaybeUninit::uninit();
            let (source, len) = (block_in::<128>(text.padded(), base, &mut copy), (text.len() - base).min(64));
            let mut found = u8x64::from_slice(simd, &source[..64]).simd_eq(old).to_bitmask() & u64::MAX >> (64 - len);
            let (room, mut shift) = (&mut bytes.spare(384)[..384], 0);
            room[..64].copy_from_slice(&source[..64]);
            // After each replacement the rest of the block is written again, further on.
            while found != 0 {
                let at = found.trailing_zeros() as usize;
                room[(at + shift) % 256..][..4].copy_from_slice(&spelled);
                shift += growth;
                room[(at + shift) % 256 + 1..][..64].copy_from_slice(&source[at + 1..][..64]);
                found &= found - 1;
            }
            bytes.advance(len + shift);
        });
    }

    /// Appends pieces that are not tracked, each with `prefix` in front, and their new places to `out`.
    pub fn put_prefixed(&mut self, text: Text, pieces: &[Span], prefix: char, out: &mut Buffer<Span>) {
        let (mut spelled, base) = ([0; 4], self.len() as u32);
        let prefix_len = prefix.encode_utf8(&mut spelled).len();
        let total: usize = pieces.iter().map(|[start, end]| prefix_len + (end - start) as usize).sum();
        let (room, places) = (self.bytes.spare(total + 36), out.spare(pieces.len()));
        with_simd!(_ => {
            let mut written = 0;
            for (&[start, end], place) in pieces.iter().zip(places) {
                let (piece, target) = (&text[start as usize..end as usize], &mut room[written..]);
                target[..4].copy_from_slice(&spelled);
                match piece.len() {
                    ..=32 => target[prefix_len..][..32].copy_from_slice(&block::<32>(text.padded(), start as usize)),
                    len => target[prefix_len..][..len].copy_from_slice(piece.as_bytes()),
                }
                *place = [written, written + prefix_len + piece.len()].map(|at| base.wrapping_add(at as u32));
                written += prefix_len + piece.len();
            }
        });
        self.bytes.advance(total);
        out.advance(pieces.len());
    }

    pub fn make_ascii_lowercase(&mut self) {
        self.bytes.make_ascii_lowercase();
    }

    /// Drops `suffix` from the end, if it is there.
    pub fn strip_suffix(&mut self, suffix: &str) -> bool {
        let Some(len) = self.bytes.strip_suffix(suffix.as_bytes()).map(<[u8]>::len) else { return false };
        self.bytes.truncate(len);
        self.track.truncate(len);
        true
    }

    /// Fails if the text has outgrown the limit, as a replacement can make it do.
    pub fn check(&self) -> Result<()> {
        limits::TEXT_BYTES.check(self.len())
    }

    pub fn finish(&mut self) -> Result<()> {
        self.bytes.spare(SLACK);
        self.check()
    }

    pub fn source(&self) -> Source<'_, T> {
        // SAFETY: each method above adds or removes a whole `str`, or changes ASCII into ASCII.
        let text = unsafe { std::str::from_utf8_unchecked(&self.bytes) };
        Source::new(Text::with_padding(text, self.bytes.with_spare()), &self.track)
    }
}

/// Edits a text from left to right. If nothing is edited, nothing is copied.
pub struct Editor<'a, T> {
    pub source: Source<'a, T>,
    pub out: &'a mut Rewritten<T>,
    done: usize,
    edited: bool,
}

impl<'a, T: Track> Editor<'a, T> {
    pub fn new(source: Source<'a, T>, out: &'a mut Rewritten<T>) -> Self {
        out.clear();
        Self { source, out, done: 0, edited: false }
    }

    /// How much of the source has been dealt with.
    pub fn done(&self) -> usize {
        self.done
    }

    /// Keeps all up to the range, and drops the range. What is put next takes its place.
    #[inline(always)]
    pub fn remove(&mut self, range: Range<usize>) {
        self.out.copy(self.source, self.done..range.start);
        (self.done, self.edited) = (range.end, true);
    }

    #[inline(always)]
    pub fn put(&mut self, text: &str, at: usize) {
        self.out.put(text, self.source, at);
    }

    #[inline(always)]
    pub fn put_char(&mut self, char: char, at: usize) {
        self.out.put_char(char, self.source, at);
    }

    /// Puts `text` for a range that is not empty, every byte of it standing for the whole range.
    pub fn replace(&mut self, range: Range<usize>, text: &str) {
        self.remove(range.clone());
        let (out, Source { track, base, .. }) = (&mut *self.out, self.source);
        if out.check().is_ok() {
            out.track.cover(out.bytes.len(), text.len(), track, base + range.start..base + range.end);
            out.bytes.extend_from_slice(text.as_bytes());
        }
    }

    /// Keeps the rest, as an edit.
    pub fn keep_rest(&mut self) {
        self.remove(self.source.text.len()..self.source.text.len());
    }

    /// Keeps the rest. If the source starts with the text's first character, then so does the output, whatever was
    /// removed.
    pub fn keep_rest_as_first(&mut self) {
        self.keep_rest();
        let first = self.out.source().text.chars().next();
        if let Some(first) = first.filter(|_| self.source.track.is_first(self.source.base)) {
            self.out.track.make_first(first.len_utf8());
        }
    }

    /// Whether the output is to be used instead of the source.
    pub fn finish(mut self) -> Result<bool> {
        if self.edited {
            self.keep_rest();
            self.out.finish()?;
        }
        Ok(self.edited)
    }
}

/// How a block of text lies in the whole. Text is cut into blocks for threads, for streams, and to stay in cache.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Edges {
    /// If text came before: how many splitters, from the first, see the block's first piece as the rest of one.
    pub resumed: Option<u8>,
    /// Whether text follows.
    pub more: bool,
}

impl Edges {
    /// The model too sees the rest of a piece.
    pub const AT_JUNCTION: u8 = u8::MAX;
    /// Every splitter does, and the model does not.
    pub const AFTER_RULE: u8 = u8::MAX - 1;

    /// The edges of a part of the block. Other parts are set off by added tokens, and are texts of their own.
    pub fn of_part(self, part: &Range<usize>, len: usize) -> Self {
        Self { resumed: self.resumed.filter(|_| part.start == 0), more: self.more && part.end == len }
    }
}
