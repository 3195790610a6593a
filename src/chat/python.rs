//! Values as Python writes them: `str` and `json.dumps`.

use std::borrow::Cow;
use std::fmt::Write;

use minijinja::value::ValueKind;
use minijinja::{Error, Value};

use super::environment::invalid;
use super::{budget, marks, strings};

pub fn str(value: &Value) -> Result<Cow<'_, str>, Error> {
    match value.as_str() {
        Some(text) => Ok(text.into()),
        None if value.is_undefined() => Ok("".into()),
        None => Writer::default().finish(value).map(Cow::from),
    }
}

/// transformers' own `tojson`, which does not escape HTML and keeps the order of keys.
pub fn to_json(value: &Value, args: &[Value]) -> Result<String, Error> {
    let [ascii, indent, separators, sorted] =
        strings::arguments(args, ["ensure_ascii", "indent", "separators", "sort_keys"])?;
    let (ascii, indent, sorted) = (ascii.is_true(), strings::margin(&indent)?, sorted.is_true());
    let separators = if separators.is_none() {
        indent.is_some().then(|| [",".into(), ": ".into()])
    } else {
        Some([separators.get_item_by_index(0)?.to_string(), separators.get_item_by_index(1)?.to_string()])
    };
    Writer { json: true, ascii, sorted, indent, separators, out: String::new() }.finish(value)
}

/// By default it writes `repr`.
#[derive(Default)]
struct Writer {
    json: bool,
    ascii: bool,
    sorted: bool,
    indent: Option<String>,
    /// Between items, and after a key.
    separators: Option<[String; 2]>,
    out: String,
}

impl Writer {
    fn finish(mut self, value: &Value) -> Result<String, Error> {
        self.value(value, 0)?;
        budget::reserve(1, self.out.len()).map(|()| self.out)
    }

    fn value(&mut self, value: &Value, depth: usize) -> Result<(), Error> {
        match value.kind() {
            ValueKind::String => self.string(value.as_str().unwrap_or_default())?,
            ValueKind::None if self.json => self.out += "null",
            ValueKind::Bool if self.json => write!(self.out, "{}", value.is_true())?,
            ValueKind::Number if !value.is_integer() => self.float(f64::try_from(value.clone())?)?,
            ValueKind::None | ValueKind::Bool | ValueKind::Number => write!(self.out, "{value}")?,
            ValueKind::Seq | ValueKind::Iterable | ValueKind::Map => self.collection(value, depth)?,
            kind if self.json => return Err(invalid(format!("tojson cannot write a value that is {kind}"))),
            _ => self.out += "Undefined",
        }
        Ok(())
    }

    fn collection(&mut self, value: &Value, depth: usize) -> Result<(), Error> {
        let (is_map, inner) = (value.kind() == ValueKind::Map, budget::descend(depth)?);
        let mut items: Vec<_> = value.try_iter()?.collect();
        if is_map && self.sorted {
            items.sort();
        }
        let (open, close) = match items.len() {
            _ if is_map => ("{", "}"),
            _ if self.json || !value.is_tuple() => ("[", "]"),
            1 => ("(", ",)"),
            _ => ("(", ")"),
        };
        self.out += open;
        for (at, item) in items.iter().enumerate() {
            if at > 0 {
                self.out += self.separators.as_ref().map_or(", ", |[between, _]| between);
            }
            self.new_line(inner)?;
            if is_map {
                if self.json && item.as_str().is_none() {
                    self.string(&Self { json: true, ..Self::default() }.finish(item)?)?;
                } else {
                    self.value(item, inner)?;
                }
                self.out += self.separators.as_ref().map_or(": ", |[_, after_key]| after_key);
                self.value(&value.get_item(item)?, inner)?;
            } else {
                self.value(item, inner)?;
            }
            budget::allow(self.out.len())?;
        }
        if !items.is_empty() {
            self.new_line(depth)?;
        }
        self.out += close;
        Ok(())
    }

    fn new_line(&mut self, depth: usize) -> Result<(), Error> {
        if let Some(indent) = &self.indent {
            budget::allow(self.out.len() + depth * indent.len())?;
            write!(self.out, "\n{}", indent.repeat(depth))?;
        }
        Ok(())
    }

    fn float(&mut self, number: f64) -> std::fmt::Result {
        // Rust turns to an exponent where Python does, but does not pad or sign it.
        let text = format!("{number:?}");
        match text.split_once('e').and_then(|(digits, power)| Some((digits, power.parse::<i32>().ok()?))) {
            Some((digits, power)) => write!(self.out, "{digits}e{power:+03}"),
            None if self.json => self.out.write_str(&text.replace("inf", "Infinity")),
            None => self.out.write_str(&text.replace("NaN", "nan")),
        }
    }

    fn string(&mut self, text: &str) -> std::fmt::Result {
        let quote = if self.json || (text.contains('\'') && !text.contains('"')) { '"' } else { '\'' };
        let (out, mark) = (&mut self.out, marks::current());
        out.push(quote);
        for char in text.chars() {
            let code = u32::from(char);
            match char {
                '\n' => *out += "\\n",
                '\r' => *out += "\\r",
                '\t' => *out += "\\t",
                '\x08' if self.json => *out += "\\b",
                '\x0c' if self.json => *out += "\\f",
                _ if char == quote || char == '\\' => out.extend(['\\', char]),
                ' '..='~' => out.push(char),
                _ if Some(char) == mark => out.push(char),
                _ if self.json && (self.ascii || char < ' ') => {
                    char.encode_utf16(&mut [0; 2]).iter().try_for_each(|unit| write!(out, "\\u{unit:04x}"))?
                }
                _ if self.json || is_printable(char) => out.push(char),
                _ if code < 0x100 => write!(out, "\\x{code:02x}")?,
                _ if code < 0x10000 => write!(out, "\\u{code:04x}")?,
                _ => write!(out, "\\U{code:08x}")?,
            }
        }
        out.write_char(quote)
    }
}

/// Rust's idea is Python's, except for a combining mark at the start of a string.
fn is_printable(char: char) -> bool {
    String::from_iter(['a', char]).escape_debug().nth(1) == Some(char)
}
