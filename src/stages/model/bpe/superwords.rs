//! Vocabularies whose tokens span words, such as SuperBPE's.
//!
//! Their pieces are whole phrases, which neither the table nor the cache has seen before. But their merges come in two
//! stages. No *early* merge crosses the edge of a word, and BPE makes every early merge that it can before any *late* one.
//! So the words are looked up one by one, as for any other model, and only the late merges run over the result:
//!
//! ```text
//! piece          By the way, tides
//! words          By│ the│ way│,│ tides          cut where no early merge reaches across
//! early merges   By│ the│ way│,│ t│ides         from the table and the cache
//! late merges    By the way│,│ t│ides
//! ```
//!
//! All of this is read off the merges, so it holds for any vocabulary:
//!
//! - A merge's *seam* is the last byte of its left part and the first of its right part. The late merges start with the
//!   first whose seam is a letter and a space. A merge that needs a late token is late too, whatever its rank.
//! - A word ends only between two bytes that are the seam of no early merge.
//! - A late merge makes a late token, so it never brings two early tokens together. No early merge is left to make.

use std::mem::MaybeUninit;
use std::sync::Arc;

use fearless_simd::{prelude::*, u8x64};
use foldhash::HashMap;

use super::lanes::{NARROW, WIDE};
use super::pairs::{Filter, Finder, Join, Pair, Pairs};
use super::{Bpe, BpeScratch};
use crate::definition::{self, Definition, Vocab};
use crate::error::Result;
use crate::platform::simd::with_simd;
use crate::stages::model::{Encoded, Model, NONE, Work};
use crate::text::scan::ByteSet;
use crate::text::{Buffer, Span, slab_in};

/// With more late merges than this for each early one, the words' tokens are hardly more than their bytes.
const MOST_LATE_PER_EARLY: usize = 8;

pub struct Superwords {
    /// The model with its early merges alone.
    early: Bpe,
    word_edges: WordEdges,
    late: Pairs,
    /// Each two early tokens that lie side by side within some late token. Nothing merges across any other two.
    spanned: Filter,
    /// The pieces that are one token though merging cannot reach it.
    whole: HashMap<Box<[u8]>, u32>,
}

/// The two kinds of place where a word ends. They are few, so that vectors can find them.
struct WordEdges {
    before_space: ByteSet,
    after_letter: ByteSet,
}

fn seam(vocab: &Vocab, join: &Join) -> [u8; 2] {
    let token = vocab.token(join.merged);
    let at = vocab.token(join.left).len();
    [token[at - 1], token[at]]
}

impl Superwords {
    /// `None` if the model is not one over bytes, or has too few early merges for this to pay.
    pub(super) fn new(model: &Bpe, definition: &Definition) -> Result<Option<Self>> {
        if !model.keeps_every_byte() {
            return Ok(None);
        }
        let (definition::Model::Bpe(rules), Some(mut prepared)) = (&*definition.model, model.joins.prepared()) else {
            return Ok(None);
        };
        let vocab = &*model.vocab;
        let mut joins: Vec<_> = (0..vocab.len() as u32).filter_map(|id| model.joins.of(id)).collect();
        // A token's parts are shorter than it is, so they come before it.
        joins.sort_by_key(|join| vocab.token(join.merged).len());
        let crosses = |join: &&Join| matches!(seam(vocab, join), [last, b' '] if last.is_ascii_alphabetic());
        let first_late_rank = joins.iter().filter(crosses).map(|join| join.rank).min().unwrap_or(NONE);

        // For each token, the first and the last of the early tokens that it is made of. An early one is both itself.
        let mut ends: Vec<_> = (0..vocab.len() as u32).map(|id| [id, id]).collect();
        let mut early = Vec::new();
        let mut late = Vec::new();
        let mut spanned = Vec::new();
        for join in joins {
            let [first, left_end] = ends[join.left as usize];
            let [right_start, last] = ends[join.right as usize];
            if join.rank < first_late_rank && first == join.left && last == join.right {
                early.push(join);
                continue;
            }
            ends[join.merged as usize] = [first, last];
            spanned.push(Pair::new(left_end, right_start));
            late.push(join);
        }
        if early.is_empty() || late.len() > MOST_LATE_PER_EARLY * early.len() {
            return Ok(None);
        }

        // A zero in the first column of the joins says that nothing makes the token.
        late.iter().for_each(|join| prepared.columns[0][join.merged as usize] = 0);
        let only_merges = definition::Bpe { whole_pieces: false, pieces: Vec::new(), ..rules.clone() };
        let early_definition = Definition {
            model: Arc::new(definition::Model::Bpe(only_merges)),
            prepared: Some(Arc::new(prepared)),
            ..definition.clone()
        };
        let early_model = Bpe::new(&early_definition)?;
        debug_assert!(late.iter().all(|join| early_model.joins.of(join.merged).is_none()));
        let mut late_pairs = Pairs::with_capacity(late.len(), model.merging.pairs.is_ranked_by_id())?;
        late_pairs.extend(&late);
        Ok(Some(Self {
            early: early_model,
            word_edges: WordEdges::new(early.iter().map(|join| seam(vocab, join))),
            late: late_pairs,
            spanned: Filter::new(&spanned),
            whole: model.whole.clone(),
        }))
    }

