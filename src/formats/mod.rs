//! A file for each format, each only to and from a [`Definition`]. A model's files are told apart by content.

mod bpetokenizer;
#[cfg(any(test, feature = "web"))]
pub(crate) mod built_in;
mod bytephase;
pub(crate) mod conventions;
mod detect;
mod fast_greedy;
mod fibpe;
mod file;
mod format;
pub mod gguf;
pub(crate) mod gzip;
pub mod huggingface;
mod keemena;
mod known_ranks;
pub mod lexmill;
pub(crate) mod lite;
mod merges;
mod nanochat;
pub mod openai;
pub mod ranks;
pub mod sentencepiece;
mod tekken;
pub(crate) mod text;
mod tokenmonster;
pub(crate) mod transformers;
mod unigram_tsv;
mod vocab_json;
mod wordpiece;
pub(crate) mod youtokentome;

pub use detect::{Content, sniff};
pub use file::{File, Normalize, Options, failed_download};
pub use format::Format;

use crate::definition::{AddedToken, Bpe, Definition, Model};
use crate::error::{Error, Result};
use file::cannot_save;
use transformers::Config;

pub struct Loaded {
    pub definition: Definition,
    /// What the files left unsaid, and had to be assumed.
    pub warnings: Vec<String>,
    pub format: Format,
    /// The class of transformers' that a folder names, or that was applied to a file.
    pub class: Option<String>,
    /// The names of those that were used, the model's own first.
    pub files: Vec<String>,
}

fn take_config(files: &mut Vec<File>, options: &Options) -> Result<Config> {
    files.iter_mut().try_for_each(gzip::gunzip)?;
    Config::take(files, options)
}

pub(crate) fn read(mut files: Vec<File>, options: &Options, normalize: Normalize) -> Result<Loaded> {
    let config = take_config(&mut files, options)?;
    let mut warnings = config.warnings.clone();
    let format = match transformers::arrange(&mut files, &config) {
        Some(format) => format,
        None => detect::arrange(&mut files, options.format)?,
    };
    check_options(format, options)?;
    let mut names: Vec<_> = files.iter().map(|file| file.name.clone()).collect();
    let mut class = None;
    let mut definition = match format {
        // These two say all there is to know.
        Format::Lexmill => {
            warnings.extend(config.doubt_about_stand_in());
            files[0].read(lexmill::read)?
        }
        Format::Gguf => files[0].read(|bytes| gguf::read(bytes, options.pattern.as_deref(), &mut warnings))?,
        _ => {
            let alone = || read_alone(&files, format, &config, options, normalize);
            let (definition, has_class) = transformers::read(&files, format, &config, options, alone, &mut warnings)?;
            class = config.class_name().filter(|_| has_class || options.is_folder);
            names.extend(config.used.iter().cloned());
            definition
        }
    };
    warnings.extend(tokenmonster::doubt(&definition, format == Format::TokenMonsterYaml));
    if format != Format::Tiktoken {
        definition = with_special_tokens(definition, options)?;
    }
    if let Model::Bpe(Bpe { dropout: Some(dropout), .. }) = *definition.model
        && dropout > 0.0
    {
        warnings.push(format!(
            "it was saved with a dropout of {dropout}, so a text's ids and count change from call to call. For steady \
             ones, pass sample: {{ dropout: 0 }}"
        ));
    }
    Ok(Loaded { definition, warnings, format, class, files: names })
}

fn check_options(format: Format, options: &Options) -> Result<()> {
    let takes_pattern =
        matches!(format, Format::Tiktoken | Format::Gpt2 | Format::VocabMerges | Format::VocabJson | Format::Gguf);
    for (name, given, applies) in [
        ("pattern", options.pattern.is_some(), takes_pattern),
        ("lowercase", options.lowercase.is_some(), matches!(format, Format::WordPiece | Format::VocabJson)),
    ] {
        if given && !applies {
            let format = format.name();
            return Err(Error::InvalidArgument(format!(
                "`{name}` does not apply to the {format} format: leave it out"
            )));
        }
    }
    Ok(())
}

