//! Unigram: the segmentation whose scores have the highest sum, found by Viterbi over a trie.
//!
//! Ties depend on rounding, so the sums are the references' own: Hugging Face's in 64 bits from zero in each piece,
//! SentencePiece's in 32 bits along the whole text.

mod lattice;

use std::sync::{Arc, OnceLock};

use super::lookup::Table;
use super::trie::Trie;
use super::unknown::Unknown;
use super::{Encoded, Junctions, Model, NONE, Sample, Work};
use crate::definition::{self, Definition, Kind, Prepared, Vocab};
use crate::error::{Error, Result};
use crate::limits;
use crate::text::{Buffer, Span, char_len};

pub use lattice::Ranked;

const LAYOUT: u32 = 3;
/// An unknown character scores this far below the rarest token.
const UNKNOWN_PENALTY: f64 = 10.0;
/// Or so low that any path without one is better.
const LAST_RESORT: f64 = -1e30;
/// SentencePiece takes its running sum back to zero beyond this.
const RESET_BEYOND: f64 = 100_000.0;

pub struct Unigram {
    vocab: Arc<Vocab>,
    trie: Trie,
    scores: Vec<f64>,
    unknown_score: f64,
    unknown: Unknown,
    sentencepiece: bool,
    whole_unk: bool,
    /// For a model that is given words: which tokens are the best segmentation of their own text, and their table.
    singles: Option<(Vec<u32>, Table)>,
    /// For one that is given whole texts.
    junctions: Option<Junctions>,
    /// For one that is given words, once a stream has had a very long one.
    rare_junctions: OnceLock<Junctions>,
}

/// The best path to a place in the piece: its sum, and its last token, which is [`NONE`] if unknown.
#[derive(Clone, Copy, Default)]
struct Best {
    score: f64,
    id: u32,
    /// Zero until some path ends here.
    len: u32,
}

#[derive(Default)]
pub struct UnigramScratch {
    best: Buffer<Best>,
    /// Lengths and ids, from the end of the piece to its start.
    path: Buffer<[u32; 2]>,
}

impl UnigramScratch {
    pub fn recycle(&mut self) {
        self.best.recycle();
        self.path.recycle();
    }
}

impl Unigram {
    pub fn new(definition: &Definition, unsplit: bool) -> Result<Self> {
        let vocab = &definition.vocab;
        let sentencepiece = matches!(*definition.model, definition::Model::SentencePiece { .. });
        let mut scores = vocab.scores().to_vec();
        let counted = vocab.iter().filter(|(.., kind)| !sentencepiece || *kind == Kind::Normal);
        let lowest = counted.map(|(id, ..)| scores[id as usize]).fold(f32::MAX.into(), f64::min);
        for (id, token, _) in vocab.iter().filter(|(.., kind)| *kind == Kind::UserDefined) {
            scores[id as usize] = f64::from((0.1 * (token.len() as f64 - 1.0)) as f32);
        }
        let saved = definition.prepared.as_deref().and_then(|saved| match &saved.columns[..] {
            [links, ids, singles] if saved.layout == LAYOUT => Some((Trie::from_columns(vocab, links, ids)?, singles)),
            _ => None,
        });
        let emitted = || vocab.iter().filter(|(.., kind)| matches!(kind, Kind::Normal | Kind::UserDefined));
        let (trie, singles) = match saved {
            Some((trie, singles)) => (trie, Some(singles.clone()).filter(|singles| singles.len() == vocab.len())),
            None => (Trie::new(vocab, emitted().map(|(id, ..)| id))?, None),
        };
        let whole_unk = matches!(*definition.model, definition::Model::Unigram { whole_unk: true, .. });
        let unknown_score = if whole_unk { LAST_RESORT } else { lowest - UNKNOWN_PENALTY };
        let mut model = Self {
            vocab: vocab.clone(),
            trie,
            scores,
            unknown_score: if sentencepiece { f64::from(unknown_score as f32) } else { unknown_score },
            unknown: Unknown::new(definition),
            sentencepiece,
            whole_unk,
            singles: None,
            junctions: None,
            rare_junctions: OnceLock::new(),
        };
        if unsplit && !whole_unk {
            model.junctions = Some(Junctions::new(vocab));
            return Ok(model);
        }
        let singles = singles.unwrap_or_else(|| {
            let mut singles = vec![0; vocab.len()];
            let mut scratch = UnigramScratch::default();
            for (id, token, _) in emitted() {
                model.viterbi(token, 0.0, &mut scratch);
                singles[id as usize] = u32::from(*scratch.path == [[token.len() as u32, id]]);
            }
            singles
        });
        let table = Table::new(vocab, |id, _, _| singles.get(id as usize) == Some(&1))?;
        model.singles = Some((singles, table));
        Ok(model)
    }

    /// Calls `edge` with the length, id and score of each way to go on from the start of `text`.
    #[inline(always)]
    fn edges(&self, text: &[u8], mut edge: impl FnMut(usize, u32, f64)) {
        let first = char_len(text[0]);
        let mut covered = false;
        self.trie.prefixes(self.trie.root(), text, |len, id| {
            covered |= len == first;
            edge(len, id, self.scores[id as usize]);
        });
        if !covered {
            edge(first, NONE, self.unknown_score);
        }
    }

