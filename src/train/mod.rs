//! Training. A corpus is reduced to the counts of its distinct pieces, a method learns tokens from those alone, and
//! the result is a [`Definition`](crate::definition::Definition) like any that a file gives.

mod alphabet;
mod assemble;
mod bpe;
mod count;
mod counts;
mod counts_file;
mod frequent;
mod merger;
mod options;
mod pipelines;
mod recipe;
mod report;
mod substrings;
mod unigram;
mod words;

use std::path::Path;
use std::sync::Arc;

use sha2::{Digest, Sha256};

pub use options::Options;
pub use report::{Report, Statistics};

use crate::corpus::{self, Corpus, Intake, Source, Totals};
use crate::definition::Storage;
use crate::error::{Error, Result};
use crate::limits;
use crate::platform::monitor::Monitor;
use crate::platform::pool;
use crate::tokenizer::Tokenizer;
use counts::Counts;
use options::Method;
use recipe::Recipe;
use report::Outcome;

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
}

pub struct Trainer {
    recipe: Recipe,
    counts: Counts,
    totals: Totals,
    outcome: Option<Outcome>,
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
        Ok(Self { recipe, counts: Counts::default(), totals: Totals::default(), outcome: None })
    }

    fn chars_left(&self) -> Option<u64> {
        self.recipe.options.max_chars.map(|most| most.saturating_sub(self.totals.characters))
    }

    /// For texts that are to be passed to [`Self::add`].
    pub fn intake(&self) -> Intake {
        Intake::new(self.recipe.options.doc_cap, self.chars_left())
    }

    /// Runs `work` on the counts. If it fails, they are as they were.
    fn all_or_nothing(&mut self, work: impl FnOnce(&Self) -> Result<Totals>) -> Result<Totals> {
        let before = self.counts.snapshot();
        let added = Error::catch(|| work(self)).and_then(|added| {
            let weight = |(piece, count): (&[u8], u64)| count.saturating_mul(piece.len() as u64);
            let bytes = self.counts.pieces().iter().map(weight).fold(0, u64::saturating_add);
            limits::COUNTED_BYTES.check(bytes as usize).map(|()| added)
        });
        match added {
            Ok(added) => self.totals += added,
            Err(_) => self.counts.restore(before),
        }
        added
    }

    pub fn add(&mut self, source: &mut dyn Source, monitor: &Monitor) -> Result<Totals> {
        self.all_or_nothing(|this| {
            count::count(&this.recipe.splitter, source, &this.counts, monitor).map(|()| source.totals())
        })
    }

    pub fn add_files(
        &mut self,
        paths: Vec<String>,
        options: corpus::Options,
        monitor: &Arc<Monitor>,
    ) -> Result<Totals> {
        let (doc_cap, max_chars) = (self.recipe.options.doc_cap, self.chars_left());
        let options = corpus::Options { doc_cap, max_chars, with_newlines: true, ..options };
        self.add(&mut Corpus::new(paths, options, monitor.clone(), COUNTING)?, monitor)
    }

    /// A hash of what decides the pieces of a text. Counts can be joined only if theirs are equal.
    fn splitting(&self) -> String {
        let definition = self.recipe.splitter.tokenizer().definition();
        let (pipeline, raw) = (&definition.pipeline, definition.vocab.storage() == Storage::Bytes);
        let mut cut: Vec<_> = pipeline.added_tokens.iter().map(|token| &token.content).collect();
        cut.sort_unstable();
        let mut hash = Sha256::new_with_prefix(
            serde_json::json!([raw, cut, pipeline.normalizers, pipeline.splitters]).to_string(),
        );
        pipeline.rules.iter().for_each(|rule| hash.update(serde_json::json!(rule).to_string()));
        crate::text::hex(&hash.finalize())
    }

    pub fn save_counts(&mut self, path: &Path, monitor: &Monitor) -> Result<()> {
        counts_file::write(path, &self.splitting(), self.totals, &self.counts.pieces(), monitor)
    }

    pub fn add_counts(&mut self, paths: &[String], monitor: &Monitor) -> Result<Totals> {
        self.all_or_nothing(|this| {
            let (mut totals, splitting) = (Totals::default(), this.splitting());
            for (path, done) in paths.iter().zip(1..) {
                totals += counts_file::read(path, &splitting, &this.counts, monitor)?;
                monitor.report("load", done, Some(paths.len() as u64))?;
            }
            Ok(totals)
        })
    }

    /// The tokenizer, and how many tokens it falls short by. The counts stay, so more can be added and trained on.
    pub fn train(&mut self, monitor: &Monitor) -> Result<(Arc<Tokenizer>, usize)> {
        let (recipe, pieces) = (&self.recipe, self.counts.pieces());
        if pieces.distinct() == 0 {
            return Err(Error::InvalidCorpus(match self.totals {
                Totals { skipped: skipped @ 1.., bytes: 0, .. } => format!("the corpus is empty, as all its {skipped} records were skipped: check `field` and `encoding`"),
                Totals { bytes: 0, .. } => "the corpus is empty: add files or texts before training".into(),
                _ => "the corpus is empty once it is split: it has only spaces, special tokens, or text that the pattern does not match".into(),
            }));
        }
        let learned = match recipe.method {
            Method::Bpe | Method::WordPiece => bpe::learn(recipe, &pieces, monitor)?,
            Method::WordLevel => frequent::words(recipe, &pieces),
            Method::Unigram => pool::dedicated()?.install(|| unigram::learn(recipe, &pieces, monitor))?,
            Method::Mixed => pool::dedicated()?.install(|| frequent::mixed(recipe, &pieces, monitor))?,
        };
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
        self.outcome = Some(Outcome {
            tokenizer: tokenizer.clone(),
            alphabet: learned.alphabet,
            coverage: learned.coverage,
            merges,
        });
        Ok((tokenizer, missing))
    }

    pub fn statistics(&mut self) -> Statistics {
        Statistics::new(self.totals, &self.counts.pieces())
    }

    pub fn report(&mut self) -> Result<Report> {
        let outcome = self
            .outcome
            .as_ref()
            .ok_or_else(|| Error::InvalidArgument("there is no report before `train` has finished".into()))?;
        Report::new(outcome, self.totals, &self.counts.pieces())
    }
}
