//! Which of a tokenizer's added tokens are control tokens, and where a template's literal spells one or part of one.

use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::sync::Arc;

use aho_corasick::AhoCorasick;

use crate::definition::Definition;
use crate::error::{Error, Result};
use crate::search;

const BRACKETS: [(char, char); 6] = [('<', '>'), ('[', ']'), ('◁', '▷'), ('⟨', '⟩'), ('【', '】'), ('＜', '＞')];

/// Tags that a vocabulary adds in order to write web pages with.
const HTML: &str = "a b blockquote body br caption code div em h1 h2 h3 h4 h5 h6 hr html i img li ol p pre s span \
    strong sub sup table tbody td tfoot th thead tr u ul";

/// The most bytes of a token that are looked for at either end of a literal.
const PART: usize = 32;

pub struct Controls {
    ids: HashSet<u32>,
    searcher: AhoCorasick,
    /// The starts and the ends of tokens, from which a template may build one: `'<|' + role + '|>'`.
    heads: HashSet<String>,
    tails: HashSet<String>,
}

impl Controls {
    pub fn new(definition: &Definition, template: &str) -> Result<Arc<Self>> {
        let added = &definition.pipeline.added_tokens;
        let roles = { definition.pipeline.roles }.each().map(|(_, id)| *id);
        // `</s>` ends a sequence, unless it comes with the rest of HTML.
        let knows_html = added.iter().any(|token| token.content == "<b>");
        let is_marker = |text: &str| {
            let tag = text.strip_prefix('<').and_then(|text| text.strip_suffix('>'));
            let tag = tag.map(|tag| tag.trim_matches('/')).filter(|&tag| knows_html || tag != "s");
            if tag.is_some_and(|tag| HTML.split(' ').any(|name| name == tag)) || !text.contains(char::is_alphanumeric) {
                return false;
            }
            BRACKETS.iter().any(|&(open, close)| text.starts_with(open) && text.ends_with(close))
                || (text.contains(|char: char| char.is_ascii_punctuation()) && template.contains(text))
        };
        let ids: HashSet<_> = added
            .iter()
            .filter(|token| token.special || roles.contains(&Some(token.id)) || is_marker(token.content.trim()))
            .map(|token| token.id)
            .collect();
        let texts = added.iter().filter(|token| ids.contains(&token.id) && !token.content.is_empty());
        let texts: Vec<_> = texts.map(|token| token.content.as_str()).collect();

        let (mut heads, mut tails) = (HashSet::new(), HashSet::new());
        // Parts made of letters alone would be found in every name that a template uses.
        let is_bracket = |char: char| !char.is_alphanumeric() && !char.is_whitespace() && char != '_';
        for text in &texts {
            for (head, tail) in text.char_indices().skip(1).map(|(at, _)| text.split_at(at)) {
                heads.extend((head.len() <= PART && head.starts_with(is_bracket)).then(|| head.to_owned()));
                tails.extend((tail.len() <= PART && tail.ends_with(is_bracket)).then(|| tail.to_owned()));
            }
        }
        Ok(Arc::new(Self { searcher: search::longest_first(texts)?, ids, heads, tails }))
    }

    pub fn has(&self, id: u32) -> bool {
        self.ids.contains(&id)
    }

    /// The tokens in a literal, the end of one at its start and the start of one at its end. They may overlap.
    pub fn find(&self, literal: &str) -> Vec<Range<usize>> {
        let (len, sizes) = (literal.len(), || (1..=literal.len().min(PART)).rev());
        let tail = sizes().find(|&size| literal.get(..size).is_some_and(|part| self.tails.contains(part)));
        let head = sizes().find(|&size| literal.get(len - size..).is_some_and(|part| self.heads.contains(part)));
        let whole = self.searcher.find_iter(literal).map(|found| found.range());
        tail.map(|size| 0..size).into_iter().chain(whole).chain(head.map(|size| len - size..len)).collect()
    }

    /// Some models have their control tokens as ordinary pieces too, and make them out of plain text.
    pub fn check_granted(
        &self,
        definition: &Definition,
        ids: &[u32],
        granted: impl Iterator<Item = u32>,
    ) -> Result<()> {
        let mut left = HashMap::<u32, usize>::new();
        granted.for_each(|id| *left.entry(id).or_default() += 1);
        let lowest = self.ids.iter().copied().min().unwrap_or(u32::MAX);
        for &id in ids.iter().filter(|&&id| id >= lowest && self.has(id) && Some(id) != definition.pipeline.roles.unk) {
            let count = left.entry(id).or_default();
            *count = count.checked_sub(1).ok_or_else(|| {
                Error::ChatTemplate(format!(
                    "a message holds {:?}, which this model cannot encode except as a control token: remove it",
                    definition.spelled(id).unwrap_or_default()
                ))
            })?;
        }
        Ok(())
    }
}
