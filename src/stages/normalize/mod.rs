//! The normalizers, compiled into steps. A step scans for the few characters that it may change, and copies
//! nothing if there are none.

mod capcode;
mod charsmap;
mod forms;
mod monster;
mod plain_bert;
mod precompiled;
mod sentencepiece;
#[cfg(test)]
mod tests;

use std::ops::Range;

use crate::definition::monster::{Capcode, flags};
use crate::definition::{Normalizer, Vocab, byte_alphabet};
use crate::error::Result;
use crate::platform::lite::{IS_LITE, needs_full};
use crate::search::matcher::Matcher;
use crate::text::Text;
use crate::text::rewrite::{Edges, Editor, FirstChar, Rewritten, Source, Track};
use crate::text::scan::{ByteSet, Openings, scan_chars};
use crate::text::unicode::{self, changes};
use charsmap::CharsMap;
use forms::Form;
use plain_bert::PlainBert;
use sentencepiece::SentencePiece;

enum Step {
    BertClean,
    SpaceOutHan,
    /// Removes the characters that have this bit of [`changes`].
    Remove(u8),
    Lowercase,
    Uppercase,
    PlainBert(PlainBert),
    Nmt,
    ByteLevel,
    Form(Form),
    Strip {
        left: bool,
        right: bool,
    },
    Prepend(String),
    Replace(Matcher, String),
    Precompiled(CharsMap),
    SentencePiece(SentencePiece),
    Monster(monster::Step),
    Capcode(Capcode),
}

#[derive(Default)]
pub struct Normalizers(Vec<Step>);

/// Each step writes to the buffer that it is not reading.
pub type NormalizeScratch<T> = [Rewritten<T>; 2];

impl Normalizers {
    pub fn new(normalizers: &[Normalizer], vocab: &Vocab) -> Result<Self> {
        if normalizers.is_empty() {
            return Ok(Self::default());
        }
        needs_full("a model with a normalizer")?;
        let mut steps = Vec::new();
        for normalizer in normalizers {
            steps.push(match normalizer {
                &Normalizer::Bert { clean_text, handle_chinese_chars, strip_accents, lowercase } => {
                    let strip_accents = strip_accents.unwrap_or(lowercase);
                    steps.extend(clean_text.then_some(Step::BertClean));
                    steps.extend(handle_chinese_chars.then_some(Step::SpaceOutHan));
                    steps.extend(strip_accents.then_some(Step::Form(Form::Nfd)));
                    steps.extend(strip_accents.then_some(Step::Remove(unicode::BERT_ACCENT)));
                    steps.extend(lowercase.then_some(Step::Lowercase));
                    continue;
                }
                &Normalizer::Strip { strip_left, strip_right } => Step::Strip { left: strip_left, right: strip_right },
                Normalizer::StripAccents => Step::Remove(unicode::ACCENT),
                Normalizer::Nfc => Step::Form(Form::Nfc),
                Normalizer::Nfd => Step::Form(Form::Nfd),
                Normalizer::Nfkc => Step::Form(Form::Nfkc),
                Normalizer::Nfkd => Step::Form(Form::Nfkd),
                Normalizer::Lowercase => Step::Lowercase,
                Normalizer::Uppercase => Step::Uppercase,
                &Normalizer::PlainBert { lowercase, strip_accents } => {
                    Step::PlainBert(PlainBert::new(lowercase, strip_accents))
                }
                Normalizer::Nmt => Step::Nmt,
                Normalizer::ByteLevel => Step::ByteLevel,
                Normalizer::Prepend { prepend } => Step::Prepend(prepend.clone()),
                Normalizer::Replace { pattern, content } => Step::Replace(Matcher::new(pattern)?, content.clone()),
                Normalizer::Precompiled { precompiled_charsmap: map } if map.0.is_empty() => continue,
                Normalizer::Precompiled { precompiled_charsmap: map } => Step::Precompiled(CharsMap::new(&map.0)?),
                &Normalizer::TokenMonster { flags: bits, capcode } => {
                    steps.extend(monster::steps(bits).map(Step::Monster));
                    steps.extend((bits & flags::LOWERCASE != 0).then_some(Step::Lowercase));
                    steps.extend((capcode != Capcode::Off).then_some(Step::Capcode(capcode)));
                    continue;
                }
                Normalizer::SentencePiece(options) => Step::SentencePiece(SentencePiece::new(options, vocab)?),
            });
        }
        Ok(Self(steps))
    }

    #[inline(always)]
    fn steps(&self) -> &[Step] {
        if IS_LITE { &[] } else { &self.0 }
    }

    /// With no vocabulary whose pieces they would have to leave alone.
    pub fn alone(normalizers: &[Normalizer]) -> Result<Self> {
        Self::new(normalizers, &Vocab::from_entries::<&[u8]>(crate::definition::Storage::Text, [])?)
    }

