//! Finds the terms of long lists, as whole words.
//!
//! A term can only start where a word does, so the text is cut into words at vector speed, and each word's hash is
//! looked up in a filter that fits the processor's cache. It says whether a term may end with the word, or go on
//! with the next. An automaton would miss the cache at most bytes of the text; this does at few words.

use foldhash::HashMap;

use super::Match;
use crate::definition::Rule;
use crate::error::{Error, Result};
use crate::stages::split::alphanumeric_runs;
use crate::text::unicode::{LETTER, NUMBER, UPPER};
use crate::text::{Buffer, Span, Text, slab};

struct Term {
    /// Where its text is.
    span: Span,
    /// How many of its bytes lie before its first word, and after its last, as the signs of `.NET` and `C++` do.
    margins: [u32; 2],
    rule: u32,
    /// Its index among the rule's abbreviations.
    abbreviation: Option<u32>,
    ignore_case: bool,
    /// Another with the same key.
    next: Option<u32>,
}

pub struct Terms {
    terms: Vec<Term>,
    texts: String,
    by_key: HashMap<u64, u32>,
    filter: Vec<u64>,
    /// Whether words beyond ASCII must be put in lower case for hashing.
    folds: bool,
}

/// Some words of the text from the word `first` on, and what the filter says of them.
#[derive(Clone, Copy, Default)]
struct Phrase {
    key: u64,
    first: u32,
    may_end: bool,
    may_go_on: bool,
}

#[derive(Default)]
pub struct TermsScratch {
    words: Buffer<Span>,
    classes: Buffer<u8>,
    hashes: Vec<u64>,
    open: Buffer<Phrase>,
    whole: Buffer<Phrase>,
    folded: String,
}

/// Where in a key's low bits the filter's two bits are, for a whole term and for the start of one.
const WHOLE: u32 = 0;
const START: u32 = 12;

fn bits(key: u64, role: u32) -> u64 {
    1 << (key >> role & 63) | 1 << (key >> (role + 6) & 63)
}

fn holds(cell: u64, key: u64, role: u32) -> bool {
    !cell & bits(key, role) == 0
}

fn mix(a: u64, b: u64) -> u64 {
    let product = u128::from(a ^ 0x243F_6A88_85A3_08D3) * u128::from(b ^ 0x9E37_79B9_7F4A_7C15);
    product as u64 ^ (product >> 64) as u64
}

fn folded(text: &str) -> impl Iterator<Item = char> {
    text.chars().flat_map(char::to_lowercase).map(|char| if char == 'ς' { 'σ' } else { char })
}

/// A word's first eight bytes and its last eight.
#[inline(always)]
fn ends(text: &[u8], [start, end]: Span) -> [u64; 2] {
    let len = (end - start).min(8);
    let mask = u64::MAX >> (64 - 8 * len);
    [start, end - len].map(|at| u64::from_le_bytes(slab(text, at as usize)) & mask)
}

/// A 1 in each byte.
const EACH: u64 = u64::MAX / 0xFF;
const HIGH: u64 = 0x80 * EACH;

/// The high bit of each byte of `eight` that is `byte`.
fn each_equal(eight: u64, byte: u8) -> u64 {
    let other = eight ^ u64::from(byte) * EACH;
    !((other & !HIGH) + !HIGH | other) & HIGH
}

/// Whether [`folded`] may change one of these bytes that is not ASCII: a capital's, a Roman numeral's, or the last of `ς`.
fn may_fold(bytes: u64, classes: u64) -> bool {
    let of_class = |mask: u8, class| each_equal(classes & u64::from(mask) * EACH, class);
    (of_class(LETTER, UPPER) | of_class(NUMBER, NUMBER) | each_equal(bytes, 0x82)) & bytes != 0
}

impl TermsScratch {
    /// Finds the words and their hashes, which are the same in any case.
    fn read(&mut self, text: Text, folds: bool) {
        self.words.clear();
        let classes = alphanumeric_runs(text, &mut self.classes, &mut self.words);
        self.hashes.clear();
        self.hashes.extend(self.words.iter().map(|&word| {
            let mut bytes = ends(text.padded(), word);
            if folds
                && (bytes[0] | bytes[1]) & HIGH != 0
                && let kinds = ends(classes, word)
                && may_fold(bytes[0], kinds[0]) | may_fold(bytes[1], kinds[1])
            {
                self.folded.clear();
                self.folded.extend(folded(&text[word[0] as usize..word[1] as usize]));
                bytes = ends(self.folded.as_bytes(), [0, self.folded.len() as u32]);
            }
            let [first, last] = bytes.map(|eight| eight | (!eight & HIGH) >> 2);
            mix(first, last)
        }));
    }

    pub fn recycle(&mut self) {
        self.words.recycle();
        self.classes.recycle();
        self.open.recycle();
        self.whole.recycle();
        self.hashes.clear();
        self.hashes.shrink_to(1 << 16);
    }
}

