//! What a corpus holds, and how a trained tokenizer does on it.

use serde::Serialize;

use super::alphabet::char_counts;
use super::counts::Pieces;
use super::gathered::AtRest;
use crate::corpus::Totals;
use crate::definition::Merge;
use crate::error::Result;
use crate::tokenizer::Tokenizer;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Statistics {
    #[serde(flatten)]
    totals: Totals,
    pieces: u64,
    distinct_pieces: usize,
    distinct_characters: usize,
}

impl Statistics {
    pub fn new(totals: Totals, pieces: &Pieces) -> Self {
        Self {
            totals,
            pieces: pieces.iter().map(|(_, count)| count).sum(),
            distinct_pieces: pieces.distinct(),
            distinct_characters: char_counts(pieces).len(),
        }
    }
}

/// What is kept of a training run for its report.
pub struct Outcome {
    pub tokenizer: std::sync::Arc<Tokenizer>,
    pub alphabet: usize,
    pub coverage: f64,
    pub merges: Vec<(Merge, u64)>,
}

#[derive(Serialize)]
struct LoggedMerge {
    left: String,
    right: String,
    id: u32,
    count: u64,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Report {
    corpus: Statistics,
    vocab_size: usize,
    alphabet_size: usize,
    special_tokens: usize,
    character_coverage: f64,
    tokens: u64,
    unknown_tokens: u64,
    bytes_per_token: f64,
    merges: Vec<LoggedMerge>,
}

impl Report {
    pub fn new(outcome: &Outcome, corpus: &AtRest) -> Result<Self> {
        let AtRest { pieces, totals, sample, .. } = corpus;
        let definition = outcome.tokenizer.definition();
        // Superwords span the pieces, so they are measured on the sample's phrases.
        let mut measured: Box<dyn Iterator<Item = _>> = match sample {
            Some(sample) => Box::new(sample.packets().into_iter().flat_map(|packet| packet.phrases())),
            None => Box::new(pieces.iter()),
        };
        let mut bytes = 0;
        let mut tokens = 0;
        let mut unknown_tokens = 0;
        outcome.tokenizer.encode_pieces(&mut measured, &mut |piece, count, ids| {
            bytes += count * piece.len() as u64;
            tokens += count * ids.len() as u64;
            unknown_tokens +=
                count * ids.iter().filter(|&&id| Some(id) == definition.pipeline.roles.unk).count() as u64;
        })?;
        if sample.as_ref().is_some_and(|sample| !sample.is_whole()) {
            tokens = (tokens as f64 * totals.bytes as f64 / bytes.max(1) as f64) as u64;
        }
        let spelled = |id| definition.spelled(id).unwrap_or_default().into_owned();
        let logged = |&(Merge { left, right, merged }, count): &(Merge, u64)| LoggedMerge {
            left: spelled(left),
            right: spelled(right),
            id: merged,
            count,
        };
        Ok(Self {
            corpus: Statistics::new(*totals, pieces),
            vocab_size: definition.vocab_size(),
            alphabet_size: outcome.alphabet,
            special_tokens: definition.listed_tokens().filter(|token| token.special).count(),
            character_coverage: outcome.coverage,
            tokens,
            unknown_tokens,
            bytes_per_token: totals.bytes as f64 / tokens.max(1) as f64,
            merges: outcome.merges.iter().map(logged).collect(),
        })
    }
}