    pub fn is_empty(&self) -> bool {
        self.steps().is_empty()
    }

    /// For each step, the bytes without which it leaves a text as it is. `None` if a step has no such rare bytes.
    pub fn only_at(&self) -> Option<Vec<Openings>> {
        let bytes = |step: &Step| match step {
            Step::Form(form) => Some(Openings::of_one(unicode::may_change(*form as u8))),
            _ => None,
        };
        self.steps().iter().map(bytes).collect()
    }

    pub fn apply<'a, T: Track>(
        &self,
        source: Source<'a, T>,
        edges: Edges,
        [current, other]: &'a mut NormalizeScratch<T>,
    ) -> Result<Source<'a, T>> {
        let mut rewritten = false;
        for step in self.steps() {
            if step.apply(if rewritten { current.source() } else { source }, edges, other)? {
                std::mem::swap(current, other);
                rewritten = true;
            }
        }
        Ok(if rewritten { current.source() } else { source })
    }

    pub fn normalize(&self, text: &str) -> Result<String> {
        self.normalize_part(text, Edges::default())
    }

    pub fn normalize_part(&self, text: &str, edges: Edges) -> Result<String> {
        let first_char = FirstChar(0);
        let mut scratch = NormalizeScratch::default();
        Ok(self.apply(Source::new(text.into(), &first_char), edges, &mut scratch)?.text.to_string())
    }

    /// Whether [`Self::sides`] needs `left` from the start of the text, and not only what is near the cut.
    pub fn reads_from_start(&self) -> bool {
        self.steps().iter().any(|step| matches!(step, Step::Replace(matcher, _) if matcher.is_regex()))
    }

    /// The two sides of a cut, normalized, if each comes out alone as it does in the whole. They are excerpts, so
    /// only what is near the cut is sure: each must keep `margin` bytes all the way.
    pub fn sides(&self, mut sides: [String; 2], left_edges: Edges, margin: usize) -> Result<Option<[String; 2]>> {
        let first_char = FirstChar(0);
        let mut out = Rewritten::default();
        let long_enough = |sides: &[String; 2]| sides.iter().all(|side| side.len() >= margin);
        for step in self.steps() {
            if !long_enough(&sides) {
                return Ok(None);
            }
            let text = sides.concat();
            let at = sides[0].len();
            let sure_bytes = match step {
                // What lies behind a match that is still open may yet be replaced.
                Step::Replace(matcher, content) if matcher.is_regex() => {
                    matcher.meeting_at(&text, at)?.map(|meeting| meeting.settled_when_replaced(content.len()))
                }
                _ => step.restarts_at(&text, at).then_some(usize::MAX),
            };
            let Some(sure_bytes) = sure_bytes else { return Ok(None) };
            for (side, resumed) in sides.iter_mut().zip([left_edges.resumed, Some(0)]) {
                if step.apply(
                    Source::new(side.as_str().into(), &first_char),
                    Edges { resumed, more: true },
                    &mut out,
                )? {
                    *side = out.source().text.to_string();
                }
            }
            sides[1].truncate(sure_bytes);
        }
        Ok(Some(sides).filter(long_enough))
    }
}

