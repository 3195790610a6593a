//! All that is settled before any text is read: the method, the stages, and the tokens that are not learned.

use std::sync::Arc;

use foldhash::HashSet;

use super::draft::{Draft, Fixed};
use super::habits::{Habits, Spelling};
use super::label::Label;
use super::options::{Method, Options, Preset, Split, given, refuse};
use super::pipelines::{self, Shape};
use crate::definition::{
    AddedToken, Bpe, Definition, Kind, Metaspace, Model, Pipeline, PrependScheme, Splitter, Storage, byte_alphabet,
    patterns,
};
use crate::error::{Error, Result};
use crate::limits;
use crate::tokenizer::{Encoder, Tokenizer, inspect};

/// A run of SentencePiece's spaces, less the last if a word follows; or a word.
const WORDS_AND_SPACES: &str = "▁+(?![^▁])|▁?[^▁]+";

pub struct Recipe {
    pub options: Options,
    pub method: Method,
    /// These two know a fixed token by its index in `fixed`.
    pub model: Model,
    pub pipeline: Pipeline,
    pub fixed: Vec<Fixed>,
    pub fixed_first: bool,
    pub storage: Storage,
    /// The tokenizer that is being extended, with any new special tokens.
    pub extended: Option<Arc<Tokenizer>>,
    /// It has no vocabulary: it cuts out the added tokens, and splits the rest into the pieces that are counted.
    pub splitter: Encoder,
    /// For superwords: the same, but its pieces are the phrases that the model will be given.
    pub phrases: Option<Encoder>,
    pub spelling: Spelling,
    pub habits: Habits,
    /// Whether tokens will end where a pattern says that the caller has not named.
    pub has_usual_pattern: bool,
}

fn method_of(base: &Definition, options: &Options) -> Result<Method> {
    let method = match base.model.family() {
        "bpe" => Method::Bpe,
        "unigram" => Method::Unigram,
        "wordpiece" => Method::WordPiece,
        "wordlevel" => Method::WordLevel,
        "char" => Method::Char,
        other => {
            return Err(Error::UnsupportedModel(format!("a {other} model cannot be trained: choose another base")));
        }
    };
    if matches!(*base.model, Model::Renumbered { .. }) {
        let message = "a SentencePiece model that a vocab.json renumbers cannot be a base: use its .spm file alone";
        return Err(Error::UnsupportedModel(message.into()));
    } else if matches!(&*base.model, Model::Bpe(Bpe { suffix_alone: true, .. })) {
        let message = "a subword-nmt 0.1 model cannot be a base: train with the suffix '</w>' instead";
        return Err(Error::UnsupportedModel(message.into()));
    }
    let shaping = options.shaping().into_iter().filter(|&name| name != "split" || options.split != Some(Split::None));
    let others = given([
        ("model", options.model.is_some_and(|model| model != method)),
        ("preset", options.preset.is_some()),
        ("symbols", options.symbols.is_some()),
        ("byteFallback", options.byte_fallback.is_some()),
        ("unkToken", options.unk_token.is_some() && (options.extend || base.pipeline.roles.unk.is_some())),
    ]);
    refuse([others, shaping.collect()].concat(), "a `base`, whose own stages and model are used").map(|()| method)
}

