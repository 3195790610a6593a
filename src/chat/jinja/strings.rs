//! The methods of Python's `str`.

use std::ops::Range;

use minijinja::Value;

use super::arguments::{self, given, most, named, string, whole_or, width_or};
use super::format::Fields;
use super::text::{byte_of, repeat};
use super::{Result, budget, collections, invalid, print};
use crate::chat::traced::{Origin, Str, Traced};
use crate::text::unicode::{LETTER, NUMBER, class, decimal};

/// Python counts the four separators of ASCII as whitespace, and Unicode does not.
pub fn is_space(char: char) -> bool {
    char.is_whitespace() || ('\x1c'..='\x1f').contains(&char)
}

pub fn is_alphanumeric(char: char) -> bool {
    class(char.into()) & (LETTER | NUMBER) != 0
}

fn is_title(char: char) -> bool {
    !char.is_uppercase() && !char.is_lowercase() && char.to_lowercase().ne([char])
}

fn is_cased(char: char) -> bool {
    char.is_uppercase() || char.is_lowercase() || is_title(char)
}

/// Where a part of `text` lies in it.
fn range_of(text: &str, part: &str) -> Range<usize> {
    let start = part.as_ptr().addr() - text.as_ptr().addr();
    start..start + part.len()
}

pub fn call(value: &Value, name: &str, args: &[Value]) -> Result {
    let text = string(value)?;
    let part = |part: &str| if part.len() == text.len() { value.clone() } else { text.part(range_of(&text, part)) };
    let parts = |parts: Vec<&str>| parts.into_iter().map(part).collect::<Value>();
    Ok(match name {
        "strip" | "lstrip" | "rstrip" => {
            let [chars] = named(args, ["chars"])?;
            let chars = given(&chars).map(string).transpose()?;
            let strips = |char| chars.as_ref().map_or_else(|| is_space(char), |chars| chars.contains(char));
            let rest = if name == "rstrip" { &text } else { text.trim_start_matches(strips) };
            part(if name == "lstrip" { rest } else { rest.trim_end_matches(strips) })
        }
        "removeprefix" | "removesuffix" => {
            let [end] = named(args, [""])?;
            let end = string(&end)?;
            part(
                if name == "removeprefix" { text.strip_prefix(&*end) } else { text.strip_suffix(&*end) }
                    .unwrap_or(&text),
            )
        }
        "split" | "rsplit" => {
            let [separator, limit] = named(args, ["sep", "maxsplit"])?;
            let separator = given(&separator).map(separator_of).transpose()?;
            parts(split(&text, separator, most(&limit)?, name == "rsplit")?)
        }
        "splitlines" => parts(lines(&text, named(args, ["keepends"])?[0].is_true())?),
        "partition" | "rpartition" => {
            let [separator] = named(args, [""])?;
            let separator = separator_of(&separator)?;
            let len = text.len();
            let (found, missing) =
                if name == "partition" { (text.find(separator), len) } else { (text.rfind(separator), 0) };
            let (start, end) = found.map_or((missing, missing), |at| (at, at + separator.len()));
            collections::tuple([0..start, start..end, end..len].map(|range| part(&text[range])))
        }
        "replace" => {
            let [old, new, limit] = named(args, ["old", "new", "count"])?;
            replace(&text, &string(&old)?, &string(&new)?, most(&limit)?)?
        }
        "join" => {
            let items = collections::items(&named(args, [""])?[0])?;
            join(&text, items.iter().map(string))?
        }
        "format" => {
            let (numbered, named) = arguments::split(args)?;
            Fields { numbered, named, next: 0 }.fill(&text)?
        }
        "format_map" => {
            Fields { numbered: &[], named: collections::pairs(&named(args, [""])?[0])?, next: 0 }.fill(&text)?
        }
        "center" | "ljust" | "rjust" | "zfill" => pad(&text, name, args)?,
        "expandtabs" => expand_tabs(&text, width_or(&named(args, ["tabsize"])?[0], 8)?)?,
        "find" | "rfind" | "index" | "rindex" | "count" | "startswith" | "endswith" => search(&text, name, args)?,
        _ if name.starts_with("is") => named(args, []).map(|[]| is(&text, name).into())?,
        _ => named(args, []).and_then(|[]| change_case(&text, name))?,
    })
}

fn separator_of(value: &Value) -> Result<&str> {
    value.as_str().filter(|text| !text.is_empty()).ok_or_else(|| invalid("a separator must be a string, and not empty"))
}