impl Terms {
    pub fn new(rules: &[Rule]) -> Result<Option<Self>> {
        let count: usize = rules.iter().map(|rule| rule.terms.len() + rule.abbreviations.len()).sum();
        let filter = vec![0; (count / 2).next_power_of_two().max(1 << 8)];
        let folds = rules.iter().any(|rule| rule.ignore_case);
        let mut all = Self { terms: Vec::new(), texts: String::new(), by_key: HashMap::default(), filter, folds };
        let mut scratch = TermsScratch::default();
        for (rule, index) in rules.iter().zip(0..) {
            let abbreviations = rule.abbreviations.iter().zip(0..).map(|((short, _), at)| (short, Some(at)));
            for (text, abbreviation) in rule.terms.iter().map(|term| (term, None)).chain(abbreviations) {
                scratch.read(text.as_str().into(), folds);
                let (Some(first), Some(last), false) =
                    (scratch.words.first(), scratch.words.last(), text.contains('\n'))
                else {
                    let message = format!(
                        "the term {text:?} of the rule {:?} must be one line with a letter or a digit: use a pattern",
                        rule.name
                    );
                    return Err(Error::InvalidArgument(message));
                };
                let mut key = scratch.hashes[0];
                for &hash in &scratch.hashes[1..] {
                    all.mark(key, START);
                    key = mix(key, hash);
                }
                all.mark(key, WHOLE);
                let start = all.texts.len() as u32;
                all.texts.push_str(text);
                crate::limits::MODEL_BYTES.check(all.texts.len())?;
                let span = [start, all.texts.len() as u32];
                let margins = [first[0], text.len() as u32 - last[1]];
                let next = all.by_key.insert(key, all.terms.len() as u32);
                all.terms.push(Term { span, margins, rule: index, abbreviation, ignore_case: rule.ignore_case, next });
            }
        }
        Ok((count > 0).then_some(all))
    }

    fn place(&self, key: u64) -> usize {
        (key >> 32) as usize & (self.filter.len() - 1)
    }

    fn mark(&mut self, key: u64, role: u32) {
        let place = self.place(key);
        self.filter[place] |= bits(key, role);
    }

    /// Appends every occurrence, also those that overlap. All the phrases of one length are tried before any longer
    /// one, so that no branch depends on the filter.
    pub fn find(&self, text: Text, scratch: &mut TermsScratch, out: &mut Vec<Match>) {
        scratch.read(text, self.folds);
        let TermsScratch { words, hashes, open, whole, .. } = scratch;
        let mut open = &mut open.spare(hashes.len())[..hashes.len()];
        for (phrase, (&key, first)) in open.iter_mut().zip(hashes.iter().zip(0..)) {
            *phrase = self.tried(key, first);
        }
        let whole = whole.spare(open.len());
        let mut len = 1;
        while !open.is_empty() {
            let mut ended = 0;
            let mut going_on = 0;
            for at in 0..open.len() {
                let phrase = open[at];
                whole[ended] = phrase;
                open[going_on] = phrase;
                ended += usize::from(phrase.may_end);
                going_on += usize::from(phrase.may_go_on & (phrase.first as usize + len < hashes.len()));
            }
            for &Phrase { key, first, .. } in &whole[..ended] {
                self.confirm(&text, key, [words[first as usize][0], words[first as usize + len - 1][1]], out);
            }
            open = &mut open[..going_on];
            for phrase in open.iter_mut() {
                *phrase = self.tried(mix(phrase.key, hashes[phrase.first as usize + len]), phrase.first);
            }
            len += 1;
        }
    }

    #[inline(always)]
    fn tried(&self, key: u64, first: u32) -> Phrase {
        let cell = self.filter[self.place(key)];
        Phrase { key, first, may_end: holds(cell, key, WHOLE), may_go_on: holds(cell, key, START) }
    }

    #[inline(never)]
    fn confirm(&self, text: &str, key: u64, words: Span, out: &mut Vec<Match>) {
        let terms = std::iter::successors(self.by_key.get(&key).copied(), |&index| self.terms[index as usize].next);
        for term in terms.map(|index| &self.terms[index as usize]) {
            let start = words[0].wrapping_sub(term.margins[0]) as usize;
            let end = (words[1] + term.margins[1]) as usize;
            let wanted = &self.texts[term.span[0] as usize..term.span[1] as usize];
            let alike = |found: &str| found.eq_ignore_ascii_case(wanted) || folded(found).eq(folded(wanted));
            if text.get(start..end).is_some_and(|found| found == wanted || (term.ignore_case && alike(found))) {
                out.push(Match { start, end, rule: term.rule as usize, abbreviation: term.abbreviation });
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_word_of_any_letter_has_the_hash_of_its_lower_case() {
        let mut scratch = TermsScratch::default();
        let mut hashes = |text: &str| {
            scratch.read(text.into(), true);
            scratch.hashes.clone()
        };
        let is_in_word = |char: &char| crate::text::unicode::class((*char).into()) & (LETTER | NUMBER) != 0;
        for char in ('\0'..=char::MAX).filter(|&char| folded(&char.to_string()).ne([char])).filter(is_in_word) {
            for text in [format!("{char}"), format!("abcdefg{char}abcdefg"), format!("abcdefgh{char}abcdefgh")] {
                let lower: String = folded(&text).collect();
                if lower.chars().all(|char| is_in_word(&char) || char == '\u{307}') {
                    assert_eq!(hashes(&text), hashes(&lower), "{text}");
                }
            }
        }
    }
}
