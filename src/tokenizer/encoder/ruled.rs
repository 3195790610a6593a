//! Carries out the rules' matches. What lies between them goes through the later stages as one text that goes on,
//! so that no part of it gets a prefix of its own.

use std::ops::Range;

use super::Encoder;
use super::front::{Allowed, Later, Sink};
use crate::error::Result;
use crate::stages::added::{Finder, Part};
use crate::stages::rules::{self, Action, Match, Rules};
use crate::text::Span;
use crate::text::rewrite::{Edges, Editor, Rewritten, Source, Track};

#[derive(Default)]
pub struct RuledScratch<T> {
    rules: rules::RulesScratch,
    expanded: Rewritten<T>,
}

impl<T: Track> RuledScratch<T> {
    pub fn recycle(&mut self) {
        self.rules.recycle();
        self.expanded.recycle();
    }
}

/// Passes on the pieces of one stretch of the text.
struct Stretch<'a, T> {
    sink: &'a mut dyn Sink<T>,
    /// Whether its pieces are joined into one again.
    whole: bool,
    /// Whether it reaches the end of the block. Any other ends for the model, though not for the stages.
    last: bool,
}

impl<T> Sink<T> for Stretch<'_, T> {
    fn token(&mut self, id: u32, source: Source<T>, range: Range<usize>) -> Result<()> {
        self.sink.token(id, source, range)
    }

    fn pieces(&mut self, source: Source<T>, pieces: &[Span], edges: Edges) -> Result<()> {
        let edges = Edges { more: edges.more && self.last, ..edges };
        match pieces {
            [first, .., last] if self.whole => self.sink.pieces(source, &[[first[0], last[1]]], edges),
            _ => self.sink.pieces(source, pieces, edges),
        }
    }
}

impl Encoder {
    #[inline(never)]
    pub(super) fn run_rules<T: Track>(
        &self,
        rules: &Rules,
        (source, edges): (Source<T>, Edges),
        allowed: &dyn Allowed<T>,
        (RuledScratch { rules: scratch, expanded }, later): (&mut RuledScratch<T>, &mut Later<T>),
        sink: &mut dyn Sink<T>,
    ) -> Result<()> {
        let action = |found: &Match| rules.action(&self.tokenizer.definition().pipeline.rules, found);
        rules.find(source.text, scratch)?;
        let mut edit = Editor::new(source, expanded);
        let mut moved = 0isize;
        scratch.chosen.retain_mut(|found| {
            let Action::Expand(text) = action(found) else {
                (found.start, found.end) =
                    (found.start.wrapping_add_signed(moved), found.end.wrapping_add_signed(moved));
                return true;
            };
            edit.replace(found.start..found.end, text);
            moved += text.len() as isize - (found.end - found.start) as isize;
            false
        });
        let source = if edit.finish()? { expanded.source() } else { source };

        let len = source.text.len();
        let mut done = 0;
        let mut stretch = |range: Range<usize>, whole: bool, sink: &mut dyn Sink<T>| {
            let resumed = if range.start == 0 { edges.resumed } else { Some(Edges::AFTER_RULE) };
            let edges = Edges { resumed, more: edges.more || range.end < len };
            let last = range.end == len;
            if range.is_empty() {
                return Ok(());
            }
            self.run_later(source.slice(range), edges, allowed, later, &mut Stretch { sink, whole, last })
        };
        for found in &scratch.chosen {
            if let Action::Token(id) = action(found) {
                stretch(done..found.start, false, sink)?;
                sink.token(id, source, found.start..found.end)?;
            } else {
                // A space goes with the word after it, as it does in the splitters.
                let start = found.start - usize::from(source.text[done..found.start].ends_with(' '));
                stretch(done..start, false, sink)?;
                stretch(start..found.end, true, sink)?;
            }
            done = found.end;
        }
        stretch(done..len, false, sink)
    }

    /// What the rules find in a text, with its added tokens cut out.
    pub fn rule_matches(&self, text: &str) -> Result<Vec<Match>> {
        let mut all = Vec::new();
        let mut scratch = rules::RulesScratch::default();
        Finder::split(self.finders[0].as_ref(), text, |part| {
            if let (Part::Text(range), Some(rules)) = (part, self.tokenizer.rules()) {
                rules.find(text[range.clone()].into(), &mut scratch)?;
                for mut found in scratch.chosen.drain(..) {
                    (found.start, found.end) = (range.start + found.start, range.start + found.end);
                    all.push(found);
                }
            }
            Ok(())
        })?;
        Ok(all)
    }

    /// A few of the last places where a text that starts with a line can be cut as far as the rules go: beside a
    /// newline, with no match within `reach` bytes.
    pub(super) fn cuts_between_rules(&self, text: &[u8], reach: usize) -> Result<Vec<usize>> {
        const LINES: usize = 200;
        let mut newlines: Vec<_> = memchr::memrchr_iter(b'\n', text).take(LINES).collect();
        let Some(&end) = newlines.first() else { return Ok(Vec::new()) };
        let start = if newlines.len() == LINES { newlines.pop().unwrap_or(0) } else { 0 };
        let Ok(lines) = std::str::from_utf8(&text[start..end]) else { return Ok(Vec::new()) };
        let matches = self.rule_matches(lines)?;
        let is_clear = |&at: &usize| {
            let next = matches.get(matches.partition_point(|found| start + found.end + reach < at));
            (start == 0 || at > start + reach)
                && at + reach < end
                && next.is_none_or(|found| start + found.start > at + reach)
        };
        Ok(newlines.into_iter().filter(is_clear).take(8).flat_map(|at| [at + 1, at]).collect())
    }
}
