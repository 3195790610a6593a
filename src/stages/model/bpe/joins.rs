//! Reduces any rule for merging to one pair per token.
//!
//! While a token forms inside some text, nothing crosses its edges, so its symbols merge in the same order as they
//! would alone. Hence only one pair can ever make it: the last two parts left when its own text is merged. Every
//! other pair is never chosen, and a token whose text does not end up as two such parts is never made.

use std::sync::Arc;

use foldhash::HashMap;

use super::Alphabet;
use super::derive::{Columns, derive};
use super::pairs::{Join, Pairs};
use super::rule::{Rule, mergeable};
use crate::definition::{Definition, Merge, Model, Prepared, Vocab};
use crate::error::Result;

/// Three columns of joins, and then those of the junctions, if there are any.
pub const LAYOUT: u32 = 1;

pub enum Joins {
    /// Its first three columns are by merged id: the left part plus one (0 for none), the right part, and the rank
    /// unless it is the id.
    Pruned(Arc<Prepared>),
    /// For a model whose tokens are not just their parts' text joined, where the argument above fails.
    Listed(Vec<Join>),
}

/// If a pair is listed twice, the later place counts.
fn listed(vocab: &Vocab, merges: &[Merge]) -> HashMap<(u32, u32), Join> {
    let allowed = merges.iter().zip(0..).filter(|(merge, _)| mergeable(vocab.kind(merge.merged)));
    allowed.map(|(&merge, rank)| ((merge.left, merge.right), Join::of(merge, rank))).collect()
}

/// Every pair that the model's rule allows, by rank.
pub fn all(vocab: &Vocab, model: &Model, alphabet: &Alphabet) -> Vec<Join> {
    let mut joins: Vec<_> = match Rule::of(model) {
        Rule::Listed(merges) => listed(vocab, merges).into_values().collect(),
        rule => {
            let ranks = rule.ranks(vocab);
            let part = |text: &[u8]| match alphabet {
                Alphabet::Chars(chars) if chars.is_symbol(text) => chars.mergeable_symbol(text),
                _ => vocab.id(text).filter(|&id| mergeable(vocab.kind(id))),
            };
            let tokens = vocab.iter().filter(|&(id, token, kind)| mergeable(kind) && vocab.id(token) == Some(id));
            let cuts = tokens.flat_map(|(id, token, _)| (1..token.len()).map(move |at| (id, token.split_at(at))));
            cuts.filter_map(|(merged, (left, right))| {
                Some(Join { left: part(left)?, right: part(right)?, merged, rank: ranks[merged as usize] })
            })
            .collect()
        }
    };
    joins.sort_by_key(|join| join.rank);
    joins
}

impl Joins {
    /// With what [`Self::pairs`] would give, if that has been made on the way.
    pub fn new(definition: &Definition, alphabet: &Alphabet) -> Result<(Self, Option<Pairs>)> {
        let vocab = &*definition.vocab;
        let symbols = match alphabet {
            Alphabet::Bytes(_) => vocab.len(),
            Alphabet::Chars(chars) => chars.symbol_count(),
        };
        if let Some(joins) = definition.prepared.as_ref().and_then(|saved| Self::restore(saved, vocab, symbols)) {
            return Ok((joins, None));
        }
        Ok(match derive(vocab, &Rule::of(&definition.model), alphabet)? {
            Some((Columns(columns), pairs)) => {
                // Where the ids turn out to be in the order of the ranks, a table that knows it is quicker.
                let is_best = pairs.is_ranked_by_id() || !columns[2].is_empty();
                (Self::Pruned(Arc::new(Prepared { layout: LAYOUT, columns: columns.into() })), is_best.then_some(pairs))
            }
            None => (Self::Listed(all(vocab, &definition.model, alphabet)), None),
        })
    }

    fn restore(saved: &Arc<Prepared>, vocab: &Vocab, symbols: usize) -> Option<Self> {
        let [lefts, rights, ranks, ..] = &saved.columns[..] else { return None };
        let highest = |column: &[u32]| column.iter().fold(0, |a, &b| a.max(b)) as usize;
        let fits = lefts.len() == vocab.len() && rights.len() == vocab.len() && [0, vocab.len()].contains(&ranks.len());
        let in_range =
            highest(lefts) <= symbols && highest(rights) < symbols && highest(ranks) <= crate::limits::MERGES.max;
        (saved.layout == LAYOUT && fits && in_range).then(|| Self::Pruned(saved.clone()))
    }

    pub fn prepared(&self) -> Option<Prepared> {
        Some(Prepared { layout: LAYOUT, columns: self.columns()?.to_vec() })
    }

    #[inline(always)]
    fn columns(&self) -> Option<&[Vec<u32>; 3]> {
        if let Self::Pruned(prepared) = self { prepared.columns.first_chunk() } else { None }
    }

    pub fn pruned(&self) -> bool {
        matches!(self, Self::Pruned(_))
    }

    /// The one join that makes a token, once pruned.
    #[inline]
    pub fn of(&self, merged: u32) -> Option<Join> {
        let [lefts, rights, ranks] = self.columns()?;
        let left = lefts.get(merged as usize)?.checked_sub(1)?;
        let rank = ranks.get(merged as usize).copied().unwrap_or(merged);
        Some(Join { left, right: rights[merged as usize], merged, rank })
    }

    pub fn pairs(&self) -> Result<Pairs> {
        let [lefts, rights, ranks] = match self {
            Self::Listed(joins) => return Pairs::new(joins),
            Self::Pruned(prepared) => [0, 1, 2].map(|column| &prepared.columns[column]),
        };
        const BATCH: usize = 1024;
        let mut pairs = Pairs::with_capacity(lefts.len(), ranks.is_empty())?;
        let mut batch = [Join { left: 0, right: 0, merged: 0, rank: 0 }; BATCH];
        for first in (0..lefts.len()).step_by(BATCH) {
            let mut count = 0;
            for at in first..lefts.len().min(first + BATCH) {
                let merged = at as u32;
                let rank = ranks.get(at).copied().unwrap_or(merged);
                batch[count] = Join { left: lefts[at].wrapping_sub(1), right: rights[at], merged, rank };
                count += usize::from(lefts[at] != 0);
            }
            pairs.extend(&batch[..count]);
        }
        Ok(pairs)
    }
}

impl Alphabet {
    /// The tokens that stand for other text than their own.
    pub(super) fn stand_ins(&self) -> impl Iterator<Item = u32> {
        match self {
            Self::Bytes(bytes) => bytes.unknown.ids(),
            Self::Chars(chars) => chars.unknown.ids(),
        }
    }

    pub(super) fn has_affixes(&self) -> bool {
        matches!(self, Self::Chars(chars) if chars.has_affixes())
    }
}
