//! Encodes many short texts at once. A run of pieces is quick because its waits for memory overlap, and a text of a
//! hundred bytes has too few pieces for that. So the pieces of many texts are gathered into one run, with marks that
//! say where each text ends and where an added token stands:
//!
//! ```text
//! pieces   "Low" " tide"      "Hi"  "!"
//! marks   ^BOS          ^end ^BOS      ^end
//! ```

use std::cell::RefCell;
use std::ops::Range;

use super::front::{Sink, anywhere};
use super::parts::Parts;
use super::{Encoder, Output, SCRATCH, Scratch};
use crate::error::Result;
use crate::stages::model::Carry;
use crate::stages::model::lookup::{self, RUN};
use crate::text::rewrite::{Edges, Head, Source};
use crate::text::{Buffer, SLACK, Span, Text};

/// A longer text has enough pieces of its own.
pub const SHORT_TEXT: usize = 1 << 10;

#[derive(Clone, Copy)]
enum Mark {
    Token(u32),
    End,
}

/// The run that is being gathered.
#[derive(Default)]
struct Run {
    /// A copy of what the pieces are pieces of, since a normalizer's result lasts only until the next text.
    text: Buffer<u8>,
    pieces: Buffer<Span>,
    /// Each with the number of pieces in front of it.
    marks: Vec<(usize, Mark)>,
    ids: Buffer<u32>,
}

thread_local! {
    static GATHERED: RefCell<Run> = RefCell::default();
}

impl Encoder {
    /// Appends the ids of whole texts, as [`Self::encode_to`] would one by one, and calls `counted` for each. It is
    /// only for an encoder that [`Self::looks_pieces_up`], since there no piece's ids depend on the pieces before it.
    pub(in crate::tokenizer) fn encode_together<'t>(
        &self,
        texts: impl Iterator<Item = Text<'t>>,
        out: &mut Output,
        counted: impl FnMut(usize),
    ) -> Result<()> {
        SCRATCH.with_borrow_mut(|scratch| {
            GATHERED.with_borrow_mut(|run| {
                let Scratch { stages, lookup, parts } = &mut **scratch;
                lookup.work.carry = Carry::default();
                lookup.work.goes_on = false;
                // An error may have left some.
                run.clear();
                let text_start = out.count();
                let mut sink = Gatherer { encoder: self, lookup, parts, run, out, text_start, counted };
                for text in texts {
                    self.frame.before.iter().for_each(|&id| sink.run.mark(Mark::Token(id)));
                    self.encode_text(text, Edges::default(), anywhere, stages, &mut sink)?;
                    self.frame.after.iter().for_each(|&id| sink.run.mark(Mark::Token(id)));
                    sink.run.mark(Mark::End);
                    if sink.run.marks.len() >= RUN {
                        sink.encode()?;
                    }
                }
                sink.encode()
            })
        })
    }
}

impl Run {
    fn mark(&mut self, mark: Mark) {
        self.marks.push((self.pieces.len(), mark));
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

struct Gatherer<'a, 'o, F> {
    encoder: &'a Encoder,
    lookup: &'a mut lookup::Scratch,
    parts: &'a mut Parts,
    run: &'a mut Run,
    out: &'a mut Output<'o>,
    /// The count of the ids in front of the text that has not ended yet.
    text_start: usize,
    counted: F,
}

impl<F: FnMut(usize)> Gatherer<'_, '_, F> {
    /// Encodes the run, and writes its ids with the marks' tokens among them.
    fn encode(&mut self) -> Result<()> {
        let Run { text, pieces, marks, ids } = &mut *self.run;
        self.encoder.encode_run(text.padded(SLACK), pieces, self.lookup, ids)?;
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
                Mark::End => {
                    (self.counted)(self.out.count() - self.text_start);
                    self.text_start = self.out.count();
                }
            }
        }
        self.out.ids.extend_from_slice(&ids[written..]);
        self.run.clear();
        self.out.checkpoint()
    }
}

impl<F: FnMut(usize)> Sink<Head> for Gatherer<'_, '_, F> {
    fn token(&mut self, id: u32, _: Source<Head>, _: Range<usize>) -> Result<()> {
        self.run.mark(Mark::Token(id));
        Ok(())
    }

    fn pieces(&mut self, source: Source<Head>, pieces: &[Span], _: Edges) -> Result<()> {
        let text = source.text.padded();
        let mut parts = std::mem::take(self.parts);
        for some in self.encoder.model_pieces(text, pieces, &mut parts).chunks(RUN) {
            if self.run.pieces.len() + some.len() > RUN {
                self.encode()?;
            }
            self.run.add(text, some);
        }
        *self.parts = parts;
        Ok(())
    }
}
