//! Works out the one join that makes each token. [`super::joins`] says why one is enough.
//!
//! The plain way is to merge the token's own text. The shortest tokens go first, so that all the joins that a token
//! needs are known by its turn. Where the model lists its merges, [`super::seam`] settles most of them sooner.

use std::hint::select_unpredictable;

use foldhash::HashSet;

use super::pairs::{Finder, Join, Pairs};
use super::rule::{Rule, mergeable};
use super::seam::{BATCH, Trees, Verdict};
use super::{Alphabet, BpeScratch, LARGE};
use crate::definition::{Kind, Merge, Vocab};
use crate::error::Result;
use crate::platform::memory::ready;
use crate::platform::parallel;
use crate::stages::model::{Encoded, NONE};
use crate::text::Buffer;

/// A thread takes so many joins at a time.
const CHUNK: usize = 4 * BATCH;

/// The columns of [`super::Joins::Pruned`]: by merged id, the left part plus one, the right part, and the rank.
pub struct Columns(pub [Vec<u32>; 3]);

impl Columns {
    fn new(ranks: Vec<u32>) -> Self {
        Self([ready(0, ranks.len()), ready(0, ranks.len()), ranks])
    }

    fn set(&mut self, join: &Join) {
        let [lefts, rights, ranks] = &mut self.0;
        lefts[join.merged as usize] = join.left + 1;
        rights[join.merged as usize] = join.right;
        ranks[join.merged as usize] = join.rank;
    }

    fn rank(&self, merged: u32) -> u32 {
        self.0[2][merged as usize]
    }

    /// Drops the ranks if the ids are in the same order.
    fn finish(mut self) -> Self {
        let [lefts, _, ranks] = &mut self.0;
        let used = lefts.iter().zip(&*ranks).filter(|(left, _)| **left != 0).map(|(_, rank)| rank);
        if used.is_sorted_by(|a, b| a < b) {
            *ranks = Vec::new();
        }
        self
    }
}

/// The joins, and a table of them. `None` for a model that cannot be pruned.
pub fn derive(vocab: &Vocab, rule: &Rule, alphabet: &Alphabet) -> Result<Option<(Columns, Pairs)>> {
    let stand_ins: HashSet<u32> = alphabet.stand_ins().collect();
    let columns = Columns::new(rule.ranks(vocab));
    let Rule::Listed(merges) = rule else {
        let pairs = Pairs::with_capacity(vocab.len(), matches!(rule, Rule::ById))?;
        return Ok(Some(from_tokens(vocab, alphabet, &stand_ins, pairs, columns)));
    };
    if alphabet.has_affixes() {
        return Ok(None);
    }
    let (derived, is_sound) = parallel::both(
        merges.len() > LARGE,
        || from_list(vocab, alphabet, merges, columns),
        || joins_text(vocab, merges, &stand_ins),
    );
    if is_sound { derived } else { Ok(None) }
}

/// Under a rule that lets any two parts merge into a token.
fn from_tokens(
    vocab: &Vocab,
    alphabet: &Alphabet,
    stand_ins: &HashSet<u32>,
    mut pairs: Pairs,
    mut columns: Columns,
) -> (Columns, Pairs) {
    let may_merge = |id| id != NONE && vocab.kind(id) != Kind::UserDefined && !stand_ins.contains(&id);
    for tokens in by_length(vocab, 0..vocab.len() as u32) {
        let unknown = |merged| Join { left: NONE, right: NONE, merged, rank: columns.rank(merged) };
        let mut joins: Vec<_> = tokens.into_iter().map(unknown).collect();
        parallel::in_chunks(&mut joins, CHUNK, |_, chunk| find_parts(vocab, alphabet, pairs.finder(), chunk));
        joins.retain(|join| may_merge(join.left) && may_merge(join.right));
        pairs.extend(&joins);
        joins.iter().for_each(|join| columns.set(join));
    }
    (columns.finish(), pairs)
}

/// It means something only if [`joins_text`].
fn from_list(
    vocab: &Vocab,
    alphabet: &Alphabet,
    merges: &[Merge],
    mut columns: Columns,
) -> Result<Option<(Columns, Pairs)>> {
    // Where the list goes through the tokens in order, as a trainer's does, a token's id can serve as its rank.
    let is_by_id = merges.is_sorted_by(|a, b| a.merged < b.merged);
    let join_at = |place: u32| {
        let merge = merges[place as usize];
        Join::of(merge, if is_by_id { merge.merged } else { place })
    };
    let mut pairs = Pairs::with_capacity(vocab.len(), is_by_id)?;
    let mut trees = Trees::new(vocab.len(), first_symbols(vocab, alphabet))?;
    let mut joins = Vec::new();
    for places in by_length(vocab, merges.iter().map(|merge| merge.merged)) {
        joins.clear();
        joins.extend(places.into_iter().map(join_at));
        parallel::in_chunks(&mut joins, CHUNK, |_, chunk| {
            unrank_others(vocab, alphabet, (&trees, pairs.finder()), chunk)
        });
        joins.retain(|join| join.rank != NONE);

        // Of a merge that is listed twice, the later place counts, and is set last.
        joins.iter().for_each(|join| columns.set(join));
        joins.retain(|join| columns.rank(join.merged) == join.rank);
        // So it does if one pair is listed for two tokens, which only the whole list can tell.
        if !pairs.extend(&joins) {
            return Ok(None);
        }
        if !alphabet.has_frozen_pieces() {
            joins.iter().for_each(|&join| trees.add(join));
        }
    }
    Ok(Some((columns.finish(), pairs)))
}

