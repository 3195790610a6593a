//! All that is settled before any text is read: the method, the stages, and the tokens that are not learned.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::options::{Method, Options, Preset, Split, given};
use super::pipelines::{self, Shape};
use crate::definition::{
    AddedToken, Bpe, Definition, Kind, Metaspace, Model, Pipeline, PrependScheme, Processor, Splitter, Storage, Vocab,
    byte_alphabet,
};
use crate::error::{Error, Result};
use crate::formats::conventions;
use crate::limits;
use crate::tokenizer::{self, Encoder, Specials, Tokenizer};

/// A token that the vocabulary has whatever the corpus.
#[derive(Clone)]
pub struct Fixed {
    pub content: String,
    pub kind: Kind,
    pub chosen_id: Option<u32>,
}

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
}

/// Fails if any option is named.
pub fn refuse(options: Vec<&str>, what: &str) -> Result<()> {
    options.first().map_or(Ok(()), |name| {
        Err(Error::InvalidArgument(format!("`{name}` cannot go with {what}: leave one of them out")))
    })
}

/// The parts of a recipe that hold tokens, while they are gathered.
struct Draft {
    shape: Shape,
    fixed: Vec<Fixed>,
    indexes: HashMap<String, u32>,
}

impl Draft {
    fn fix(&mut self, content: &str, kind: Kind) -> u32 {
        *self.indexes.entry(content.into()).or_insert_with(|| {
            self.fixed.push(Fixed { content: content.into(), kind, chosen_id: None });
            self.fixed.len() as u32 - 1
        })
    }

    fn add_special(&mut self, content: &str) -> u32 {
        let (known, index) = (self.fixed.len() as u32, self.fix(content, Kind::Control));
        if index == known {
            self.shape.pipeline.added_tokens.push(AddedToken::special(content, index));
        }
        index
    }

    fn of_base(base: &Definition) -> Self {
        let (mut pipeline, mut model) = (base.pipeline.clone(), (*base.model).clone());
        pipeline.added_tokens = base.listed_tokens().cloned().collect();
        let kinds = base.vocab.iter().filter(|(.., kind)| matches!(kind, Kind::Unknown | Kind::UserDefined));
        let added = pipeline.added_tokens.iter().map(|token| token.id);
        let mut ids: Vec<_> =
            kinds.map(|(id, ..)| id).chain(model.unk()).chain(added).chain(pipeline.named_ids()).collect();
        ids.sort_unstable();
        if let Model::Bpe(bpe) = &mut model {
            (bpe.merges, bpe.whole_pieces, bpe.pieces) = (None, false, Vec::new());
        }
        let byte_level = pipeline.splitters.iter().any(|splitter| matches!(splitter, Splitter::ByteLevel(_)));
        let shape = Shape { model, pipeline, counting: None, byte_level };
        let mut draft = Self { shape, fixed: Vec::new(), indexes: HashMap::default() };
        let added: HashMap<_, _> = base.listed_tokens().map(|token| (token.id, token.content.as_str())).collect();
        let mut indexes = HashMap::default();
        for id in ids {
            let content =
                added.get(&id).map_or_else(|| base.spelled(id).unwrap_or_default(), |&content| content.into());
            let kind = Some(base.vocab.kind(id)).filter(|kind| matches!(kind, Kind::Unknown | Kind::UserDefined));
            indexes.insert(id, draft.fix(&content, kind.unwrap_or(Kind::Control)));
        }
        draft.shape.pipeline.renumber(|id| indexes[&id]);
        draft.shape.model.set_unk(base.model.unk().map(|id| indexes[&id]));
        draft
    }