    /// Leaves the best path in `scratch.path`, and returns its sum, which starts from `score`.
    fn viterbi(&self, piece: &[u8], score: f64, scratch: &mut UnigramScratch) -> f64 {
        let best = &mut scratch.best.spare(piece.len() + 1)[..=piece.len()];
        best.fill(Best::default());
        best[0].score = score;
        // A sum of two 32-bit numbers, done in 64 bits and then rounded, is the 32-bit sum.
        let round = |sum: f64| if self.sentencepiece { f64::from(sum as f32) } else { sum };
        let mut at = 0;
        let mut frontier = 0;
        while at < piece.len() {
            if self.sentencepiece && best[at].score.abs() > RESET_BEYOND {
                let offset = best[at].score;
                best[at..=frontier].iter_mut().for_each(|place| place.score = round(place.score - offset));
            }
            let so_far = best[at].score;
            self.edges(&piece[at..], |len, id, score| {
                let target = &mut best[at + len];
                let score = round(so_far + score);
                let better = (target.len == 0) | (score > target.score);
                *target = std::hint::select_unpredictable(better, Best { score, id, len: len as u32 }, *target);
                frontier = frontier.max(at + len);
            });
            at += char_len(piece[at]);
        }
        scratch.path.clear();
        let mut end = piece.len();
        while end > 0 {
            scratch.path.push([best[end].len, best[end].id]);
            end -= best[end].len.max(1) as usize;
        }
        best[piece.len()].score
    }

    /// Appends the ids of a path that is listed from its end. A run of unknown text counts as one.
    fn push_path(&self, piece: &[u8], path: &[[u32; 2]], out: &mut Buffer<u32>) -> Result<()> {
        let is_unknown = |id| id == NONE || Some(id) == self.unknown.id;
        if self.whole_unk && path.iter().any(|step| step[1] == NONE) {
            return self.unknown.push(piece, out);
        }
        let mut at = 0;
        for run in path.chunk_by(|a, b| is_unknown(a[1]) && is_unknown(b[1])).rev() {
            let len: usize = run.iter().map(|step| step[0] as usize).sum();
            let text = &piece[at..at + len];
            let in_trie = || self.trie.longest(self.trie.root(), text).is_some_and(|(longest, _)| longest == len);
            match run {
                [[_, id]] if *id != NONE => out.push(*id),
                // Hugging Face looks the whole run up once more.
                _ => match (!self.sentencepiece && run.len() > 1 && in_trie()).then(|| self.vocab.id(text)).flatten() {
                    Some(id) if self.vocab.kind(id) == Kind::Normal => out.push(id),
                    _ => self.unknown.push(text, out)?,
                },
            }
            at += len;
        }
        Ok(())
    }
}

impl Model for Unigram {
    fn encode(&self, text: &[u8], pieces: &[Span], work: &mut Work, out: &mut Encoded) -> Result<()> {
        let Work { carry, unigram: scratch, .. } = work;
        out.each(text, pieces, |piece, ids| {
            limits::UNBROKEN_BYTES.check(piece.len())?;
            let joined = std::mem::take(&mut carry.joined);
            carry.score = self.viterbi(piece, if joined { carry.score } else { 0.0 }, scratch);
            self.push_path(piece, &scratch.path, ids)
        })
    }

    fn table(&self) -> Option<&Table> {
        self.singles.as_ref().map(|(_, table)| table)
    }

    fn junctions(&self) -> Option<&Junctions> {
        self.junctions.as_ref()
    }

    fn has_rare_junction(&self, before: char, after: char) -> bool {
        // Where the unknown token's own text is found, it fuses with the unknown characters around it.
        let unknown = self.unknown.id.map(|id| String::from_utf8_lossy(self.vocab.token(id))).unwrap_or_default();
        if self.whole_unk || unknown.ends_with(before) || unknown.starts_with(after) {
            return false;
        }
        let junctions = self.junctions.as_ref();
        let junctions = junctions.unwrap_or_else(|| self.rare_junctions.get_or_init(|| Junctions::new(&self.vocab)));
        if self.unknown.has_every_byte() {
            junctions.are_apart(before, after)
        } else {
            junctions.between(before, after)
        }
    }

    fn carries_over_junctions(&self) -> bool {
        true
    }

    fn check_sampling(&self, sample: &Sample) -> Result<()> {
        if sample.dropout.is_some() {
            return Err(Error::InvalidArgument("this is a Unigram model: it samples with `alpha` and `nbest`".into()));
        }
        Ok(())
    }

    fn sample(&self, piece: &[u8], sample: &Sample, work: &mut Work, out: &mut Buffer<u32>) -> Result<()> {
        limits::SAMPLED_BYTES.check(piece.len())?;
        let alpha = sample.alpha.unwrap_or(lattice::DEFAULT_ALPHA);
        let random = &mut work.carry.random;
        match sample.nbest {
            None => self.push_path(piece, &self.draw(piece, alpha, random), out),
            Some(count) => {
                let ranked = self.best_of(piece, count)?;
                out.extend_from_slice(&ranked[lattice::choose(ranked.iter().map(|one| alpha * one.score), random)].ids);
                Ok(())
            }
        }
    }

    fn as_unigram(&self) -> Option<&Unigram> {
        Some(self)
    }

    fn prepared(&self) -> Option<Prepared> {
        let [links, ids] = self.trie.columns();
        let singles = self.singles.as_ref().map(|(singles, _)| singles.clone()).unwrap_or_default();
        Some(Prepared { layout: LAYOUT, columns: vec![links, ids, singles] })
    }
}
