//! The direct way to ids, for a text that nothing but a known pattern has anything to do to.
//!
//! Most models also have added tokens to search for, and some a normalizer, which few texts give any work. One look for
//! the bytes that either could start at tells whether this text does.

use super::front::Sink;
use super::{BLOCK, Encoder, EncoderScratch, Input, Output, SCRATCH};
use crate::definition::patterns::Known;
use crate::error::Result;
use crate::stages::added::Finder;
use crate::stages::model::lookup::{Lookup, WAVE};
use crate::stages::split;
use crate::text::rewrite::{Edges, FirstChar, Source};
use crate::text::scan::Openings;
use crate::text::{Buffer, Text};
use crate::tokenizer::Tokenizer;

pub struct Direct {
    pattern: Known,
    /// Where another stage may have work. `None` if there is no other.
    stops: Option<Openings>,
}

impl Direct {
    /// `None` if some other stage has work on every text.
    pub fn new(tokenizer: &Tokenizer, finders: &[Option<Finder>; 2]) -> Option<Self> {
        let has_others = tokenizer.rules().is_some() || tokenizer.definition().pipeline.leading_tag.is_some();
        let pattern = tokenizer.splitters.only_known().filter(|_| !has_others)?;
        let normalized = tokenizer.normalizers.only_at()?;
        let searched = finders.iter().flatten().map(Finder::openings);
        Some(Self { pattern, stops: normalized.iter().chain(searched).cloned().reduce(|all, one| all.union(&one)) })
    }

    #[inline(always)]
    pub fn takes(&self, text: Text) -> bool {
        self.stops.as_ref().is_none_or(|stops| stops.first_in(text, 0).is_none())
    }

    /// For a text of any length that it [`Self::takes`]. The splitter's own pieces say where a block ends, so no cut has
    /// to be looked for.
    #[inline(always)]
    pub fn run(
        &self,
        mut text: Text,
        mut edges: Edges,
        scratch: &mut split::SplitScratch<FirstChar>,
        sink: &mut impl Sink<FirstChar>,
    ) -> Result<()> {
        while !text.is_empty() {
            let (pieces, len) = scratch.first_pieces(self.pattern, text, BLOCK);
            let more = edges.more || len < text.len();
            sink.pieces(Source::new(text.slice(0..len), &FirstChar(0)), pieces, Edges { more, ..edges })?;
            text = text.slice(len..text.len());
            edges.resumed = Some(1);
        }
        Ok(())
    }
}

impl Encoder {
    /// Appends what [`Self::encode_to`] would. For a short text, setting up for blocks and for what they hand on to each
    /// other would take a tenth of the time.
    #[inline]
    pub fn encode_short(&self, text: Text, ids: &mut Buffer<u32>) -> Result<()> {
        let direct =
            self.direct.as_ref().filter(|direct| self.has_byte_tokens && text.len() <= WAVE && direct.takes(text));
        let (Some(direct), Some(table)) = (direct, self.tokenizer.model.table()) else {
            return self.encode_to(Input::Text(text), None, &mut Output::keeping(ids));
        };
        self.frame.before.iter().for_each(|&id| ids.push(id));
        SCRATCH.with_borrow_mut(|scratch| {
            let EncoderScratch { stages, lookup, .. } = &mut **scratch;
            let (pieces, _) = stages.later.1.first_pieces(direct.pattern, text, text.len());
            let cache = self.tokenizer.cache.as_deref();
            Lookup { model: &*self.tokenizer.model, table, cache }.encode(text.padded(), pieces, lookup, ids)
        })?;
        self.frame.after.iter().for_each(|&id| ids.push(id));
        Ok(())
    }
}
