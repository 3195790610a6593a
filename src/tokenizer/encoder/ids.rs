//! The sink that makes ids and nothing else.
//!
//! A wave of pieces is quick because its waits for memory overlap. A text of a hundred bytes has too few pieces for that,
//! and so has a line between two added tokens. So such pieces are gathered into one wave, with marks that say where each
//! text ends and where an added token stands:
//!
//! ```text
//! pieces   "Low" " tide"      "Hi"  "!"
//! marks   ^BOS          ^end ^BOS      ^end
//! ```

use std::ops::Range;

use super::front::{Sink, anywhere};
use super::parts::Parts;
use super::{Encoder, EncoderScratch, Output, SCRATCH};
use crate::definition::{Storage, byte_alphabet};
use crate::error::Result;
use crate::limits;
use crate::stages::model::Carry;
use crate::stages::model::lookup::{self, WAVE};
use crate::text::rewrite::{Edges, FirstChar, Source};
use crate::text::{Buffer, SLACK, Span, Text};

/// A longer text has enough pieces of its own.
pub const SHORT_TEXT: usize = 1 << 10;

/// So has a stretch of this many, and copying it would only cost time.
const ENOUGH_PIECES: usize = 256;
/// The copy stays in the processor's cache, and a few huge pieces are not copied at all.
const MOST_GATHERED_BYTES: usize = 32 << 10;

#[derive(Clone, Copy)]
enum Mark {
    Token(u32),
    End,
}

/// The wave that is being gathered.
#[derive(Default)]
pub(super) struct Gathered {
    /// A copy of what the pieces are pieces of, since a normalizer's result lasts only until the next text.
    text: Buffer<u8>,
    pieces: Buffer<Span>,
    /// Each with the number of pieces in front of it.
    marks: Vec<(usize, Mark)>,
    ids: Buffer<u32>,
}

impl Encoder {
    /// Appends the ids of whole texts, as [`Self::encode_to`] would one by one, and calls `counted` for each. It is
    /// only for an encoder that [`Self::looks_pieces_up`], since there no piece's ids depend on the pieces before it.
    pub(in crate::tokenizer) fn encode_together<'t>(
        &self,
        texts: impl Iterator<Item = Text<'t>>,
        out: &mut Output,
        mut counted: impl FnMut(usize),
    ) -> Result<()> {
        SCRATCH.with_borrow_mut(|scratch| {
            let EncoderScratch { stages, lookup, parts, gathered } = &mut **scratch;
            lookup.work.carry = Carry::default();
            let mut text_start = out.count();
            let mut ended = |count: usize| counted(count - std::mem::replace(&mut text_start, count));
            let mut sink = Ids { ended: Some(&mut ended), ..Ids::new(self, lookup, parts, gathered, out, true) };
            for text in texts {
                self.frame.before.iter().try_for_each(|&id| sink.mark(Mark::Token(id)))?;
                self.encode_text(text, Edges::default(), anywhere, stages, &mut sink)?;
                self.frame.after.iter().try_for_each(|&id| sink.mark(Mark::Token(id)))?;
                sink.mark(Mark::End)?;
            }
            sink.flush()
        })
    }
}

impl Gathered {
    #[inline]
    fn is_empty(&self) -> bool {
        self.pieces.is_empty() && self.marks.is_empty()
    }

    /// `pieces` are in order, and there is at least one.
    fn add(&mut self, text: &[u8], pieces: &[Span]) {
        let start = pieces[0][0];
        let end = pieces[pieces.len() - 1][1];
        let shift = (self.text.len() as u32).wrapping_sub(start);
        self.text.extend_from_slice(&text[start as usize..end as usize]);
        for (moved, piece) in self.pieces.spare(pieces.len()).iter_mut().zip(pieces) {
            *moved = piece.map(|at| at.wrapping_add(shift));
        }
        self.pieces.advance(pieces.len());
    }

    fn clear(&mut self) {
        self.text.recycle();
        self.pieces.clear();
        self.marks.clear();
        self.ids.recycle();
    }
}

pub(super) struct Ids<'a, 'o> {
    encoder: &'a Encoder,
    lookup: &'a mut lookup::LookupScratch,
    parts: Option<&'a mut Parts>,
    gathered: &'a mut Gathered,
    out: &'a mut Output<'o>,
    gathers: bool,
    /// Is given the count of all ids so far, at the end of each text.
    ended: Option<&'a mut dyn FnMut(usize)>,
}

