//! A class's model and the stages around it: made from its vocabulary files, or adjusted in its tokenizer.json.

use std::sync::Arc;

use serde_json::Value;

use super::classes::{Bytes, Class, Source, Text};
use super::{Config, pieces, python_json};
use crate::definition::{
    AddedToken, Behavior, Bpe, ByteLevel, Decoder, Definition, Kind, Model, Normalizer, Pattern, Pipeline, Splitter,
    Storage, Vocab, byte_alphabet, patterns,
};
use crate::error::{Error, Result, invalid_model};
use crate::formats::{File, Options, merges, vocab_json, wordpiece};

pub fn built(files: &[File], class: &Class, config: &Config, options: &Options) -> Result<Definition> {
    let unk = config.role("unk", class).map(|token| token.content).unwrap_or_default();
    match class.source {
        Source::WordPiece => {
            let vocab = files[0].read_text(wordpiece::vocab)?;
            let unk = vocab.id(unk.as_bytes());
            wordpiece::definition(vocab, unk, bert_normalizer(true, config, options), Pipeline::default())
        }
        Source::ByteLevel(bytes) => byte_level(files, bytes, &unk, config, options),
        Source::Pieces { leading, replaces, text, .. } => {
            files[0].read(|bytes| pieces::converted(bytes, (leading, replaces), text, class, config))
        }
        Source::Renumbered { tag, .. } => pieces::renumbered(files, &unk, tag, class, config),
        Source::Characters => files[0].read_text(|json| characters(json, &unk, class, config)),
        Source::Residues => residues(files[0].read_text(wordpiece::vocab)?, &unk),
        Source::Bytes => bytes(class, config),
        Source::Canonical => files[0].read(|bytes| pieces::canonical(bytes, config)),
        Source::Nothing => Err(Error::Internal("this class is made from no file".into())),
    }
}

pub fn adjusted(mut definition: Definition, class: &Class, config: &Config, options: &Options) -> Result<Definition> {
    let pipeline = &mut definition.pipeline;
    let prefix = config.flag("add_prefix_space");
    match (class.source, &mut pipeline.normalizers[..], &mut pipeline.splitters[..]) {
        (Source::WordPiece, [normalizer @ Normalizer::Bert { .. }], _) => {
            let cleans = matches!(normalizer, Normalizer::Bert { clean_text: true, .. });
            *normalizer = bert_normalizer(cleans, config, options);
        }
        (Source::ByteLevel(_), _, [Splitter::ByteLevel(own)]) => own.add_prefix_space = prefix == Some(true),
        (.., [Splitter::ByteLevel(own)]) => own.add_prefix_space = prefix.unwrap_or(own.add_prefix_space),
        (Source::Pieces { text: Text::Llama, .. }, ..) if prefix.is_some() && definition.model.has_byte_fallback() => {
            let is_plain = |splitter: &Splitter| matches!(splitter, Splitter::Metaspace(_));
            if pipeline.splitters.iter().all(is_plain) {
                pieces::mark_spaces(pipeline, Text::Llama, config);
            }
        }
        (.., [.., Splitter::ByteLevel(own)]) if class.prefixes_later_splitter => {
            own.add_prefix_space |= prefix == Some(true);
        }
        _ => {}
    }
    // Version 5 builds a class's model anew, and so without the dropout that its training may have left in the file.
    if let Model::Bpe(bpe @ Bpe { dropout: Some(_), .. }) = &*definition.model
        && class.source != Source::Nothing
    {
        definition.model = Arc::new(Model::Bpe(Bpe { dropout: None, ..bpe.clone() }));
    }
    Ok(definition)
}

pub fn lowercase(definition: &mut Definition, class: &Class) {
    let normalizers = &mut definition.pipeline.normalizers;
    if class.lowercases && !normalizers.contains(&Normalizer::Lowercase) {
        normalizers.insert(0, Normalizer::Lowercase);
    }
}

fn bert_normalizer(clean_text: bool, config: &Config, options: &Options) -> Normalizer {
    Normalizer::Bert {
        clean_text,
        handle_chinese_chars: config.flag("tokenize_chinese_chars").unwrap_or(true),
        strip_accents: config.flag("strip_accents"),
        lowercase: options.lowercase.or(config.flag("do_lower_case")).unwrap_or(true),
    }
}

fn byte_level(files: &[File], bytes: Bytes, unk: &str, config: &Config, options: &Options) -> Result<Definition> {
    let vocab = files[0].read_text(vocab_json::vocab)?;
    let prefix = config.flag("add_prefix_space") == Some(true) && matches!(bytes, Bytes::Gpt2 | Bytes::NeoX);
    let pattern = options.pattern.as_deref().or(match bytes {
        Bytes::Qwen => Some("qwen"),
        Bytes::Qwen35 => Some("qwen3.5"),
        _ => None,
    });
    let mut pipeline = merges::byte_level_pipeline(pattern, prefix);
    let mut bpe = Bpe { merges: Some(merges::listed(&vocab, &files[1])?.into()), ..Bpe::default() };
    match bytes {
        Bytes::Gpt2 => {}
        Bytes::NeoX | Bytes::Qwen | Bytes::Qwen35 => pipeline.normalizers = vec![Normalizer::Nfc],
        Bytes::Clip => {
            merges::as_clip(&mut pipeline);
            bpe.suffix = merges::END_OF_WORD.into();
            bpe.unk = vocab.id(unk.as_bytes());
        }
    }
    Definition::new(vocab, Model::Bpe(bpe), pipeline)
}