impl Recipe {
    pub fn new(options: Options, base: Option<&Tokenizer>) -> Result<Self> {
        limits::TOKEN_ID.check(options.vocab_size.saturating_sub(1))?;
        if options.extend && base.is_none() {
            return Err(Error::InvalidArgument("`extend` needs a `base`, the tokenizer to add to".into()));
        }
        let method = base.map(|base| method_of(base.definition(), &options)).transpose()?;
        let names_splitting = options.pattern.is_some() || options.split.is_some();
        let options = options.with_preset();
        let method = method.or(options.model).unwrap_or_default();
        options.check_combination(method, base.is_some())?;
        let unsplit = base.filter(|_| options.extend && options.split == Some(Split::None));
        let unsplit =
            unsplit.and_then(|base| Some(base.derive(pipelines::without_splitting(base.definition())?, Some(0))));
        let unsplit = unsplit.transpose()?;
        let base = unsplit.as_ref().or(base);

        let mut draft = match base {
            Some(base) => Draft::of_base(base.definition()),
            None => Draft::new(pipelines::shape(&options, method)?),
        };
        let takes_symbols = matches!(draft.shape.model, Model::SentencePiece { .. }) && !options.extend;
        let symbols = given([("userDefinedSymbols", !options.user_defined_symbols.is_empty() && !takes_symbols)]);
        refuse(symbols, "`extend`, or any model but SentencePiece's (preset: 'sentencepiece')")?;
        draft.add_tokens(&options, base.is_some());
        let raw = Definition::merges_raw_bytes_with(&draft.shape.model, &draft.shape.pipeline);
        let storage = if raw { Storage::Bytes } else { Storage::Text };
        refuse(given([("superwords", options.superwords && !raw)]), "any model but byte-level BPE")?;
        let is_byte =
            |text: &str| byte_alphabet::unspell(text).is_some_and(|bytes| bytes.len() == 1) || text.len() == 1;
        if let Some(token) =
            draft.fixed.iter().find(|token| draft.shape.byte_level && base.is_none() && is_byte(&token.content))
        {
            let message =
                format!("the special token {:?} is also the token of a byte: choose a longer one", token.content);
            return Err(Error::InvalidArgument(message));
        }

        let mut splitters = draft.shape.counting.take().unwrap_or_else(|| draft.shape.pipeline.splitters.clone());
        let mut splitter = draft.splitter(splitters.clone(), storage)?;
        // SentencePiece's models are given whole texts, but their tokens stay within words.
        let spans_words = |piece: &String| piece.trim_start_matches('▁').contains('▁');
        if options.split != Some(Split::None)
            && options.pattern.is_none()
            && inspect::split(&splitter, "a b")?.iter().any(spans_words)
        {
            splitters.push(match options.whitespace_pieces {
                true => patterns::isolating(WORDS_AND_SPACES),
                false => {
                    Splitter::Metaspace(Metaspace { prepend_scheme: PrependScheme::Never, ..Metaspace::default() })
                }
            });
            splitter = draft.splitter(splitters, storage)?;
        } else {
            refuse(given([("whitespacePieces", options.whitespace_pieces)]), "any model but SentencePiece's")?;
        }
        let phrases = options.superwords.then(|| draft.splitter(draft.shape.pipeline.splitters.clone(), storage));

        let (prefix, suffix) = match &draft.shape.model {
            Model::Bpe(bpe) => (bpe.prefix.clone(), bpe.suffix.clone()),
            Model::WordPiece { prefix, .. } => (prefix.clone(), String::new()),
            _ => Default::default(),
        };
        let spelling = Spelling { prefix, suffix, spells_bytes: draft.shape.byte_level && !raw };
        // A byte-level base has its habits in its pattern, for as long as it has that.
        let shows_habits = options.extend && (!draft.shape.byte_level || unsplit.is_some());
        let habits = base.filter(|_| shows_habits).map(|base| Habits::of_base(base, &spelling)).unwrap_or_default();
        let habits = if options.split_digits { habits.with_single_digits() } else { habits };
        let has_usual_pattern = raw && base.is_none() && !names_splitting && !options.superwords;

        let extended = base.filter(|_| options.extend).map(|base| {
            let specials =
                options.special_tokens.iter().flatten().map(|(name, id)| (AddedToken::special(name, 0), *id));
            base.derive(base.definition().with_tokens(specials.collect())?.with_rules(options.rules.clone())?, Some(0))
                .map(Arc::new)
        });
        let fixed_first = match base.map(Tokenizer::definition) {
            Some(base) => {
                base.vocab.kind(0) != Kind::Normal
                    || base.pipeline.added_tokens.iter().any(|token| token.id == 0)
                    || !raw
            }
            None => !raw || options.preset == Some(Preset::ByteLevelBpe),
        };
        let Draft { shape: Shape { model, pipeline, .. }, fixed, .. } = draft;
        Ok(Self {
            options,
            method,
            model,
            pipeline,
            fixed,
            fixed_first,
            storage,
            extended: extended.transpose()?,
            splitter,
            phrases: phrases.transpose()?,
            spelling,
            habits,
            has_usual_pattern,
        })
    }

