//! Checks one place for a cut, by running the stages on the text around it. Each check gives the cut's
//! [`Edges::resumed`], or `None` if the place is no cut.

use std::borrow::Cow;
use std::ops::Range;

use super::places::neighbours;
use crate::error::Result;
use crate::stages::added::{Finder, Part};
use crate::stages::rules::{self, Action};
use crate::stages::split::Verdict;
use crate::text::floor_char;
use crate::text::rewrite::Edges;
use crate::tokenizer::encoder::{Encoder, Mode};

/// How much normalized text on each side the later stages are sure to need.
pub const MARGIN: usize = 32;

/// The valid text that `bytes` starts with.
fn valid_start(bytes: &[u8]) -> &str {
    simdutf8::basic::from_utf8(bytes).unwrap_or_else(|_| bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid()))
}

fn valid_end(bytes: &[u8]) -> &str {
    let last =
        || bytes.utf8_chunks().last().filter(|chunk| chunk.invalid().is_empty()).map_or("", |chunk| chunk.valid());
    simdutf8::basic::from_utf8(bytes).unwrap_or_else(|_| last())
}

/// The text after the last added token.
fn last_part<'a>(finder: Option<&Finder>, text: &'a str) -> Result<&'a str> {
    let mut last = "";
    Finder::split(finder, text, |part| {
        last = if let Part::Text(range) = part { &text[range] } else { "" };
        Ok(())
    })?;
    Ok(last)
}

/// The text before the first.
fn first_part<'a>(finder: Option<&Finder>, text: &'a str) -> Result<&'a str> {
    let mut end = text.len();
    Finder::split(finder, text, |part| {
        if let Part::Token(_, range) = part {
            end = end.min(range.start);
        }
        Ok(())
    })?;
    Ok(&text[..end])
}

/// The same, as far as it is sure however the text goes on.
fn settled_first_part<'a>(finder: Option<&Finder>, text: &'a str) -> Result<&'a str> {
    let settled = finder.map_or(text, |finder| finder.settled_start(text));
    Ok(&settled[..settled.len().min(first_part(finder, text)?.len())])
}

/// The edges of `part`, which is an end of a text of `whole` bytes. What follows an added token or bad bytes is a text of its own.
fn edges_of_end(edges: Edges, part: &str, whole: usize) -> Edges {
    Edges { resumed: edges.resumed.filter(|_| part.len() >= whole), ..edges }
}

