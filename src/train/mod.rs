//! Training. A corpus is reduced to the counts of its distinct pieces, a method learns tokens from those, and the result
//! is a [`Definition`](crate::definition::Definition) like any that a file gives. Only superwords also need some of the text.

mod advice;
mod alphabet;
mod assemble;
mod bpe;
mod count;
mod counts;
mod counts_file;
mod draft;
mod first_symbols;
mod frequent;
mod gathered;
mod growth;
mod habits;
mod label;
mod merger;
mod options;
mod parity;
mod pipelines;
mod recipe;
mod report;
mod sample;
mod scripts;
mod substrings;
mod superwords;
mod unigram;
mod weight;
mod words;

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use serde::Deserialize;
use sha2::{Digest, Sha256};

pub use advice::Warning;
pub use label::Label;
pub use options::Options;
pub use report::{Report, Statistics};

use crate::corpus::{self, Corpus, Intake, Source, Totals};
use crate::definition::Storage;
use crate::error::{Error, Result};
use crate::platform::monitor::Monitor;
use crate::platform::pool;
use crate::tokenizer::{Tokenizer, inspect};
use gathered::{AtRest, Gathered};
use growth::{Bounds, Refusal};
use options::{Method, Split};
use recipe::Recipe;
use report::Outcome;
use sample::Sample;
use scripts::Scripts;

/// How much text is kept for superwords, unless the caller says otherwise.
const USUAL_SAMPLE_BYTES: usize = 128 << 20;

/// The name of the phase in which a corpus is read.
pub const COUNTING: &str = "count";

/// What a method gives.
#[derive(Default)]
struct Learned {
    /// As they are to be stored: the alphabet, and then the rest, the most useful first.
    tokens: Vec<Vec<u8>>,
    alphabet: usize,
    scores: Vec<f64>,
    /// For each token after the alphabet: the indexes of its two parts, and how often they were neighbours.
    merges: Vec<([u32; 2], u64)>,
    coverage: f64,
    refusals: BTreeSet<Refusal>,
}

/// One corpus on the disk.
#[derive(Default, Deserialize)]
pub struct Files {
    pub paths: Vec<String>,
    pub options: corpus::Options,
    pub label: Label,
}

pub struct Trainer {
    recipe: Recipe,
    gathered: Gathered,
    outcome: Option<Outcome>,
    warnings: Vec<Warning>,
}

/// A pipe's size is not known, so it counts as the largest.
fn size_for_ordering(path: &str) -> u64 {
    corpus::size_on_disk(path).unwrap_or(u64::MAX)
}

impl Trainer {
    pub fn new(options: Options, base: Option<&Tokenizer>) -> Result<Self> {
        let recipe = Recipe::new(options, base)?;
        assemble::chosen_ids(&recipe)?;
        match &recipe.extended {
            Some(base) => recipe.check_extension(base.definition().vocab_size() + 1)?,
            None if recipe.is_byte_level() => recipe.check_room(256)?,
            None => recipe.check_room(recipe.options.symbols.unwrap_or(1) as usize)?,
        }
        let options = &recipe.options;
        let sample = options.superwords.then(|| Sample::new(options.superword_bytes.unwrap_or(USUAL_SAMPLE_BYTES)));
        let ignores_split =
            base.is_some() && options.split == Some(Split::None) && inspect::split(&recipe.splitter, "a b")?.len() > 1;
        let warnings = ignores_split.then(advice::of_unused_split).into_iter().collect();
        Ok(Self { recipe, gathered: Gathered::with_sample(sample), outcome: None, warnings })
    }

    /// Those since the last call.
    pub fn take_warnings(&mut self) -> Vec<Warning> {
        std::mem::take(&mut self.warnings)
    }

    /// For texts that are to be passed to [`Self::add`].
    pub fn intake(&self, label: &Label) -> Intake {
        let (doc_cap, max_chars) = self.recipe.caps(label, self.gathered.characters_read);
        Intake::new(doc_cap, max_chars)
    }

    pub fn add(&mut self, source: &mut dyn Source, label: &Label, monitor: &Monitor) -> Result<Totals> {
        self.recipe.check_label(label)?;
        if self.intake(label).is_full() {
            self.warnings.push(advice::of_cap("these texts"));
        }
        self.gathered.all_or_nothing(|gathered| count::count(&self.recipe, source, label, gathered, monitor))
    }

