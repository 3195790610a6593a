//! What a model makes of several pieces.

use crate::error::Result;
use crate::text::{Buffer, Span};

/// No id, no rank.
pub const NONE: u32 = u32::MAX;

/// The ids of several pieces, which may be finished in any order.
#[derive(Default)]
pub struct Encoded {
    pub ids: Buffer<u32>,
    /// Where each piece's ids are.
    pub spans: Buffer<Span>,
}

impl Encoded {
    pub fn expect(&mut self, pieces: usize) {
        self.spans.clear();
        self.spans.spare(pieces);
        self.spans.advance(pieces);
    }

    /// The ids from `start` on are those of `piece`.
    #[inline(always)]
    pub fn close(&mut self, piece: usize, start: usize) {
        self.spans[piece] = [start as u32, self.ids.len() as u32];
    }

    pub fn of(&self, piece: usize) -> &[u32] {
        let [start, end] = self.spans[piece];
        &self.ids[start as usize..end as usize]
    }

    /// For a model that takes its pieces one after another.
    #[inline(always)]
    pub(super) fn each(
        &mut self,
        text: &[u8],
        pieces: &[Span],
        mut encode: impl FnMut(&[u8], &mut Buffer<u32>) -> Result<()>,
    ) -> Result<()> {
        for (piece, &[from, to]) in pieces.iter().enumerate() {
            let start = self.ids.len();
            encode(&text[from as usize..to as usize], &mut self.ids)?;
            self.close(piece, start);
        }
        Ok(())
    }
}
