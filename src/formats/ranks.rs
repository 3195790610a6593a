//! tiktoken's rank files: a line for each token, with its bytes in base64 and its rank, which is also its id.
//! They hold neither a pattern nor special tokens, so the well-known ones are recognised by their hash.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use sha2::{Digest, Sha256};

use super::{known_ranks, openai};
use crate::definition::{
    AddedToken, Bpe, ByteLevel, Decoder, Definition, Kind, Model, Pipeline, Storage, Vocab, patterns,
};
use crate::error::{Error, Result, invalid_model};

/// The SHA-256 of a file as its makers wrote it, its name and its pattern.
const KNOWN: [(&str, &str, &str); 9] = [
    ("306cd27f03c1a714eca7108e03d66b7dc042abe8c258b44c199a7ed9838dd930", "r50k_base", "gpt2"),
    ("94b5ca7dff4d00767bc256fdd1b27e5b17361d7b8a5f968547f9f23eb70d2069", "p50k_base", "gpt2"),
    ("223921b76ee99bde995b7ff738513eef100fb51d18c93597a113bcffe865b2a7", "cl100k_base", "cl100k"),
    ("446a9538cb6c348e3516120d7c08b09f57c36495e2acfffe59a5bf8b0cfb1a2d", "o200k_base", "o200k"),
    ("82e9d31979e92ab929cd544440f129d9ecd797b69e327f80f17e1c50d5551b55", "llama3", "llama3"),
    ("d0bdbaf59b0762c8c807617e2d8ea51420eb1b1de266df2495be755c8e0ed6ed", "llama4", "o200k"),
    ("b2b1b8dfb5cc5f024bafc373121c6aba3f66f9a5a0269e243470a1de16a33186", "qwen", "qwen"),
    ("8dde380a6405e935f5de16a99eb61c824f3f814dd1ed298784c72babb7a03cdd", "qwen3.5", "qwen3.5"),
    ("b6c497a7469b33ced9c38afb1ad6e47f03f5e5dc05f15930799210ec050c5103", "kimi", "kimi"),
];

/// `pattern` is a pattern's name or a regex. For a known file, it and `special_tokens` replace the usual ones.
pub fn read(text: &str, pattern: Option<&str>, special_tokens: Option<&[(String, u32)]>) -> Result<Definition> {
    // The hash is of the lines in their usual form, so that a file is known whatever has saved it.
    let mut entries = Vec::new();
    let mut hash = Sha256::new();
    for line in super::text::filled_lines(text) {
        let fault = |what: &str| line.fault(what);
        let mut fields = line.text.split_ascii_whitespace();
        let (Some(token), Some(rank), None) = (fields.next(), fields.next(), fields.next()) else {
            return Err(fault("is not a token in base64 and a rank"));
        };
        // Whisper's file writes an empty token as a lone `=`.
        let bytes =
            STANDARD.decode(if token == "=" { "" } else { token }).map_err(|_| fault("does not start with base64"))?;
        entries.push((rank.parse().map_err(|_| fault("does not end with a rank"))?, bytes, Kind::Normal));
        [token, " ", rank, "\n"].into_iter().for_each(|part| hash.update(part));
    }
    let hash = crate::text::hex(&hash.finalize());
    let known = KNOWN.iter().find(|known| known.0 == hash);
    let vocab = Vocab::from_entries(Storage::Bytes, entries)?;
    let is_given = pattern.is_some();
    let pattern = pattern.or(known.map(|known| known.2)).ok_or_else(|| {
        Error::PatternRequired(format!(
            "these {} ranks are not a known file's, and a rank file does not say how to split text. Unless it is cut \
             off, pass its regex, or a name such as 'cl100k', as the `pattern` option",
            vocab.len()
        ))
    })?;
    let mut definition = definition(vocab, pattern)?;
    // Whoever gives these files a pattern gets the ranks alone, as for a file that is not known.
    let name = known.map(|known| known.1).filter(|name| !is_given || !matches!(*name, "llama4" | "qwen" | "qwen3.5"));
    if name.is_some_and(|name| name.starts_with("qwen")) {
        definition.pipeline.normalizers = vec![crate::definition::Normalizer::Nfc];
    }
    match (special_tokens, name) {
        (Some(tokens), _) => with_own_tokens(definition, tokens),
        (None, None) => Ok(definition),
        (None, Some(name)) if name.ends_with("_base") => openai::with_special_tokens(definition, name),
        (None, Some(name)) => known_ranks::with_special_tokens(definition, name),
    }
}

pub fn write(definition: &Definition) -> Result<String> {
    if definition.vocab.storage() != Storage::Bytes {
        return super::cannot_save("its model is not byte-level BPE");
    }
    let normal = definition.vocab.iter().filter(|(.., kind)| *kind == Kind::Normal);
    Ok(normal.map(|(id, token, _)| format!("{} {id}\n", STANDARD.encode(token))).collect())
}

/// A tokenizer under tiktoken's rules, with no special tokens.
pub fn definition(vocab: Vocab, pattern: &str) -> Result<Definition> {
    if let Some((id, token, _)) = vocab.iter().find(|&(id, token, _)| vocab.id(token) != Some(id)) {
        let other = vocab.id(token).unwrap_or(id);
        let token = STANDARD.encode(token);
        return Err(invalid_model!("the token {token} has two ranks, {id} and {other}: remove one of its lines"));
    }
    Definition::new(vocab, Model::Bpe(Bpe { whole_pieces: true, ..Bpe::default() }), pipeline(pattern))
}

pub(super) fn pipeline(pattern: &str) -> Pipeline {
    Pipeline {
        splitters: vec![patterns::tiktoken_splitter(pattern), crate::definition::Splitter::ByteLevel(ByteLevel::PLAIN)],
        decoders: Some(vec![Decoder::ByteLevel(ByteLevel::PLAIN)]),
        ..Pipeline::default()
    }
}

/// Whether a line is a token in base64 and a rank.
pub(super) fn is_line(line: &str) -> bool {
    let Some((token, rank)) = line.split_once([' ', '\t']) else { return false };
    let base64 = token.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"+/=".contains(&byte));
    base64 && token.len() % 4 == 0 && rank.trim().parse::<u32>().is_ok()
}

/// Unlike added tokens in general, these may share an id, as two of o200k_harmony's do.
pub(super) fn with_own_tokens(mut definition: Definition, tokens: &[(String, u32)]) -> Result<Definition> {
    for (content, id) in tokens {
        if let Some(owner) = definition.vocab.spelled(*id).filter(|_| definition.vocab.token(*id) != content.as_bytes())
        {
            return Err(Error::InvalidArgument(format!(
                "{content:?} cannot have the id {id}, which is {owner:?}'s rank"
            )));
        }
        definition.pipeline.added_tokens.push(AddedToken::special(content, *id));
    }
    let eos = tokens.iter().find(|(content, _)| content == "<|endoftext|>");
    definition.pipeline.roles.eos = eos.map(|(_, id)| *id);
    definition.settled()
}