    /// Reads the files in their order, until the cap on characters is reached.
    pub fn add_files(&mut self, files: Files, monitor: &Arc<Monitor>) -> Result<Totals> {
        let Files { paths, options, label } = files;
        self.recipe.check_label(&label)?;
        let (doc_cap, max_chars) = self.recipe.caps(&label, self.gathered.characters_read);
        let options = corpus::Options { doc_cap, max_chars, with_newlines: true, ..options };
        let mut corpus = Corpus::new(paths, options, monitor.clone(), COUNTING)?;
        let read = self
            .gathered
            .all_or_nothing(|gathered| count::count(&self.recipe, &mut corpus, &label, gathered, monitor))?;
        match &corpus.paths()[corpus.finished().len()..] {
            [] => {}
            [only] => self.warnings.push(advice::of_cap(only)),
            [first, others @ ..] => self.warnings.push(advice::of_cap(&format!("{first} and {} more", others.len()))),
        }
        Ok(read)
    }

    /// Shares the cap on characters evenly among the corpora, and each one's share among its files. The small ones go
    /// first, so that what they leave of their shares goes to the large ones.
    pub fn add_corpora(&mut self, mut corpora: Vec<Files>, monitor: &Arc<Monitor>) -> Result<Totals> {
        let recipe = &self.recipe;
        corpora.iter().try_for_each(|files| recipe.check_label(&files.label))?;
        if self.intake(&Label::default()).is_full() && corpora.iter().any(|files| !files.label.parallel) {
            self.warnings.push(advice::of_cap("these corpora"));
        }
        self.gathered.all_or_nothing(|gathered| {
            corpora
                .iter()
                .filter_map(|files| files.label.language.as_deref())
                .for_each(|name| _ = gathered.place_of(name));
            if recipe.options.max_chars.is_some() {
                corpora.iter_mut().for_each(|files| files.paths.sort_by_cached_key(|path| size_for_ordering(path)));
                corpora.sort_by_cached_key(|files| {
                    files.paths.iter().map(|path| size_for_ordering(path)).fold(0, u64::saturating_add)
                });
            }
            let mut sharers = corpora.iter().filter(|files| !files.label.parallel).count() as u64;
            let mut read = Totals::default();
            for Files { paths, options, label } in corpora {
                let (doc_cap, left) = recipe.caps(&label, gathered.characters_read);
                let max_chars = left.map(|left| left.div_ceil(sharers));
                sharers -= u64::from(!label.parallel);
                let options = corpus::Options { doc_cap, max_chars, shares_cap: true, with_newlines: true, ..options };
                let mut corpus = Corpus::new(paths, options, monitor.clone(), COUNTING)?;
                read += count::count(recipe, &mut corpus, &label, gathered, monitor)?;
            }
            Ok(read)
        })
    }

    /// A hash of what decides the pieces of a text. Counts can be joined only if theirs are equal.
    fn splitting(&self) -> String {
        let definition = self.recipe.splitter.tokenizer().definition();
        let pipeline = &definition.pipeline;
        let raw = definition.vocab.storage() == Storage::Bytes;
        let mut cut: Vec<_> = pipeline.added_tokens.iter().map(|token| &token.content).collect();
        cut.sort_unstable();
        let mut hash = Sha256::new_with_prefix(
            serde_json::json!([raw, cut, pipeline.normalizers, pipeline.splitters]).to_string(),
        );
        pipeline.rules.iter().for_each(|rule| hash.update(serde_json::json!(rule).to_string()));
        crate::text::hex(&hash.finalize())
    }

    fn check_counts_will_do(&self) -> Result<()> {
        if !self.recipe.options.superwords {
            return Ok(());
        }
        let message =
            "`superwords` are learned from the order of the words, which piece counts do not have: train on the text";
        Err(Error::InvalidArgument(message.into()))
    }

    pub fn save_counts(&mut self, path: &Path, monitor: &Monitor) -> Result<()> {
        self.check_counts_will_do()?;
        if self.gathered.has_several_languages() {
            let message = "a file of counts cannot keep languages apart: count each with a trainer of its own, and give \
                           its `language` when you add the counts";
            return Err(Error::InvalidArgument(message.into()));
        }
        counts_file::write(path, &self.splitting(), self.gathered.totals, &self.gathered.counts.pieces(), monitor)
    }

