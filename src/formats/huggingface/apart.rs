//! Reads the vocabulary and the merges of a large tokenizer.json side by side, on two threads.
//!
//! Where each starts is only guessed, by a search for its key. What is left of the file is then read with a mark in the
//! place of each. If the marks turn up as `model.vocab` and `model.merges`, the guess was right:
//!
//! ```text
//! file   {"added_tokens": […], "model": {"vocab": {"a": 0, …}, "merges": [["a", "b"], …]}}
//! rest   {"added_tokens": […], "model": {"vocab": {"mark": 0}, "merges": [["mark", ""]]}}
//! ```

use super::lists::{MergesJson, VocabJson};
use super::read::File;
use super::scanner::Scanner;
use crate::platform::parallel;

/// A smaller file is read in a few milliseconds anyway.
const LEAST_BYTES: usize = 1 << 20;

/// `None` if the file has to be read in one pass. That is also how a damaged one gets an error with the right line.
pub fn read(json: &str) -> Option<File> {
    (cfg!(feature = "threads") && json.len() >= LEAST_BYTES).then(|| read_any_size(json))?
}

fn read_any_size(json: &str) -> Option<File> {
    let vocab_start = start_of_value(json, "\"vocab\"", '{')?;
    let merges_start = start_of_value(json, "\"merges\"", '[')?;
    let read_vocab = || {
        let mut scanner = Scanner::new(json, vocab_start);
        let vocab = scanner.vocab()?;
        // The merges take longer to read, and then need this.
        vocab.prepare_index();
        Some((VocabJson { vocab: Ok(vocab), is_scored: false }, vocab_start..scanner.at))
    };
    let read_merges = || {
        let mut scanner = Scanner::new(json, merges_start);
        Some((MergesJson::from(scanner.merges()?), merges_start..scanner.at))
    };
    let (merges, vocab) = parallel::both(true, read_merges, read_vocab);
    let (vocab, vocab_place) = vocab?;
    let (merges, merges_place) = merges?;

    // No file can foresee it.
    let mark = fastrand::u128(..).to_string();
    let mut parts = [(vocab_place, format!(r#"{{"{mark}":0}}"#)), (merges_place, format!(r#"[["{mark}",""]]"#))];
    parts.sort_by_key(|part| part.0.start);
    let [(first, first_mark), (second, second_mark)] = parts;
    let between = json.get(first.end..second.start)?;
    let rest = [&json[..first.start], &first_mark, between, &second_mark, &json[second.end..]].concat();

    let mut file: File = serde_json::from_str(&rest).ok()?;
    let vocab_mark = file.model.vocab.replace(vocab)?.into_vocab().ok()?;
    let merges_mark = file.model.merges.replace(merges)?.texts;
    let has_merges_mark = merges_mark.count() == 1 && merges_mark.parts(0)[0] == mark.as_bytes();
    (vocab_mark.token(0) == mark.as_bytes() && has_merges_mark).then_some(file)
}

/// Where the first value starts that has this key and opens with this bracket.
fn start_of_value(json: &str, key: &str, bracket: char) -> Option<usize> {
    memchr::memmem::find_iter(json.as_bytes(), key).find_map(|at| {
        let value = json[at + key.len()..].trim_ascii_start().strip_prefix(':')?.trim_ascii_start();
        value.starts_with(bracket).then_some(json.len() - value.len())
    })
}

#[cfg(test)]
mod tests {
    use super::super::{read::definition_of, write};
    use super::*;

    const VOCAB: &str = r#""vocab": {"a": 0, "\"": 1, "a\"": 2, "vocab": 3, "merges": 4}"#;
    const MERGES: &str = r#""merges" : [["a", "\""]]"#;
    const OTHER_VOCAB: &str = r#""vocab": {"\"": 0, "a": 1, "a\"": 2}"#;

    /// Whether it is read apart, in which case that must give what one pass gives.
    fn is_read_apart(json: &str) -> bool {
        let written = |file| write(&definition_of(file).unwrap()).unwrap();
        let Some(file) = read_any_size(json) else { return false };
        assert_eq!(written(file), written(serde_json::from_str(json).unwrap()), "{json}");
        true
    }

    #[test]
    fn the_lists_are_taken_only_from_the_model() {
        assert!(is_read_apart(&format!(r#"{{"model": {{{VOCAB}, {MERGES}}}}}"#)));
        assert!(is_read_apart(&format!(r#"{{"model": {{{MERGES}, "fuse_unk": true, {VOCAB}}}, {OTHER_VOCAB}}}"#)));
        for json in [
            format!(r#"{{{OTHER_VOCAB}, "model": {{{VOCAB}, {MERGES}}}}}"#),
            format!(r#"{{"merges": [], "model": {{{VOCAB}, {MERGES}}}}}"#),
            format!(r#"{{{VOCAB}, "model": {{{MERGES}}}}}"#),
            format!(r#"{{"model": {{{VOCAB}, "merges": []}}, "x\"merges": [["a", "b"]]"#),
            format!(r#"{{"model": {{{VOCAB}, {VOCAB}, {MERGES}}}}}"#),
            format!(r#"{{"model": {{{VOCAB}, {MERGES}}}}} more"#),
        ] {
            assert!(!is_read_apart(&json), "{json}");
        }
    }
}
