//! Jinja's filters for web pages and prose. They keep no origins, so what they make holds no control token.

use std::fmt::Write;

use minijinja::Value;
use minijinja::value::ValueKind;

use super::arguments::{given, named, width_or};
use super::filters::{self, Filter};
use super::strings::{self, is_space};
use super::{Result, budget, collections, invalid, print};

pub const FILTERS: [(&str, Filter); 6] = [
    ("filesizeformat", file_size),
    ("pprint", pretty),
    ("striptags", strip_tags),
    ("urlencode", url_encode),
    ("wordwrap", word_wrap),
    ("xmlattr", xml_attributes),
];

fn made(text: String) -> Result {
    budget::reserve(1, text.len()).map(|()| text.into())
}

fn file_size(value: &Value, args: &[Value]) -> Result {
    let is_binary = named(args, ["binary"])?[0].is_true();
    let bytes = filters::to_float(value).ok_or_else(|| invalid("a file's size must be a number"))?;
    let base = if is_binary { 1024f64 } else { 1000.0 };
    if bytes < base {
        return made(if bytes == 1.0 { "1 Byte".into() } else { format!("{:.0} Bytes", bytes.trunc() + 0.0) });
    }
    let power = (1..8).find(|&power| bytes < base.powi(power + 1)).unwrap_or(8);
    let prefix = b"kMGTPEZY"[power as usize - 1] as char;
    let unit = if is_binary { format!("{}iB", prefix.to_ascii_uppercase()) } else { format!("{prefix}B") };
    made(format!("{:.1} {unit}", base * bytes / base.powi(power + 1)).replace("NaN", "nan"))
}

fn pretty(value: &Value, _: &[Value]) -> Result {
    const WIDTH: usize = 80;
    let text = print::sorted_repr(value)?;
    if text.chars().count() > WIDTH {
        return Err(invalid(format!("pprint takes only what fits a line of {WIDTH}, and tojson takes more")));
    }
    made(text.to_string())
}

fn strip_tags(value: &Value, _: &[Value]) -> Result {
    let mut text = print::str(value)?.to_string();
    for (open, close) in [("<!--", "-->"), ("<", ">")] {
        let mut kept = String::new();
        let mut rest = &text[..];
        while let Some((start, len)) = rest.find(open).and_then(|start| Some((start, rest[start..].find(close)?))) {
            kept.push_str(&rest[..start]);
            rest = &rest[start + len + close.len()..];
        }
        text = kept + rest;
    }
    let text = text.split(is_space).filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ");
    let mut parts = text.split('&');
    let mut out = parts.next().unwrap_or_default().to_owned();
    const ENTITIES: [(&str, &str); 7] = [
        ("amp;", "&"),
        ("lt;", "<"),
        ("gt;", ">"),
        ("quot;", "\""),
        ("#34;", "\""),
        ("#39;", "'"),
        ("nbsp;", "\u{a0}"),
    ];
    for part in parts {
        out.extend(match ENTITIES.iter().find_map(|(name, char)| Some([*char, part.strip_prefix(name)?])) {
            Some(read) => read,
            None if part.starts_with(|char: char| char == '#' || char.is_ascii_alphabetic()) => {
                return Err(invalid("striptags knows only the entities that escape writes, and &quot; and &nbsp;"));
            }
            None => ["&", part],
        });
    }
    made(out)
}

fn url_encode(value: &Value, _: &[Value]) -> Result {
    let quote = |value: &Value, in_query: bool, out: &mut String| {
        for byte in print::str(value)?.bytes() {
            match byte {
                b' ' if in_query => out.push('+'),
                b'/' if !in_query => out.push('/'),
                _ if byte.is_ascii_alphanumeric() || b"_.-~".contains(&byte) => out.push(byte.into()),
                _ => write!(out, "%{byte:02X}")?,
            }
        }
        budget::allow(out.len())
    };
    let mut out = String::new();
    let pairs = match value.kind() {
        ValueKind::Map => collections::pairs(value)?,
        ValueKind::Seq | ValueKind::Iterable => {
            collections::items(value)?.iter().map(collections::pair).collect::<Result<_>>()?
        }
        _ => return quote(value, false, &mut out).and_then(|()| made(out)),
    };
    for (at, (key, item)) in pairs.iter().enumerate() {
        out.push_str(if at > 0 { "&" } else { "" });
        quote(key, true, &mut out)?;
        out.push('=');
        quote(item, true, &mut out)?;
    }
    made(out)
}

