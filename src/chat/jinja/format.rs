//! `%` and `str.format`. The pattern is taken apart here, so that its text and the values keep their origins. minijinja
//! lays out the numbers and the padding.

use minijinja::Value;
use minijinja::formatting::{self, FormatStyle};
use minijinja::value::ValueKind;

use super::arguments::{self, whole};
use super::{Result, access, budget, collections, invalid, print, text};
use crate::chat::traced::{Origin, Str, Traced};

/// Appends one value as `field` says, which is a whole pattern for it alone.
fn lay_out(style: FormatStyle, field: &str, value: &Value, out: &mut Traced) -> Result<()> {
    let numbers = field.split(|char: char| !char.is_ascii_digit()).filter(|digits| !digits.is_empty());
    numbers.map(|digits| digits.parse().unwrap_or(usize::MAX)).try_for_each(|width| budget::reserve(width, 1))?;
    let Some(text) = Str::of(value) else {
        let number = whole(value).map_or_else(|| value.clone(), Value::from);
        let laid = formatting::format(style, field, std::slice::from_ref(&number))?;
        let origin = if number.is_integer() { Origin::TEMPLATE } else { Origin::default() };
        out.write(origin, |out| out.push_str(&laid));
        return Ok(());
    };
    // minijinja pads by bytes, so it lays out a stand-in with a byte for each character.
    let stand_in = if field.contains('\0') { "\x01" } else { "\0" };
    let laid = formatting::format(style, field, &[stand_in.repeat(text.chars().count()).into()])?;
    let start = laid.find(stand_in).unwrap_or(0);
    let count = laid.matches(stand_in).count();
    out.push_plain(&laid[..start]);
    out.push_part(&text, 0..text::byte_of(&text, count));
    out.push_plain(&laid[start + count..]);
    Ok(())
}

/// `str`, `repr` or `ascii` of a value, by its letter.
fn converted(value: &Value, letter: char) -> Result {
    let text = match letter {
        's' => print::str(value)?,
        'r' | 'a' => print::repr(value, letter == 'a')?,
        _ => return Err(invalid(format!("a format has the unknown conversion {letter:?}"))),
    };
    Ok(text.part(0..text.len()))
}

/// `pattern % values`, where a tuple is several values.
pub fn percent(pattern: &Str, values: &Value) -> Result {
    let mut left = if values.is_tuple() { collections::items(values)? } else { vec![values.clone()] }.into_iter();
    let mut next = || left.next().ok_or_else(|| invalid("a format has more fields than values"));
    let mut out = Traced::default();
    let mut at = 0;
    while let Some(start) = pattern[at..].find('%').map(|found| at + found) {
        out.push_part(pattern, at..start);
        let rest = &pattern[start + 1..];
        let keyed = rest.strip_prefix('(').and_then(|rest| rest.split_once(')'));
        let rest = keyed.map_or(rest, |(_, rest)| rest);
        let tail = rest.trim_start_matches(|char: char| char.is_ascii_digit() || "#-+ .*hlL".contains(char));
        let letter = tail.chars().next().ok_or_else(|| invalid("a format ends inside a field"))?;
        at = pattern.len() - tail.len() + letter.len_utf8();
        if letter == '%' {
            out.push_part(pattern, start..start + 1);
            continue;
        }
        let mut flags = rest[..rest.len() - tail.len()].replace(['h', 'l', 'L'], "");
        while flags.contains('*') {
            flags = flags.replacen('*', &arguments::whole_or(&next()?, 0)?.to_string(), 1);
        }
        let value = match keyed {
            Some((key, _)) => values.as_object().and_then(|map| map.get_value(&key.into())),
            None => Some(next()?),
        };
        let value = value.ok_or_else(|| invalid("a format names a value that it is not given"))?;
        let (value, letter) = match letter {
            's' | 'r' | 'a' => (converted(&value, letter)?, 's'),
            'd' | 'i' | 'u' => {
                let cut = || arguments::number(&value).map(arguments::cut);
                (whole(&value).map(Ok).or_else(cut).ok_or_else(|| invalid("%d needs a number"))??.into(), 'd')
            }
            _ => (value, letter),
        };
        lay_out(FormatStyle::Printf, &format!("%{flags}{letter}"), &value, &mut out)?;
        budget::allow(out.size())?;
    }
    if next().is_ok()
        && !matches!(values.kind(), ValueKind::Map | ValueKind::Undefined)
        && (values.is_tuple() || values.kind() != ValueKind::Seq)
    {
        return Err(invalid("a format has fewer fields than values"));
    }
    out.push_part(pattern, at..pattern.len());
    budget::reserve(1, out.size()).map(|()| out.to_value())
}

