//! The translation of regexes. An input is a byte that picks the dialect and the use, a regex, a zero, and a text.

use std::sync::Arc;

use lexmill::definition::patterns;
use lexmill::formats::Format;
use serde_json::json;

use crate::{accepted, agreement, samples};

const BEHAVIORS: [&str; 5] = ["Isolated", "Removed", "MergedWithPrevious", "MergedWithNext", "Contiguous"];

pub fn seeds() -> Vec<Vec<u8>> {
    let own =
        [r"[a-z&&[^aeiou]]+|\h{2,}", r"(?i:f.X)\b|^\s*$|(?<=a)b*?", r"(?<n>a)\k<n>|[[:digit:]\p{Han}\x{1F98A}]++|\Z"];
    let all = [patterns::GPT2, patterns::CL100K, patterns::O200K].into_iter().chain(patterns::DEEPSEEK).chain(own);
    all.flat_map(|regex| {
        (0..4).map(move |way| [&[way][..], regex.as_bytes(), b"\0", samples::TEXT.as_bytes()].concat())
    })
    .collect()
}

pub fn run(input: &[u8]) -> Option<()> {
    let (&way, rest) = input.split_first()?;
    let rest = String::from_utf8_lossy(rest);
    let (regex, text) = rest.split_once('\0').unwrap_or((&rest, samples::TEXT));
    let pattern = json!({ if way & 1 == 0 { "Regex" } else { "TiktokenRegex" }: regex });
    let vocab = json!({ "?": 0, "a": 1, "##a": 2, "##b": 3, " ": 4, "##x": 5 });
    let mut parts = json!({ "model": { "type": "WordPiece", "vocab": vocab, "unk_token": "?" } });
    match way % 4 {
        2 => parts["normalizer"] = json!({ "type": "Replace", "pattern": pattern, "content": "x" }),
        3 => {}
        _ => {
            let behavior = BEHAVIORS[usize::from(way / 8) % 5];
            parts["pre_tokenizer"] =
                json!({ "type": "Split", "pattern": pattern, "behavior": behavior, "invert": way & 4 != 0 });
        }
    }
    let loaded = samples::load(parts.to_string()).and_then(|tokenizer| match way % 4 {
        3 => {
            let rules = serde_json::from_value(json!([{ "name": "a", "pattern": regex, "token": "[A]" }])).unwrap();
            tokenizer.derive(tokenizer.definition().with_rules(rules)?, None).map(Arc::new)
        }
        _ => Ok(tokenizer),
    });
    let tokenizer = accepted(loaded)?;
    accepted(tokenizer.save(Some(Format::HuggingFace), false));
    agreement::check(&tokenizer, text)
}
