//! The two files of the Python package bpetokenizer: byte-level BPE whose merges are pairs of ids. Its `.model` is
//! laid out as minbpe's is.

use std::collections::BTreeMap;

use foldhash::HashMap;
use serde::Deserialize;

use super::{merges, text};
use crate::definition::{AddedToken, Bpe, ByteLevel, Definition, Kind, Merge, Model, Splitter, Storage, Vocab};
use crate::error::{Result, invalid_model};
use crate::limits;

#[derive(Default, Deserialize)]
struct File {
    pattern: String,
    special_tokens: BTreeMap<String, u32>,
    /// By `(left, right)`.
    merges: HashMap<String, u32>,
    /// Each token as text, with U+FFFD for a broken character and `\u000a` for a newline.
    vocab: BTreeMap<u32, String>,
}

pub fn starts_file(text: &str) -> bool {
    let mut lines = text.lines();
    let Some(first) = lines.next().map(str::trim) else { return false };
    let version = ["bpetokenizer v", "minbpe v"].iter().find_map(|name| first.strip_prefix(name));
    let is_version = |text: &str| text.split('.').all(|part| part.parse::<u32>().is_ok());
    let is_json = text.trim_start().starts_with('{')
        && ["\"pattern\"", "\"special_tokens\"", "\"merges\""].iter().all(|key| text.contains(key));
    let counts = lines.nth(1).is_some_and(|count| count.trim().parse::<u32>().is_ok());
    (is_json && !text.contains("\"added_tokens\"") && !text.contains("\"model\""))
        || (counts && version.map_or(first.matches('.').count() == 2 && is_version(first), is_version))
}

pub fn read(text: &str) -> Result<Definition> {
    let file = if text.trim_start().starts_with('{') {
        serde_json::from_str(text).map_err(text::json_fault)?
    } else {
        of_lines(text)?
    };
    let mut merges = Vec::new();
    for (pair, &merged) in &file.merges {
        let ids = pair
            .trim_matches(['(', ')'])
            .split_once(',')
            .and_then(|(a, b)| a.trim().parse().ok().zip(b.trim().parse().ok()));
        let (left, right) = ids.ok_or_else(|| invalid_model!("the merge {pair:?} is not a pair of ids"))?;
        merges.push(Merge { left, right, merged });
    }
    merges.sort_by_key(|merge| merge.merged);
    let mut tokens: BTreeMap<_, _> = (0..=255).map(|byte| (u32::from(byte), vec![byte])).collect();
    let mut size = 0;
    for &Merge { left, right, merged } in &merges {
        let parts = tokens.get(&left).zip(tokens.get(&right)).filter(|_| !tokens.contains_key(&merged));
        let (left, right) =
            parts.ok_or_else(|| invalid_model!("the merge that makes {merged} comes twice, or before its parts"))?;
        size += left.len() + right.len();
        limits::MODEL_BYTES.check(16 * size)?;
        tokens.insert(merged, [&left[..], right].concat());
    }
    for (id, token) in &file.vocab {
        tokens.entry(*id).or_insert_with(|| token.clone().into());
    }
    // The package looks each piece up among the texts of the tokens, where the last counts, and then among the special
    // ones. Here only whitespace is taken from those, since plain text never gives a control token.
    let special = file.special_tokens.iter().filter(|(token, _)| token.trim().is_empty());
    let pieces: BTreeMap<_, _> =
        special.map(|(token, id)| (token, *id)).chain(file.vocab.iter().map(|(id, token)| (token, *id))).collect();
    let vocab = Vocab::from_entries(Storage::Bytes, tokens.iter().map(|(id, token)| (*id, token, Kind::Normal)))?;
    let pieces = pieces.into_iter().map(|(token, id)| (token.clone(), id)).collect();
    let bpe = Bpe { merges: Some(merges.into()), pieces, ..Bpe::default() };

    let pattern = unquoted(&file.pattern);
    let mut pipeline = merges::byte_level_pipeline(Some(&pattern), false);
    if pattern.is_empty() {
        pipeline.splitters = vec![Splitter::ByteLevel(ByteLevel::PLAIN)];
    }
    let own =
        file.special_tokens.iter().filter(|(token, id)| tokens.get(id).is_none_or(|held| held == token.as_bytes()));
    pipeline.added_tokens = own.map(|(token, id)| AddedToken::special(token, *id)).collect();
    // Of two names for an id, the one that text is made of comes first, and so is what it decodes as.
    pipeline.added_tokens.sort_by_key(|token| (token.id, !token.content.trim().is_empty()));
    Definition::new(vocab, Model::Bpe(bpe), pipeline)
}

/// Early versions wrote Python's `repr` of the compiled pattern.
fn unquoted(pattern: &str) -> String {
    let quoted = pattern.strip_prefix("regex.Regex(").and_then(|rest| rest.rsplit_once(", flags=")?.0.get(1..));
    let Some(mut chars) = quoted.map(str::chars) else { return pattern.into() };
    chars.next_back();
    std::iter::from_fn(|| chars.next().and_then(|char| if char == '\\' { chars.next() } else { Some(char) })).collect()
}

fn of_lines(text: &str) -> Result<File> {
    let mut lines = text::lines(text).skip(1);
    let mut next = || lines.next().ok_or_else(|| invalid_model!("it ends before its merges: it is cut off"));
    let mut file = File { pattern: next()?.text.into(), ..File::default() };
    let count = next()?;
    for _ in 0..count.text.parse::<u32>().map_err(|_| count.fault("is not the number of special tokens"))? {
        let line = next()?;
        let entry = line.text.rsplit_once(' ').and_then(|(token, id)| Some((token.into(), id.parse().ok()?)));
        file.special_tokens.extend([entry.ok_or_else(|| line.fault("is not a special token and its id"))?]);
    }
    for (line, id) in lines.zip(256..) {
        let is_id = |part: &str| part.parse::<u32>().is_ok_and(|part| part < id);
        let pair = line.text.split_once(' ').filter(|(left, right)| is_id(left) && is_id(right));
        let (left, right) = pair.ok_or_else(|| line.fault("is not the ids of two earlier tokens"))?;
        file.merges.insert(format!("{left},{right}"), id);
    }
    Ok(file)
}
