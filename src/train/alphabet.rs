//! Which characters get a token of their own, and the words that are left between the others.

use std::cmp::Reverse;

use foldhash::{HashMap, HashSet};

use super::counts::{Adder, Counts, Pieces};
use super::options::Method;
use super::recipe::Recipe;
use crate::definition::{Kind, byte_alphabet};
use crate::error::Result;
use crate::text::unicode;
use crate::tokenizer::inspect;

/// The character that stands for the integer 0, in a tokenizer of sequences.
pub const FIRST_SYMBOL: u32 = 0x1_0000;
const USUAL_COVERAGE: f64 = 0.9995;

pub struct Alphabet {
    /// In the order of their code points.
    pub chars: Vec<char>,
    /// The share of the corpus's characters that are among them.
    pub coverage: f64,
}

pub fn char_counts(pieces: &Pieces) -> HashMap<char, u64> {
    let mut ascii = [0; 128];
    let mut counts = HashMap::default();
    for (piece, count) in pieces.texts() {
        for char in piece.chars() {
            *ascii.get_mut(char as usize).unwrap_or_else(|| counts.entry(char).or_default()) += count;
        }
    }
    counts.extend(('\0'..).zip(ascii).filter(|&(_, count)| count > 0));
    counts
}

impl Alphabet {
    pub fn choose(recipe: &Recipe, pieces: &Pieces) -> Self {
        let options = &recipe.options;
        let counts = char_counts(pieces);
        let mut kept: HashSet<char> = options.initial_alphabet.iter().flat_map(|text| text.chars()).collect();
        kept.extend((0..options.symbols.unwrap_or(0)).filter_map(|symbol| char::from_u32(FIRST_SYMBOL + symbol)));
        kept.extend(byte_alphabet::CHARS.into_iter().filter(|_| recipe.is_byte_level()));
        kept.extend(
            inspect::split(&recipe.splitter, "a a")
                .iter()
                .flatten()
                .flat_map(|piece| piece.chars())
                .filter(|&c| c != 'a' && counts.contains_key(&c)),
        );
        // Hugging Face's Unigram finds `<unk>` and `<0x41>` in plain text, unless their characters score better.
        let stand_ins = recipe.fixed.iter().zip(0..).filter(|&(token, index)| {
            recipe.method == Method::Unigram && (token.kind == Kind::Byte || Some(index) == recipe.pipeline.roles.unk)
        });
        kept.extend(stand_ins.flat_map(|(token, _)| token.content.chars()));

        let sparing = recipe.method == Method::Unigram || recipe.is_sentencepiece();
        let by_default = sparing && options.character_coverage.is_none() && options.max_alphabet.is_none();
        let wanted = options.character_coverage.unwrap_or(if by_default { USUAL_COVERAGE } else { 1.0 });
        let mut ranked: Vec<_> = counts.iter().map(|(&char, &count)| (Reverse(count), char)).collect();
        ranked.sort_unstable();
        let total = counts.values().sum::<u64>();
        let mut covered = 0;
        for (Reverse(count), char) in ranked {
            let needed = wanted >= 1.0 || (covered as f64) < wanted * total as f64 || (by_default && char.is_ascii());
            if needed && kept.len() < options.max_alphabet.unwrap_or(usize::MAX) {
                kept.insert(char);
            }
            covered += count;
        }
        let reserved = recipe.reserved();
        let mut chars: Vec<_> =
            kept.into_iter().filter(|char| !reserved.contains(char.to_string().as_bytes())).collect();
        chars.sort_unstable();
        Self { coverage: chars.iter().filter_map(|char| counts.get(char)).sum::<u64>() as f64 / total as f64, chars }
    }
}

/// The pieces cut wherever the script changes or a habit forbids a token, and after `longest` characters. Digits,
/// punctuation and symbols are one script; a word marker, and an accent, go with any.
pub fn refined(recipe: &Recipe, pieces: &Pieces, longest: usize) -> Result<Counts> {
    let counts = Counts::default();
    let by_script = recipe.splits_by_script();
    let mut adder = Adder::new(&counts);
    let marker = recipe.options.word_marker.unwrap_or('▁');
    // The methods that merge keep to the habits pair by pair.
    let has_habits = !recipe.habits.is_empty() && recipe.method == Method::Unigram;
    let latin = unicode::script('a');
    let common = unicode::script('.');
    let script = |char: char| match char {
        _ if !by_script || char == marker => None,
        'a'..='z' | 'A'..='Z' => latin,
        '!'..='~' => common,
        _ if unicode::class(char.into()) & unicode::MARK != 0 || matches!(char, '\u{200C}' | '\u{200D}') => None,
        _ => unicode::script(char),
    };
    for (piece, count) in pieces.texts() {
        let mut start = 0;
        let mut chars = 0;
        let mut current = None;
        let mut previous = None;
        for (at, char) in piece.char_indices() {
            let next = script(char).or(current);
            let is_against_habit =
                has_habits && previous.replace(char).is_some_and(|one| recipe.habits.keep_apart(one, char));
            if chars == longest || is_against_habit || current.is_some_and(|_| next != current) {
                adder.add(&piece.as_bytes()[start..at], count)?;
                start = at;
                chars = 0;
            }
            chars += 1;
            current = next;
        }
        adder.add(&piece.as_bytes()[start..], count)?;
    }
    adder.finish().map(|()| counts)
}
