//! What OpenAI's rank files leave out: each encoding's special tokens, as tiktoken 0.14 gives them.

use crate::definition::{AddedToken, Definition, Roles};
use crate::error::{Error, Result};

fn special_tokens(encoding: &str) -> Option<Vec<(String, u32)>> {
    let named: &[(&str, u32)] = match encoding {
        "gpt2" | "r50k_base" | "p50k_base" => &[("endoftext", 50256)],
        "p50k_edit" => &[("endoftext", 50256), ("fim_prefix", 50281), ("fim_middle", 50282), ("fim_suffix", 50283)],
        "cl100k_base" => &[
            ("endoftext", 100_257),
            ("fim_prefix", 100_258),
            ("fim_middle", 100_259),
            ("fim_suffix", 100_260),
            ("endofprompt", 100_276),
        ],
        "o200k_base" => &[("endoftext", 199_999), ("endofprompt", 200_018)],
        "o200k_harmony" => &[
            ("startoftext", 199_998),
            ("endoftext", 199_999),
            ("return", 200_002),
            ("constrain", 200_003),
            ("channel", 200_005),
            ("start", 200_006),
            ("end", 200_007),
            ("message", 200_008),
            ("call", 200_012),
            ("endofprompt", 200_018),
        ],
        _ => return None,
    };
    // From 200,013 on every id has a reserved name, so 200,018 has two names.
    let reserved = (200_000..201_088).filter(|_| encoding == "o200k_harmony");
    let reserved = reserved.filter(|&id| id >= 200_013 || named.iter().all(|token| token.1 != id));
    let named = named.iter().map(|&(name, id)| (format!("<|{name}|>"), id));
    Some(named.chain(reserved.map(|id| (format!("<|reserved_{id}|>"), id))).collect())
}

/// The definition with an encoding's special tokens in place of its own.
pub fn with_special_tokens(mut definition: Definition, encoding: &str) -> Result<Definition> {
    let tokens =
        special_tokens(encoding).ok_or_else(|| Error::UnknownModel(format!("no encoding is named {encoding:?}")))?;
    definition.pipeline.added_tokens =
        tokens.into_iter().map(|(content, id)| AddedToken::special(content, id)).collect();
    let id = |token: &str| {
        definition.pipeline.added_tokens.iter().find(|added| added.content == token).map(|added| added.id)
    };
    // gpt-oss ends a turn with one of these, and `<|endoftext|>` only parts its documents.
    let stop_ids = [id("<|return|>"), id("<|call|>")].into_iter().flatten().collect();
    definition.pipeline.roles = Roles { bos: id("<|startoftext|>"), eos: id("<|endoftext|>"), ..Roles::default() };
    definition.set_stop_ids(stop_ids);
    definition.settled()
}