fn split<'a>(text: &'a str, separator: Option<&str>, most: usize, from_end: bool) -> Result<Vec<&'a str>> {
    let mut parts = Vec::new();
    let mut rest = text;
    loop {
        if separator.is_none() {
            rest = if from_end { rest.trim_end_matches(is_space) } else { rest.trim_start_matches(is_space) };
        }
        let cut = match separator {
            _ if parts.len() == most => None,
            Some(separator) if from_end => rest.rsplit_once(separator),
            Some(separator) => rest.split_once(separator),
            None if from_end => rest.rsplit_once(is_space),
            None => rest.split_once(is_space),
        };
        let Some((before, after)) = cut else { break };
        budget::work(budget::ITEM).and_then(|()| budget::allow(parts.len() * budget::ITEM))?;
        parts.push(if from_end { after } else { before });
        rest = if from_end { before } else { after };
    }
    parts.extend((separator.is_some() || !rest.is_empty()).then_some(rest));
    if from_end {
        parts.reverse();
    }
    Ok(parts)
}

fn lines(mut text: &str, keep_ends: bool) -> Result<Vec<&str>> {
    const ENDS: [char; 10] = ['\n', '\r', '\x0b', '\x0c', '\x1c', '\x1d', '\x1e', '\u{85}', '\u{2028}', '\u{2029}'];
    let mut lines = Vec::new();
    while !text.is_empty() {
        let (line, rest) = text.split_at(text.find(ENDS).unwrap_or(text.len()));
        let end = if rest.starts_with("\r\n") { 2 } else { rest.chars().next().map_or(0, char::len_utf8) };
        budget::work(budget::ITEM).and_then(|()| budget::allow(lines.len() * budget::ITEM))?;
        lines.push(if keep_ends { &text[..line.len() + end] } else { line });
        text = &rest[end..];
    }
    Ok(lines)
}

fn replace(text: &Str, old: &str, new: &Str, most: usize) -> Result {
    let mut out = Traced::default();
    let mut done = 0;
    for (at, _) in text.match_indices(old).take(most) {
        out.push_part(text, done..at);
        out.push(new);
        budget::allow(out.size())?;
        done = at + old.len();
    }
    out.push_part(text, done..text.len());
    budget::reserve(1, out.size()).map(|()| out.to_value())
}

pub fn join<'a>(separator: &Str, items: impl Iterator<Item = Result<Str<'a>>>) -> Result {
    let mut out = Traced::default();
    for (at, item) in items.enumerate() {
        if at > 0 {
            out.push(separator);
        }
        out.push(&item?);
        budget::allow(out.size())?;
    }
    budget::reserve(1, out.size()).map(|()| out.to_value())
}

fn pad(text: &Str, name: &str, args: &[Value]) -> Result {
    let [width, fill] = named(args, ["", ""])?;
    let usual = Str::new(if name == "zfill" { "0" } else { " " }, Origin::default());
    let width = width_or(&width, 0)?;
    let fill = given(&fill).map_or(Ok(usual), string)?;
    if fill.chars().count() != 1 {
        return Err(invalid("the fill must be one character"));
    }
    let missing = width.saturating_sub(text.chars().count());
    let before = match name {
        "ljust" => 0,
        "center" => missing / 2 + (missing & width & 1),
        _ => missing,
    };
    let mut out = Traced::default();
    let sign = usize::from(name == "zfill" && text.starts_with(['+', '-']));
    out.push_part(text, 0..sign);
    out.push(&repeat(&fill, before)?.into());
    out.push_part(text, sign..text.len());
    out.push(&repeat(&fill, missing - before)?.into());
    Ok(out.to_value())
}

fn expand_tabs(text: &Str, size: usize) -> Result {
    budget::reserve(text.matches('\t').count(), size)?;
    let mut column = 0usize;
    Ok(text.map_chars(|_, char, out| {
        let width = if char == '\t' { column.checked_rem(size).map_or(0, |used| size - used) } else { 1 };
        out.extend(std::iter::repeat_n(if char == '\t' { ' ' } else { char }, width));
        column = if matches!(char, '\n' | '\r') { 0 } else { column + width };
    }))
}

