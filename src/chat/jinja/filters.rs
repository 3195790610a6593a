//! Jinja's filters on strings and numbers, with its names for their arguments.

use minijinja::Value;
use minijinja::value::ValueKind;

use super::arguments::{self, given, named, number, whole, whole_or, width_or};
use super::strings::{self, is_space};
use super::{Result, budget, collections, format, invalid, objects, operators, print, text};
use crate::chat::traced::{Origin, Str, Traced};

pub type Filter = fn(&Value, &[Value]) -> Result;

pub const FILTERS: [(&str, Filter); 24] = [
    ("capitalize", |value, args| method(value, "capitalize", args)),
    ("center", |value, args| method(value, "center", &[whole_or(&named(args, ["width"])?[0], 80)?.into()])),
    ("count", length),
    ("d", default),
    ("default", default),
    ("e", escape),
    ("escape", escape),
    ("float", float),
    ("forceescape", escape),
    ("format", format),
    ("indent", indent),
    ("int", int),
    ("length", length),
    ("lower", |value, args| method(value, "lower", args)),
    ("replace", replace),
    ("round", round),
    // Jinja would escape whatever is added to the result.
    ("safe", |value, _| string(value)),
    ("string", |value, _| string(value)),
    ("title", title),
    ("tojson", print::to_json),
    ("trim", |value, args| method(value, "strip", args)),
    ("truncate", truncate),
    ("upper", |value, args| method(value, "upper", args)),
    ("wordcount", word_count),
];

fn string(value: &Value) -> Result {
    if value.kind() == ValueKind::String {
        return Ok(value.clone());
    }
    print::str(value).map(|text| text.part(0..text.len()))
}

fn method(value: &Value, name: &str, args: &[Value]) -> Result {
    strings::call(&string(value)?, name, args)
}

fn default(value: &Value, args: &[Value]) -> Result {
    let [other, boolean] = named(args, ["default_value", "boolean"])?;
    let is_missing = value.is_undefined() || (boolean.is_true() && !value.is_true());
    Ok(if !is_missing {
        value.clone()
    } else if args.is_empty() || (other.is_undefined() && args[0].is_kwargs()) {
        "".into()
    } else {
        other
    })
}

fn length(value: &Value, _: &[Value]) -> Result {
    let lazy = || value.downcast_object_ref::<objects::Generator>().map(|generator| generator.peek_all().len());
    let len = if value.is_undefined() { Some(0) } else { value.len().or_else(lazy) };
    len.map(Value::from).ok_or_else(|| invalid(format!("{} has no length", value.kind())))
}

fn replace(value: &Value, args: &[Value]) -> Result {
    let [old, new, count] = named(args, ["old", "new", "count"])?;
    method(value, "replace", &[string(&old)?, string(&new)?, count])
}

fn format(value: &Value, args: &[Value]) -> Result {
    let values = match arguments::split(args)? {
        (numbered, named) if named.is_empty() => collections::tuple(numbered),
        ([], named) => Value::from_pairs(named),
        _ => return Err(invalid("format takes values by position or by name, and not both")),
    };
    format::percent(&print::str(value)?, &values)
}

pub fn escape(value: &Value, _: &[Value]) -> Result {
    budget::weigh(print::str(value)?.map_chars(|_, char, out| match char {
        '&' => out.push_str("&amp;"),
        '<' => out.push_str("&lt;"),
        '>' => out.push_str("&gt;"),
        '"' => out.push_str("&#34;"),
        '\'' => out.push_str("&#39;"),
        _ => out.push(char),
    }))
}

/// Unlike the method, it starts a word only after a space, a hyphen or an opening bracket.
fn title(value: &Value, _: &[Value]) -> Result {
    let text = print::str(value)?;
    budget::weigh(text.map_chars(|at, char, out| {
        if at == 0 || text[..at].ends_with(|before| is_space(before) || "-({[<".contains(before)) {
            out.extend(char.to_uppercase());
        } else {
            strings::push_lower(&text, at, char, out);
        }
    }))
}

fn indent(value: &Value, args: &[Value]) -> Result {
    let [width, first, blank] = named(args, ["width", "first", "blank"])?;
    let margin = print::margin(&width)?;
    let mut out = Traced::default();
    let lines = strings::call(&operators::concatenate(value, &"\n".into())?, "splitlines", &[])?;
    for (at, line) in lines.try_iter()?.enumerate() {
        out.push_plain(if at == 0 { "" } else { "\n" });
        if if at == 0 { first.is_true() } else { blank.is_true() || line.is_true() } {
            out.push(&margin);
        }
        out.push(&print::str(&line)?);
        budget::allow(out.size())?;
    }
    budget::reserve(1, out.size()).map(|()| out.to_value())
}

