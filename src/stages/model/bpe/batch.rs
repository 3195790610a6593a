//! Takes a batch of pieces to their first symbols, and hands each to the way of merging that suits its length.
//!
//! ```text
//! ASCII, up to NARROW bytes       straight into a lane, with its first pairs from a small table
//! any other, up to WIDE symbols   into a lane, once the alphabet has spelled it
//! longer                          `Long`, by itself
//! ```
//!
//! Lanes are merged only when all are full, so the pieces finish out of order. [`Encoded`] says where each one's ids are.

use std::mem::MaybeUninit;

use fearless_simd::{prelude::*, u8x16};

use super::lanes::{Lanes, MOST_JOINED, NARROW, WIDE};
use super::long::Long;
use super::pairs::Finder;
use super::shortcuts::Shortcuts;
use super::{Alphabet, Bpe};
use crate::error::Result;
use crate::limits;
use crate::platform::simd::with_simd;
use crate::stages::model::{Encoded, NONE};
use crate::text::{Buffer, Span, slab_in};

#[derive(Default)]
pub struct BpeScratch {
    pub(super) symbols: Buffer<u32>,
    /// The pieces that are not short and ASCII.
    others: Buffer<u32>,
    pub(super) lanes: Lanes,
    pub(super) long: Long,
}

impl BpeScratch {
    pub fn recycle(&mut self) {
        self.symbols.recycle();
        self.long.recycle();
    }

    /// Takes `self.symbols` as the start of `piece`. Its ids are in `out` after [`Lanes::finish`].
    #[inline(always)]
    pub(super) fn add(&mut self, pairs: Finder, piece: usize, out: &mut Encoded) {
        let len = self.symbols.len();
        if (1..=WIDE).contains(&len) {
            self.make_room(pairs, out);
            self.lanes.add(piece, self.symbols.padded(NARROW), len);
        } else {
            let start = out.ids.len();
            self.long.merge(pairs, &self.symbols, &mut out.ids);
            out.close(piece, start);
        }
        self.symbols.clear();
    }

    #[inline(always)]
    fn make_room(&mut self, pairs: Finder, out: &mut Encoded) {
        if self.lanes.is_full() {
            self.lanes.finish(pairs, out);
        }
    }

    fn clear(&mut self) {
        self.symbols.clear();
        self.others.clear();
        self.lanes.clear();
    }
}

impl Bpe {
    pub(super) fn merge(&self, text: &[u8], pieces: &[Span], work: &mut BpeScratch, out: &mut Encoded) -> Result<()> {
        work.clear();
        with_simd!(simd => self.add_ascii(simd, text, pieces, work, out));
        self.add_others(text, pieces, work, out)
    }

    /// Starts on the pieces that are short and ASCII, and lists the others.
    #[inline(always)]
    fn add_ascii<S: Simd>(&self, simd: S, text: &[u8], pieces: &[Span], work: &mut BpeScratch, out: &mut Encoded) {
        let (Alphabet::Bytes(bytes), Some(keys)) = (&self.alphabet, &self.merging.ascii) else {
            return (0..pieces.len() as u32).for_each(|at| work.others.push(at));
        };
        // A piece that is long enough to be in `whole` has to be looked for there first.
        let longest = NARROW.min(self.shortest_whole.saturating_sub(1));
        for (at, &[start, end]) in pieces.iter().enumerate() {
            let len = (end - start) as usize;
            let mut copy = MaybeUninit::uninit();
            let head = slab_in(text, start as usize, &mut copy);
            let wide = u8x16::from_slice(simd, &head[..NARROW]).simd_ge(0x80).to_bitmask();
            // One count of zeros tests both limits: the piece ends before its first byte beyond ASCII, and by `longest`.
            if len <= (wide | 1 << longest).trailing_zeros() as usize {
                work.make_room(self.merging.pairs.finder(), out);
                work.lanes.add_ascii(at, (head, len), &bytes.ids, keys);
            } else {
                work.others.push(at as u32);
            }
        }
    }

    /// Merges the listed pieces, and finishes all.
    #[inline(always)]
    fn add_others(&self, text: &[u8], pieces: &[Span], work: &mut BpeScratch, out: &mut Encoded) -> Result<()> {
        let mut pairs = self.merging.pairs.finder();
        for index in 0..work.others.len() {
            let at = work.others[index] as usize;
            let start = pieces[at][0] as usize;
            let len = (pieces[at][1] - pieces[at][0]) as usize;
            // Some vocabularies have tokens that merging cannot reach, and that count only as a whole piece.
            if len >= self.shortest_whole {
                limits::UNBROKEN_BYTES.check(len)?;
                if let Some(&id) = self.whole.get(&text[start..start + len]) {
                    out.ids.push(id);
                    out.close(at, out.ids.len() - 1);
                    continue;
                }
            }
            match &self.alphabet {
                // Nothing merges across a byte that is dropped, which a lane has no way to say.
                Alphabet::Bytes(bytes) if bytes.has_gaps && text[start..start + len].iter().any(|b| self.is_gap(b)) => {
                    let first = out.ids.len();
                    self.merge_alone(&text[start..start + len], work, &mut out.ids)?;
                    out.close(at, first);
                    continue;
                }
                // A symbol takes four bytes, so a huge piece is not spelled all at once.
                Alphabet::Bytes(bytes)
                    if len > MOST_JOINED && self.merging.ascii.is_some() && text[start..start + len].is_ascii() =>
                {
                    let first = out.ids.len();
                    work.long.merge_bytes(pairs, &text[start..start + len], &bytes.ids, &mut out.ids);
                    out.close(at, first);
                    continue;
                }
                Alphabet::Bytes(bytes) => {
                    // Starting from whole characters saves two merges for each in Chinese.
                    if let Some(shortcuts) = self.shortcuts_for(&text[start..start + len], &bytes.ids) {
                        pairs.firsts = Some(&shortcuts.firsts);
                        shortcuts.symbols(text, start..start + len, &bytes.ids, &mut work.symbols);
                    } else {
                        bytes.plain_symbols(&text[start..start + len], &mut work.symbols)?;
                    }
                }
                Alphabet::Chars(chars) => chars.symbols(&text[start..start + len], &mut work.symbols)?,
            }
            work.add(pairs, at, out);
        }
        work.lanes.finish(pairs, out);
        Ok(())
    }

    /// Text that is all ASCII never waits for the shortcuts to be built.
    #[inline(always)]
    fn shortcuts_for(&self, piece: &[u8], ids: &[u32; 256]) -> Option<&Shortcuts> {
        let build = || self.shortcuts.get_or_init(|| Shortcuts::new(&self.vocab, &self.joins, ids));
        self.shortcuts.get().or_else(|| (!piece.is_ascii()).then(build))?.as_ref()
    }

    fn is_gap(&self, byte: &u8) -> bool {
        matches!(&self.alphabet, Alphabet::Bytes(bytes) if bytes.has_gaps && bytes.ids[usize::from(*byte)] == NONE)
    }

    /// Merges one piece by the plain way, each stretch between its gaps by itself.
    pub(super) fn merge_alone(&self, piece: &[u8], work: &mut BpeScratch, out: &mut Buffer<u32>) -> Result<()> {
        limits::UNBROKEN_BYTES.check(piece.len())?;
        for stretch in piece.split(|byte| self.is_gap(byte)) {
            work.symbols.clear();
            self.alphabet.plain_symbols(stretch, &mut work.symbols)?;
            work.long.merge(self.merging.pairs.finder(), &work.symbols, out);
        }
        work.symbols.clear();
        Ok(())
    }
}
