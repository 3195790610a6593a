//! Where a text can be cut so that its parts, encoded alone, give the ids of the whole, however it goes on.
//!
//! An added token's end is such a place. Anywhere else every stage has to agree: no added token may touch the cut,
//! each normalizer must treat the sides alone as it does together, and then a splitter must end a piece there, or
//! else the model must have no token that spans it.
//!
//! This file is the search. [`places`] says where to try, and [`check`] tries one place.

mod check;
mod places;

use std::ops::Range;

use super::Encoder;
use crate::error::Result;
use crate::stages::added::Finder;
use crate::text::rewrite::Edges;
use check::MARGIN;

#[derive(Clone, Copy, Debug)]
pub struct Cut {
    pub at: usize,
    /// For [`Edges::resumed`].
    pub stages: u8,
}

/// How hard to look. Each finds a cut wherever the one before it does.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Search {
    /// As `Nearby`, in the last [`GLANCE_BYTES`] alone. It takes the same short time for a text of any length.
    Glance,
    /// Look only at the text near each place. It finds nothing for a pipeline that starts with a regex of its own.
    Nearby,
    /// If that fails, run the stages from the start of the text, which can cost more than encoding it.
    FromStart,
}

pub const GLANCE_BYTES: usize = 4 << 10;

/// How many places one search checks from the start of the text. They have all passed a check from nearby.
const LONG_CHECKS: usize = 4;

impl Encoder {
    /// How far from a cut the search for added tokens looks, and how far the stages after it do.
    fn reaches(&self, direct: bool) -> [usize; 2] {
        let [raw, normalized] = self.finders.each_ref().map(|finder| finder.as_ref().map_or(0, Finder::reach));
        [raw, if direct { normalized } else { 4 * (MARGIN + normalized) }]
    }

    /// If a cut, and the ids after it, depend only on the text nearby: on how many bytes of each side.
    pub(in crate::tokenizer) fn reach_of_cuts(&self) -> Option<usize> {
        let [raw, context] = self.reaches(self.tokenizer.normalizers.is_empty());
        let is_near = self.may_cut(Search::Glance) && !self.needs_carry();
        is_near.then_some(raw.max(context) + char::MAX.len_utf8())
    }

    /// False if this search finds no cut in any text.
    pub(in crate::tokenizer) fn may_cut(&self, search: Search) -> bool {
        let tokenizer = &self.tokenizer;
        match search {
            Search::FromStart => true,
            Search::Nearby => {
                let needs_start = tokenizer.normalizers.reads_from_start() || tokenizer.splitters.start_with_search();
                let model = &tokenizer.model;
                let has_cuts =
                    !tokenizer.splitters.never_split() || model.junctions().is_some() || model.resumes_anywhere();
                has_cuts && !needs_start
            }
            // A rule's match or an open tag may have begun any distance back.
            Search::Glance => {
                let looks_far = tokenizer.rules().is_some() || tokenizer.definition().pipeline.leading_tag.is_some();
                !looks_far && self.may_cut(Search::Nearby)
            }
        }
    }

    /// A cut near the end of `text`, whose start has the given edges.
    pub(in crate::tokenizer) fn last_cut(&self, text: &[u8], edges: Edges, search: Search) -> Result<Option<Cut>> {
        if !self.may_cut(search) {
            return Ok(None);
        }
        let nearby = if self.may_cut(Search::Nearby) { self.last_cut_nearby(text, search)? } else { None };
        if nearby.is_some() || search != Search::FromStart {
            return Ok(nearby);
        }
        let after_token = self.last_token_end(text)?.map(|at| Cut { at, stages: Edges::AFTER_TOKEN });
        if after_token.is_some_and(|cut| cut.at > text.len() / 2) {
            return Ok(after_token);
        }
        // A normalizer may squeeze the usual context to almost nothing, as it does with deep indentation.
        let [_, context] = self.reaches(false);
        for context in [context, 16 * context] {
            if let Some(cut) = self.last_cut_from_start(text, edges, context)? {
                return Ok(Some(cut));
            }
        }
        Ok(after_token)
    }

