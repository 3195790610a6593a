//! Where a chunk of prose would rather end, and where it may. Sentences and graphemes are those of Unicode's annex 29.

use std::ops::Range;

use unicode_segmentation::{GraphemeCursor, UnicodeSegmentation};

use crate::text::{ceil_char, floor_char, unicode};

/// Finds the last place of its kind after the first byte given, up to and with the second.
type Finder = fn(&str, usize, usize) -> Option<usize>;

/// The best first.
pub const KINDS: [Finder; 4] = [paragraph, sentence, |text, from, to| lines(text, from, to).next(), word];

/// What JavaScript's `trim` takes for whitespace, which is Unicode's list but for these two.
pub fn is_blank(char: char) -> bool {
    (char.is_whitespace() && char != '\u{85}') || char == '\u{FEFF}'
}

/// The starts of lines, the last first.
fn lines(text: &str, from: usize, to: usize) -> impl Iterator<Item = usize> {
    memchr::memrchr_iter(b'\n', &text.as_bytes()[from..to]).map(move |at| from + at + 1)
}

/// After blank lines.
fn paragraph(text: &str, from: usize, to: usize) -> Option<usize> {
    lines(text, from, to).find(|&at| {
        let before = text[..at - 1].trim_end_matches(|char: char| char != '\n' && char.is_whitespace());
        before.ends_with('\n') && !text[at..].starts_with(['\r', '\n'])
    })
}

/// Unicode also ends a sentence at every line, which would cut wrapped prose anywhere. So only those count that end
/// with a mark. Segmenting is slow, so it is asked only about the few characters around each mark.
fn sentence(text: &str, from: usize, to: usize) -> Option<usize> {
    let mut marks = text[from..to].char_indices().rev().filter(|&(_, char)| is_terminator(char));
    marks.find_map(|(at, mark)| end_of_sentence(text, from + at, mark).filter(|&end| end <= to))
}

/// The library has no table to ask, but it knows whether this mark would end a sentence.
fn is_terminator(mark: char) -> bool {
    if mark.is_ascii() {
        return matches!(mark, '.' | '!' | '?');
    }
    let is_symbol = unicode::class(mark.into()) & unicode::SYMBOL != 0;
    is_symbol && format!("a{mark} A").split_sentence_bounds().nth(1).is_some()
}

/// Where the sentence ends, if it does with this mark: after any closing quotes, and after the end of its line.
/// A space is left to the next word, since tokens have it there.
fn end_of_sentence(text: &str, at: usize, mark: char) -> Option<usize> {
    /// The rules look no further than to the nearest letter on each side, which in prose is well within this.
    const CONTEXT_BYTES: usize = 64;
    let after_mark = at + mark.len_utf8();
    // Of a row of marks only the last can end the sentence. Nor can one in `os.Exit`, and source code is full of those.
    if text[after_mark..].starts_with(|next: char| next == mark || (mark.is_ascii() && next.is_ascii_alphanumeric())) {
        return None;
    }
    let earliest = ceil_char(text, at.saturating_sub(CONTEXT_BYTES));
    let latest = floor_char(text, after_mark + CONTEXT_BYTES);
    let is_letter = |char: char| unicode::class(char.into()) & unicode::LETTER != 0;
    let start = earliest + text[earliest..at].rfind(is_letter).unwrap_or(0);
    let stop = text[after_mark..latest].find(is_letter).map_or(latest, |next| ceil_char(text, after_mark + next + 1));

    let bounds = text[start..stop].split_sentence_bound_indices();
    let bound = bounds.map(|(offset, sentence)| start + offset + sentence.len()).find(|&bound| bound > at)?;
    let tail = &text[after_mark..bound];
    let end = after_mark + tail.trim_end_matches([' ', '\t']).len();
    let is_excerpts_end = end == stop && !tail.ends_with('\n');
    // Unicode would also end one inside a URL or a line of code, as in `page?id=1`.
    let is_in_word =
        mark.is_ascii() && text[bound..].starts_with(|next: char| next.is_ascii()) && !tail.ends_with(is_blank);
    (!is_excerpts_end && !is_in_word && !tail.contains(char::is_alphanumeric)).then_some(end)
}

/// Before a space, or after a comma in text that has none.
pub fn word(text: &str, from: usize, to: usize) -> Option<usize> {
    text[from..to].char_indices().rev().find_map(|(at, char)| {
        let end = from + at + char.len_utf8();
        let ends_word = !char.is_whitespace() && text[end..].starts_with(char::is_whitespace);
        (ends_word || matches!(char, '，' | '、' | '；')).then_some(end)
    })
}

/// The last end of a grapheme in `range`, or else its start, which is taken for the start of one. To look no further
/// back than that keeps a long row of flags or of combining marks from being read again for every chunk.
pub fn floor_grapheme(text: &str, range: Range<usize>) -> usize {
    let rest = &text[range.start..];
    let mut cursor = GraphemeCursor::new(range.len(), rest.len(), true);
    if cursor.is_boundary(rest, 0) == Ok(true) {
        return range.end;
    }
    range.start + cursor.prev_boundary(rest, 0).ok().flatten().unwrap_or(0)
}

/// The first end of a grapheme from `at` on, or else the end of `within`, which has `at` in it.
pub fn ceil_grapheme(text: &str, at: usize, within: Range<usize>) -> usize {
    let start = floor_grapheme(text, within.start..at);
    if start == at { at } else { start + text[start..within.end].graphemes(true).next().map_or(0, str::len) }
}
