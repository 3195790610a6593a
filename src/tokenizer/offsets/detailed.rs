//! Detailed encodings: tracked tokens, laid out in rows.

use std::ops::Range;

use super::{Tracked, track};
use crate::definition::{Kind, Storage};
use crate::error::Result;
use crate::stages::model::NONE;
use crate::stages::template::layout::{Cell, Layout};
use crate::text::positions::Utf16Positions;
use crate::text::unicode::{LETTER, MARK, NUMBER, class};
use crate::text::{Buffer, Span, Text};
use crate::tokenizer::tensors::added_count;
use crate::tokenizer::{Encoder, Input, Output};
use row::*;

/// A text, or one that is already split into words.
pub struct Passage {
    pub parts: Vec<String>,
    pub is_words: bool,
}

/// The format of a detailed row. The binding hands it to JavaScript.
pub mod row {
    /// The columns, which lie one after another.
    pub const IDS: usize = 0;
    pub const STARTS: usize = 1;
    pub const ENDS: usize = 2;
    pub const WORDS: usize = 3;
    pub const TYPES: usize = 4;
    pub const FLAGS: usize = 5;
    pub const COLUMNS: usize = 6;

    /// The flags. A token that the template added is of neither text.
    pub const TEXTS: [u32; 2] = [1, 2];
    pub const PADDING: u32 = 4;
    pub const SPECIAL: u32 = 8;
    pub const SUBWORD: u32 = 16;
}

struct Read<'a> {
    passage: &'a Passage,
    tokens: Tracked,
    /// For each part. They change nothing if bytes were asked for.
    positions: Vec<Utf16Positions>,
}

fn seed_of_word(seed: Option<u64>, word: u32) -> Option<u64> {
    seed.map(|seed| seed.wrapping_add(word.into()))
}

fn positions_in(text: Text, utf8: bool) -> Utf16Positions {
    if utf8 { Utf16Positions::default() } else { Utf16Positions::new(text) }
}

impl Read<'_> {
    fn part_of(&self, index: usize) -> usize {
        if self.passage.is_words { self.tokens.words[index] as usize } else { 0 }
    }

    /// Whether the token before `index` and the one at it cut a word, or a character, in two.
    fn cuts_word(&self, index: usize) -> bool {
        let Tracked { offsets, words, .. } = &self.tokens;
        if index == 0 || index >= words.len() || words[index - 1] != words[index] {
            return false;
        }
        let text = &self.passage.parts[self.part_of(index)];
        let [_, end] = offsets[index - 1];
        let [start, _] = offsets[index];
        let in_word = |char: char| class(char.into()) & (LETTER | MARK | NUMBER) != 0;
        start < end
            || (start == end && text[..end as usize].ends_with(in_word) && text[end as usize..].starts_with(in_word))
    }
}

fn read<'a>(encoder: &Encoder, passage: &'a Passage, seed: Option<u64>, utf8: bool) -> Result<Read<'a>> {
    let mut tokens = Tracked::default();
    for (part, word) in passage.parts.iter().zip(0..) {
        let start = tokens.words.len();
        track(encoder, part.as_str().into(), seed_of_word(seed, word), &|_, _| true, &mut tokens)?;
        if passage.is_words {
            tokens.words[start..].fill(word);
        }
    }
    let positions = passage.parts.iter().map(|part| positions_in(part.as_str().into(), utf8));
    Ok(Read { passage, tokens, positions: positions.collect() })
}

/// The first row, or with `overflow` all the others. Each is its length, and then its ids, starts, ends, words,
/// type ids and flags.
pub fn rows(
    encoder: &Encoder,
    passages: &[Passage],
    layout: &Layout,
    seed: Option<u64>,
    utf8: bool,
    overflow: bool,
) -> Result<Vec<u32>> {
    let reads: Vec<_> = passages.iter().map(|passage| read(encoder, passage, seed, utf8)).collect::<Result<_>>()?;
    let mut counts = reads.iter().map(|read| read.tokens.ids.len());
    let rows = layout.rows(&encoder.template, counts.next().unwrap_or(0), counts.next())?;
    let width = layout.width(rows.length())?;
    let mut cells = Vec::new();
    let mut out = Vec::new();
    let names = &encoder.tokenizer.decoder.tokens;
    for parts in if overflow { rows.overflowing(width)? } else { vec![[0; 2]] } {
        rows.row(parts, width, &mut cells);
        out.push(cells.len() as u32);
        let base = out.len();
        out.resize(base + COLUMNS * cells.len(), 0);
        for (at, &cell) in cells.iter().enumerate() {
            let values: [u32; COLUMNS] = match cell {
                Cell::Template { id, type_id } => [id, 0, 0, NONE, type_id, SPECIAL],
                Cell::Padding { id, type_id } => [id, 0, 0, NONE, type_id, SPECIAL | PADDING],
                Cell::Text { sequence, index, first, type_id } => {
                    let read = &reads[sequence];
                    let part = reads[sequence].part_of(index);
                    let id = read.tokens.ids[index];
                    let text = &read.passage.parts[part];
                    let trim = |span, &keep_first: &bool| trimmed(encoder, id, text, span, keep_first, first);
                    let span = encoder.template.trims.iter().fold(read.tokens.offsets[index], trim);
                    let [start, end] = span.map(|at| read.positions[part].of(at));
                    let special = id >= names.lowest_special() && names.is_special(id);
                    let kind = if special {
                        SPECIAL
                    } else {
                        SUBWORD * u32::from(read.cuts_word(index) || read.cuts_word(index + 1))
                    };
                    [id, start, end.max(start), read.tokens.words[index], type_id, kind | TEXTS[sequence]]
                }
            };
            [IDS, STARTS, ENDS, WORDS, TYPES, FLAGS]
                .into_iter()
                .zip(values)
                .for_each(|(column, value)| out[base + column * cells.len() + at] = value);
        }
    }
    Ok(out)
}

