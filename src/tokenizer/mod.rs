//! Compiles a definition into an immutable tokenizer, and runs its stages: on one text, a batch or a stream.
//!
//! `encoder` is the way from text to ids. The others use it: `job` for batches and streams, `offsets` to say where each
//! token came from, `chunk`, `tensors`, `inspect`, and `pieces` for training.

mod built_in;
pub mod chunk;
mod encoder;
pub mod inspect;
mod job;
pub mod offsets;
pub(crate) mod pieces;
mod save;
pub mod tensors;
mod vocabulary;

use std::sync::{Arc, OnceLock};

pub use crate::stages::added::Specials;
pub use crate::stages::model::Sample;
pub use crate::stages::model::unigram::Ranked;
#[cfg(feature = "vocabularies")]
pub use built_in::built_in;
pub use built_in::{BUILT_IN, built_in_from};
pub use encoder::{Encoder, Input, Options, Output};
pub use job::Job;
pub use save::Saved;

use crate::definition::{Definition, Kind, Roles, Storage, byte_alphabet};
use crate::error::Result;
use crate::formats::{self, File, Loaded};
use crate::platform::lite::IS_LITE;
use crate::platform::parallel;
use crate::stages::added::Added;
use crate::stages::decode::{Decoder, Tokens};
use crate::stages::model::lookup::Cache;
use crate::stages::model::{self, Given, LongestMatch, Model};
use crate::stages::normalize::Normalizers;
use crate::stages::rules::Rules;
use crate::stages::split::Splitters;
use crate::stages::template::Template;

/// The cap on the piece cache unless the caller sets another. WebAssembly's hosts count it in full from the start, and a
/// Cloudflare Worker has 128 MB in all.
pub const DEFAULT_CACHE_BYTES: usize = if cfg!(target_family = "wasm") { 8 << 20 } else { 32 << 20 };

/// The definition in the files of one model, and the config files that came with them.
pub fn read(files: Vec<File>, options: &formats::Options) -> Result<Loaded> {
    if IS_LITE {
        return formats::lite::read(&files, options);
    }
    formats::read(files, options, |steps, text| Normalizers::alone(steps)?.normalize(text))
}

pub struct Tokenizer {
    added: Added,
    rules: Option<Box<Rules>>,
    normalizers: Normalizers,
    splitters: Splitters,
    model: Arc<dyn Model>,
    cache: Option<Arc<Cache>>,
    cache_bytes: usize,
    template: Template,
    decoder: Decoder,
    longest: OnceLock<Result<Option<LongestMatch>>>,
    built_in_name: Option<&'static str>,
}

impl Tokenizer {
    pub fn new(definition: Definition, cache_bytes: Option<usize>) -> Result<Self> {
        Self::compile(definition, cache_bytes.unwrap_or(DEFAULT_CACHE_BYTES), None)
    }

    /// A tokenizer for a changed definition, which shares with this one what the change has left alone.
    pub fn derive(&self, definition: Definition, cache_bytes: Option<usize>) -> Result<Self> {
        let own = self.definition();
        let same_model = Arc::ptr_eq(&own.vocab, &definition.vocab)
            && Arc::ptr_eq(&own.model, &definition.model)
            && own.pipeline.splitters == definition.pipeline.splitters;
        let derived = Self::compile(definition, cache_bytes.unwrap_or(self.cache_bytes), same_model.then_some(self))?;
        Ok(Self { built_in_name: self.built_in_name, ..derived })
    }

    fn compile(mut definition: Definition, cache_bytes: usize, like: Option<&Self>) -> Result<Self> {
        let pipeline = &definition.pipeline;
        let normalizers = Normalizers::new(&pipeline.normalizers, &definition.vocab)?;
        let splitters = Splitters::new(&pipeline.splitters, definition.vocab.storage())?;
        let rules = Rules::new(pipeline)?.map(Box::new);
        let template = Template::new(&definition)?;
        let added = Added::new(pipeline, &normalizers)?;
        let given = match () {
            _ if splitters.never_split() => Given::WholeTexts,
            _ if splitters.leave_phrases() => Given::Phrases,
            _ => Given::Words,
        };
        let compile = || like.map_or_else(|| model::compile(&definition, given), |like| Ok(like.model.clone()));
        // Gemma has thousands of added tokens that every text is searched for.
        let searched = pipeline.added_tokens.iter().filter(|token| !token.special).count();
        let model = parallel::both(searched > 100, compile, || drop(added.finders(&Specials::None))).0?;
        let cache = match like.filter(|like| like.cache_bytes == cache_bytes) {
            Some(like) => like.cache.clone(),
            None => Cache::new(cache_bytes)?.map(Arc::new),
        };
        definition.prepared = None;
        let decoder = Decoder::new(Tokens::new(definition, added.texts()))?;
        Ok(Self {
            added,
            rules,
            normalizers,
            splitters,
            model,
            cache,
            cache_bytes,
            template,
            decoder,
            longest: OnceLock::new(),
            built_in_name: None,
        })
    }

