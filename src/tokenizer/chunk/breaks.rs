//! Where a chunk of prose would rather end.

/// Finds the last place of its kind after the first byte given, up to and with the second.
type Finder = fn(&str, usize, usize) -> Option<usize>;

/// The best first.
pub const KINDS: [Finder; 4] = [paragraph, sentence, |text, from, to| lines(text, from, to).next(), word];

const CLOSERS: [char; 8] = ['"', '\'', '”', '’', ')', ']', '」', '』'];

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

/// After its mark and any closing quotes, and after the end of its line. A full stop needs whitespace to follow.
fn sentence(text: &str, from: usize, to: usize) -> Option<usize> {
    text[from..to].char_indices().rev().find_map(|(at, mark)| {
        let needs_space = matches!(mark, '.' | '!' | '?' | '…');
        if !needs_space && !matches!(mark, '。' | '！' | '？' | '।' | '؟') {
            return None;
        }
        let rest =
            text[from + at + mark.len_utf8()..].trim_start_matches(|char| char == '）' || CLOSERS.contains(&char));
        let end = text.len() - rest.strip_prefix('\n').or(rest.strip_prefix("\r\n")).unwrap_or(rest).len();
        (end <= to && (!needs_space || rest.starts_with(char::is_whitespace))).then_some(end)
    })
}

/// Before a space, or after a comma in text that has none.
fn word(text: &str, from: usize, to: usize) -> Option<usize> {
    text[from..to].char_indices().rev().find_map(|(at, char)| {
        let end = from + at + char.len_utf8();
        let ends_word = !char.is_whitespace() && text[end..].starts_with(char::is_whitespace);
        (ends_word || matches!(char, '，' | '、' | '；')).then_some(end)
    })
}
