//! Reduces any rule for merging to one pair per token.
//!
//! While a token forms inside some text, nothing crosses its edges, so its symbols merge in the same order as they
//! would alone. Hence only one pair can ever make it: the last two parts left when its own text is merged. Every
//! other pair is never chosen, and a token whose text does not end up as two such parts is never made.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::pairs::{Join, Pairs};
use super::{Alphabet, Scratch};
use crate::definition::{Bpe, Definition, Kind, Merge, Model, Prepared, Vocab};
use crate::error::Result;
use crate::stages::model::Encoded;

/// Three columns of joins, and then those of the junctions, if there are any.
pub const LAYOUT: u32 = 1;

pub enum Joins {
    /// Its first three columns are by merged id: the left part plus one (0 for none), the right part, and the rank
    /// unless it is the id.
    Pruned(Arc<Prepared>),
    /// For a model whose tokens are not just their parts' text joined, where the argument above fails.
    Listed(Vec<Join>),
}

/// Which pairs may merge, and how soon.
enum Rule<'a> {
    Listed(&'a [Merge]),
    ById,
    ByScore,
}

impl<'a> Rule<'a> {
    fn of(model: &'a Model) -> Self {
        match model {
            Model::Bpe(Bpe { merges: Some(merges), .. }) => Self::Listed(merges),
            Model::Bpe(_) => Self::ById,
            _ => Self::ByScore,
        }
    }

    /// The rank of each token under a rule that does not look at the parts. Equal scores share a rank.
    fn ranks(&self, vocab: &Vocab) -> Vec<u32> {
        let Self::ByScore = self else { return (0..vocab.len() as u32).collect() };
        let mut sorted = vocab.scores().to_vec();
        sorted.sort_by(|a, b| b.total_cmp(a));
        let rank = |score: &f64| sorted.partition_point(|other| other.total_cmp(score).is_gt()) as u32;
        vocab.scores().iter().map(rank).collect()
    }
}

fn mergeable(kind: Kind) -> bool {
    matches!(kind, Kind::Normal | Kind::Unused)
}

/// If a pair is listed twice, the later place counts.
fn listed(vocab: &Vocab, merges: &[Merge]) -> HashMap<(u32, u32), Join> {
    let allowed = merges.iter().zip(0..).filter(|(merge, _)| mergeable(vocab.kind(merge.merged)));
    allowed.map(|(&Merge { left, right, merged }, rank)| ((left, right), Join { left, right, merged, rank })).collect()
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
    pub fn new(definition: &Definition, alphabet: &Alphabet) -> Result<Self> {
        let vocab = &*definition.vocab;
        let symbols = match alphabet {
            Alphabet::Bytes(_) => vocab.len(),
            Alphabet::Chars(chars) => chars.symbol_count(),
        };
        if let Some(joins) = definition.prepared.as_ref().and_then(|saved| Self::restore(saved, vocab, symbols)) {
            return Ok(joins);
        }
        let rule = Rule::of(&definition.model);
        if let Rule::Listed(merges) = rule {
            let stand_ins: HashSet<u32> = alphabet.stand_ins().collect();
            let plain = |merge: &Merge| {
                let [left, right, merged] = [merge.left, merge.right, merge.merged].map(|id| vocab.token(id));
                merged.strip_prefix(left) == Some(right)
                    && !stand_ins.contains(&merge.left)
                    && !stand_ins.contains(&merge.right)
            };
            if alphabet.has_affixes() || !merges.iter().all(plain) {
                return Ok(Self::Listed(all(vocab, &definition.model, alphabet)));
            }
        }
        Self::derive(vocab, &rule, alphabet)
    }

    /// Merges the tokens' own text, the shortest first, so that all the joins a token needs are known by its turn.
    fn derive(vocab: &Vocab, rule: &Rule, alphabet: &Alphabet) -> Result<Self> {
        let listed = if let Rule::Listed(merges) = rule { Some(listed(vocab, merges)) } else { None };
        let stand_ins: HashSet<u32> = alphabet.stand_ins().collect();
        let (mut lefts, mut rights, mut ranks) = (vec![0; vocab.len()], vec![0; vocab.len()], rule.ranks(vocab));
        let mut pairs = Pairs::with_capacity(vocab.len(), matches!(rule, Rule::ById))?;
        let mut tokens: Vec<_> = vocab.iter().filter(|&(.., kind)| mergeable(kind)).map(|(id, ..)| id).collect();
        tokens.sort_by_cached_key(|&id| vocab.token(id).len());

        let (mut scratch, mut out, mut found) = (Scratch::default(), Encoded::default(), Vec::new());
        let same_length = tokens.chunk_by(|&a, &b| vocab.token(a).len() == vocab.token(b).len());
        for batch in same_length.flat_map(|tokens| tokens.chunks(256)) {
            out.ids.clear();
            out.expect(batch.len());
            for (at, &id) in batch.iter().enumerate() {
                if alphabet.plain_symbols(vocab.token(id), &mut scratch.symbols).is_err() {
                    scratch.symbols.clear();
                }
                scratch.add(pairs.finder(), at, &mut out);
            }
            scratch.lanes.finish(pairs.finder(), &mut out);
            found.clear();
            found.extend(batch.iter().enumerate().filter_map(|(at, &merged)| {
                let &[left, right] = out.of(at) else { return None };
                if let Some(listed) = &listed {
                    return listed.get(&(left, right)).copied().filter(|join| join.merged == merged);
                }
                let frozen = |id| vocab.kind(id) == Kind::UserDefined || stand_ins.contains(&id);
                let join = Join { left, right, merged, rank: ranks[merged as usize] };
                (!frozen(left) && !frozen(right)).then_some(join)
            }));
            pairs.extend(&found);
            for join in &found {
                let at = join.merged as usize;
                (lefts[at], rights[at], ranks[at]) = (join.left + 1, join.right, join.rank);
            }
        }
        let used = lefts.iter().zip(&ranks).filter(|(left, _)| **left != 0).map(|(_, rank)| rank);
        if used.is_sorted_by(|a, b| a < b) {
            ranks = Vec::new();
        }
        Ok(Self::Pruned(Arc::new(Prepared { layout: LAYOUT, columns: vec![lefts, rights, ranks] })))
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
        let (lefts, ranks) = match self {
            Self::Listed(joins) => return Pairs::new(joins),
            Self::Pruned(prepared) => (&prepared.columns[0], &prepared.columns[2]),
        };
        let mut pairs = Pairs::with_capacity(lefts.len(), ranks.is_empty())?;
        let mut batch = Vec::with_capacity(1024);
        for first in (0..lefts.len() as u32).step_by(1024) {
            batch.clear();
            batch.extend((first..first + 1024).filter_map(|id| self.of(id)));
            pairs.extend(&batch);
        }
        Ok(pairs)
    }
}

impl Alphabet {
    /// The tokens that stand for other text than their own.
    fn stand_ins(&self) -> impl Iterator<Item = u32> {
        match self {
            Self::Bytes(bytes) => bytes.unknown.ids(),
            Self::Chars(chars) => chars.unknown.ids(),
        }
    }

    fn has_affixes(&self) -> bool {
        matches!(self, Self::Chars(chars) if chars.has_affixes())
    }
}