/// The values that the fields of `str.format` name.
pub struct Fields<'a> {
    pub numbered: &'a [Value],
    pub named: Vec<(Value, Value)>,
    /// The number that the next `{}` stands for.
    pub next: usize,
}

impl Fields<'_> {
    /// The value of a name such as `0`, `call.name` or `parts[1]`.
    fn get(&mut self, path: &str) -> Result {
        let (first, mut rest) = path.split_at(path.find(['.', '[']).unwrap_or(path.len()));
        self.next += usize::from(first.is_empty());
        let found = match if first.is_empty() { Ok(self.next - 1) } else { first.parse() } {
            Ok(number) => self.numbered.get::<usize>(number),
            Err(_) => self.named.iter().find(|(key, _)| key.as_str() == Some(first)).map(|(_, value)| value),
        };
        let mut value = found.cloned().ok_or_else(|| invalid(format!("a format is given no value for {{{path}}}")))?;
        while !rest.is_empty() {
            let (step, after) = rest.split_at(rest[1..].find(['.', '[']).map_or(rest.len(), |at| at + 1));
            value = match step[1..].strip_suffix(']') {
                Some(key) => access::item(&value, &key.parse::<i64>().map_or_else(|_| key.into(), Value::from))?,
                None => access::attribute(&value, &step[1..])?,
            };
            rest = after;
        }
        Ok(value)
    }

    /// `pattern.format(..)`.
    pub fn fill(&mut self, pattern: &Str) -> Result {
        let mut out = Traced::default();
        let mut at = 0;
        let unbalanced = || invalid("a format has a brace without its partner");
        while let Some(start) = pattern[at..].find(['{', '}']).map(|found| at + found) {
            let is_doubled = pattern[start + 1..].starts_with(&pattern[start..=start]);
            out.push_part(pattern, at..start + usize::from(is_doubled));
            if is_doubled {
                at = start + 2;
                continue;
            }
            let mut depth = 0;
            let closes = |char| {
                depth += i32::from(char == '{') - i32::from(char == '}');
                depth <= 0
            };
            let len = pattern[start..].find(closes).filter(|&len| len > 0).ok_or_else(unbalanced)?;
            self.field(&pattern[start + 1..start + len], &mut out)?;
            budget::allow(out.size())?;
            at = start + len + 1;
        }
        out.push_part(pattern, at..pattern.len());
        budget::reserve(1, out.size()).map(|()| out.to_value())
    }

    fn field(&mut self, field: &str, out: &mut Traced) -> Result<()> {
        let (name, layout) = field.split_once(':').unwrap_or((field, ""));
        let value = match name.split_once('!') {
            Some((name, letter)) => converted(&self.get(name)?, letter.parse().unwrap_or('!'))?,
            None => self.get(name)?,
        };
        if layout.is_empty() {
            out.push(&print::str(&value)?);
            return Ok(());
        }
        // A layout may have fields of its own, as in `{:{width}}`, but they may have none.
        let mut parts = layout.split(['{', '}']);
        let mut filled = parts.next().unwrap_or_default().to_owned();
        while let Some(name) = parts.next() {
            filled.extend([&*print::str(&self.get(name)?)?, parts.next().unwrap_or_default()]);
            budget::allow(filled.len())?;
        }
        lay_out(FormatStyle::StrFormat, &format!("{{:{filled}}}"), &value, out)
    }
}
