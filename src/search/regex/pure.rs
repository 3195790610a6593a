//! fancy-regex, which is tiktoken's engine and needs no C compiler.

use std::ops::Range;
use std::sync::OnceLock;

use super::{reach, steps_for};
use crate::definition::Pattern;
use crate::definition::dialect::Dialect;
use crate::error::{Error, Result};

/// Its limit on effort is set before it sees a text, so that is the limit for a text of this length.
const LONG_TEXT: usize = 1 << 20;

pub struct Engine {
    compiled: Box<fancy_regex::Regex>,
    /// [`reach::unfinished`], for [`Engine::settled`] alone.
    unfinished: OnceLock<Option<Box<fancy_regex::Regex>>>,
    pattern: Pattern,
}

impl Engine {
    pub fn new(pattern: &Pattern) -> Result<Self> {
        let regex = pattern.translate(Dialect::Tiktoken)?.regex;
        let compiled = fancy_regex::RegexBuilder::new(&regex).backtrack_limit(steps_for(LONG_TEXT)).build();
        let compiled = compiled.map_err(|error| Error::invalid_pattern(pattern.source(), &error.to_string()))?;
        Ok(Self { compiled: compiled.into(), unfinished: OnceLock::new(), pattern: pattern.clone() })
    }

    /// Calls `found` with each match from `from` on. As in the references, an empty match right after another is skipped.
    pub fn for_each(&self, text: &str, from: usize, mut found: impl FnMut(Range<usize>)) -> Result<()> {
        for one in self.compiled.find_iter_input(fancy_regex::RegexInput::new(text).from_pos(from)) {
            found(one.map_err(|_| Error::PatternLimit(self.pattern.source().into()))?.range());
        }
        Ok(())
    }

    /// The matches that no further text could change, and the place before which they start. This engine does not
    /// say when it has looked at the end of the text, so a second regex finds where it may have.
    pub fn settled(&self, text: &str) -> Result<(Vec<Range<usize>>, usize)> {
        let compile = || fancy_regex::Regex::new(&reach::unfinished(&self.pattern)?).ok().map(Box::new);
        let unfinished = self.unfinished.get_or_init(compile).as_ref();
        let until = unfinished.and_then(|regex| regex.find(text).ok()?).map_or(0, |found| found.start());
        let mut matches = Vec::new();
        if until > 0 {
            self.for_each(text, 0, |found| matches.extend((found.start < until).then_some(found)))?;
        }
        Ok((matches, until))
    }
}
