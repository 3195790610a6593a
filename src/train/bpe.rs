//! BPE and WordPiece: the pieces become their first symbols, and the [`Merger`] makes the rest.

use super::first_symbols::{Start, from_base, from_bytes, from_chars};
use super::gathered::AtRest;
use super::growth::{Bounds, Growth};
use super::merger::Merger;
use super::{Learned, parity, superwords};
use crate::definition::Storage;
use crate::error::Result;
use crate::platform::monitor::Monitor;

pub fn learn(bounds: Bounds, corpus: &AtRest, monitor: &Monitor) -> Result<Learned> {
    let recipe = bounds.recipe;
    let base = recipe.extended.as_ref().filter(|base| base.definition().model.family() == "bpe");
    let Start { tokens, coverage, first } = match base {
        Some(base) => from_base(bounds, base, &corpus.pieces)?,
        None if recipe.storage == Storage::Bytes => from_bytes(recipe),
        None => from_chars(recipe, &corpus.pieces)?,
    };
    let size = if base.is_some() { recipe.options.vocab_size } else { recipe.room() };
    let mut growth = Growth::new(bounds, tokens, coverage, size);
    if recipe.options.parity {
        parity::learn(recipe, &mut growth, &first, &corpus.languages, monitor)?;
        return growth.finish(monitor);
    }
    let merger = Merger::new(first.words(&corpus.pieces)?, growth.symbols(), growth.least_count());
    let subwords = if corpus.sample.is_some() { superwords::start(recipe) } else { size };
    growth.grow_to(subwords, merger, |_| true, monitor)?;
    if let Some(sample) = &corpus.sample {
        superwords::learn(recipe, &mut growth, sample, monitor)?;
    }
    growth.finish(monitor)
}
