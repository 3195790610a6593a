//! Looking inside the pipeline: the pieces of a text, BPE's merges step by step, and Unigram's n best.

use std::ops::Range;

use super::encoder::{Encoder, FrontScratch, Sink, anywhere};
use crate::definition::{Storage, byte_alphabet};
use crate::error::{Error, Result};
use crate::limits;
use crate::platform::lite::IS_LITE;
use crate::stages::model::unigram::Ranked;
use crate::text::Span;
use crate::text::rewrite::{Edges, FirstChar, Source};

/// An added token, or a piece for the model.
enum Item {
    Token(u32),
    Piece(String),
}

impl Sink<FirstChar> for Vec<Item> {
    fn token(&mut self, id: u32, _: Source<FirstChar>, _: Range<usize>) -> Result<()> {
        self.push(Item::Token(id));
        Ok(())
    }

    fn pieces(&mut self, source: Source<FirstChar>, pieces: &[Span], _: Edges) -> Result<()> {
        self.extend(pieces.iter().map(|&[start, end]| Item::Piece(source.text[start as usize..end as usize].into())));
        Ok(())
    }
}

fn items(encoder: &Encoder, text: &str) -> Result<Vec<Item>> {
    limits::UNBROKEN_BYTES.check(text.len())?;
    let first_char = FirstChar(text.chars().next().map_or(0, char::len_utf8));
    let mut items = Vec::new();
    encoder.run_stages(
        Source::new(text.into(), &first_char),
        Edges::default(),
        anywhere,
        &mut FrontScratch::default(),
        &mut items,
    )?;
    Ok(items)
}

/// The added tokens and the pieces that the model is given, spelled as the vocabulary spells its tokens.
pub fn split(encoder: &Encoder, text: &str) -> Result<Vec<String>> {
    let raw = encoder.tokenizer.definition().vocab.storage() == Storage::Bytes;
    let spelled = |item| match item {
        Item::Token(id) => encoder.tokenizer.decoder.tokens.spelled(id).unwrap_or_default().into_owned(),
        Item::Piece(piece) if raw => byte_alphabet::spell(piece.as_bytes()),
        Item::Piece(piece) => piece,
    };
    Ok(items(encoder, text)?.into_iter().map(spelled).collect())
}

/// For each piece and added token, its ids at the start and after each merge.
pub fn trace(encoder: &Encoder, text: &str) -> Result<Vec<Vec<Vec<u32>>>> {
    limits::TRACED_BYTES.check(text.len())?;
    let steps = |item| match item {
        Item::Token(id) => Ok(vec![vec![id]]),
        Item::Piece(piece) => encoder.tokenizer.model.trace(piece.as_bytes()),
    };
    items(encoder, text)?.into_iter().map(steps).collect()
}

/// Up to `count` segmentations of a text by a Unigram model, the likeliest first.
pub fn best_of(encoder: &Encoder, text: &str, count: usize) -> Result<Vec<Ranked>> {
    let unigram = encoder.tokenizer.model.as_unigram().filter(|_| !IS_LITE);
    let unigram = unigram.ok_or_else(|| Error::InvalidArgument("an n-best list needs a Unigram model".into()))?;
    limits::NBEST_CELLS.check(text.len().saturating_mul(count))?;
    // For each item its choices, and the best sums so far, each with its choice and the rank of the sum before.
    let mut steps = Vec::new();
    let mut sums = vec![0.0];
    for item in items(encoder, text)? {
        let choices = match item {
            Item::Token(id) => vec![Ranked { ids: vec![id], score: 0.0 }],
            Item::Piece(piece) => unigram.best_of(piece.as_bytes(), count)?,
        };
        let mut paths = Vec::new();
        for (rank, sum) in sums.iter().enumerate() {
            // At least (rank + 1) × (choice + 1) paths are as good as this one.
            let worthwhile = choices.iter().enumerate().take(count / (rank + 1));
            paths.extend(worthwhile.map(|(choice, next)| (sum + next.score, choice, rank)));
        }
        paths.sort_by(|a, b| b.0.total_cmp(&a.0));
        paths.truncate(count);
        sums = paths.iter().map(|path| path.0).collect();
        steps.push((choices, paths));
    }
    let ranked = |(mut rank, &score): (usize, &f64)| {
        let mut parts = vec![&encoder.frame.after];
        for (choices, paths) in steps.iter().rev() {
            parts.push(&choices[paths[rank].1].ids);
            rank = paths[rank].2;
        }
        parts.push(&encoder.frame.before);
        Ranked { ids: parts.into_iter().rev().flatten().copied().collect(), score }
    };
    Ok(sums.iter().enumerate().map(ranked).collect())
}