fn xml_attributes(value: &Value, args: &[Value]) -> Result {
    let [has_space] = named(args, ["autospace"])?;
    let mut out = String::new();
    for (key, item) in collections::pairs(value)?.iter().filter(|(_, item)| given(item).is_some()) {
        write!(out, " {}=\"{}\"", filters::escape(key, &[])?, filters::escape(item, &[])?)?;
        budget::allow(out.len())?;
    }
    made(if has_space.is_undefined() || has_space.is_true() { out } else { out.chars().skip(1).collect() })
}

fn is_blank(char: &char) -> bool {
    char.is_ascii_whitespace() || *char == '\x0b'
}

/// Whether Python's textwrap may break a line before the character at `at`.
fn may_break(line: &[char], at: usize, at_hyphens: bool) -> bool {
    let is = |place: usize, test: &dyn Fn(char) -> bool| line.get(place).is_some_and(|&char| test(char));
    let in_word = |char| char == '_' || strings::is_alphanumeric(char);
    let letter = |place| is(place, &|char| in_word(char) && crate::text::unicode::decimal(char).is_none());
    let hyphen = |place| is(place, &|char| char == '-');
    let back = |steps| at.wrapping_sub(steps);
    if is_blank(&line[at - 1]) != is_blank(&line[at]) {
        return true;
    } else if !at_hyphens || hyphen(at - 1) == hyphen(at) {
        return false;
    }
    // The run of hyphens that starts or ends here.
    let start = at - line[..at].iter().rev().take_while(|&&char| char == '-').count();
    let end = at + line[at..].iter().take_while(|&&char| char == '-').count();
    let follows_word = is(start.wrapping_sub(1), &|char| in_word(char) || "!\"'&.,?".contains(char));
    let is_dash = end - start > 1 && follows_word && is(end, &in_word);
    let has_letters_before = letter(back(2)) && (letter(back(3)) || (hyphen(back(3)) && letter(back(4))));
    is_dash || (hyphen(at - 1) && has_letters_before && letter(at) && letter(at + 1 + usize::from(hyphen(at + 1))))
}

fn word_wrap(value: &Value, args: &[Value]) -> Result {
    let names = ["width", "break_long_words", "wrapstring", "break_on_hyphens"];
    let [width, cuts_words, joint, at_hyphens] = named(args, names)?;
    let [cuts_words, at_hyphens] = [cuts_words, at_hyphens].map(|flag| flag.is_undefined() || flag.is_true());
    let width =
        Some(width_or(&width, 79)?).filter(|&width| width > 0).ok_or_else(|| invalid("a width must be over 0"))?;
    let mut wrapped = Vec::new();
    for line in strings::call(value, "splitlines", &[])?.try_iter()? {
        let line: Vec<_> = line.as_str().unwrap_or_default().chars().collect();
        budget::reserve(line.len(), budget::ITEM)?;
        let mut ends = (1..=line.len()).filter(|&at| at == line.len() || may_break(&line, at, at_hyphens)).peekable();
        let first = wrapped.len();
        let mut at = 0;
        while at < line.len() {
            if wrapped.len() > first && is_blank(&line[at]) {
                at = ends.next().unwrap_or(line.len());
            }
            // `last` is where the last chunk that is taken starts.
            let start = at;
            let mut last = at;
            while let Some(end) = ends.next_if(|end| end - start <= width) {
                last = at;
                at = end;
            }
            if ends.peek().is_some_and(|end| end - at > width) && cuts_words {
                let room = &line[at..start + width];
                let hyphen = room.iter().rposition(|&char| char == '-' && at_hyphens);
                let hyphen = hyphen.filter(|&hyphen| room[..hyphen].iter().any(|&char| char != '-'));
                last = at;
                at += hyphen.map_or(room.len(), |hyphen| hyphen + 1);
            } else if at == start {
                at = ends.next().unwrap_or(line.len());
            }
            let end = if line[last..at].iter().all(|&char| is_space(char)) { last } else { at };
            wrapped.extend((start < end).then(|| Value::from(String::from_iter(&line[start..end]))));
        }
        wrapped.extend((wrapped.len() == first).then(|| "".into()));
    }
    strings::join(&print::str(given(&joint).unwrap_or(&"\n".into()))?, wrapped.iter().map(print::str))
}