/// Sets the rank to [`NONE`] in each listed join that is not the one that makes its token.
fn unrank_others(vocab: &Vocab, alphabet: &Alphabet, (trees, pairs): (&Trees, Finder), joins: &mut [Join]) {
    let mut unsure = Vec::new();
    for batch in joins.chunks_mut(BATCH) {
        let verdicts = if alphabet.has_frozen_pieces() { [Verdict::Unsure; BATCH] } else { trees.judge(pairs, batch) };
        for (join, verdict) in batch.iter_mut().zip(verdicts) {
            join.rank = select_unpredictable(verdict == Verdict::Never, NONE, join.rank);
            if verdict == Verdict::Unsure {
                unsure.push(join);
            }
        }
    }
    if unsure.is_empty() {
        return;
    }
    let mut merged: Vec<_> = unsure.iter().map(|join| **join).collect();
    find_parts(vocab, alphabet, pairs, &mut merged);
    unsure
        .into_iter()
        .zip(merged)
        .filter(|(listed, merged)| **listed != *merged)
        .for_each(|(listed, _)| listed.rank = NONE);
}

/// The tokens that merging starts from.
fn first_symbols(vocab: &Vocab, alphabet: &Alphabet) -> impl Iterator<Item = u32> {
    let mut symbols = Buffer::default();
    let short = vocab.of_length(1..=char::MAX.len_utf8() as u32).filter(|(_, token, _)| alphabet.is_symbol(token));
    short.filter_map(move |(id, token, _)| {
        symbols.clear();
        (alphabet.plain_symbols(token, &mut symbols).is_ok() && *symbols == [id]).then_some(id)
    })
}

/// Whether each merge makes just the text of its two parts, and neither part stands for other text than its own.
fn joins_text(vocab: &Vocab, merges: &[Merge], stand_ins: &HashSet<u32>) -> bool {
    let mut is_stand_in = vec![false; vocab.len()];
    stand_ins.iter().filter(|&&id| (id as usize) < vocab.len()).for_each(|&id| is_stand_in[id as usize] = true);
    let is_plain = |merge: &Merge| {
        vocab.is_joined(*merge) && !is_stand_in[merge.left as usize] && !is_stand_in[merge.right as usize]
    };
    merges.iter().all(is_plain)
}

/// The places among `ids` of the tokens that merging may make, in lists of one length each, the shortest first.
fn by_length(vocab: &Vocab, ids: impl Iterator<Item = u32>) -> Vec<Vec<u32>> {
    /// Few tokens are as long as this, and sorting those costs less than a list for every length would.
    const LONG: usize = 256;
    let mut lists = vec![Vec::new(); LONG];
    let mut long = Vec::new();
    for (id, place) in ids.zip(0..).filter(|&(id, _)| mergeable(vocab.kind(id))) {
        let len = vocab.range(id).len();
        match lists.get_mut(len) {
            Some(list) => list.push(place),
            None => long.push((len, place)),
        }
    }
    long.sort_unstable();
    lists.extend(long.chunk_by(|a, b| a.0 == b.0).map(|same| same.iter().map(|one| one.1).collect()));
    lists.retain(|list| !list.is_empty());
    lists
}

/// Merges the text of each join's token. Sets its parts to the two that are left, or else to [`NONE`].
fn find_parts(vocab: &Vocab, alphabet: &Alphabet, pairs: Finder, joins: &mut [Join]) {
    let mut scratch = BpeScratch::default();
    let mut out = Encoded::default();
    for batch in joins.chunks_mut(BATCH) {
        out.ids.clear();
        out.expect(batch.len());
        for (at, join) in batch.iter().enumerate() {
            if alphabet.plain_symbols(vocab.token(join.merged), &mut scratch.symbols).is_err() {
                scratch.symbols.clear();
            }
            scratch.add(pairs, at, &mut out);
        }
        scratch.lanes.finish(pairs, &mut out);
        for (at, join) in batch.iter_mut().enumerate() {
            [join.left, join.right] = out.of(at).try_into().unwrap_or([NONE; 2]);
        }
    }
}
