//! A model's folder, as transformers' `AutoTokenizer` reads it. The config names a class, and the class's row in
//! [`classes`] says what the files leave out. Where transformers 4 and 5 differ this follows the one that keeps the
//! ids that the model was trained on, which is mostly 4: `docs/compatibility.md` lists the cases.

mod classes;
mod config;
mod languages;
mod pieces;
mod python_json;
mod stages;
mod template;
mod tokens;
mod write;

pub use config::Config;
pub use write::write;

use super::{Content, File, Format, Options, sniff};
use crate::definition::Definition;
use crate::error::{Error, Result};
use classes::{ANY_TOKENIZER_JSON, Class, Source};

/// What a config says of the model's class.
pub enum Named {
    Nothing,
    Known(&'static Class),
    /// With the words that name it in a message.
    Unknown(String),
}

/// The files that a class is made from without a tokenizer.json, and whether it reads them even beside one.
pub fn files_of(config: &Config) -> (&'static [&'static str], bool) {
    let Named::Known(class) = config.class() else { return (&[], false) };
    (class.source.files(), class.source.ignores_tokenizer_json())
}

/// Puts the files of a class that is Python's alone in order, and gives the format of the first. Content does not tell
/// what they are: a vocab.json may be half of a SentencePiece model, or hold a vocabulary for each language.
pub fn arrange(files: &mut [File], config: &Config) -> Option<Format> {
    let Named::Known(class) = config.class() else { return None };
    let is_pieces = |file: &File| sniff(&file.bytes) == Some(Content::Whole(Format::SentencePiece));
    match (class.source, &*files) {
        (Source::Characters, [vocab]) => vocab.base_name().starts_with("vocab.json").then_some(Format::VocabJson),
        (Source::Renumbered { .. }, [first, second]) if sniff(&second.bytes) != Some(Content::Merges) => {
            if is_pieces(second) && !is_pieces(first) {
                files.reverse();
            }
            Some(Format::SentencePiece)
        }
        _ => None,
    }
}

/// The definition that the config's class makes of the files. `None` leaves them to be read as they would be alone.
pub fn read(files: &[File], format: Format, config: &Config, options: &Options) -> Result<Option<Definition>> {
    let class = match (config.class(), format) {
        (Named::Nothing, _) => return Ok(None),
        // A tokenizer.json that is asked for by name is whole as it is.
        (_, Format::HuggingFace) if !options.is_folder => return Ok(None),
        (Named::Known(class), Format::HuggingFace) if !class.source.ignores_tokenizer_json() => class,
        (_, Format::HuggingFace) => &ANY_TOKENIZER_JSON,
        (Named::Known(class), _) if class.source.takes(format, files.len()) => class,
        // These say all there is to know, or else ask for it.
        (_, Format::Tiktoken | Format::Tekken | Format::Gguf | Format::Lexmill) => return Ok(None),
        _ if !options.is_folder || options.format.is_some() => return Ok(None),
        (named, _) => return Err(refusal(&named, &files[0])),
    };
    let definition = match format {
        Format::HuggingFace => stages::adjusted(files[0].read_text(super::huggingface::read)?, class, config, options)?,
        _ => stages::built(files, class, config, options)?,
    };
    let finish = || {
        let mut definition = tokens::with_class_tokens(definition, class, config)?;
        template::apply(&mut definition, class, config, format == Format::HuggingFace)?;
        config.apply_settings(&mut definition, class);
        definition.settled()
    };
    finish().map(Some).map_err(|error| config.blame(error))
}

/// The error for a folder whose class cannot be followed.
fn refusal(named: &Named, file: &File) -> Error {
    let cause = match named {
        Named::Known(class) if !class.source.files().is_empty() => {
            format!("its class, {}, needs {}", class.name(), class.source.files().join(" and "))
        }
        Named::Known(class) => format!("its class, {}, has no rules of its own", class.name()),
        Named::Unknown(name) => format!("lexmill does not know the rules of {name}"),
        Named::Nothing => "it names no class".into(),
    };
    Error::UnsupportedModel(format!(
        "{cause}, and the folder has no tokenizer.json. To load the bare file, whose ids may not be the model's, pass \
         the path of {} itself, or from the hub pass it as `file`",
        file.base_name()
    ))
}

impl Config {
    /// Adds to a call for a pattern that the pattern is in a class that is not known.
    pub fn with_class_named(&self, error: Error) -> Error {
        match (error, self.class()) {
            (Error::PatternRequired(message), Named::Unknown(name)) => {
                Error::PatternRequired(format!("{message}. It is among the rules of {name}"))
            }
            (error, _) => error,
        }
    }
}
