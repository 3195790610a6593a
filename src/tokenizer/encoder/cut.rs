//! Where a text can be cut so that its parts, encoded alone, give the ids of the whole, however it goes on.
//!
//! Every stage has to agree: no added token may touch the cut, each normalizer must treat the sides alone as it
//! does together, and then a splitter must end a piece there, or else the model must have no token that spans it.

use std::ops::Range;

use super::Encoder;
use super::Mode;
use crate::error::Result;
use crate::stages::added::{Finder, Part};
use crate::stages::split::Verdict;
use crate::text::rewrite::Edges;

#[derive(Clone, Copy, Debug)]
pub struct Cut {
    pub at: usize,
    /// For [`Edges::resumed`].
    pub stages: u8,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Search {
    /// Look only at the text near each candidate. It finds nothing for a pipeline with a regex of its own.
    Nearby,
    /// Run such a regex from the start of the text, which costs about as much as encoding it.
    FromStart,
}

/// How much normalized text on each side the later stages are sure to need.
const MARGIN: usize = 32;

/// The valid text that `bytes` starts with.
fn valid_start(bytes: &[u8]) -> &str {
    simdutf8::basic::from_utf8(bytes).unwrap_or_else(|_| bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid()))
}

fn valid_end(bytes: &[u8]) -> &str {
    let last =
        || bytes.utf8_chunks().last().filter(|chunk| chunk.invalid().is_empty()).map_or("", |chunk| chunk.valid());
    simdutf8::basic::from_utf8(bytes).unwrap_or_else(|_| last())
}

/// The characters on both sides of a place, if it is between two.
#[inline(always)]
fn neighbours(text: &[u8], at: usize) -> Option<[char; 2]> {
    match (text[at - 1], *text.get(at)?) {
        (before @ ..0x80, after @ ..0x80) => Some([before.into(), after.into()]),
        (_, 0x80..0xC0) => None,
        _ => {
            let start = (at.saturating_sub(4)..at).rfind(|&start| text[start] & 0xC0 != 0x80)?;
            let end = at + (text[at].leading_ones() as usize).max(1);
            let mut chars = std::str::from_utf8(text.get(start..end)?).ok()?.chars();
            Some([chars.next()?, chars.next()?])
        }
    }
}