impl<'a, 'o> Ids<'a, 'o> {
    /// `gathers` is only for pieces that go through the table. The last ids then come with [`Self::flush`].
    #[inline]
    pub fn new(
        encoder: &'a Encoder,
        lookup: &'a mut lookup::LookupScratch,
        parts: &'a mut Parts,
        gathered: &'a mut Gathered,
        out: &'a mut Output<'o>,
        gathers: bool,
    ) -> Self {
        // An error may have left some.
        if !gathered.is_empty() {
            gathered.clear();
        }
        Self { encoder, lookup, parts: Some(parts), gathered, out, gathers, ended: None }
    }

    pub fn invalid_bytes(&mut self, bytes: &[u8]) -> Result<()> {
        self.flush()?;
        let tokenizer = &self.encoder.tokenizer;
        if bytes.is_empty() {
            Ok(())
        } else if tokenizer.definition().vocab.storage() == Storage::Bytes {
            tokenizer.model.encode_bytes(bytes, &mut self.lookup.work, self.out.ids)
        } else {
            limits::UNBROKEN_BYTES.check(bytes.len())?;
            let spelled = byte_alphabet::spell(bytes);
            self.pieces(
                Source::new(spelled.as_str().into(), &FirstChar(0)),
                &[[0, spelled.len() as u32]],
                Edges::default(),
            )
        }
    }

    #[inline]
    fn mark(&mut self, mark: Mark) -> Result<()> {
        self.gathered.marks.push((self.gathered.pieces.len(), mark));
        if self.gathered.marks.len() >= WAVE { self.flush() } else { Ok(()) }
    }

    #[inline]
    pub fn flush(&mut self) -> Result<()> {
        if self.gathered.is_empty() { Ok(()) } else { self.encode_gathered() }
    }

    /// Writes the ids of the wave, with the marks' tokens among them.
    fn encode_gathered(&mut self) -> Result<()> {
        let Gathered { text, pieces, marks, ids } = &mut *self.gathered;
        self.lookup.work.carry.joined = false;
        self.lookup.work.goes_on = false;
        self.encoder.encode_wave(text.padded(SLACK), pieces, self.lookup, ids)?;
        let mut misses = self.lookup.misses().peekable();
        // The ids in front of a mark are one for each piece, but for the pieces that the table has missed.
        let mut missed_pieces = 0;
        let mut missed_ids = 0;
        let mut written = 0;
        for &(piece, mark) in &*marks {
            while let Some((_, count)) = misses.next_if(|&(missed, _)| missed < piece) {
                missed_pieces += 1;
                missed_ids += count;
            }
            let end = piece - missed_pieces + missed_ids;
            self.out.ids.extend_from_slice(&ids[written..end]);
            written = end;
            match mark {
                Mark::Token(id) => self.out.ids.push(id),
                Mark::End => self.ended.iter_mut().for_each(|ended| ended(self.out.count())),
            }
        }
        self.out.ids.extend_from_slice(&ids[written..]);
        self.gathered.clear();
        self.out.checkpoint()
    }

    fn take(&mut self, text: &[u8], pieces: &[Span], edges: Edges) -> Result<()> {
        let is_joined = edges.resumed == Some(Edges::AT_JUNCTION);
        // The model has to be told of a piece that goes on from another block, or into one.
        let is_whole = !is_joined && !edges.more;
        if let (true, [[start, _], ..], [.., [_, end]]) = (self.gathers && is_whole, pieces, pieces)
            && pieces.len() < ENOUGH_PIECES
            && (end - start) as usize <= MOST_GATHERED_BYTES
        {
            if self.gathered.pieces.len() + pieces.len() > WAVE || self.gathered.text.len() > MOST_GATHERED_BYTES {
                self.flush()?;
            }
            self.gathered.add(text, pieces);
            return Ok(());
        }
        self.flush()?;
        self.lookup.work.carry.joined = is_joined;
        self.lookup.work.goes_on = edges.more;
        for wave in pieces.chunks(WAVE) {
            self.encoder.encode_wave(text, wave, self.lookup, self.out.ids)?;
            self.out.checkpoint()?;
        }
        Ok(())
    }
}

impl Sink<FirstChar> for Ids<'_, '_> {
    fn token(&mut self, id: u32, _: Source<FirstChar>, _: Range<usize>) -> Result<()> {
        if !self.gathered.is_empty() {
            return self.mark(Mark::Token(id));
        }
        self.out.ids.push(id);
        self.out.checkpoint()
    }

    fn pieces(&mut self, source: Source<FirstChar>, pieces: &[Span], edges: Edges) -> Result<()> {
        let text = source.text.padded();
        // The parts are lent out for this call, since it needs all the rest of the sink.
        let parts = self.parts.take().expect("this call does not nest");
        let result = self.take(text, self.encoder.model_pieces(text, pieces, parts), edges);
        self.parts = Some(parts);
        result
    }
}
