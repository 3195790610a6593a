//! Runs a block of text through everything in front of the model: added tokens, normalizers and splitters.

use std::ops::Range;

use super::Encoder;
use super::added::{Finder, Part};
use crate::error::Result;
use crate::rewrite::{Edges, Source, Track};
use crate::text::Span;
use crate::{normalize, split};

/// What receives the stages' output, in the order of the text.
pub trait Sink<T> {
    /// An added token, which took `range` of `source`.
    fn token(&mut self, id: u32, source: Source<T>, range: Range<usize>) -> Result<()>;
    /// Pieces for the model. With `joined`, the first is the rest of a piece that was cut at a junction.
    fn pieces(&mut self, source: Source<T>, pieces: &[Span], joined: bool) -> Result<()>;
}

#[derive(Default)]
pub struct Scratch<T> {
    normalize: normalize::Scratch<T>,
    split: split::Scratch<T>,
}

impl<T: Track> Scratch<T> {
    pub fn recycle(&mut self) {
        self.normalize.iter_mut().for_each(|text| text.recycle());
        self.split.recycle();
    }
}

/// For [`Encoder::run_stages`], to take every added token that is found.
pub fn anywhere<T>(_: u32, _: Source<T>, _: Range<usize>) -> bool {
    true
}

impl Encoder {
    #[inline]
    pub(super) fn run_stages<T: Track>(
        &self,
        source: Source<T>,
        edges: Edges,
        allowed: impl Fn(u32, Source<T>, Range<usize>) -> bool,
        Scratch { normalize, split }: &mut Scratch<T>,
        sink: &mut impl Sink<T>,
    ) -> Result<()> {
        let ([raw, normalized], tokenizer) = (&self.finders, &self.tokenizer);
        Finder::split_where(
            raw.as_ref(),
            &source.text,
            |id, range| allowed(id, source, range),
            |part| match part {
                Part::Token(id, range) => sink.token(id, source, range),
                Part::Text(range) => {
                    let edges = edges.of_part(&range, source.text.len());
                    let source = tokenizer.normalizers.apply(source.slice(range), edges, normalize)?;
                    Finder::split_where(
                        normalized.as_ref(),
                        &source.text,
                        |id, range| allowed(id, source, range),
                        |part| match part {
                            Part::Token(id, range) => sink.token(id, source, range),
                            Part::Text(range) => {
                                let edges = edges.of_part(&range, source.text.len());
                                let (source, pieces) = tokenizer.splitters.split(source.slice(range), edges, split)?;
                                sink.pieces(source, pieces, edges.resumed == Some(Edges::AT_JUNCTION))
                            }
                        },
                    )
                }
            },
        )
    }
}
