//! fancy-regex, which is tiktoken's engine and needs no C compiler.

use std::ops::Range;

use super::steps_for;
use crate::definition::Pattern;
use crate::definition::dialect::Dialect;
use crate::error::{Error, Result};

/// Its limit on effort is set before it sees a text, so that is the limit for a text of this length.
const LONG_TEXT: usize = 1 << 20;

pub struct Regex {
    compiled: Box<fancy_regex::Regex>,
    source: String,
}

impl Regex {
    pub fn new(pattern: &Pattern) -> Result<Self> {
        let regex = pattern.translate(Dialect::Tiktoken)?.regex;
        let compiled = fancy_regex::RegexBuilder::new(&regex).backtrack_limit(steps_for(LONG_TEXT)).build();
        let compiled = compiled.map_err(|error| Error::invalid_pattern(pattern.source(), &error.to_string()))?;
        Ok(Self { compiled: compiled.into(), source: pattern.source().into() })
    }

    /// Calls `found` with each match in turn. As in the references, an empty match right after another is skipped.
    pub fn for_each(&self, text: &str, mut found: impl FnMut(Range<usize>)) -> Result<()> {
        for one in self.compiled.find_iter(text) {
            found(one.map_err(|_| Error::PatternLimit(self.source.clone()))?.range());
        }
        Ok(())
    }

    /// To know that, an engine must say when it has looked at the end of the text, and this one does not. So a text
    /// is never cut: the ids are the same, and a stream is held until it ends.
    pub fn restarts_at(&self, _text: &str, _at: usize) -> Result<bool> {
        Ok(false)
    }
}
