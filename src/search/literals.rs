//! Finding fixed strings in text, with Aho-Corasick.

use aho_corasick::{AhoCorasick, Input, MatchKind};

use crate::definition::{Kind, Vocab};
use crate::error::{Error, Result};

/// Finds the leftmost match, and there the longest.
pub fn longest_first<P: AsRef<[u8]>>(patterns: impl IntoIterator<Item = P>) -> Result<AhoCorasick> {
    let built = AhoCorasick::builder().match_kind(MatchKind::LeftmostLongest).build(patterns);
    built.map_err(|error| Error::UnsupportedModel(format!("there are too many tokens to search for: {error}")))
}

/// A searcher for SentencePiece's user-defined pieces, if there are any, and their ids.
pub fn user_defined(vocab: &Vocab) -> Result<Option<(AhoCorasick, Vec<u32>)>> {
    let pieces = vocab.iter().filter(|(_, token, kind)| *kind == Kind::UserDefined && !token.is_empty());
    let (ids, tokens): (Vec<_>, Vec<_>) = pieces.map(|(id, token, _)| (id, token)).unzip();
    if ids.is_empty() { Ok(None) } else { Ok(Some((longest_first(tokens)?, ids))) }
}

/// Whether any occurrence, even one that overlaps another, starts at `at`, ends there or spans it.
pub fn touches(searcher: &AhoCorasick, text: &[u8], at: usize) -> bool {
    touches_any(searcher, text, at, at)
}

/// The same for any place from `first` to `last`.
pub fn touches_any(searcher: &AhoCorasick, text: &[u8], first: usize, last: usize) -> bool {
    reaches_from(searcher, text, last, first)
}

/// Whether any has bytes on both sides of `at`, which is not the first place.
pub fn spans(searcher: &AhoCorasick, text: &[u8], at: usize) -> bool {
    reaches_from(searcher, text, at - 1, at + 1)
}

/// Whether an occurrence starts by `start` and does not end before `end`.
fn reaches_from(searcher: &AhoCorasick, text: &[u8], start: usize, end: usize) -> bool {
    let mut from = start.min(end).saturating_sub(searcher.max_pattern_len());
    let to = text.len().min(start + searcher.max_pattern_len());
    while let Some(found) = searcher.find(Input::new(text).span(from..to)).filter(|found| found.start() <= start) {
        if found.end() >= end {
            return true;
        }
        from = found.start() + 1;
    }
    false
}
