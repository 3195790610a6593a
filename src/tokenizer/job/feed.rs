//! The text that has been written to a job, until it is handed over in chunks.

use std::sync::{Arc, OnceLock};

use crate::error::Result;
use crate::limits;
use crate::stages::model::Carry;
use crate::text::Buffer;
use crate::text::rewrite::Edges;
use crate::tokenizer::Encoder;
use crate::tokenizer::encoder::Search;

#[derive(Default)]
pub struct Chunk {
    pub bytes: Buffer<u8>,
    /// Where each text, or part of one, ends.
    pub parts: Vec<(usize, Edges)>,
    /// What the chunk before leaves for this one's first part, and what this one leaves for the next.
    pub carry_in: Option<Arc<OnceLock<Carry>>>,
    pub carry_out: Option<Arc<OnceLock<Carry>>>,
}

impl Chunk {
    /// Where its last part ends. The bytes from there on are of a text that is still open.
    pub fn end(&self) -> usize {
        self.parts.last().map_or(0, |&(end, _)| end)
    }
}

#[derive(Default)]
pub struct Feed {
    pub chunk: Chunk,
    /// The open text: its edges, and the size that it must reach before another cut is looked for.
    edges: Edges,
    next_search: usize,
}

impl Feed {
    pub fn end_text(&mut self) {
        self.chunk.parts.push((self.chunk.bytes.len(), std::mem::take(&mut self.edges)));
        self.next_search = 0;
    }

    pub fn open_text(&self) -> &[u8] {
        &self.chunk.bytes[self.chunk.end()..]
    }

    pub fn is_due_for_search(&self) -> bool {
        self.open_text().len() >= self.next_search.max(1)
    }

    /// Ends a part at a cut near the end of the open text, and returns whether there is one.
    pub fn cut(&mut self, encoder: &Encoder, search: Search) -> Result<bool> {
        let len = self.open_text().len();
        let cut = encoder.last_cut(self.open_text(), self.edges, search)?;
        // Text with no cut is searched again only when it has grown by half, which keeps the total linear.
        self.next_search = if cut.is_none() && len > 256 { len + len / 2 } else { 0 };
        let Some(cut) = cut else { return Ok(false) };
        self.chunk.parts.push((self.chunk.end() + cut.at, Edges { more: true, ..self.edges }));
        self.edges.resumed = Some(cut.stages);
        self.chunk.carry_out = encoder.needs_carry_over(cut).then(Arc::default);
        Ok(true)
    }

    /// All the parts that have ended, if any has. The open text stays, in the buffer that `spare` gives.
    pub fn take(&mut self, search: Search, spare: impl FnOnce() -> Buffer<u8>) -> Result<Option<Chunk>> {
        if self.chunk.parts.is_empty() {
            let limit = if search == Search::FromStart { limits::UNBROKEN_BYTES } else { limits::TEXT_BYTES };
            return limit.check(self.chunk.bytes.len()).map(|()| None);
        }
        let mut next = Chunk { bytes: spare(), carry_in: self.chunk.carry_out.clone(), ..Chunk::default() };
        next.bytes.extend_from_slice(self.open_text());
        Ok(Some(std::mem::replace(&mut self.chunk, next)))
    }
}