    pub fn definition(&self) -> &Definition {
        self.decoder.tokens.definition()
    }

    /// The definition, with the tables that make it quick to compile again.
    pub fn prepared_definition(&self) -> Definition {
        Definition { prepared: self.model.prepared().map(Arc::new), ..self.definition().clone() }
    }

    /// The built-in vocabulary that this is, or was derived from.
    pub fn built_in_name(&self) -> Option<&'static str> {
        self.built_in_name
    }

    #[inline(always)]
    fn rules(&self) -> Option<&Rules> {
        self.rules.as_deref().filter(|_| !IS_LITE)
    }

    pub(crate) fn template(&self) -> &Template {
        &self.template
    }

    pub fn normalize(&self, text: &str) -> Result<String> {
        self.normalizers.normalize(text)
    }

    pub fn decoder(&self) -> &Decoder {
        &self.decoder
    }

    /// Whether text is split without a regex engine reading all of it.
    pub fn is_on_fast_path(&self) -> bool {
        !self.splitters.is_slow()
    }

    /// Whether any bytes have ids, and not only UTF-8. TokenMonster's normalizer needs text.
    pub fn is_byte_level(&self) -> bool {
        let raw = self.definition().vocab.storage() == Storage::Bytes && self.definition().model.family() == "bpe";
        raw || self.splitters.spell_bytes()
    }

    /// The id of a token as it is spelled or, failing that, of the token that stands for this text.
    pub fn token_to_id(&self, token: &str) -> Option<u32> {
        let added = self.added.id(token).or_else(|| self.definition().vocab.spelled_id(token));
        added.or_else(|| self.bytes_to_id(token.as_bytes()))
    }

    /// The id of the token that stands for these bytes.
    pub fn bytes_to_id(&self, bytes: &[u8]) -> Option<u32> {
        let vocab = &self.definition().vocab;
        let text = std::str::from_utf8(bytes).ok();
        let spelled = self.splitters.spell_bytes().then(|| byte_alphabet::spell(bytes));
        let id = vocab.id(spelled.as_ref().map_or(bytes, String::as_bytes));
        id.filter(|&id| vocab.kind(id) == Kind::Normal).or_else(|| self.added.id(text?)).or(id)
    }

    /// What sort of token an id is, by the name that JavaScript sees.
    pub fn kind_of(&self, id: u32) -> Option<&'static str> {
        let definition = self.definition();
        let tokens = &self.decoder.tokens;
        let spells_byte = || byte_alphabet::fallback_byte(definition.vocab.token(id)).is_some();
        // GPT-2's class names its end of text as the unknown token too, though no text is unknown to it.
        let Roles { unk, eos, .. } = definition.pipeline.roles;
        Some(match definition.vocab.kind(id) {
            _ if !tokens.exists(id) => return None,
            kind if kind == Kind::Unknown || (Some(id) == unk && unk != eos) => "unknown",
            _ if tokens.is_special(id) => "special",
            kind if kind == Kind::UserDefined || tokens.is_added(id) => "added",
            Kind::Unused | Kind::Control => "unused",
            _ if definition.model.has_byte_fallback() && spells_byte() => "byte",
            _ => "normal",
        })
    }

    /// Roughly the bytes that this tokenizer holds, before its cache has filled.
    pub fn size_hint(&self) -> usize {
        /// The first pages of its cache, and the tables that even a tiny vocabulary has.
        const LEAST: usize = 2 << 20;
        LEAST + self.definition().vocab.padded_bytes().len() + 64 * self.definition().vocab.len()
    }
}
