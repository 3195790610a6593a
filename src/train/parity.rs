//! Parity-aware BPE (Foroutan and others, 2025). Each merge is the most frequent pair of the language that is worst off,
//! and is then made in all of them. The merges are those of `ParityBpeTrainer` in Hugging Face tokenizers.

use std::collections::{BinaryHeap, VecDeque};
use std::rc::Rc;

use super::first_symbols::FirstSymbols;
use super::gathered::Counted;
use super::growth::Growth;
use super::merger::{Merger, Pair};
use super::recipe::Recipe;
use crate::definition::{Storage, byte_alphabet};
use crate::error::{Error, Result};
use crate::platform::monitor::Monitor;

/// Within the window, a language may have up to this many times an even share of the merges.
const MOST_SHARES: f64 = 2.0;

/// Pairs by their count, and among equals by their spelling, the last first. A count may be too high, and is put right
/// when it comes to the top.
#[derive(Default)]
struct Queue(BinaryHeap<(u64, [Rc<str>; 2], Pair)>);

impl Queue {
    fn push(&mut self, pair: Pair, count: u64, spellings: &[Rc<str>]) {
        self.0.push((count, pair.map(|symbol| spellings[symbol as usize - 1].clone()), pair));
    }

    fn pop(&mut self, count_of: impl Fn(Pair) -> u64) -> Option<(Pair, u64)> {
        loop {
            let (listed, spellings, pair) = self.0.pop()?;
            match count_of(pair) {
                0 => {}
                count if count == listed => return Some((pair, count)),
                count => self.0.push((count, spellings, pair)),
            }
        }
    }
}

struct Language {
    merger: Merger,
    queue: Queue,
    parallel: Option<Merger>,
    /// In symbols, of the parallel text or else of the corpus: before any merge, and now.
    first_length: u64,
    length: u64,
    ratio: f64,
    has_pairs: bool,
}

impl Language {
    fn new(recipe: &Recipe, counted: &Counted, first: &FirstSymbols, symbols: usize) -> Result<Self> {
        let pieces = counted.pieces.as_ref().ok_or_else(|| {
            Error::InvalidCorpus(format!("{:?} has parallel text, but none to train on: add some", counted.name))
        })?;
        let words = first.words(pieces)?;
        let parallel = counted.parallel.as_ref().map(|pieces| first.words(pieces)).transpose()?;
        let length = parallel.as_ref().unwrap_or(&words).length;
        if length == 0 {
            return Err(Error::InvalidCorpus(format!("the text of {:?} is empty: add some", counted.name)));
        }
        Ok(Self {
            merger: Merger::with_all_pairs(words, symbols),
            queue: Queue::default(),
            parallel: parallel.map(|words| Merger::with_all_pairs(words, symbols)),
            first_length: length,
            length,
            ratio: recipe.options.parity_ratios.get(counted.name).copied().unwrap_or(1.0),
            has_pairs: true,
        })
    }

    /// The higher, the worse off.
    fn need(&self) -> f64 {
        match self.parallel {
            Some(_) => self.length as f64,
            None => -(self.first_length as f64 / self.length as f64 / self.ratio),
        }
    }

    fn merge(&mut self, pair: Pair) {
        let saved = self.merger.merge(pair);
        self.length -= self.parallel.as_mut().map_or(saved, |parallel| parallel.merge(pair));
    }
}

fn check(recipe: &Recipe, all: &[Counted]) -> Result<()> {
    let ratios = &recipe.options.parity_ratios;
    let has_parallel = all.iter().any(|one| one.parallel.is_some());
    let lacking = all.iter().find(|one| has_parallel && one.parallel.is_none());
    let stranger = ratios.keys().find(|name| all.iter().all(|one| one.name != *name));
    let message = if all.len() < 2 {
        "`parity` needs two languages or more: add each under its own name".into()
    } else if let Some(Counted { name, .. }) = lacking {
        format!("{name:?} has no parallel text, and others have: give it for every language, or for none")
    } else if let Some(name) = stranger {
        format!("`parityRatios` names {name:?}, which is none of the languages that were added")
    } else if has_parallel && !ratios.is_empty() {
        "`parityRatios` cannot go with parallel text, which takes their place: leave one of them out".into()
    } else {
        return Ok(());
    };
    Err(Error::InvalidArgument(message))
}

/// The language that is worst off, and among equals the first. One that has had too many of the `recent` merges waits.
fn choose(languages: &[Language], recent: &VecDeque<usize>, window: usize) -> Option<usize> {
    let has_had_enough = |at: usize| {
        let turns = recent.iter().filter(|&&served| served == at).count();
        turns > 0 && turns as f64 / window as f64 > MOST_SHARES / languages.len() as f64
    };
    let claim = |at: usize| (!has_had_enough(at), languages[at].need());
    let open = (0..languages.len()).filter(|&at| languages[at].has_pairs);
    open.reduce(|best, at| if claim(at) > claim(best) { at } else { best })
}

fn count_in_all(languages: &[Language], pair: Pair) -> u64 {
    languages.iter().map(|language| language.merger.count_of(pair)).sum()
}

pub fn learn(
    recipe: &Recipe,
    growth: &mut Growth,
    first: &FirstSymbols,
    all: &[Counted],
    monitor: &Monitor,
) -> Result<()> {
    check(recipe, all)?;
    let language = |counted| monitor.check().and_then(|()| Language::new(recipe, counted, first, growth.symbols()));
    let mut languages = all.iter().map(language).collect::<Result<Vec<_>>>()?;
    let spell = |token: &Vec<u8>| match recipe.storage {
        Storage::Bytes => Rc::from(byte_alphabet::spell(token)),
        Storage::Text => Rc::from(String::from_utf8_lossy(token)),
    };
    let mut spellings = Vec::new();
    // The first merges may serve all languages together, as plain BPE's do.
    let mut shared = Some(Queue::default());
    let window = recipe.options.parity_window.unwrap_or(0);
    let mut recent = VecDeque::new();
    while growth.symbols() < growth.size {
        growth.report(monitor)?;
        shared = shared.filter(|_| growth.learned.merges.len() < recipe.options.shared_merges.unwrap_or(0));
        spellings.extend(growth.learned.tokens[spellings.len()..].iter().map(spell));
        for at in 0..languages.len() {
            for (pair, count) in languages[at].merger.take_new_pairs() {
                languages[at].queue.push(pair, count, &spellings);
                shared.iter_mut().for_each(|queue| queue.push(pair, count_in_all(&languages, pair), &spellings));
            }
        }

        let is_frequent = |&(_, count): &(Pair, u64)| count >= growth.least_count();
        let (served, best) = if let Some(queue) = &mut shared {
            (None, queue.pop(|pair| count_in_all(&languages, pair)))
        } else if let Some(at) = choose(&languages, &recent, window) {
            let Language { queue, merger, .. } = &mut languages[at];
            (Some(at), queue.pop(|pair| merger.count_of(pair)))
        } else {
            break;
        };
        match (best.filter(is_frequent), served) {
            (Some((pair, count)), _) if growth.join(pair, count, |_| true)? => {
                languages.iter_mut().for_each(|language| language.merge(pair));
            }
            (Some((pair, _)), _) => {
                languages.iter_mut().for_each(|language| language.merger.ban(pair));
                continue;
            }
            (None, Some(at)) => languages[at].has_pairs = false,
            (None, None) => break,
        }
        recent.extend(served);
        if recent.len() > window {
            recent.pop_front();
        }
    }
    Ok(())
}