/// With no class of transformers' applied.
fn read_alone(
    files: &[File],
    format: Format,
    config: &Config,
    options: &Options,
    normalize: Normalize,
) -> Result<Definition> {
    let first = &files[0];
    let pattern = options.pattern.as_deref();
    let definition = match format {
        Format::Lexmill | Format::Gguf => return Err(Error::Internal("this format takes no config".into())),
        Format::SentencePiece => first.read(sentencepiece::read)?,
        Format::HuggingFace => first.read_text(huggingface::read)?,
        Format::Tiktoken => first
            .read_text(|text| ranks::read(text, pattern, options.special_tokens.as_deref()))
            .map_err(|error| config.with_class_named(error))?,
        Format::Gpt2 => merges::read(first.read_text(vocab_json::vocab)?, &files[1], pattern, config, true)?,
        Format::VocabMerges => merges::read(first.read_text(wordpiece::vocab)?, &files[1], pattern, config, false)?,
        Format::SubwordNmt => first.read_text(merges::read_codes)?,
        Format::WordPiece => first.read_text(|text| wordpiece::read(wordpiece::vocab(text)?, options, config))?,
        Format::UnigramTsv => first.read_text(unigram_tsv::read)?,
        Format::VocabJson => first.read_text(|text| vocab_json::read(text, options, config))?,
        Format::YouTokenToMe => first.read_text(youtokentome::read)?,
        Format::TokenMonster => first.read(tokenmonster::binary::read)?,
        Format::TokenMonsterYaml => first.read_text(|text| tokenmonster::yaml::read(text, normalize))?,
        Format::Tekken => first.read_text(tekken::read)?,
        Format::BpeTokenizer => first.read_text(bpetokenizer::read)?,
        Format::Keemena => first.read_text(keemena::read)?,
        Format::KeemenaBpe => keemena::lists::read_bpe(files, false)?,
        Format::KeemenaByteBpe => keemena::lists::read_bpe(files, true)?,
        Format::KeemenaWordPiece => first.read_text(keemena::lists::read_wordpiece)?,
        Format::FastGreedy => first.read_text(fast_greedy::read)?,
        Format::FibPe => fibpe::read(files, config)?,
        Format::Bytephase => first.read_text(bytephase::read)?,
        Format::Nanochat => first.read(nanochat::read)?,
    };
    config.apply(definition, format == Format::HuggingFace)
}

/// Given a folder's config files: those that its class is made from, and whether even beside a tokenizer.json.
pub fn class_files(mut files: Vec<File>, options: &Options) -> Result<(&'static [&'static str], bool)> {
    Ok(transformers::files_of(&take_config(&mut files, options)?))
}

fn with_special_tokens(definition: Definition, options: &Options) -> Result<Definition> {
    let Some(tokens) = &options.special_tokens else { return Ok(definition) };
    definition.with_tokens(tokens.iter().map(|(content, id)| (AddedToken::special(content, *id), Some(*id))).collect())
}

/// The format of a model's files, without reading them through.
pub fn format_of(mut files: Vec<File>) -> Result<Format> {
    let config = take_config(&mut files, &Options::default())?;
    transformers::arrange(&mut files, &config).map_or_else(|| detect::arrange(&mut files, None), Ok)
}

/// The format's files in the order of [`Format::file_names`]. A BPE model
/// must list its merges, unless the format is tiktoken's or ours. What a format cannot hold is left out, so
/// the caller is to read the files back and compare.
pub fn write(definition: &Definition, format: Format) -> Result<Vec<File<'static>>> {
    let takes_any = matches!(format, Format::Lexmill | Format::TokenMonster | Format::TokenMonsterYaml);
    if !definition.pipeline.rules.is_empty() && format != Format::Lexmill {
        return cannot_save("it has no way to say what the rules find");
    } else if matches!(*definition.model, Model::TokenMonster(_)) && !takes_any {
        return cannot_save("its model is TokenMonster's");
    }
    let contents = match format {
        Format::Lexmill => vec![lexmill::write(definition)?],
        Format::SentencePiece => vec![sentencepiece::write(definition)?],
        Format::HuggingFace => vec![huggingface::write(definition)?.into()],
        Format::Tiktoken => vec![ranks::write(definition)?.into()],
        Format::Gpt2 => vec![vocab_json::write(definition).into(), merges::write(definition)?.into()],
        Format::VocabMerges => vec![wordpiece::write(definition)?.into(), merges::write(definition)?.into()],
        Format::SubwordNmt => vec![merges::write(definition)?.into()],
        Format::WordPiece => vec![wordpiece::write(definition)?.into()],
        Format::UnigramTsv => vec![unigram_tsv::write(definition)?.into()],
        Format::VocabJson => vec![vocab_json::write(definition).into()],
        Format::YouTokenToMe => vec![youtokentome::write(definition)?.into()],
        Format::TokenMonster => vec![tokenmonster::binary::write(definition)?],
        Format::TokenMonsterYaml => vec![tokenmonster::yaml::write(definition)?.into()],
        _ => return cannot_save("lexmill only reads it"),
    };
    Ok(format.file_names().iter().zip(contents).map(|(name, bytes)| File::new(name, bytes)).collect())
}