    /// The model that takes the words.
    pub fn early(&self) -> &dyn Model {
        &self.early
    }

    /// Appends the words of the pieces, and after each piece the number of words so far.
    pub fn cut(&self, text: &[u8], pieces: &[Span], words: &mut Buffer<Span>, ends: &mut Vec<usize>) {
        with_simd!(simd => for &piece in pieces {
            self.word_edges.cut(simd, text, piece, words);
            ends.push(words.len());
        });
    }

    /// Makes the late merges. `ends` says where each piece ends among the early `tokens`. `out` must be empty, and gets
    /// the pieces' ids in their order.
    pub fn finish(
        &self,
        (text, pieces): (&[u8], &[Span]),
        (tokens, ends): (&mut Buffer<u32>, &[usize]),
        work: &mut Work,
        out: &mut Encoded,
    ) {
        debug_assert!(out.ids.is_empty() && ends.len() == pieces.len());
        // A lane is filled in whole slabs, from past the end of its tokens.
        let tokens = tokens.padded(NARROW);
        let BpeScratch { lanes, long, .. } = &mut work.bpe;
        let mut pairs: Finder = self.late.finder();
        pairs.firsts = Some(&self.spanned);
        lanes.clear();
        out.expect(pieces.len());
        let mut at = 0;
        for (piece, &end) in ends.iter().enumerate() {
            if let Some(id) = self.whole_token(text, pieces[piece]) {
                lanes.finish(pairs, out);
                out.ids.push(id);
                out.close(piece, 0);
                at = end;
            }
            while at < end {
                let len = self.first_stretch(&tokens[at..end]);
                // What waits in the lanes comes before a stretch that is too long for one.
                if len > WIDE || lanes.is_full() {
                    lanes.finish(pairs, out);
                }
                if len > WIDE {
                    long.merge(pairs, &tokens[at..at + len], &mut out.ids);
                    out.close(piece, 0);
                } else {
                    lanes.add(piece, &tokens[at..], len);
                }
                at += len;
            }
        }
        lanes.finish(pairs, out);
        // Each piece now has the span of its last stretch. It starts where the piece before it ends.
        let mut start = 0;
        for span in out.spans.iter_mut() {
            span[0] = start;
            start = span[1];
        }
    }

    #[inline(always)]
    fn whole_token(&self, text: &[u8], [start, end]: Span) -> Option<u32> {
        if self.whole.is_empty() { None } else { self.whole.get(&text[start as usize..end as usize]).copied() }
    }

    /// How many of these tokens merge without the others: as many as fit a narrow lane, or else as few as may be.
    #[inline(always)]
    fn first_stretch(&self, tokens: &[u32]) -> usize {
        if tokens.len() <= NARROW {
            return tokens.len();
        }
        let is_apart = |&at: &usize| !self.spanned.may_hold(Pair::new(tokens[at - 1], tokens[at]));
        let within_lane = (1..NARROW + 1).rev().find(is_apart);
        within_lane.or_else(|| (NARROW + 1..tokens.len()).find(is_apart)).unwrap_or(tokens.len())
    }
}

impl WordEdges {
    fn new(early_seams: impl Iterator<Item = [u8; 2]>) -> Self {
        let mut takes_space = [false; 256];
        let mut follows_letter = [false; 256];
        for [last, first] in early_seams {
            takes_space[usize::from(last)] |= first == b' ';
            follows_letter[usize::from(first)] |= last.is_ascii_alphabetic();
        }
        let all_but = |merged: [bool; 256]| {
            let free = (0..=0xFF).filter(|&byte| !merged[usize::from(byte)]);
            free.fold(ByteSet::EMPTY, |set, byte| set.with(byte, byte))
        };
        Self { before_space: all_but(takes_space), after_letter: all_but(follows_letter) }
    }

    /// Both kinds of edge have an ASCII character on one side, so a word is always whole characters.
    #[inline(always)]
    fn cut<S: Simd>(&self, simd: S, text: &[u8], [mut start, end]: Span, words: &mut Buffer<Span>) {
        // An edge needs the byte in front of it, so each window begins at the last byte of the one before.
        for base in (start..end - 1).step_by(63) {
            let mut copy = MaybeUninit::uninit();
            let bytes = u8x64::from_slice(simd, slab_in::<64>(text, base as usize, &mut copy));
            let spaces = bytes.simd_eq(b' ').to_bitmask();
            let letters = ((bytes | 0x20) - b'a').simd_lt(26).to_bitmask();
            let at_spaces = spaces & self.before_space.among(bytes) << 1;
            let after_letters = self.after_letter.among(bytes) & letters << 1;
            let inside = u64::MAX >> 64u32.saturating_sub(end - base);
            let edges = (at_spaces | after_letters) & inside;
            if let Some(last) = edges.checked_ilog2() {
                words.push_ends::<16>(start, base, edges);
                start = base + last;
            }
        }
        words.push([start, end]);
    }
}
