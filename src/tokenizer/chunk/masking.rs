//! Front matter and displayed maths, which CommonMark does not know. Its parser would read a comment in the one, or
//! a line that is only `=` in the other, as a heading.
//!
//! So the parser is given a copy of the same length, in which each has become a block of raw HTML: `$$\na\n=\nb\n$$`
//! reads `<?xxxxxxx?>`.

use std::borrow::Cow;
use std::ops::Range;

use pulldown_cmark::{Event, Options, Parser, Tag};

/// What opens displayed maths, and what closes it.
const MATHS: [[&str; 2]; 3] = [["$$", "$$"], ["\\[", "\\]"], ["\\begin{", "\\end{"]];

/// The copy, and the ranges that are masked in it, in order.
pub fn masked(text: &str) -> (Cow<'_, str>, Vec<Range<usize>>) {
    // The parser does not end a block of HTML or of code at a line that ends with CR alone.
    let mut copy = if text.contains('\n') { Cow::from(text) } else { text.replace('\r', "\n").into() };
    let mut ranges = Vec::from_iter(front_matter(&copy));
    mask(&mut copy, &ranges);
    for marks in MATHS {
        let found = maths(&copy, marks);
        mask(&mut copy, &found);
        ranges.extend(found);
    }
    ranges.sort_by_key(|range| range.start);
    (copy, ranges)
}

/// Each range has at least four bytes.
fn mask(text: &mut Cow<str>, ranges: &[Range<usize>]) {
    if ranges.is_empty() {
        return;
    }
    let mut copy = String::with_capacity(text.len());
    for range in ranges {
        copy += &text[copy.len()..range.start];
        copy += "<?";
        copy += &"x".repeat(range.len() - 4);
        copy += "?>";
    }
    copy += &text[copy.len()..];
    *text = copy.into();
}

/// Each line without the whitespace at its end, and where it starts.
fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    text.split_inclusive('\n')
        .scan(0, |next, line| Some((std::mem::replace(next, *next + line.len()), line.trim_end())))
}

/// YAML between lines of `---`, or TOML between lines of `+++`, at the very start.
fn front_matter(text: &str) -> Option<Range<usize>> {
    let mut lines = lines(text).peekable();
    let closers: &[&str] = match lines.next()?.1 {
        // With a blank line after it, that is a rule.
        "---" if !lines.peek()?.1.is_empty() => &["---", "..."],
        "+++" => &["+++"],
        _ => return None,
    };
    lines.find(|(_, line)| closers.contains(line)).map(|(start, line)| 0..start + line.len())
}

/// The ranges of code, where these marks mean nothing.
fn code(text: &str) -> Vec<Range<usize>> {
    let events = Parser::new_ext(text, Options::ENABLE_TABLES).into_offset_iter();
    let is_code = |event: &Event| matches!(event, Event::Code(_) | Event::Start(Tag::CodeBlock(_)));
    // Maths may be indented by four spaces, and its closing mark with it, so only fences count as blocks.
    let is_marked = |range: &Range<usize>| text[range.clone()].trim_start().starts_with(['`', '~']);
    events.filter(|(event, range)| is_code(event) && is_marked(range)).map(|(_, range)| range).collect()
}

struct Opening {
    at: usize,
    starts_line: bool,
    is_alone: bool,
    /// Whether a blank line has come since.
    has_gap: bool,
}

/// Maths over several lines. `$$` is also money, and `\[` an escaped bracket. So one of the two marks must start its
/// line, and there may be a blank line between them only if both have their lines to themselves.
fn maths(text: &str, [opener, closer]: [&str; 2]) -> Vec<Range<usize>> {
    // The parser is run only on a text that may have some.
    if !text.contains(opener)
        || !lines(text).any(|(_, line)| [opener, closer].iter().any(|mark| line.trim_start().starts_with(mark)))
    {
        return Vec::new();
    }
    let code = code(text);
    let is_code =
        |at: usize| code.get(code.partition_point(|range| range.end <= at)).is_some_and(|range| range.start <= at);
    let mut found = Vec::new();
    let mut open: Option<Opening> = None;
    for (start, line) in lines(text) {
        let content = line.trim_start();
        let indent = line.len() - content.len();
        let first = |mark: &str, from: usize| {
            line[from..]
                .match_indices(mark)
                .map(|(at, _)| from + at)
                .find(|&at| !is_code(start + at) && !line[..at].ends_with('\\'))
        };
        let mut from = 0;
        if let Some(opening) = &mut open {
            opening.has_gap |= content.is_empty();
            let may_close = |at: &usize| match opening.has_gap {
                true => opening.is_alone && content == closer,
                false => opening.starts_line || *at == indent,
            };
            if let Some(at) = first(closer, 0).filter(may_close) {
                from = at + closer.len();
                found.push(opening.at..start + from);
                open = None;
            } else if opening.is_alone {
                continue;
            }
        }
        // Pairs within one line do no harm, and are passed over.
        while let Some(at) = first(opener, from) {
            let Some(end) = first(closer, at + opener.len()) else {
                open = Some(Opening {
                    at: start + at,
                    starts_line: at == indent,
                    is_alone: content == opener,
                    has_gap: false,
                });
                break;
            };
            from = end + closer.len();
        }
    }
    found
}