    fn last_cut_nearby(&self, text: &[u8], search: Search) -> Result<Option<Cut>> {
        let direct = self.tokenizer.normalizers.is_empty();
        let [raw_reach, context] = self.reaches(direct);
        let mut range = self.range_of_cuts(text, context.max(raw_reach));
        if search == Search::Glance {
            range.start = range.start.max(range.end.saturating_sub(GLANCE_BYTES));
        }
        if direct {
            // With no normalizer the two characters at a place decide, which is quick enough to try every place.
            let stages = |before, after| self.stages_to_restart(self.tokenizer.splitters.verdict(before, after));
            let is_clear = |at, before| self.finders.iter().flatten().all(|finder| finder.clear_of(text, at, before));
            if self.tokenizer.rules().is_none() {
                return Ok(places::last_restart(text, range, stages, is_clear));
            }
            let cut_at = |at| places::last_restart(text, at..at + 1, stages, is_clear);
            return Ok(self.places_to_check(text, range, context)?.find_map(cut_at));
        }
        for at in self.places_to_check(text, range, context)? {
            if let Some(stages) = self.check_nearby(text, at, context)? {
                return Ok(Some(Cut { at, stages }));
            }
        }
        Ok(None)
    }

    fn last_cut_from_start(&self, text: &[u8], edges: Edges, context: usize) -> Result<Option<Cut>> {
        let [raw_reach, _] = self.reaches(false);
        let ahead = context + raw_reach;
        let mut checks_left = LONG_CHECKS;
        for at in self.places_to_check(text, self.range_of_cuts(text, ahead), ahead)? {
            // Run from nearby, the stages prove nothing, but they rule out most places for little.
            if at > context && self.check_from(text, at, at - context..at + ahead, edges)?.is_none() {
                continue;
            }
            if let Some(stages) = self.check_from(text, at, 0..at + ahead, edges)? {
                return Ok(Some(Cut { at, stages }));
            }
            checks_left -= usize::from(at > context);
            if checks_left == 0 {
                break;
            }
        }
        Ok(None)
    }

    /// The places that have `ahead` bytes after them, and are clear of every leading tag.
    fn range_of_cuts(&self, text: &[u8], ahead: usize) -> Range<usize> {
        let end = text.len().saturating_sub(ahead) + 1;
        self.first_cut_after_tags(text, ahead).map_or(end, |first| first.min(end))..end
    }

    /// The likeliest first. None has a rule's match within `reach` bytes.
    fn places_to_check<'a>(
        &self,
        text: &'a [u8],
        range: Range<usize>,
        reach: usize,
    ) -> Result<Box<dyn Iterator<Item = usize> + 'a>> {
        if self.tokenizer.rules().is_none() {
            return Ok(Box::new(places::likely(text, range)));
        }
        let between_rules = self.cuts_between_rules(text, reach + 8)?;
        Ok(Box::new(between_rules.into_iter().filter(move |at| range.contains(at))))
    }

    /// The first place that is well clear of every leading tag, unless one is still open.
    fn first_cut_after_tags(&self, text: &[u8], context: usize) -> Option<usize> {
        let Some([open, close]) = &self.tokenizer.definition().pipeline.leading_tag else { return Some(1) };
        let follows_token = |at: usize| self.finders[0].as_ref().is_some_and(|finder| finder.may_end_at(text, at));
        let opens = |&at: &usize| text[at..].starts_with(open.as_bytes()) && (at == 0 || follows_token(at));
        let Some(start) = memchr::memrchr_iter(open.as_bytes()[0], text).find(opens) else { return Some(1) };
        Some(start + memchr::memmem::find(&text[start..], close.as_bytes())? + close.len() + context)
    }
}