/// Three tokens with roles, and then the bytes in their order.
fn bytes(class: &Class, config: &Config) -> Result<Definition> {
    let role = |role| config.role(role, class).ok_or_else(|| invalid_model!("{} needs a {role}_token", class.name()));
    let roles = [role("pad")?, role("eos")?, role("unk")?].map(|token| (token.content, Kind::Control));
    let bytes = byte_alphabet::CHARS.iter().map(|char| (char.to_string(), Kind::Normal));
    let entries = (0..).zip(roles.into_iter().chain(bytes)).map(|(id, (token, kind))| (id, token, kind));
    let pipeline = Pipeline {
        splitters: vec![Splitter::ByteLevel(ByteLevel::PLAIN)],
        decoders: Some(vec![Decoder::ByteLevel(ByteLevel::PLAIN)]),
        ..Pipeline::default()
    };
    let bpe = Bpe { merges: Some(Vec::new().into()), ..Bpe::default() };
    Definition::new(Vocab::from_entries(Storage::Text, entries)?, Model::Bpe(bpe), pipeline)
}

/// The file of a model for many languages has a vocabulary for each.
fn character_vocab(json: &str, config: &Config) -> Result<Vocab> {
    let languages = python_json::object(json)?;
    if !languages.values().any(Value::is_object) {
        return vocab_json::vocab(json);
    }
    let chosen = config.string("target_lang").and_then(|language| languages.get(language));
    let some: Vec<_> = languages.keys().take(3).collect();
    let fix =
        format!("choose one of its {} languages, such as {some:?}, with config: {{ target_lang }}", languages.len());
    vocab_json::vocab(
        &chosen.ok_or_else(|| invalid_model!("it has a vocabulary for each language: {fix}"))?.to_string(),
    )
}

fn characters(json: &str, unk: &str, class: &Class, config: &Config) -> Result<Definition> {
    let vocab = character_vocab(json, config)?;
    let delimiter = config.string("word_delimiter_token").unwrap_or("|");
    // This class's `do_lower_case` says that its tokens are capitals and its texts are not.
    let recases = config.flag("do_lower_case") == Some(true);
    let space = Normalizer::Replace { pattern: Pattern::String(" ".into()), content: delimiter.into() };
    let longer = vocab.iter().map(|(id, token, _)| (id, String::from_utf8_lossy(token)));
    let longer = longer.filter(|(_, token)| token.chars().count() > 1).map(|(id, token)| AddedToken {
        id,
        content: token.into(),
        lstrip: true,
        rstrip: true,
        ..AddedToken::default()
    });
    let pad_token = config.role("pad", class).map(|token| token.content).unwrap_or_default();
    let decoders = [
        Decoder::Ctc { pad_token, word_delimiter_token: delimiter.into(), cleanup: true },
        Decoder::Fuse,
        Decoder::Strip { content: ' ', start: u32::MAX as usize, stop: u32::MAX as usize },
    ];
    let pipeline = Pipeline {
        added_tokens: longer.collect(),
        normalizers: recases.then_some(Normalizer::Uppercase).into_iter().chain([space]).collect(),
        splitters: vec![Splitter::FixedLength { length: 1 }],
        decoders: Some(decoders.into_iter().chain(recases.then_some(Decoder::Lowercase)).collect()),
        ..Pipeline::default()
    };
    let unk = vocab.id(unk.as_bytes());
    Definition::new(vocab, Model::WordLevel { unk }, pipeline)
}

/// What lies between the tokens is split at Python's whitespace, and each such word is unknown.
fn residues(vocab: Vocab, unk: &str) -> Result<Definition> {
    let tokens = vocab.iter().filter(|&(id, token, _)| !token.is_empty() && vocab.id(token) == Some(id));
    let tokens = tokens.map(|(id, token, _)| {
        let content = String::from_utf8_lossy(token).into();
        AddedToken { id, content, ..AddedToken::default() }
    });
    let whitespace = Pattern::Regex(patterns::PYTHON_WHITESPACE.into());
    let pipeline = Pipeline {
        added_tokens: tokens.collect(),
        splitters: vec![Splitter::Split { pattern: whitespace, behavior: Behavior::Removed, invert: false }],
        ..Pipeline::default()
    };
    let unk = vocab.id(unk.as_bytes());
    Definition::new(vocab, Model::WordLevel { unk }, pipeline)
}
