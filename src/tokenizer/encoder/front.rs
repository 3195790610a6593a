//! Runs a block of text through everything in front of the model: added tokens, rules, normalizers and splitters.

use std::ops::Range;

use super::{Encoder, ruled};
use crate::error::Result;
use crate::stages::added::{Finder, Part};
use crate::stages::normalize;
use crate::stages::split;
use crate::text::Span;
use crate::text::rewrite::{Edges, Source, Track};

/// What receives the stages' output, in the order of the text.
pub trait Sink<T> {
    /// An added token, which took `range` of `source`.
    fn token(&mut self, id: u32, source: Source<T>, range: Range<usize>) -> Result<()>;
    /// Pieces for the model, and the edges of the text that they cover.
    fn pieces(&mut self, source: Source<T>, pieces: &[Span], edges: Edges) -> Result<()>;
}

/// Whether an added token that is found at a range of a text is taken, or stays text.
pub trait Allowed<T>: Fn(u32, Source<T>, Range<usize>) -> bool {}
impl<T, F: Fn(u32, Source<T>, Range<usize>) -> bool> Allowed<T> for F {}

/// For the stages after the rules.
pub type Later<T> = (normalize::NormalizeScratch<T>, split::SplitScratch<T>);

#[derive(Default)]
pub struct FrontScratch<T> {
    ruled: ruled::RuledScratch<T>,
    pub later: Later<T>,
}

impl<T: Track> FrontScratch<T> {
    pub fn recycle(&mut self) {
        self.ruled.recycle();
        self.later.0.iter_mut().for_each(|text| text.recycle());
        self.later.1.recycle();
    }
}

/// For [`Encoder::run_stages`], to take every added token that is found.
pub fn anywhere<T>(_: u32, _: Source<T>, _: Range<usize>) -> bool {
    true
}

impl Encoder {
    /// The id and the length of the tag that a text starts with.
    #[inline]
    pub(super) fn leading_tag(&self, text: &str) -> Option<(u32, usize)> {
        let definition = self.tokenizer.definition();
        let [open, close] = definition.pipeline.leading_tag.as_ref()?;
        let len = open.len() + text.strip_prefix(open)?.find(close)? + close.len();
        Some((definition.vocab.id(&text.as_bytes()[..len]).or(definition.pipeline.roles.unk)?, len))
    }

    #[inline]
    pub(in crate::tokenizer) fn run_stages<T: Track>(
        &self,
        source: Source<T>,
        edges: Edges,
        allowed: impl Allowed<T>,
        FrontScratch { ruled, later }: &mut FrontScratch<T>,
        sink: &mut impl Sink<T>,
    ) -> Result<()> {
        let edges = self.edges_for_stages(edges);
        let visit = |part| match part {
            Part::Token(id, range) => sink.token(id, source, range),
            Part::Text(mut range) => {
                let is_fresh = range.start > 0 || edges.resumed.is_none();
                if let Some((id, len)) = self.leading_tag(&source.text[range.clone()]).filter(|_| is_fresh) {
                    sink.token(id, source, range.start..range.start + len)?;
                    range.start += len;
                    if range.is_empty() {
                        return Ok(());
                    }
                }
                let edges = edges.of_part(&range, source.text.len());
                let source = source.slice(range);
                match self.tokenizer.rules() {
                    None => self.run_later(source, edges, &allowed, later, sink),
                    Some(rules) => self.run_rules(rules, (source, edges), &allowed, (ruled, later), sink),
                }
            }
        };
        Finder::split_where(self.finders[0].as_ref(), &source.text, |id, range| allowed(id, source, range), visit)
    }

    #[inline]
    pub(super) fn run_later<T: Track>(
        &self,
        source: Source<T>,
        edges: Edges,
        allowed: &(impl Allowed<T> + ?Sized),
        (normalize, split): &mut Later<T>,
        sink: &mut impl Sink<T>,
    ) -> Result<()> {
        let source = self.tokenizer.normalizers.apply(source, edges, normalize)?;
        let visit = |part| match part {
            Part::Token(id, range) => sink.token(id, source, range),
            Part::Text(range) => {
                let edges = edges.of_part(&range, source.text.len());
                let (source, pieces) = self.tokenizer.splitters.split(source.slice(range), edges, split)?;
                sink.pieces(source, pieces, edges)
            }
        };
        Finder::split_where(self.finders[1].as_ref(), &source.text, |id, range| allowed(id, source, range), visit)
    }
}