fn truncate(value: &Value, args: &[Value]) -> Result {
    let [length, cut_words, end, leeway] = named(args, ["length", "killwords", "end", "leeway"])?;
    let text = print::str(value)?;
    let length = width_or(&length, 255)?;
    let end = given(&end).map_or(Ok(Str::new("...", Origin::default())), print::str)?;
    let room = length.checked_sub(end.chars().count()).ok_or_else(|| invalid("truncate's end is over its length"))?;
    if value.len().unwrap_or(0) <= length.saturating_add(width_or(&leeway, 5)?) {
        return Ok(value.clone());
    }
    let cut = text::byte_of(&text, room);
    let mut out = Traced::default();
    out.push_part(&text, 0..text[..cut].rfind(' ').filter(|_| !cut_words.is_true()).unwrap_or(cut));
    out.push(&end);
    Ok(out.to_value())
}

fn word_count(value: &Value, _: &[Value]) -> Result {
    let text = print::str(value)?;
    let words = text.split(|char| char != '_' && !strings::is_alphanumeric(char));
    Ok(words.filter(|word| !word.is_empty()).count().into())
}

/// A number as Python reads it, in ASCII: it may have spaces around it, and an underscore between two digits.
fn digits(text: &str, is_digit: fn(&u8) -> bool) -> Option<String> {
    let ascii =
        |char: char| crate::text::unicode::decimal(char).and_then(|digit| char::from_digit(digit, 10)).unwrap_or(char);
    let text: String = text.trim_matches(is_space).chars().map(ascii).collect();
    let has_digit = |at: usize| text.as_bytes().get(at).is_some_and(is_digit);
    let joins = text.match_indices('_').all(|(at, _)| has_digit(at.wrapping_sub(1)) && has_digit(at + 1));
    joins.then(|| text.replace('_', ""))
}

pub fn to_float(value: &Value) -> Option<f64> {
    value.as_str().map_or_else(|| number(value), |text| digits(text, u8::is_ascii_digit)?.parse().ok())
}

fn float(value: &Value, args: &[Value]) -> Result {
    let [default] = named(args, ["default"])?;
    Ok(to_float(defined(value)?).map_or(if default.is_undefined() { 0.0.into() } else { default }, Value::from))
}

fn defined(value: &Value) -> Result<&Value> {
    Some(value).filter(|value| !value.is_undefined()).ok_or_else(|| invalid("an undefined value is no number"))
}

fn int(value: &Value, args: &[Value]) -> Result {
    let [default, base] = named(args, ["default", "base"])?;
    let base = whole_or(&base, 10)?;
    let parse = |text: &str| {
        let text = digits(text, u8::is_ascii_alphanumeric)?.to_ascii_lowercase();
        let (sign, text) = text.split_at(usize::from(text.starts_with(['+', '-'])));
        let prefixed = [("0x", 16), ("0o", 8), ("0b", 2)].into_iter().filter(|&(_, own)| base == own || base == 0);
        let mut prefixed = prefixed.filter_map(|(prefix, own)| Some((text.strip_prefix(prefix)?, own)));
        let (text, base) = prefixed.next().unwrap_or((text, if base == 0 { 10 } else { base }));
        (2..=36).contains(&base).then(|| i128::from_str_radix(&format!("{sign}{text}"), base as u32).ok())?
    };
    let cut = || to_float(value).filter(|number| number.is_finite()).map(arguments::cut);
    match defined(value)?.as_str().map_or_else(|| whole(value), parse).map(Ok).or_else(cut).transpose()? {
        Some(whole) => Ok(i64::try_from(whole).map_or_else(|_| whole.into(), Value::from)),
        None => Ok(if default.is_undefined() { 0.into() } else { default }),
    }
}

fn round(value: &Value, args: &[Value]) -> Result {
    let [precision, method] = named(args, ["precision", "method"])?;
    let float = number(value).ok_or_else(|| invalid(format!("cannot round {}", value.kind())))?;
    let precision = whole_or(&precision, 0)?.clamp(-308, 400) as i32;
    let scale = 10f64.powi(precision.abs());
    let by =
        |round: fn(f64) -> f64| if precision < 0 { round(float / scale) * scale } else { round(float * scale) / scale };
    Ok(match (method.as_str().unwrap_or("common"), whole(value)) {
        ("ceil", _) => (by(f64::ceil) + 0.0).into(),
        ("floor", _) => (by(f64::floor) + 0.0).into(),
        ("common", Some(whole)) if precision >= 0 => whole.into(),
        ("common", Some(_)) => (by(f64::round_ties_even) as i128).into(),
        ("common", None) if precision < 0 => by(f64::round_ties_even).into(),
        // Printing rounds the exact value, as Python does, where scaling would round twice.
        ("common", None) => format!("{float:.*}", precision as usize).parse().unwrap_or(float).into(),
        _ => return Err(invalid("round's method must be common, ceil or floor")),
    })
}
