//! The second stage of superwords, after SuperBPE (Liu and others, 2025): the sample's phrases are encoded with the
//! subwords, and merging goes on across the spaces between them.

use rayon::prelude::*;

use super::growth::Growth;
use super::merger::Merger;
use super::recipe::Recipe;
use super::sample::{Packet, Sample};
use super::words::Words;
use super::{Learned, assemble};
use crate::definition::{Bpe, Definition, Kind, Model, Pipeline, Storage, Vocab};
use crate::error::Result;
use crate::platform::monitor::Monitor;
use crate::platform::pool;
use crate::tokenizer::Tokenizer;

/// The share of the vocabulary that is subwords, unless the caller says otherwise.
const USUAL_START: f64 = 0.7;
/// Longer tokens are mostly boilerplate that one corpus happens to repeat.
const MOST_WORDS: usize = 4;

/// How many tokens the first stage is to end with, the alphabet among them.
pub fn start(recipe: &Recipe) -> usize {
    let usual = (recipe.room() as f64 * USUAL_START) as usize;
    recipe.options.superword_start.unwrap_or(usual).min(recipe.room())
}

/// Prompts often end with a colon. If a token went on past it, such a prompt would end as no text in training does.
fn is_sane(token: &[u8]) -> bool {
    let words = token.split(|&byte| byte == b' ').filter(|word| !word.is_empty()).count();
    words <= MOST_WORDS && memchr::memmem::find(token, b": ").is_none()
}

/// A tokenizer whose ids are the indexes of the tokens.
fn subwords(recipe: &Recipe, learned: &Learned) -> Result<Tokenizer> {
    let ids: Vec<_> = (0..learned.tokens.len() as u32).collect();
    let entries = ids.iter().zip(&learned.tokens).map(|(&id, token)| (id, token, Kind::Normal));
    let vocab = Vocab::from_entries(Storage::Bytes, entries)?;
    let model = Model::Bpe(Bpe { merges: Some(assemble::merges(learned, &ids).collect()), ..Bpe::default() });
    let pipeline = Pipeline { splitters: recipe.pipeline.splitters.clone(), ..Pipeline::default() };
    Tokenizer::new(Definition::new(vocab, model, pipeline)?, None)
}

/// The phrases of one packet that have a pair to merge.
#[derive(Default)]
struct Encoded {
    ids: Vec<u32>,
    /// Each phrase's number of ids, and its count.
    phrases: Vec<(usize, u64)>,
}

fn encode(tokenizer: &Tokenizer, packet: &Packet) -> Result<Encoded> {
    let mut encoded = Encoded::default();
    tokenizer.encode_pieces(&mut packet.phrases(), &mut |_, count, ids| {
        if count > 0 && ids.len() > 1 {
            encoded.ids.extend_from_slice(ids);
            encoded.phrases.push((ids.len(), count));
        }
    })?;
    encoded.ids.shrink_to_fit();
    Ok(encoded)
}

fn words_of(recipe: &Recipe, learned: &Learned, sample: &Sample, monitor: &Monitor) -> Result<Words> {
    let tokenizer = subwords(recipe, learned)?;
    let encode = |packet| monitor.check().and_then(|()| encode(&tokenizer, packet));
    let packets: Vec<_> =
        pool::dedicated()?.install(|| sample.packets().into_par_iter().map(encode).collect::<Result<_>>())?;
    let mut words = Words::with_room(packets.iter().flat_map(|packet| packet.phrases.iter().copied()))?;
    for packet in packets {
        let mut ids = packet.ids.into_iter();
        for (len, count) in packet.phrases {
            words.push(ids.by_ref().take(len).map(|id| id + 1), count);
        }
    }
    Ok(words)
}

pub fn learn(recipe: &Recipe, growth: &mut Growth, sample: &Sample, monitor: &Monitor) -> Result<()> {
    let words = words_of(recipe, &growth.learned, sample, monitor)?;
    let merger = Merger::new(words, growth.symbols(), growth.least_count());
    growth.grow_to(growth.size, merger, is_sane, monitor)
}
