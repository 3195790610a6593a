//! The three ways in which a vocabulary says what merges first: a list, the ids, or scores.

use crate::definition::{Bpe, Kind, Merge, Model, Vocab};

/// Which pairs may merge, and how soon.
pub enum Rule<'a> {
    Listed(&'a [Merge]),
    ById,
    ByScore,
}

impl<'a> Rule<'a> {
    pub fn of(model: &'a Model) -> Self {
        match model {
            Model::Bpe(Bpe { merges: Some(merges), .. }) => Self::Listed(merges),
            Model::Bpe(_) => Self::ById,
            _ => Self::ByScore,
        }
    }

    /// The rank of each token under a rule that does not look at the parts. Equal scores share a rank.
    pub fn ranks(&self, vocab: &Vocab) -> Vec<u32> {
        let Self::ByScore = self else { return (0..vocab.len() as u32).collect() };
        let mut sorted = vocab.scores().to_vec();
        sorted.sort_by(|a, b| b.total_cmp(a));
        let rank = |score: &f64| sorted.partition_point(|other| other.total_cmp(score).is_gt()) as u32;
        vocab.scores().iter().map(rank).collect()
    }
}

pub fn mergeable(kind: Kind) -> bool {
    matches!(kind, Kind::Normal | Kind::Unused)
}