    /// Fails if what is said about a corpus would have no effect, or is too little.
    pub fn check_label(&self, label: &Label) -> Result<()> {
        let message = match (self.options.parity, &label.language) {
            (true, None) => "with `parity`, each corpus needs its `language`",
            (false, Some(_)) => "`language` needs the trainer's option `parity`: give that too, or leave it out",
            (false, None) if label.parallel => {
                "`parallel` needs the trainer's option `parity`: give that too, or leave it out"
            }
            _ if label.parallel && label.weight.is_some() => "`weight` cannot go with parallel text: leave it out",
            _ => return Ok(()),
        };
        Err(Error::InvalidArgument(message.into()))
    }

    /// The caps on a corpus's documents and on all of it, after so many characters. Parallel text has to stay whole.
    pub fn caps(&self, label: &Label, characters_read: u64) -> (Option<u64>, Option<u64>) {
        let left = self.options.max_chars.map(|most| most.saturating_sub(characters_read));
        if label.parallel { (None, None) } else { (self.options.doc_cap, left) }
    }

    /// Whether pieces reach the model in the byte alphabet, or as raw bytes.
    pub fn is_byte_level(&self) -> bool {
        self.splitter.tokenizer().is_byte_level()
    }

    pub fn is_sentencepiece(&self) -> bool {
        matches!(self.model, Model::SentencePiece { .. })
    }

    /// Whether letters of different scripts, and letters and other characters, are kept out of one token.
    pub fn splits_by_script(&self) -> bool {
        let usual = self.method == Method::Unigram || (self.is_sentencepiece() && self.method == Method::Bpe);
        let chosen = self.options.split.is_some() || self.options.pattern.is_some();
        self.options.split_by_script.unwrap_or(usual && !chosen && !self.is_byte_level())
    }

    /// What is put before a word's later characters, and after its last.
    pub fn affixes(&self) -> (&str, &str) {
        (&self.spelling.prefix, &self.spelling.suffix)
    }

    /// What no learned token may be, as it would be stored.
    pub fn reserved(&self) -> HashSet<Vec<u8>> {
        let contents = self.fixed.iter().map(|token| &token.content);
        let raw =
            contents.clone().filter(|_| self.storage == Storage::Bytes).filter_map(|text| byte_alphabet::unspell(text));
        contents.map(|content| content.as_bytes().to_vec()).chain(raw).collect()
    }

    /// How many tokens are to be learned, the alphabet among them. A special token whose chosen id is past the
    /// size asked for comes on top of it.
    pub fn room(&self) -> usize {
        let size = self.options.vocab_size;
        size.saturating_sub(
            self.fixed.iter().filter(|token| token.chosen_id.is_none_or(|id| (id as usize) < size)).count(),
        )
    }

    /// Fails if an extended vocabulary cannot have this many tokens.
    pub fn check_extension(&self, least: usize) -> Result<()> {
        if least <= self.options.vocab_size {
            return Ok(());
        }
        Err(Error::InvalidArgument(format!(
            "vocabSize is {}, but it counts the base's own tokens and any new characters too: make it at least {least}",
            self.options.vocab_size
        )))
    }

    /// Fails if the alphabet does not fit.
    pub fn check_room(&self, alphabet: usize) -> Result<()> {
        if alphabet <= self.room() {
            return Ok(());
        }
        let size = self.options.vocab_size;
        let fixed = self.fixed.len();
        let (what, fix) = match self.is_byte_level() || self.options.symbols.is_some() {
            true => ("symbols", ""),
            false => ("characters", ", or keep fewer characters with characterCoverage or maxAlphabet"),
        };
        Err(Error::InvalidArgument(format!(
            "vocabSize is {size}, below the {alphabet} {what} of the alphabet and the {fixed} special and fixed tokens: \
             make it at least {}{fix}",
            alphabet + fixed
        )))
    }
}
