//! The two halves of encoding, each alone, as training needs them: text to pieces, and pieces to ids.

use std::ops::Range;

use super::Tokenizer;
use super::encoder::{Encoder, Search, Sink};
use crate::error::Result;
use crate::stages::model::lookup::{self, Lookup, WAVE};
use crate::text::rewrite::{Edges, FirstChar, Source};
use crate::text::{Buffer, SLACK, Span, Text};

/// Is given some bytes, and where pieces lie in them.
pub type Visit<'a> = &'a mut dyn FnMut(&[u8], &[Span]) -> Result<()>;
/// Is given a piece, the number that came with it, and its ids.
pub type VisitIds<'a> = &'a mut dyn FnMut(&[u8], u64, &[u32]);

impl Sink<FirstChar> for Visit<'_> {
    fn token(&mut self, _: u32, _: Source<FirstChar>, _: Range<usize>) -> Result<()> {
        Ok(())
    }

    fn pieces(&mut self, source: Source<FirstChar>, pieces: &[Span], _: Edges) -> Result<()> {
        self(source.text.padded(), pieces)
    }
}

/// Leaves out the added tokens.
pub(crate) fn for_pieces(encoder: &Encoder, text: Text, edges: Edges, mut visit: Visit) -> Result<()> {
    encoder.run_text(text, edges, &mut visit)
}

/// A place near the end of a text that goes on, where it can be cut, and the edges of what follows.
pub(crate) fn safe_cut(encoder: &Encoder, text: &[u8], edges: Edges) -> Result<Option<(usize, Edges)>> {
    let cut = encoder.last_cut(text, edges, Search::FromStart)?;
    Ok(cut.map(|cut| (cut.at, Edges { resumed: Some(cut.stages), more: false })))
}

impl Tokenizer {
    pub(crate) fn encode_pieces(&self, pieces: &mut dyn Iterator<Item = (&[u8], u64)>, visit: VisitIds) -> Result<()> {
        let mut text = Buffer::default();
        let mut scratch = lookup::LookupScratch::default();
        let mut all_ids = Buffer::default();
        // Distinct words would only miss the cache, but the words within phrases come again.
        let table = self.model.table().filter(|_| self.model.superwords().is_some());
        let by_words = table.map(|table| Lookup { model: &*self.model, table, cache: self.cache.as_deref() });
        loop {
            let wave: Vec<_> = pieces.take(WAVE).collect();
            if wave.is_empty() {
                return Ok(());
            }
            text.clear();
            let place = |(piece, _): &(&[u8], u64)| {
                text.extend_from_slice(piece);
                [text.len() - piece.len(), text.len()].map(|at| at as u32)
            };
            let spans: Vec<_> = wave.iter().map(place).collect();
            if let Some(lookup) = &by_words {
                all_ids.clear();
                lookup.encode(text.padded(SLACK), &spans, &mut scratch, &mut all_ids)?;
            } else {
                scratch.encoded.ids.clear();
                scratch.encoded.expect(wave.len());
                self.model.encode(text.padded(SLACK), &spans, &mut scratch.work, &mut scratch.encoded)?;
            }
            wave.iter().enumerate().for_each(|(at, &(piece, count))| visit(piece, count, scratch.encoded.of(at)));
        }
    }
}
