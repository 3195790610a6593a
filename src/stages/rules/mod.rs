//! Rules: patterns and lists of terms that are found in the text as it is given, a line at a time.

mod terms;

use std::cmp::Reverse;
use std::collections::BTreeMap;

use crate::definition::{Pattern, Pipeline, Rule};
use crate::error::{Result, invalid_model};
use crate::platform::lite::needs_full;
use crate::search::regex::Regex;
use crate::text::Text;
use terms::Terms;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Match {
    pub start: usize,
    pub end: usize,
    /// Its index among the pipeline's rules.
    pub rule: usize,
    abbreviation: Option<u32>,
}

pub enum Action<'a> {
    Keep,
    Token(u32),
    Expand(&'a str),
}

pub struct Rules {
    patterns: Vec<(Regex, usize)>,
    terms: Option<Terms>,
    /// By rule.
    priorities: Vec<i32>,
    tokens: Vec<Option<u32>>,
}

#[derive(Default)]
pub struct RulesScratch {
    terms: terms::TermsScratch,
    found: Vec<Match>,
    pub chosen: Vec<Match>,
}

impl RulesScratch {
    pub fn recycle(&mut self) {
        self.terms.recycle();
        [&mut self.found, &mut self.chosen].into_iter().for_each(|matches| *matches = Vec::new());
    }
}

impl Rules {
    pub fn new(pipeline: &Pipeline) -> Result<Option<Self>> {
        let rules = &pipeline.rules;
        if rules.is_empty() {
            return Ok(None);
        }
        needs_full("a rule")?;
        let compiled = |(index, rule): (usize, &Rule)| {
            let pattern = rule.pattern.as_ref()?;
            let pattern = if rule.ignore_case { format!("(?i:{pattern})") } else { pattern.clone() };
            Some(Regex::new(&Pattern::TiktokenRegex(pattern)).map(|regex| (regex, index)))
        };
        let id = |content: &String| {
            let added = pipeline.added_tokens.iter().find(|token| token.content == *content);
            added
                .map(|token| token.id)
                .ok_or_else(|| invalid_model!("a rule's token, {content:?}, is not an added token"))
        };
        Ok(Some(Self {
            patterns: rules.iter().enumerate().filter_map(compiled).collect::<Result<_>>()?,
            terms: Terms::new(rules)?,
            priorities: rules.iter().map(|rule| rule.priority).collect(),
            tokens: rules.iter().map(|rule| rule.token.as_ref().map(id).transpose()).collect::<Result<_>>()?,
        }))
    }

    /// `rules` are those that this was made from.
    pub fn action<'a>(&self, rules: &'a [Rule], found: &Match) -> Action<'a> {
        let rule = &rules[found.rule];
        let expansion = found.abbreviation.map(|at| &rule.abbreviations[at as usize].1).or(rule.expansion.as_ref());
        self.tokens[found.rule]
            .map_or_else(|| expansion.map_or(Action::Keep, |text| Action::Expand(text)), Action::Token)
    }

    /// Leaves the matches in `scratch.chosen`, in the order of the text. Of those that overlap, the highest priority
    /// wins, then the first to start, then the longest, and then the earlier rule.
    pub fn find(&self, text: Text, scratch: &mut RulesScratch) -> Result<()> {
        let RulesScratch { terms, found, chosen } = scratch;
        found.clear();
        chosen.clear();
        self.terms.iter().for_each(|all| all.find(text, terms, found));
        for &(ref regex, rule) in &self.patterns {
            let bytes = text.as_bytes();
            let mut done = 0;
            while let Some(at) = regex.skip(bytes, done).filter(|&at| at < bytes.len()) {
                let base = memchr::memrchr(b'\n', &bytes[done..at]).map_or(done, |newline| done + newline + 1);
                let end = memchr::memchr(b'\n', &bytes[at..]).map_or(bytes.len(), |newline| at + newline);
                let line = &text[base..end];
                regex.for_each(line.strip_suffix('\r').unwrap_or(line), |range| {
                    let start = base + range.start;
                    let end = base + range.end;
                    found.extend((start < end).then_some(Match { start, end, rule, abbreviation: None }));
                })?;
                done = end + 1;
            }
        }
        found.sort_by_key(|one| one.start);
        let mut rest = &mut found[..];
        while let Some(mut end) = rest.first().map(|first| first.end) {
            let reaches = |one: &&Match| (one.start < end).then(|| end = end.max(one.end)).is_some();
            let len = rest.iter().take_while(reaches).count();
            let overlapping;
            (overlapping, rest) = rest.split_at_mut(len);
            match overlapping {
                [alone] => chosen.push(*alone),
                _ => chosen.extend(self.winners(overlapping)),
            }
        }
        Ok(())
    }

    fn winners(&self, overlapping: &mut [Match]) -> impl Iterator<Item = Match> + use<> {
        overlapping.sort_by_key(|one| {
            (Reverse(self.priorities[one.rule]), one.start, Reverse(one.end), one.rule, one.abbreviation)
        });
        let mut by_start = BTreeMap::<usize, Match>::new();
        for one in overlapping {
            if by_start.range(..one.end).next_back().is_none_or(|(_, earlier)| earlier.end <= one.start) {
                by_start.insert(one.start, *one);
            }
        }
        by_start.into_values()
    }
}
