//! Rewriting text while keeping track of where each byte came from. How much is tracked is a type parameter, so
//! the stages are written once, and the ids-only path pays for no more than it needs.

mod edges;
mod editor;
mod origins;
mod track;

pub use edges::Edges;
pub use editor::Editor;
#[cfg(test)]
pub use origins::EveryByte;
pub use origins::Origins;
pub use track::{FirstChar, Track};

use std::mem::MaybeUninit;
use std::ops::Range;

use fearless_simd::{prelude::*, u8x64};

use crate::error::Result;
use crate::limits;
use crate::platform::simd::with_simd;
use crate::text::{Buffer, SLACK, Span, Text, slab, slab_in};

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
        self.track.fill(self.len(), text.len(), from, at);
        self.bytes.extend_from_slice(text.as_bytes());
    }

    #[inline(always)]
    pub fn put_char(&mut self, char: char, from: Source<T>, at: usize) {
        self.track.fill(self.len(), char.len_utf8(), from, at);
        let len = char.encode_utf8(&mut self.bytes.spare(4)[..4]).len();
        self.bytes.advance(len);
    }

    /// Appends text that is not tracked, with `new` for each `old`, which must be ASCII.
    pub fn put_replacing(&mut self, text: Text, old: u8, new: char) {
        assert!(old.is_ascii());
        let mut spelled = [0; 4];
        let bytes = &mut self.bytes;
        let growth = new.encode_utf8(&mut spelled).len() - 1;
        with_simd!(simd => for base in (0..text.len()).step_by(64) {
            let mut copy = MaybeUninit::uninit();
            let source = slab_in::<128>(text.padded(), base, &mut copy);
            let len = (text.len() - base).min(64);
            let mut found = u8x64::from_slice(simd, &source[..64]).simd_eq(old).to_bitmask() & u64::MAX >> (64 - len);
            let room = &mut bytes.spare(384)[..384];
            let mut shift = 0;
            room[..64].copy_from_slice(&source[..64]);
            // After each replacement the rest of the slab is written again, further on.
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
        let mut spelled = [0; 4];
        let base = self.len() as u32;
        let prefix_len = prefix.encode_utf8(&mut spelled).len();
        let total: usize = pieces.iter().map(|[start, end]| prefix_len + (end - start) as usize).sum();
        let room = self.bytes.spare(total + 36);
        let places = out.spare(pieces.len());
        with_simd!(_ => {
            let mut written = 0;
            for (&[start, end], place) in pieces.iter().zip(places) {
                let piece = &text[start as usize..end as usize];
                let target = &mut room[written..];
                target[..4].copy_from_slice(&spelled);
                match piece.len() {
                    ..=32 => target[prefix_len..][..32].copy_from_slice(&slab::<32>(text.padded(), start as usize)),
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