impl Encoder {
    /// The two sides of `at` as text, unless an added token of the raw text touches it. Bytes that are not UTF-8 end
    /// the text for a byte-level model, and are U+FFFD for any other.
    fn sides<'a>(&self, text: &'a [u8], at: usize, excerpt: Range<usize>) -> Option<[Cow<'a, str>; 2]> {
        let [before, _] = neighbours(text, at)?;
        if !self.finders[0].iter().all(|finder| finder.clear_of(text, at, before)) {
            return None;
        }
        let left = &text[excerpt.start..at];
        let right = &text[at..excerpt.end];
        if self.tokenizer.is_byte_level() {
            return Some([valid_end(left).into(), valid_start(right).into()]);
        }
        let lossy = |side| simdutf8::basic::from_utf8(side).map_or_else(|_| String::from_utf8_lossy(side), Into::into);
        Some([lossy(left), lossy(right)])
    }

    fn normalized(&self, sides: [&str; 2], edges: Edges) -> Result<Option<[String; 2]>> {
        let margin = MARGIN + self.finders[1].as_ref().map_or(0, Finder::reach);
        self.tokenizer.normalizers.sides(sides.map(String::from), edges, margin)
    }

    /// Judges by `context` bytes on each side.
    pub(super) fn check_nearby(&self, text: &[u8], at: usize, context: usize) -> Result<Option<u8>> {
        let [raw, normalized] = self.finders.each_ref().map(Option::as_ref);
        let Some([left, right]) = self.sides(text, at, at.saturating_sub(context)..at + context) else {
            return Ok(None);
        };
        // An added token nearby ends the text that the stages see, which then falls short of the margin.
        let sides = [last_part(raw, &left)?, first_part(raw, &right)?];
        let resumed = Edges { resumed: Some(0), more: true };
        let Some([left, right]) = self.normalized(sides, resumed)? else { return Ok(None) };
        let Some((before, after)) = left.chars().next_back().zip(right.chars().next()) else { return Ok(None) };
        if normalized.is_some_and(|finder| !finder.clear_of([&*left, &right].concat().as_bytes(), left.len(), before)) {
            return Ok(None);
        }
        Ok(self.stages_to_restart(self.tokenizer.splitters.verdict(before, after)))
    }

    /// Runs the stages from the start of `excerpt`. The answer is sure only if that is the start of the block, whose
    /// edges these are.
    pub(super) fn check_from(&self, text: &[u8], at: usize, excerpt: Range<usize>, edges: Edges) -> Result<Option<u8>> {
        let [raw, normalized] = self.finders.each_ref().map(Option::as_ref);
        let Some([left, right]) = self.sides(text, at, excerpt.clone()) else { return Ok(None) };
        let edges = edges_of_end(self.edges_for_stages(edges), &left, at - excerpt.start);
        let part = last_part(raw, &left)?;
        let edges = edges_of_end(edges, part, left.len());
        let Some((left, edges)) = self.after_last_rule(part, edges)? else { return Ok(None) };
        let sides = [left, settled_first_part(raw, &right)?];
        let Some([left, mut right]) = self.normalized(sides, edges)? else { return Ok(None) };
        // The end of the excerpt may have been normalized otherwise than it will be, so it is left out.
        right.truncate(floor_char(&right, right.len() - MARGIN / 2));

        if let Some((finder, before)) = normalized.zip(left.chars().next_back()) {
            let joined = [&*left, &right].concat();
            if !finder.clear_of(joined.as_bytes(), left.len(), before) {
                // After such a token the normalizers go on, and no splitter does.
                return Ok((finder.last_token_end(&joined, left.len())? == Some(left.len())).then_some(0));
            }
        }
        let part = last_part(normalized, &left)?;
        let edges = edges_of_end(edges, part, left.len());
        let verdict =
            self.tokenizer.splitters.searched_verdict(part, settled_first_part(normalized, &right)?, edges)?;
        if let (Verdict::GoesOn(before, after), Mode::Exact) = (&verdict.0, self.mode)
            && !self.keeps_pieces
            && self.tokenizer.model.has_rare_junction(*before, *after)
        {
            return Ok(Some(Edges::AT_JUNCTION));
        }
        Ok(self.stages_to_restart(verdict))
    }

    /// The end of a text that the stages after the rules are given, with its edges. `None` if a rule has rewritten it.
    fn after_last_rule<'a>(&self, text: &'a str, edges: Edges) -> Result<Option<(&'a str, Edges)>> {
        let Some(rules) = self.tokenizer.rules() else { return Ok(Some((text, edges))) };
        let mut found = rules::RulesScratch::default();
        rules.find(text.into(), &mut found)?;
        let Some(last) = found.chosen.last() else { return Ok(Some((text, edges))) };
        Ok(match rules.action(&self.tokenizer.definition().pipeline.rules, last) {
            Action::Expand(_) => None,
            _ => Some((&text[last.end..], Edges { resumed: Some(Edges::AFTER_RULE), ..edges })),
        })
    }

    /// The end of the last added token of the raw text. Gemma's newlines are such tokens, and in a text of short lines
    /// no other place is far enough from one.
    pub(super) fn last_token_end(&self, text: &[u8]) -> Result<Option<usize>> {
        let Some(finder) = &self.finders[0] else { return Ok(None) };
        let mut last = None;
        let mut start = 0;
        for chunk in text.utf8_chunks() {
            last = finder.last_token_end(chunk.valid(), usize::MAX)?.map(|end| start + end).or(last);
            start += chunk.valid().len() + chunk.invalid().len();
        }
        Ok(last)
    }

    /// Where no splitter ends a piece, the model has the last word.
    pub(super) fn stages_to_restart(&self, verdict: (Verdict, u8)) -> Option<u8> {
        let model = &self.tokenizer.model;
        match verdict {
            (Verdict::Restarts, stages) => Some(stages),
            (Verdict::GoesOn(..), stages) if model.resumes_anywhere() => {
                matches!(self.mode, Mode::Exact).then_some(stages)
            }
            // Unigram draws a piece's tokens from its end backwards, so its random choices need the whole piece.
            (Verdict::GoesOn(..), _) if matches!(self.mode, Mode::Sample(_)) && model.table().is_none() => None,
            (Verdict::GoesOn(before, after), stages) => model.junctions()?.between(before, after).then_some(stages),
            (Verdict::Unknown, _) => None,
        }
    }
}
