//! The vocabularies that have names. Each is compiled once, and shared by every caller and every worker thread.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, Weak};

use super::{DEFAULT_CACHE_BYTES, Tokenizer};
use crate::definition::Definition;
use crate::error::{Error, Result};
use crate::formats::openai;
use crate::platform::lite::IS_LITE;
use crate::platform::lock;

pub struct BuiltIn {
    pub name: &'static str,
    source: Source,
    /// Its chat template, which is this project's own writing and so no part of the vocabulary's file.
    template: Option<&'static str>,
}

enum Source {
    /// A file of `vocab/`, in our own format.
    File,
    /// The ranks of another, with the special tokens that OpenAI gives this name.
    Like(&'static str),
}

pub static BUILT_IN: [BuiltIn; 9] = [
    BuiltIn::new("gpt2", Source::Like("r50k_base")),
    BuiltIn::new("r50k_base", Source::File),
    BuiltIn::new("p50k_base", Source::File),
    BuiltIn::new("p50k_edit", Source::Like("p50k_base")),
    BuiltIn::new("cl100k_base", Source::File),
    BuiltIn::new("o200k_base", Source::File),
    BuiltIn::new("o200k_harmony", Source::Like("o200k_base"))
        .chatting(include_str!("../../vocab/templates/o200k_harmony.jinja")),
    BuiltIn::new("llama3", Source::File).chatting(include_str!("../../vocab/templates/llama3.jinja")),
    BuiltIn::new("deepseek_v3", Source::File).chatting(include_str!("../../vocab/templates/deepseek_v3.jinja")),
];

impl BuiltIn {
    const fn new(name: &'static str, source: Source) -> Self {
        Self { name, source, template: None }
    }

    const fn chatting(self, template: &'static str) -> Self {
        Self { template: if IS_LITE { None } else { Some(template) }, ..self }
    }

    fn complete(&self, mut definition: Definition) -> Definition {
        definition.pipeline.settings.chat_templates.extend(self.template.map(|text| ("default".into(), text.into())));
        definition
    }
}

/// By name and cache size. Those with the default size or with none stay for good, and the others while they are in use.
#[derive(Default)]
struct Compiled {
    kept: Vec<Arc<Tokenizer>>,
    all: BTreeMap<(&'static str, usize), Weak<Tokenizer>>,
}

static COMPILED: Mutex<Compiled> = Mutex::new(Compiled { kept: Vec::new(), all: BTreeMap::new() });

/// Reads the file of `vocab/` that has this name.
type Files<'a> = &'a dyn Fn(&str) -> Result<Definition>;

/// From the files inside the binary.
#[cfg(feature = "vocabularies")]
pub fn built_in(name: &str, cache_bytes: Option<usize>) -> Result<Arc<Tokenizer>> {
    macro_rules! embedded {
        ($($name:literal)*) => { [$(($name, include_bytes!(concat!(env!("OUT_DIR"), "/", $name, ".lexmill")))),*] };
    }
    static FILES: [(&str, &[u8]); 6] =
        embedded!("r50k_base" "p50k_base" "cl100k_base" "o200k_base" "llama3" "deepseek_v3");
    built_in_from(name, cache_bytes, &|wanted| {
        let (_, bytes) = FILES.iter().find(|(name, _)| *name == wanted).expect("every file is embedded");
        crate::formats::lexmill::read(bytes)
    })
}

pub fn built_in_from(name: &str, cache_bytes: Option<usize>, files: Files) -> Result<Arc<Tokenizer>> {
    lock(&COMPILED).get(name, cache_bytes.unwrap_or(DEFAULT_CACHE_BYTES), files)
}

impl Compiled {
    fn get(&mut self, name: &str, cache_bytes: usize, files: Files) -> Result<Arc<Tokenizer>> {
        let entry = BUILT_IN.iter().find(|entry| entry.name == name);
        let entry = entry.ok_or_else(|| Error::UnknownModel(format!("{name:?} is not a built-in vocabulary")))?;
        if let Some(tokenizer) = self.all.get(&(entry.name, cache_bytes)).and_then(Weak::upgrade) {
            return Ok(tokenizer);
        }
        let tokenizer = match entry.source {
            // The tables are built once, under the tokenizer with no cache, so that no size pays for another's cache.
            Source::File if cache_bytes == 0 => Tokenizer::new(entry.complete(files(name)?), Some(0))?,
            Source::File => {
                let tables = self.get(name, 0, files)?;
                tables.derive(tables.definition().clone(), Some(cache_bytes))?
            }
            Source::Like(other) => {
                let other = self.get(other, cache_bytes, files)?;
                other.derive(entry.complete(openai::with_special_tokens(other.definition().clone(), name)?), None)?
            }
        };
        let tokenizer = Arc::new(Tokenizer { built_in_name: Some(entry.name), ..tokenizer });
        self.kept.extend([0, DEFAULT_CACHE_BYTES].contains(&cache_bytes).then(|| tokenizer.clone()));
        self.all.retain(|_, tokenizer| tokenizer.strong_count() > 0);
        self.all.insert((entry.name, cache_bytes), Arc::downgrade(&tokenizer));
        Ok(tokenizer)
    }
}