/// The last of `places` where the `stages` restart and that `is_clear`. A long stretch with no cut has few different pairs of ASCII,
/// so those that have failed are remembered, and skipped in a loop of their own.
fn last_restart(
    text: &[u8],
    mut places: Range<usize>,
    stages: impl Fn(char, char) -> Option<u8>,
    is_clear: impl Fn(usize, char) -> bool,
) -> Option<Cut> {
    let mut failed = [[0u64; 2]; 128];
    loop {
        let has_failed = |&[before, after]: &[u8; 2]| {
            (before | after).is_ascii() && failed[usize::from(before)][usize::from(after / 64)] >> (after % 64) & 1 == 1
        };
        let at = places.rfind(|&at| text[at - 1..].first_chunk().is_some_and(|two| !has_failed(two)))?;
        let Some([before, after]) = neighbours(text, at) else { continue };
        match stages(before, after) {
            Some(stages) if is_clear(at, before) => return Some(Cut { at, stages }),
            None if before.is_ascii() && after.is_ascii() => {
                failed[before as usize][after as usize / 64] |= 1 << (after as usize % 64);
            }
            _ => {}
        }
    }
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

impl Encoder {
    /// How far from a cut the search for added tokens looks, and how far the stages after it do.
    fn reaches(&self, direct: bool) -> [usize; 2] {
        let [raw, normalized] = self.finders.each_ref().map(|finder| finder.as_ref().map_or(0, Finder::reach));
        [raw, if direct { normalized } else { 4 * (MARGIN + normalized) }]
    }

    /// If a cut, and the ids after it, depend only on the text nearby: on how many bytes of each side.
    pub(super) fn reach_of_cuts(&self) -> Option<usize> {
        let tokenizer = &self.tokenizer;
        let looks_back = self.needs_carry()
            || tokenizer.rules.is_some()
            || tokenizer.definition().pipeline.leading_tag.is_some()
            || tokenizer.normalizers.reads_from_start()
            || tokenizer.splitters.searching_stage().is_some();
        let [raw, window] = self.reaches(tokenizer.normalizers.is_empty());
        (!looks_back).then_some(raw.max(window) + char::MAX.len_utf8())
    }

    /// A cut near the end of `text`, whose start has the given edges.
    pub(in crate::tokenizer) fn last_cut(&self, text: &[u8], edges: Edges, search: Search) -> Result<Option<Cut>> {
        let (normalizers, splitters) = (&self.tokenizer.normalizers, &self.tokenizer.splitters);
        let from_start = normalizers.reads_from_start() || splitters.searching_stage().is_some();
        let model = &self.tokenizer.model;
        let is_one_piece = splitters.never_split() && model.junctions().is_none() && !model.resumes_anywhere();
        if is_one_piece || (from_start && search == Search::Nearby) {
            return Ok(None);
        }
        let direct = normalizers.is_empty() && !from_start;
        let [raw_reach, window] = self.reaches(direct);
        let ruled = match self.tokenizer.rules {
            // A regex in a later stage would have to be run on what the rules make of the text.
            Some(_) if from_start => Some(Vec::new()),
            Some(_) => Some(self.cuts_between_rules(text, window + 8)?),
            None => None,
        };
        if ruled.as_ref().is_some_and(Vec::is_empty) {
            return Ok(None);
        }
        let Some(first) = self.first_cut_after_tags(text, window) else { return Ok(None) };
        let places = first..text.len().saturating_sub(window.max(raw_reach)) + 1;
        let is_between_rules = |at: &usize| ruled.as_ref().is_none_or(|places| places.contains(at));
        if direct {
            let is_clear = |at, before| {
                is_between_rules(&at) && self.finders.iter().flatten().all(|finder| finder.clear_of(text, at, before))
            };
            return Ok(last_restart(text, places, |before, after| self.stages_to_restart(before, after), is_clear));
        }
        let candidates = || {
            let places = places.clone().rev().filter(is_between_rules);
            places.filter_map(|at| neighbours(text, at).map(|[before, after]| (at, before, after)))
        };
        // A check is slow here, so only a few of the likeliest places get one.
        let kinds: [fn(char) -> bool; 3] = [|after| after == ' ', |after| !after.is_alphanumeric(), |_| true];
        for kind in kinds {
            let likely =
                candidates().filter(|&(_, before, after)| kind(after) && (before.is_alphanumeric() || ruled.is_some()));
            for (at, before, _) in likely.take(if from_start { 2 } else { 8 }) {
                if self.finders[0].iter().all(|finder| finder.clear_of(text, at, before))
                    && let Some(stages) = self.check(text, at, if from_start { at } else { window }, window, edges)?
                {
                    return Ok(Some(Cut { at, stages }));
                }
            }
        }
        Ok(None)
    }

    /// The first place that is well clear of every leading tag, unless one is still open.
    fn first_cut_after_tags(&self, text: &[u8], window: usize) -> Option<usize> {
        let Some([open, close]) = &self.tokenizer.definition().pipeline.leading_tag else { return Some(1) };
        let follows_token = |at: usize| self.finders[0].as_ref().is_some_and(|finder| finder.may_end_at(text, at));
        let opens = |&at: &usize| text[at..].starts_with(open.as_bytes()) && (at == 0 || follows_token(at));
        let Some(start) = memchr::memrchr_iter(open.as_bytes()[0], text).find(opens) else { return Some(1) };
        Some(start + memchr::memmem::find(&text[start..], close.as_bytes())? + close.len() + window)
    }

    /// Runs the stages on `behind` bytes before a cut and `ahead` bytes after it.
    fn check(&self, text: &[u8], at: usize, behind: usize, ahead: usize, mut edges: Edges) -> Result<Option<u8>> {
        let (tokenizer, [raw, normalized]) = (&self.tokenizer, self.finders.each_ref().map(Option::as_ref));
        let (left, right) = (&text[at.saturating_sub(behind)..at], &text[at..at + ahead]);
        let lossy;
        let [left, right] = if tokenizer.is_byte_level() {
            [valid_end(left), valid_start(right)]
        } else {
            lossy = [left, right].map(|side| {
                simdutf8::basic::from_utf8(side).map_or_else(|_| String::from_utf8_lossy(side), Into::into)
            });
            [&*lossy[0], &*lossy[1]]
        };
        // An added token nearby ends the text that the stages see, which then falls short of the margin.
        let part = last_part(raw, left)?;
        edges.resumed = edges.resumed.filter(|_| part.len() == left.len());
        let mut next_token = right.len();
        Finder::split(raw, right, |part| {
            if let Part::Token(_, range) = part {
                next_token = next_token.min(range.start);
            }
            Ok(())
        })?;
        let margin = MARGIN + normalized.map_or(0, Finder::reach);
        let sides = [part.to_owned(), right[..next_token].to_owned()];
        let Some([left, right]) = tokenizer.normalizers.sides(sides, edges, margin)? else { return Ok(None) };
        let (Some(before), Some(after)) = (left.chars().next_back(), right.chars().next()) else { return Ok(None) };
        if normalized.is_some_and(|finder| !finder.clear_of([&*left, &right].concat().as_bytes(), left.len(), before)) {
            return Ok(None);
        }
        let Some(stage) = tokenizer.splitters.searching_stage() else {
            return Ok(self.stages_to_restart(before, after));
        };
        // The end of the excerpt may have been normalized otherwise than it will be, so it is left out.
        let (left, sure) = (last_part(normalized, &left)?, (0..=MARGIN / 2).rfind(|&end| right.is_char_boundary(end)));
        let joined = [left, &right[..sure.unwrap_or(0)]].concat();
        let token_ahead =
            normalized.is_some_and(|finder| (1..=MARGIN / 2).any(|at| !finder.clear_of(right.as_bytes(), at, before)));
        Ok((!token_ahead && stage.restarts_at(joined.as_str().into(), left.len())?).then_some(1))
    }

    fn stages_to_restart(&self, before: char, after: char) -> Option<u8> {
        let model = &self.tokenizer.model;
        match self.tokenizer.splitters.verdict(before, after) {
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