    pub fn add_counts(&mut self, paths: &[String], label: &Label, monitor: &Monitor) -> Result<Totals> {
        self.check_counts_will_do()?;
        self.recipe.check_label(label)?;
        let splitting = self.splitting();
        self.gathered.all_or_nothing(|gathered| {
            gathered.add(label, |counts, _| {
                let mut totals = Totals::default();
                for (path, done) in paths.iter().zip(1..) {
                    totals += counts_file::read(path, &splitting, counts, monitor)?;
                    monitor.report("load", done, Some(paths.len() as u64))?;
                }
                Ok(totals)
            })
        })
    }

    /// The counts stay, so more can be added and trained on.
    pub fn train(&mut self, monitor: &Monitor) -> Result<Arc<Tokenizer>> {
        let recipe = &self.recipe;
        let corpus = self.gathered.at_rest();
        let learned = learn(recipe, &corpus, monitor)?;
        let (definition, ids) = match &recipe.extended {
            Some(base) => assemble::extend(recipe, base, &learned)?,
            None => assemble::fresh(recipe, &learned)?,
        };
        let missing = match &recipe.extended {
            Some(_) => recipe.options.vocab_size - definition.vocab_size(),
            None => recipe.room() - learned.tokens.len(),
        };
        let counts = learned.merges.iter().map(|&(_, count)| count);
        let merges = assemble::merges(&learned, &ids).zip(counts).collect();
        monitor.check()?;
        let tokenizer = Arc::new(Tokenizer::new(definition, None)?);
        self.warnings.extend(advice::of_pattern(recipe, &corpus.pieces));
        self.warnings.extend((missing > 0).then(|| advice::of_shortfall(recipe, &corpus.pieces, &learned, missing)));
        self.outcome = Some(Outcome {
            tokenizer: tokenizer.clone(),
            alphabet: learned.alphabet,
            coverage: learned.coverage,
            merges,
        });
        Ok(tokenizer)
    }

    pub fn statistics(&mut self) -> Statistics {
        Statistics::new(self.gathered.totals, &self.gathered.counts.pieces())
    }

    pub fn report(&mut self) -> Result<Report> {
        let outcome = self
            .outcome
            .as_ref()
            .ok_or_else(|| Error::InvalidArgument("there is no report before `train` has finished".into()))?;
        Report::new(outcome, &self.gathered.at_rest())
    }
}

fn learn(recipe: &Recipe, corpus: &AtRest, monitor: &Monitor) -> Result<Learned> {
    let pieces = &corpus.pieces;
    if pieces.distinct() == 0 {
        return Err(Error::InvalidCorpus(match corpus.totals {
            Totals { skipped: skipped @ 1.., bytes: 0, .. } => format!("the corpus is empty, as all its {skipped} records were skipped: check `field` and `encoding`"),
            Totals { bytes: 0, .. } => "the corpus is empty: add files or texts before training".into(),
            _ => "the corpus is empty once it is split: it has only spaces, special tokens, or text that the pattern does not match".into(),
        }));
    }
    let spares_scripts = recipe.extended.is_some() && !recipe.options.all_scripts;
    let scripts = spares_scripts.then(|| Scripts::of(pieces, recipe.spelling.spells_bytes));
    let bounds = Bounds { recipe, scripts: scripts.as_ref() };
    let mut learned = match recipe.method {
        Method::Bpe | Method::WordPiece => bpe::learn(bounds, corpus, monitor)?,
        Method::WordLevel => frequent::words(recipe, pieces),
        Method::Char => frequent::chars(recipe, pieces),
        Method::Unigram => pool::dedicated()?.install(|| unigram::learn(recipe, pieces, monitor))?,
        Method::Mixed => pool::dedicated()?.install(|| frequent::mixed(recipe, pieces, monitor))?,
    };
    // Only BPE learns on top of its base. Any other model has learned a whole vocabulary, from which some is taken.
    if let Some(base) = recipe.extended.as_ref().filter(|_| recipe.method != Method::Bpe) {
        let refusal = |token: &Vec<u8>| bounds.refusal(token).filter(|_| base.definition().vocab.id(token).is_none());
        let refusals: Vec<_> = learned.tokens.iter().map(refusal).collect();
        let mut for_tokens = refusals.iter();
        let mut for_scores = refusals.iter();
        learned.tokens.retain(|_| for_tokens.next() == Some(&None));
        learned.scores.retain(|_| for_scores.next() == Some(&None));
        learned.refusals.extend(refusals.into_iter().flatten());
    }
    Ok(learned)
}