/// A span without as many characters as its token has spaces at each end.
fn trimmed(encoder: &Encoder, id: u32, text: &str, [start, end]: Span, keep_first: bool, first: bool) -> Span {
    let (vocab, Some(covered)) = (&encoder.tokenizer.definition().vocab, text.get(start as usize..end as usize)) else {
        return [start, end];
    };
    let is_added = (vocab.kind(id) != Kind::Normal || covered.len() != vocab.token(id).len())
        && encoder.tokenizer.decoder.tokens.is_added(id);
    let [mut leading, trailing] = if vocab.storage() == Storage::Bytes && !is_added {
        let spaces = |bytes: &mut dyn Iterator<Item = &u8>| bytes.take_while(|&&byte| byte == b' ').count();
        [spaces(&mut vocab.token(id).iter()), spaces(&mut vocab.token(id).iter().rev())]
    } else {
        let token = if is_added { covered.into() } else { String::from_utf8_lossy(vocab.token(id)) };
        let spaces = |chars: &mut dyn Iterator<Item = char>| {
            chars.take_while(|&char| char == 'Ġ' || char.is_whitespace()).count()
        };
        [spaces(&mut token.chars()), spaces(&mut token.chars().rev())]
    };
    if leading == 1 && keep_first && (first || start == 0) {
        leading = 0;
    }
    let from = covered.chars().take(leading).map(char::len_utf8).sum::<usize>();
    // The reference leaves the end alone if it is too near the start of the text to move.
    let movable = text[..end as usize].chars().rev().take(trailing).count() == trailing;
    let dropped =
        covered[from..].chars().rev().take(if movable { trailing } else { 0 }).map(char::len_utf8).sum::<usize>();
    [start + from as u32, end - dropped as u32]
}

/// What [`track`] gives, with the offsets as a detailed encoding has them.
pub fn track_trimmed(encoder: &Encoder, text: &str, allowed: &dyn Fn(u32, Range<usize>) -> bool) -> Result<Tracked> {
    let mut tokens = Tracked::default();
    track(encoder, text.into(), None, allowed, &mut tokens)?;
    trim(encoder, text, &mut tokens, 0);
    Ok(tokens)
}

/// The tokens from `first` on are those of `text`.
fn trim(encoder: &Encoder, text: &str, tokens: &mut Tracked, first: usize) {
    for &keep_first in &encoder.template.trims {
        for (at, (span, &id)) in tokens.offsets[first..].iter_mut().zip(&tokens.ids[first..]).enumerate() {
            *span = trimmed(encoder, id, text, *span, keep_first, at == 0);
        }
    }
}

/// Only the ids, the offsets and the words of the row that [`rows`] gives for one text with no layout.
pub fn locate(encoder: &Encoder, text: Text, seed: Option<u64>, utf8: bool, out: &mut Tracked) -> Result<()> {
    let add_frame = |ids: &[u32], out: &mut Tracked| {
        for &id in ids {
            out.ids.push(id);
            out.offsets.push([0, 0]);
            if !out.skips_words {
                out.words.push(NONE);
            }
        }
    };
    add_frame(&encoder.frame.before, out);
    let first = out.ids.len();
    track(encoder, text, seed, &|_, _| true, out)?;
    trim(encoder, &text, out, first);
    let spans = &mut out.offsets[first..];
    // A normalizer that changes the order of characters can turn a span around.
    if !encoder.tokenizer.normalizers.is_empty() {
        spans.iter_mut().for_each(|[start, end]| *end = (*start).max(*end));
    }
    positions_in(text, utf8).convert(spans);
    add_frame(&encoder.frame.after, out);
    Ok(())
}

/// For the `len` tokens that [`locate`] gives: their type ids, and then the flags that say which are of the text.
pub fn frame_columns(encoder: &Encoder, len: usize) -> Result<Vec<u32>> {
    let count = len.saturating_sub(added_count(encoder, false)?);
    let mut cells = Vec::new();
    Layout::default().rows(&encoder.template, count, None)?.row([0; 2], len, &mut cells);
    let columns = cells.iter().map(|&cell| match cell {
        Cell::Template { type_id, .. } | Cell::Padding { type_id, .. } => (type_id, 0),
        Cell::Text { type_id, .. } => (type_id, TEXTS[0]),
    });
    Ok(columns.clone().map(|both| both.0).chain(columns.map(|both| both.1)).collect())
}

/// The length of the first row before it is padded.
pub fn row_length(encoder: &Encoder, passages: &[Passage], layout: &Layout, seed: Option<u64>) -> Result<usize> {
    let mut scratch = Buffer::default();
    let framed = encoder.frame.before.len() + encoder.frame.after.len();
    let mut count_part = |(part, word): (&String, u32)| {
        scratch.clear();
        let mut out = Output::counting(&mut scratch, usize::MAX);
        encoder
            .encode_to(Input::Text(part.as_str().into()), seed_of_word(seed, word), &mut out)
            .map(|()| out.count() - framed)
    };
    let mut counts =
        passages.iter().map(|passage| passage.parts.iter().zip(0..).map(&mut count_part).sum::<Result<_>>());
    Ok(layout.rows(&encoder.template, counts.next().unwrap_or(Ok(0))?, counts.next().transpose()?)?.length())
}