    /// The caller's special tokens, the unknown token in front of them unless it is among them, and the bytes.
    fn add_tokens(&mut self, options: &Options, based: bool) {
        let specials = options.special_tokens.as_deref().unwrap_or_default();
        let sentencepiece = matches!(self.shape.model, Model::SentencePiece { .. });
        let has_unk = self.shape.model.unk().is_some() || self.fixed.iter().any(|token| token.kind == Kind::Unknown);
        let needs_unk = !self.shape.byte_level && options.symbols.is_none() && !has_unk;
        let usual = match (options.preset, &self.shape.model) {
            (Some(Preset::Youtokentome), _) => "<UNK>",
            (_, Model::WordPiece { .. } | Model::WordLevel { .. }) => "[UNK]",
            _ => "<unk>",
        };
        let listed = specials.iter().map(|(name, _)| name.as_str()).find(|name| conventions::is_unk_name(name));
        let unk = options.unk_token.as_deref().or(needs_unk.then(|| listed.unwrap_or(usual)));
        unk.filter(|unk| specials.iter().all(|(name, _)| name != unk)).map(|unk| self.add_special(unk));
        for (content, id) in specials {
            let index = self.add_special(content);
            self.fixed[index as usize].chosen_id = *id;
        }
        if let Some(index) = unk.map(|unk| self.indexes[unk]) {
            self.shape.model.set_unk(Some(index));
            self.shape.pipeline.roles.unk = Some(index);
            if sentencepiece {
                self.fixed[index as usize].kind = Kind::Unknown;
                self.shape.pipeline.added_tokens.retain(|token| token.id != index);
            }
        }
        for symbol in &options.user_defined_symbols {
            self.fix(&symbol.replace(' ', "▁"), Kind::UserDefined);
        }
        if let (Some(&cls), Some(&sep), false) = (self.indexes.get("[CLS]"), self.indexes.get("[SEP]"), based)
            && matches!(self.shape.model, Model::WordPiece { .. })
        {
            self.shape
                .pipeline
                .processors
                .push(Processor::Bert { sep: ("[SEP]".into(), sep), cls: ("[CLS]".into(), cls) });
        }
        for content in options.rules.iter().filter_map(|rule| rule.token.as_ref()) {
            let (known, id) = (self.fixed.len() as u32, self.fix(content, Kind::Control));
            self.shape.pipeline.added_tokens.extend((id == known).then(|| AddedToken {
                id,
                content: content.clone(),
                ..AddedToken::default()
            }));
        }
        self.shape.pipeline.rules.extend(options.rules.iter().cloned());
        if self.shape.model.has_byte_fallback() {
            (0..=255).for_each(|byte| _ = self.fix(&format!("<0x{byte:02X}>"), Kind::Byte));
        }
    }

    fn splitter(&self, splitters: Vec<Splitter>, storage: Storage) -> Result<Encoder> {
        let Pipeline { mut added_tokens, rules, normalizers, .. } = self.shape.pipeline.clone();
        for (token, id) in
            self.fixed.iter().zip(0..).filter(|(token, _)| matches!(token.kind, Kind::Unknown | Kind::UserDefined))
        {
            if added_tokens.iter().all(|added| added.id != id) {
                added_tokens.push(AddedToken::special(&token.content, id));
            }
        }
        let model = if storage == Storage::Bytes { Model::Bpe(Bpe::default()) } else { Model::WordLevel { unk: None } };
        let bytes = (0..=255).filter(|_| storage == Storage::Bytes).map(|byte| (u32::from(byte), [byte], Kind::Normal));
        added_tokens.iter_mut().for_each(|token| token.id += 256);
        let pipeline = Pipeline { added_tokens, rules, normalizers, splitters, ..Pipeline::default() };
        let tokenizer =
            Tokenizer::new(Definition::new(Vocab::from_entries(storage, bytes)?, model, pipeline)?, Some(0))?;
        let options = tokenizer::Options { specials: Specials::All, keeps_pieces: true, ..Default::default() };
        Encoder::new(Arc::new(tokenizer), options)
    }
}

fn method_of(base: &Definition, options: &Options) -> Result<Method> {
    let method = match base.model.family() {
        "bpe" => Method::Bpe,
        "unigram" => Method::Unigram,
        "wordpiece" => Method::WordPiece,
        "wordlevel" => Method::WordLevel,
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
        let options = options.with_preset();
        let method = method.or(options.model).unwrap_or_default();
        let tuning = [options.seed_size.is_some(), options.em_iterations.is_some(), options.shrink_factor.is_some()];
        let tuning = [("seedSize", tuning[0]), ("emIterations", tuning[1]), ("shrinkFactor", tuning[2])];
        refuse(given(tuning.map(|(name, set)| (name, set && method != Method::Unigram))), "any model but unigram")?;

        let mut draft = match base {
            Some(base) => Draft::of_base(base.definition()),
            None => {
                Draft { shape: pipelines::shape(&options, method)?, fixed: Vec::new(), indexes: HashMap::default() }
            }
        };
        let takes_symbols = matches!(draft.shape.model, Model::SentencePiece { .. }) && !options.extend;
        let symbols = given([("userDefinedSymbols", !options.user_defined_symbols.is_empty() && !takes_symbols)]);
        refuse(symbols, "`extend`, or any model but SentencePiece's (preset: 'sentencepiece')")?;
        draft.add_tokens(&options, base.is_some());
        let raw = Definition::merges_raw_bytes_with(&draft.shape.model, &draft.shape.pipeline);
        let storage = if raw { Storage::Bytes } else { Storage::Text };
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
            && splitter.split("a b")?.iter().any(spans_words)
        {
            splitters
                .push(Splitter::Metaspace(Metaspace { prepend_scheme: PrependScheme::Never, ..Metaspace::default() }));
            splitter = draft.splitter(splitters, storage)?;
        }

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
        })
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
        match &self.model {
            Model::Bpe(bpe) => (&bpe.prefix, &bpe.suffix),
            Model::WordPiece { prefix, .. } => (prefix, ""),
            _ => ("", ""),
        }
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
        let (size, fixed) = (self.options.vocab_size, self.fixed.len());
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
