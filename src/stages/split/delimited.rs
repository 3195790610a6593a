//! Splitting at the matches of a pattern, with a choice of what becomes of them.

use super::Verdict;
use crate::definition::Behavior;
use crate::error::Result;
use crate::search::matcher::Matcher;
use crate::text::{Buffer, Span, Text};

pub struct Delimited {
    pub matcher: Matcher,
    pub behavior: Behavior,
    pub invert: bool,
}

impl Delimited {
    /// Whether a part, which is a delimiter or not, goes in one piece with the part before it.
    fn joins(&self, previous: bool, delimiter: bool) -> bool {
        match self.behavior {
            Behavior::Removed | Behavior::Isolated => false,
            Behavior::MergedWithPrevious => delimiter && !previous,
            Behavior::MergedWithNext => previous && !delimiter,
            Behavior::Contiguous => previous == delimiter,
        }
    }

    pub fn split(&self, text: Text, base: u32, out: &mut Buffer<Span>) -> Result<()> {
        // Where the open piece starts, where it has got to, and whether its last part is a delimiter.
        let (mut start, mut end, mut previous) = (0, 0, None);
        let mut part = |until: usize, matched: Option<bool>| {
            let delimiter = matched.map(|matched| matched != self.invert);
            if previous.zip(delimiter).is_none_or(|(previous, delimiter)| !self.joins(previous, delimiter)) {
                if start < end && !(self.behavior == Behavior::Removed && previous == Some(true)) {
                    out.push([base + start as u32, base + end as u32]);
                }
                start = end;
            }
            (end, previous) = (until, delimiter);
        };
        let mut done = 0;
        self.matcher.for_each(text, |found| {
            if done < found.start {
                part(found.start, Some(false));
            }
            part(found.end, Some(true));
            done = found.end;
        })?;
        if done < text.len() {
            part(text.len(), Some(false));
        }
        part(text.len(), None);
        Ok(())
    }

    pub fn verdict(&self, before: char, after: char) -> Verdict {
        match self.matcher.test(before).zip(self.matcher.test(after)) {
            Some((false, false)) if !self.invert => Verdict::GoesOn(before, after),
            Some((a, b)) if (a || b) && !self.joins(a != self.invert, b != self.invert) => Verdict::Restarts,
            _ => Verdict::Unknown,
        }
    }

    /// Whether a piece ends at `at` however `text` goes on, for a matcher that has to search it to know.
    pub fn restarts_at(&self, text: Text, at: usize) -> Result<bool> {
        if !self.matcher.restarts_at(&text, at)? {
            return Ok(false);
        }
        let mut pieces = Buffer::default();
        self.split(text, 0, &mut pieces)?;
        Ok(pieces.iter().flatten().any(|&edge| edge as usize == at))
    }
}