impl Step {
    /// Returns whether `out` holds the result; if not, the source is unchanged.
    fn apply<T: Track>(&self, source: Source<T>, edges: Edges, out: &mut Rewritten<T>) -> Result<bool> {
        let text = source.text;
        let mut edit = Editor::new(source, out);
        let mut replace = |range: Range<usize>, chars: &[char]| {
            edit.remove(range.clone());
            chars.iter().for_each(|&char| edit.put_char(char, range.start));
        };
        match self {
            _ if text.is_empty() => {}
            Self::BertClean => {
                scan_changes(text, unicode::BERT_CLEANED, |range, char| {
                    let spaced = char.is_whitespace() && !matches!(char, '\u{B}' | '\u{C}' | '\u{85}');
                    replace(range, if spaced { &[' '] } else { &[] });
                });
            }
            Self::SpaceOutHan => {
                scan_chars(text, BERT_HAN_LEADS, is_bert_han, |at, char| replace(at, &[' ', char, ' ']))
            }
            Self::Remove(bit) => scan_changes(text, *bit, |range, _| replace(range, &[])),
            Self::Nmt => scan_chars(
                text,
                ByteSet::UNPRINTABLE,
                |code| nmt(code).is_some(),
                |range, char| {
                    replace(range, nmt(char.into()).unwrap_or_default());
                },
            ),
            Self::Lowercase => {
                scan_changes(text, unicode::LOWERCASED, |range, char| {
                    edit.remove(range.clone());
                    char.to_lowercase().for_each(|lower| edit.put_char(lower, range.start));
                });
                edit.keep_rest();
                edit.out.make_ascii_lowercase();
            }
            Self::Uppercase => {
                for (at, char) in text.char_indices().filter(|(_, char)| !char.to_uppercase().eq([*char])) {
                    edit.remove(at..at + char.len_utf8());
                    char.to_uppercase().for_each(|upper| edit.put_char(upper, at));
                }
            }
            Self::PlainBert(step) => step.apply(&mut edit),
            Self::ByteLevel => {
                edit.remove(0..text.len());
                text.bytes()
                    .enumerate()
                    .for_each(|(at, byte)| edit.put_char(byte_alphabet::CHARS[usize::from(byte)], at));
            }
            Self::Form(form) => form.apply(&mut edit),
            Self::Strip { left, right } => {
                let start = if *left && edges.resumed.is_none() { text.len() - text.trim_start().len() } else { 0 };
                let end = if *right && !edges.more { text.trim_end().len().max(start) } else { text.len() };
                [0..start, end..text.len()]
                    .into_iter()
                    .filter(|range| !range.is_empty())
                    .for_each(|range| edit.remove(range));
            }
            Self::Prepend(_) if edges.resumed.is_some() => {}
            Self::Prepend(prefix) => {
                edit.remove(0..0);
                edit.put(prefix, 0);
            }
            Self::Replace(matcher, content) => {
                let only_char = content.chars().next().filter(|char| char.len_utf8() == content.len());
                let bulk = only_char.zip(matcher.ascii_char());
                let tracked = if bulk.is_some() { source.tracked() } else { text.len() };
                matcher.for_each(
                    text.slice(0..tracked),
                    #[inline(always)]
                    |range| {
                        let last = range.end.saturating_sub(1);
                        edit.remove(range);
                        match only_char {
                            Some(char) => edit.put_char(char, last),
                            None if edit.out.check().is_ok() => edit.put(content, last),
                            None => {}
                        }
                    },
                )?;
                if let Some((new, old)) =
                    bulk.filter(|&(_, old)| memchr::memchr(old, &text.as_bytes()[tracked..]).is_some())
                {
                    edit.remove(tracked..text.len());
                    edit.out.put_replacing(text.slice(tracked..text.len()), old, new);
                }
            }
            Self::Precompiled(map) => precompiled::apply(map, &mut edit),
            Self::SentencePiece(normalizer) => normalizer.apply(&mut edit, edges),
            Self::Monster(step) => step.apply(&mut edit, edges),
            Self::Capcode(level) => capcode::apply(*level, &mut edit),
        }
        edit.finish()
    }

    /// Whether this step treats each side of `at` alone as it does in the whole.
    fn restarts_at(&self, text: &str, at: usize) -> bool {
        let (Some(before), Some(after)) = (text[..at].chars().next_back(), text[at..].chars().next()) else {
            return false;
        };
        match self {
            Self::Form(form) => form.restarts_before(after),
            Self::Strip { .. } => !before.is_whitespace(),
            Self::Replace(matcher, _) => matcher.restarts_near(text, at),
            Self::Precompiled(_) => precompiled::restarts_at(text, at),
            Self::SentencePiece(normalizer) => normalizer.restarts_at(text, at),
            Self::Monster(step) => step.restarts_between(before, after),
            Self::Capcode(_) => before != ' ' && capcode::restarts_before(after),
            _ => true,
        }
    }
}

/// Visits the characters that have this bit of [`changes`], but for ASCII's capitals.
#[inline(always)]
fn scan_changes(text: Text, bit: u8, visit: impl FnMut(Range<usize>, char)) {
    scan_chars(text, unicode::may_change(bit), move |code| changes(code) & bit != 0, visit);
}

const BERT_HAN_LEADS: ByteSet = ByteSet::EMPTY.with(0xE3, 0xE9).with(0xEF, 0xF0);

/// The blocks that BERT takes for Chinese. The reference starts Extension E 256 code points late.
fn is_bert_han(code: u32) -> bool {
    matches!(code, 0x3400..=0x4DBF | 0x4E00..=0x9FFF | 0xF900..=0xFAFF | 0x2_0000..=0x2_A6DF | 0x2_A700..=0x2_B81F
        | 0x2_B920..=0x2_CEAF | 0x2_F800..=0x2_FA1F)
}

/// What the NMT normalizer makes of a character that it changes.
fn nmt(code: u32) -> Option<&'static [char]> {
    match code {
        0x09 | 0x0A | 0x0C | 0x0D | 0x1680 | 0x200B..=0x200F | 0x2028 | 0x2029 | 0x2581 | 0xFEFF | 0xFFFD => {
            Some(&[' '])
        }
        0x01..=0x1F | 0x7F | 0x8F | 0x9F => Some(&[]),
        _ => None,
    }
}
