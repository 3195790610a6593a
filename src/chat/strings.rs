//! Python's methods. minijinja-contrib has most; those here differ from its own, or need a limit or to see through
//! marks.

use minijinja::value::{Kwargs, from_args};
use minijinja::{Error, State, Value};
use minijinja_contrib::pycompat::unknown_method_callback;

use super::environment::invalid;
use super::{budget, marks, python};

/// Python counts the four separators of ASCII as whitespace, and Unicode does not.
fn is_space(char: char) -> bool {
    char.is_whitespace() || ('\x1c'..='\x1f').contains(&char)
}

pub fn method(state: &mut State, value: &Value, name: &str, args: &[Value]) -> Result<Value, Error> {
    let Some(text) = value.as_str() else { return unknown_method_callback(state, value, name, args) };
    budget::work(text.len() / 8)?;
    let mut args = args.to_vec();
    // What a template searches a message for is a marked literal, and the message has no marks.
    if let Some(needle) = args.first_mut().filter(|_| !matches!(name, "join" | "format")) {
        if matches!(name, "startswith" | "endswith" | "count") {
            *needle = marks::plain(needle);
            return unknown_method_callback(state, &marks::plain(value), name, &args);
        } else if !needle.as_str().is_some_and(|needle| text.contains(needle)) {
            *needle = marks::plain(needle);
        }
    }
    match name {
        "strip" | "lstrip" | "rstrip" => {
            let (chars,): (Option<&str>,) = from_args(&args)?;
            let strips = |char| chars.map_or(is_space(char), |chars| chars.contains(char));
            let text = if name == "rstrip" { text } else { text.trim_start_matches(strips) };
            return Ok(if name == "lstrip" { text } else { text.trim_end_matches(strips) }.into());
        }
        "removeprefix" => return from_args(&args).map(|(end,): (&str,)| text.strip_prefix(end).unwrap_or(text).into()),
        "removesuffix" => return from_args(&args).map(|(end,): (&str,)| text.strip_suffix(end).unwrap_or(text).into()),
        "find" | "rfind" | "index" | "rindex" => {
            let (needle,): (&str,) = from_args(&args)?;
            return match if name.starts_with('r') { text.rfind(needle) } else { text.find(needle) } {
                Some(at) => Ok(text[..at].chars().count().into()),
                None if name.ends_with("find") => Ok((-1).into()),
                None => Err(invalid("substring not found")),
            };
        }
        "rsplit" => {
            let (separator, most): (&str, Option<i64>) = from_args(&args)?;
            let count =
                most.and_then(|most| usize::try_from(most).ok()).map_or(usize::MAX, |most| most.saturating_add(1));
            budget::reserve(text.rsplitn(count, separator).count(), budget::ITEM)?;
            return Ok(text.rsplitn(count, separator).collect::<Vec<_>>().into_iter().rev().collect());
        }
        "split" => {
            let [separator, most] = arguments(&args, ["sep", "maxsplit"])?;
            args = vec![separator, most];
            let parts = args.first().and_then(Value::as_str).map(|separator| text.split(separator).count());
            budget::reserve(parts.unwrap_or_else(|| text.split_whitespace().count()), budget::ITEM)?;
        }
        "splitlines" => budget::reserve(text.lines().count(), budget::ITEM)?,
        "replace" => {
            let [old, new, most] = arguments(&args, ["old", "new", "count"])?;
            let (old, new, most) = (python::str(&old)?, python::str(&new)?, most.as_usize().unwrap_or(usize::MAX));
            budget::reserve(text.matches(&*old).take(most).count(), new.len())?;
            return Ok(text.replacen(&*old, &new, most).into());
        }
        "join" => args.first().map_or(Ok(()), |items| reserve_join(items, Some(value)))?,
        "format" => reserve_format(value, &args)?,
        _ => {}
    }
    unknown_method_callback(state, value, name, &args)
}

/// Jinja's `indent`. minijinja's drops a newline at the end.
pub fn indent(value: &Value, args: &[Value]) -> Result<String, Error> {
    let [width, first, blank] = arguments(args, ["width", "first", "blank"])?;
    let (text, margin) = (python::str(value)?, margin(&width)?.unwrap_or_else(|| "    ".into()));
    let lines = text.replace("\r\n", "\n");
    let lines = || lines.split(['\n', '\r', '\x0b', '\x0c', '\x1c', '\x1d', '\x1e', '\u{85}', '\u{2028}', '\u{2029}']);
    budget::reserve(lines().count(), margin.len())?;
    let mut out = String::new();
    for (at, line) in lines().enumerate() {
        let is_indented = if at == 0 { first.is_true() } else { blank.is_true() || !line.is_empty() };
        out.extend([if at == 0 { "" } else { "\n" }, if is_indented { &margin } else { "" }, line]);
    }
    Ok(out)
}

/// One level of indentation, given as text or as a number of spaces.
pub fn margin(width: &Value) -> Result<Option<String>, Error> {
    if width.is_none() || width.as_str().is_some() {
        return Ok(width.as_str().map(String::from));
    }
    let width = i64::try_from(width.clone())?.max(0) as usize;
    budget::reserve(width, 1).map(|()| Some(" ".repeat(width)))
}

/// Arguments given by position or by name. A missing one is none.
pub fn arguments<const N: usize>(args: &[Value], names: [&str; N]) -> Result<[Value; N], Error> {
    let (given, keywords): (&[Value], Kwargs) = from_args(args)?;
    let arg = |at: usize| given.get(at).cloned().or_else(|| keywords.get(names[at]).ok()).unwrap_or(().into());
    let values = std::array::from_fn(arg);
    keywords.assert_all_used().map(|()| values)
}

pub fn reserve_join(items: &Value, separator: Option<&Value>) -> Result<(), Error> {
    budget::reserve(items.len().unwrap_or(0), separator.and_then(Value::as_str).map_or(0, str::len))
}

/// Any field might repeat the largest argument, or pad it to the largest number in the format.
pub fn reserve_format(format: &Value, args: &[Value]) -> Result<(), Error> {
    let format = format.as_str().unwrap_or_default();
    let numbers = format.split(|char: char| !char.is_ascii_digit()).filter(|digits| !digits.is_empty());
    let width = numbers.map(|digits| digits.parse().unwrap_or(usize::MAX)).max().unwrap_or(0);
    let largest = args.iter().try_fold(width, |largest, arg| budget::size(arg).map(|size| size.max(largest)))?;
    budget::reserve(format.matches(['%', '{']).count(), largest)
}
