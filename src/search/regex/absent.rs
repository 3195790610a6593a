//! The small engine for the web has no regexes. As this type has no values, all the code that would use one falls away.

use std::ops::Range;

use crate::definition::Pattern;
use crate::error::{Error, Result};

pub enum Engine {}

impl Engine {
    #[inline(always)]
    pub fn new(_pattern: &Pattern) -> Result<Self> {
        Err(Error::NeedsFull("a regex".into()))
    }

    pub fn for_each(&self, _text: &str, _from: usize, _found: impl FnMut(Range<usize>)) -> Result<()> {
        match *self {}
    }

    pub fn settled(&self, _text: &str) -> Result<(Vec<Range<usize>>, usize)> {
        match *self {}
    }
}