fn search(text: &str, name: &str, args: &[Value]) -> Result {
    let [needle, start, end] = named(args, ["", "", ""])?;
    // The characters that are searched, and the number of the first. There are none if they would start past the end.
    let mut within = Some(text);
    let mut first = 0;
    if given(&start).or(given(&end)).is_some() {
        let len = text.chars().count() as i64;
        let place = |at: i64| if at < 0 { (at + len).max(0) } else { at };
        let start = place(whole_or(&start, 0)?);
        let end = place(whole_or(&end, len)?).min(len);
        within = (start <= end).then(|| &text[byte_of(text, start as usize)..byte_of(text, end as usize)]);
        first = start;
    }
    if name.ends_with("with") {
        let ends = if needle.is_tuple() { collections::items(&needle)? } else { vec![needle] };
        let has = |end: &str| {
            within.is_some_and(|text| if name == "endswith" { text.ends_with(end) } else { text.starts_with(end) })
        };
        return ends.iter().try_fold(false, |found, end| Ok(found || has(&string(end)?))).map(Value::from);
    }
    let needle = string(&needle)?;
    if name == "count" {
        return Ok(within.map_or(0, |text| text.matches(&*needle).count()).into());
    }
    let before = |text: &str| {
        let at = if name.starts_with('r') { text.rfind(&*needle) } else { text.find(&*needle) };
        at.map(|at| text[..at].chars().count())
    };
    match within.and_then(before) {
        Some(count) => Ok((first + count as i64).into()),
        None if name.ends_with("find") => Ok((-1).into()),
        None => Err(invalid("substring not found")),
    }
}

pub fn is(text: &str, name: &str) -> bool {
    let all = |test: fn(char) -> bool| !text.is_empty() && text.chars().all(test);
    let only = |case: fn(char) -> bool| text.contains(case) && !text.contains(|char| is_cased(char) && !case(char));
    match name {
        "isalnum" => all(is_alphanumeric),
        "isalpha" => all(|char| class(char.into()) & LETTER != 0),
        "isascii" => text.is_ascii(),
        "isdecimal" => all(|char| decimal(char).is_some()),
        "isdigit" => all(|char| {
            decimal(char).is_some() || matches!(char, '²' | '³' | '¹' | '⁰' | '⁴'..='⁹' | '₀'..='₉' | '①'..='⑨')
        }),
        "isnumeric" => all(|char| char.is_numeric() || "零一二三四五六七八九十百千万萬億亿".contains(char)),
        "isidentifier" => all(crate::text::unicode::is_word) && !text.starts_with(char::is_numeric),
        "isprintable" => text.chars().all(print::is_printable),
        "isspace" => all(is_space),
        "islower" => only(char::is_lowercase),
        "isupper" => only(char::is_uppercase),
        _ => {
            let before = std::iter::once(' ').chain(text.chars());
            let fits = |(before, char): (char, char)| !is_cased(char) || char.is_lowercase() == is_cased(before);
            text.contains(is_cased) && before.zip(text.chars()).all(fits)
        }
    }
}

/// Appends the lower case of the character at `at`. A sigma's depends on whether it ends a word.
pub fn push_lower(text: &str, at: usize, char: char, out: &mut String) {
    if char != 'Σ' {
        return out.extend(char.to_lowercase());
    }
    // Rust has the rule only for whole strings. It looks past apostrophes and accents, so it is given a few characters.
    const CONTEXT: usize = 8;
    let start = text[..at].char_indices().nth_back(CONTEXT).map_or(0, |(start, _)| start);
    let end = text[at..].char_indices().nth(CONTEXT).map_or(text.len(), |(end, _)| at + end);
    out.extend(text[start..end].to_lowercase()[text[start..at].to_lowercase().len()..].chars().next());
}

/// Title case is upper case, except for the characters that stand for several letters.
fn push_title(char: char, out: &mut String) {
    match char {
        'Ǆ'..='ǌ' => out.push(['ǅ', 'ǈ', 'ǋ'][(char as usize - 'Ǆ' as usize) / 3]),
        'Ǳ'..='ǳ' => out.push('ǲ'),
        // Georgian.
        'ა'..='ჿ' => out.push(char),
        _ => {
            let mut upper = char.to_uppercase();
            out.extend(upper.next());
            out.extend(upper.flat_map(char::to_lowercase));
        }
    }
}

fn change_case(text: &Str, name: &str) -> Result {
    budget::reserve(1, text.len())?;
    Ok(text.map_chars(|at, char, out| match name {
        "upper" => out.extend(char.to_uppercase()),
        "swapcase" if char.is_lowercase() => out.extend(char.to_uppercase()),
        "swapcase" if is_title(char) => out.push(char),
        "casefold" if char != 'ı' => {
            out.extend(char.to_lowercase().flat_map(char::to_uppercase).flat_map(char::to_lowercase));
        }
        "capitalize" if at == 0 => push_title(char, out),
        "title" if !text[..at].ends_with(is_cased) => push_title(char, out),
        _ => push_lower(text, at, char, out),
    }))
}
