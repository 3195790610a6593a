//! What the stages that split or replace look for: a string, a regex or a kind of character.

use std::ops::Range;

use memchr::{memchr, memmem};

use crate::definition::Pattern;
use crate::definition::patterns::SPACE_RUNS;
use crate::error::Result;
use crate::search::regex::Regex;
use crate::text::Text;
use crate::text::scan::{ByteSet, scan};

pub enum Matcher {
    Char(char),
    /// Each character that passes is a match of its own.
    Chars(fn(char) -> bool),
    /// Of two characters or more.
    String(Box<memmem::Finder<'static>>),
    /// Two spaces or more, which most models that come from SentencePiece squeeze.
    Spaces(Box<memmem::Finder<'static>>),
    Regex(Regex),
}

impl Matcher {
    pub fn new(pattern: &Pattern) -> Result<Self> {
        let mut chars = pattern.source().chars();
        Ok(match (pattern, chars.next(), chars.next()) {
            (Pattern::String(_), Some(char), None) => Self::Char(char),
            (Pattern::String(text), Some(_), Some(_)) => Self::String(memmem::Finder::new(text).into_owned().into()),
            (Pattern::Regex(regex), ..) if regex == SPACE_RUNS => Self::Spaces(memmem::Finder::new("  ").into()),
            _ => Self::Regex(Regex::new(pattern)?),
        })
    }

    #[inline(always)]
    pub fn for_each(&self, text: Text, mut found: impl FnMut(Range<usize>)) -> Result<()> {
        match self {
            _ if text.is_empty() => {}
            Self::Char(char) if char.is_ascii() && memchr(*char as u8, text.as_bytes()).is_none() => {}
            Self::Char(char) if char.is_ascii() => scan(
                text,
                ByteSet::of(*char as u8),
                #[inline(always)]
                |at| found(at..at + 1),
            ),
            Self::Char(char) => text.match_indices(*char).for_each(|(at, _)| found(at..at + char.len_utf8())),
            Self::Chars(test) => text.match_indices(test).for_each(|(at, char)| found(at..at + char.len())),
            Self::String(finder) => {
                finder.find_iter(text.as_bytes()).for_each(|at| found(at..at + finder.needle().len()))
            }
            Self::Spaces(finder) => {
                let mut end = 0;
                while let Some(start) = finder.find(&text.as_bytes()[end..]).map(|at| end + at) {
                    end = text.len() - text[start..].trim_start_matches(' ').len();
                    found(start..end);
                }
            }
            Self::Regex(regex) => regex.for_each(&text, found)?,
        }
        Ok(())
    }

    pub fn ascii_char(&self) -> Option<u8> {
        if let Self::Char(char) = *self { char.is_ascii().then_some(char as u8) } else { None }
    }

    /// Whether a character is a match, for the matchers that go by single characters.
    pub fn test(&self, char: char) -> Option<bool> {
        match self {
            Self::Char(wanted) => Some(char == *wanted),
            Self::Chars(test) => Some(test(char)),
            _ => None,
        }
    }

    /// Whether each side of `at` has the matches alone that it has in `text`, however that goes on.
    pub fn restarts_at(&self, text: &str, at: usize) -> Result<bool> {
        Ok(match self {
            Self::Char(_) | Self::Chars(_) => true,
            Self::String(finder) | Self::Spaces(finder) => {
                let reach = finder.needle().len() - 1;
                let around = at.checked_sub(reach).and_then(|from| text.as_bytes().get(from..at + reach));
                around.is_some_and(|around| finder.find(around).is_none())
            }
            Self::Regex(regex) => regex.restarts_at(text, at)?,
        })
    }

    /// Whether [`Self::restarts_at`] needs the text from its very start, and not only what is near.
    pub fn reads_from_start(&self) -> bool {
        matches!(self, Self::Regex(_))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_of_spaces_are_what_the_regex_finds() {
        let pattern = Pattern::Regex(SPACE_RUNS.into());
        let (fast, plain) = (Matcher::new(&pattern).unwrap(), Matcher::Regex(Regex::new(&pattern).unwrap()));
        assert!(matches!(fast, Matcher::Spaces(_)));
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..5_000 {
            let text = crate::text::testing::tricky_text(&mut random, 60);
            let [fast, plain] = [&fast, &plain].map(|matcher| {
                let mut found = Vec::new();
                matcher.for_each(text.as_str().into(), |range| found.push(range)).unwrap();
                found
            });
            assert_eq!(fast, plain, "{text:?}");
        }
    }
}
