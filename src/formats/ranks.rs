//! tiktoken's rank files: a line for each token, with its bytes in base64 and its rank, which is also its id.
//! They hold neither a pattern nor special tokens, so the well-known ones are recognised by their hash.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use sha2::{Digest, Sha256};

use super::openai;
use crate::definition::{
    AddedToken, Bpe, ByteLevel, Decoder, Definition, Kind, Model, Pipeline, Processor, Storage, Vocab, patterns,
};
use crate::error::{Error, Result, invalid_model};

/// The SHA-256 of a file as its makers wrote it, its name and its pattern.
const KNOWN: [(&str, &str, &str); 6] = [
    ("306cd27f03c1a714eca7108e03d66b7dc042abe8c258b44c199a7ed9838dd930", "r50k_base", "gpt2"),
    ("94b5ca7dff4d00767bc256fdd1b27e5b17361d7b8a5f968547f9f23eb70d2069", "p50k_base", "gpt2"),
    ("223921b76ee99bde995b7ff738513eef100fb51d18c93597a113bcffe865b2a7", "cl100k_base", "cl100k"),
    ("446a9538cb6c348e3516120d7c08b09f57c36495e2acfffe59a5bf8b0cfb1a2d", "o200k_base", "o200k"),
    ("82e9d31979e92ab929cd544440f129d9ecd797b69e327f80f17e1c50d5551b55", "llama3", "llama3"),
    ("b6c497a7469b33ced9c38afb1ad6e47f03f5e5dc05f15930799210ec050c5103", "kimi_k2", KIMI_K2),
];

const KIMI_K2: &str = concat!(
    r"[\p{Han}]+|[^\r\n\p{L}\p{N}]?[\p{Lu}\p{Lt}\p{Lm}\p{Lo}\p{M}&&[^\p{Han}]]*[\p{Ll}\p{Lm}\p{Lo}\p{M}&&[^\p{Han}]]+",
    r"(?i:'s|'t|'re|'ve|'m|'ll|'d)?|[^\r\n\p{L}\p{N}]?[\p{Lu}\p{Lt}\p{Lm}\p{Lo}\p{M}&&[^\p{Han}]]+",
    r"[\p{Ll}\p{Lm}\p{Lo}\p{M}&&[^\p{Han}]]*(?i:'s|'t|'re|'ve|'m|'ll|'d)?|\p{N}{1,3}| ?[^\s\p{L}\p{N}]+[\r\n]*",
    r"|\s*[\r\n]+|\s+(?!\S)|\s+",
);

/// `pattern` is a pattern's name or a regex. For a known file, it and `special_tokens` replace the usual ones.
pub fn read(text: &str, pattern: Option<&str>, special_tokens: Option<&[(String, u32)]>) -> Result<Definition> {
    // The hash is of the lines in their usual form, so that a file is known whatever has saved it.
    let (mut entries, mut hash) = (Vec::new(), Sha256::new());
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
    let pattern = pattern.or(known.map(|known| known.2)).ok_or_else(|| {
        Error::PatternRequired(format!(
            "these {} ranks are not a known file's, and a rank file does not say how to split text. Unless it is cut \
             off, pass its regex, or a name such as 'cl100k', as the `pattern` option",
            vocab.len()
        ))
    })?;
    let definition = definition(vocab, pattern)?;
    match (special_tokens, known.map(|known| known.1)) {
        (Some(tokens), _) => with_own_tokens(definition, tokens),
        (None, Some("llama3")) => with_llama3_tokens(definition),
        (None, Some("kimi_k2") | None) => Ok(definition),
        (None, Some(encoding)) => openai::with_special_tokens(definition, encoding),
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
fn definition(vocab: Vocab, pattern: &str) -> Result<Definition> {
    if let Some((id, token, _)) = vocab.iter().find(|&(id, token, _)| vocab.id(token) != Some(id)) {
        let (token, other) = (STANDARD.encode(token), vocab.id(token).unwrap_or(id));
        return Err(invalid_model!("the token {token} has two ranks, {id} and {other}: remove one of its lines"));
    }
    let pipeline = Pipeline {
        splitters: vec![patterns::tiktoken_splitter(pattern), crate::definition::Splitter::ByteLevel(ByteLevel::PLAIN)],
        decoders: Some(vec![Decoder::ByteLevel(ByteLevel::PLAIN)]),
        ..Pipeline::default()
    };
    Definition::new(vocab, Model::Bpe(Bpe { whole_pieces: true, ..Bpe::default() }), pipeline)
}

/// Unlike added tokens in general, these may share an id, as two of o200k_harmony's do.
fn with_own_tokens(mut definition: Definition, tokens: &[(String, u32)]) -> Result<Definition> {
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

/// Llama 3's 256 special tokens follow the ranks, and the first of them starts every text.
fn with_llama3_tokens(mut definition: Definition) -> Result<Definition> {
    let named = ["begin_of_text", "end_of_text", "", "", "", "", "start_header_id", "end_header_id", "", "eot_id"];
    let (first, mut reserved) = (definition.vocab.len() as u32, 0..);
    let names = named.into_iter().chain(std::iter::repeat("")).map(|name| match name {
        "" => format!("<|reserved_special_token_{}|>", reserved.next().unwrap_or(0)),
        name => format!("<|{name}|>"),
    });
    let pipeline = &mut definition.pipeline;
    pipeline.added_tokens = names.zip(first..first + 256).map(|(name, id)| AddedToken::special(name, id)).collect();
    // Meta's later files give three of the reserved ones a name.
    let later = [("<|finetune_right_pad_id|>", 4), ("<|eom_id|>", 8), ("<|python_tag|>", 10)];
    pipeline
        .added_tokens
        .extend(later.map(|(name, at)| AddedToken { alias: true, ..AddedToken::special(name, first + at) }));
    pipeline.processors = vec![Processor::starting_with("<|begin_of_text|>", first)];
    (pipeline.roles.bos, pipeline.roles.eos) = (Some(first), Some(first + 1));
    definition.settled()
}
