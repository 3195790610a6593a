//! The two halves of encoding, each alone, as training needs them: text to pieces, and pieces to ids.

use std::ops::Range;

use super::cut::Search;
use super::front::Sink;
use super::{Encoder, Tokenizer};
use crate::error::Result;
use crate::stages::model::lookup::RUN;
use crate::stages::model::{Encoded, Work};
use crate::text::rewrite::{Edges, Head, Source};
use crate::text::{Buffer, SLACK, Span, Text};

/// Is given some bytes, and where pieces lie in them.
pub type Visit<'a> = &'a mut dyn FnMut(&[u8], &[Span]) -> Result<()>;
/// Is given a piece, the number that came with it, and its ids.
pub type VisitIds<'a> = &'a mut dyn FnMut(&[u8], u64, &[u32]);

impl Sink<Head> for Visit<'_> {
    fn token(&mut self, _: u32, _: Source<Head>, _: Range<usize>) -> Result<()> {
        Ok(())
    }

    fn pieces(&mut self, source: Source<Head>, pieces: &[Span], _: Edges) -> Result<()> {
        self(source.text.padded(), pieces)
    }
}

impl Encoder {
    /// Leaves out the added tokens.
    pub(crate) fn for_pieces(&self, text: Text, edges: Edges, mut visit: Visit) -> Result<()> {
        self.run_text(text, edges, &mut visit)
    }

    /// A place near the end of a text that goes on, where it can be cut, and the edges of what follows.
    pub(crate) fn safe_cut(&self, text: &[u8], edges: Edges) -> Result<Option<(usize, Edges)>> {
        let cut = self.last_cut(text, edges, Search::FromStart)?;
        Ok(cut.map(|cut| (cut.at, Edges { resumed: Some(cut.stages), more: false })))
    }
}

impl Tokenizer {
    pub(crate) fn encode_pieces(&self, pieces: &mut dyn Iterator<Item = (&[u8], u64)>, visit: VisitIds) -> Result<()> {
        let (mut text, mut work, mut encoded) = (Buffer::default(), Work::default(), Encoded::default());
        loop {
            let run: Vec<_> = pieces.take(RUN).collect();
            if run.is_empty() {
                return Ok(());
            }
            text.clear();
            let place = |(piece, _): &(&[u8], u64)| {
                text.extend_from_slice(piece);
                [text.len() - piece.len(), text.len()].map(|at| at as u32)
            };
            let spans: Vec<_> = run.iter().map(place).collect();
            encoded.ids.clear();
            encoded.expect(run.len());
            self.model.encode(text.padded(SLACK), &spans, &mut work, &mut encoded)?;
            run.iter().enumerate().for_each(|(at, &(piece, count))| visit(piece, count, encoded.of(at)));
        }
    }
}
