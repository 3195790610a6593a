//! vocab.txt: a token to a line, with the line's number as its id. Alone, it is a BERT vocabulary.

use super::transformers::Config;
use super::{Options, cannot_save, conventions, text};
use crate::definition::{Decoder, Definition, Kind, Model, Normalizer, Pipeline, Processor, Splitter, Storage, Vocab};
use crate::error::{Error, Result};

pub const PREFIX: &str = "##";

pub fn vocab(text: &str) -> Result<Vocab> {
    Vocab::from_entries(Storage::Text, (0..).zip(text::lines(text)).map(|(id, line)| (id, line.text, Kind::Normal)))
}

pub fn read(vocab: Vocab, options: &Options, config: &Config) -> Result<Definition> {
    let named = |key: &str, usual: &str| {
        let token = config.string(key).unwrap_or(usual);
        vocab.id(token.as_bytes()).map(|id| (token.to_owned(), id))
    };
    let unk = named("unk_token", "[UNK]").map(|(_, id)| id).or_else(|| conventions::unk_of(&vocab));
    if unk.is_none() && options.format.is_none() {
        return Err(Error::UnknownFormat(
            "it is a list of words with no [UNK] among them. If it is a WordPiece vocabulary, pass format: 'wordpiece'; \
             if it is BPE's, put its merges.txt beside it"
                .into(),
        ));
    }
    // The file does not say whether the model is uncased, but then its only capitals are in names like [CLS].
    let uncased = || {
        !vocab
            .iter()
            .any(|(_, token, _)| !matches!(token, [b'[' | b'<', _, ..]) && token.iter().any(u8::is_ascii_uppercase))
    };
    let pipeline = Pipeline {
        added_tokens: conventions::special_tokens(&vocab, |id| {
            !vocab.token(id).starts_with(b"<") || vocab.id(b"[UNK]").is_none()
        }),
        processors: (named("cls_token", "[CLS]").zip(named("sep_token", "[SEP]")).into_iter())
            .map(|(cls, sep)| Processor::Bert { cls, sep })
            .collect(),
        ..Pipeline::default()
    };
    let normalizer = Normalizer::Bert {
        clean_text: true,
        handle_chinese_chars: config.flag("tokenize_chinese_chars").unwrap_or(true),
        strip_accents: config.flag("strip_accents"),
        lowercase: options.lowercase.or(config.flag("do_lower_case")).unwrap_or_else(uncased),
    };
    definition(vocab, unk, normalizer, pipeline)
}

/// BERT's model and stages, with the tokens and the template of `rest`.
pub fn definition(vocab: Vocab, unk: Option<u32>, normalizer: Normalizer, rest: Pipeline) -> Result<Definition> {
    let pipeline = Pipeline {
        normalizers: vec![normalizer],
        splitters: vec![Splitter::Bert],
        decoders: Some(vec![Decoder::WordPiece { prefix: PREFIX.into(), cleanup: true }]),
        ..rest
    };
    let model = Model::WordPiece { unk, prefix: PREFIX.into(), max_word_chars: 100, restart: None };
    Definition::new(vocab, model, pipeline)
}

pub fn write(definition: &Definition) -> Result<String> {
    let mut text = String::new();
    for id in 0..definition.vocab.len() as u32 {
        match definition.vocab.spelled(id) {
            None => return cannot_save(format!("no token has the id {id}, and a list cannot leave one out")),
            Some(token) if token.contains('\n') => return cannot_save(format!("the token {token:?} holds a newline")),
            Some(token) => text.extend([&*token, "\n"]),
        }
    }
    Ok(text)
}
