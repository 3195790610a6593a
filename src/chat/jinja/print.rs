//! Values as Python writes them: `str`, `repr` and `json.dumps`.

use std::fmt::Write;

use minijinja::Value;
use minijinja::value::ValueKind;

use super::arguments::{given, named, width_or};
use super::objects::{Generator, Group, View};
use super::{Result, budget, collections, invalid, text};
use crate::chat::traced::{Origin, Str, Traced};

pub fn str(value: &Value) -> Result<Str<'_>> {
    match Str::of(value) {
        Some(text) => Ok(text),
        None if value.is_undefined() => Ok(Str::new("", Origin::default())),
        // A template numbers its tokens so: `'<|image_' ~ loop.index ~ '|>'`.
        None if value.is_integer() => Ok(Str::new(value.to_string(), Origin::TEMPLATE)),
        None => repr(value, false),
    }
}

pub fn repr(value: &Value, ascii: bool) -> Result<Str<'static>> {
    Writer { ascii, ..Writer::default() }.finish(value).map(Str::from)
}

pub fn sorted_repr(value: &Value) -> Result<Traced> {
    Writer { sorted: true, ..Writer::default() }.finish(value)
}

/// transformers' own `tojson`, which does not escape HTML and keeps the order of keys.
pub fn to_json(value: &Value, args: &[Value]) -> Result {
    let [ascii, indent, separators, sorted] = named(args, ["ensure_ascii", "indent", "separators", "sort_keys"])?;
    let ascii = ascii.is_true();
    let sorted = sorted.is_true();
    let indent = given(&indent).map(|width| margin(width).map(|margin| margin.to_string())).transpose()?;
    let separators = match given(&separators) {
        None => indent.is_some().then(|| [",".into(), ": ".into()]),
        Some(pair) => Some([pair.get_item_by_index(0)?.to_string(), pair.get_item_by_index(1)?.to_string()]),
    };
    let writer = Writer { json: true, ascii, sorted, indent, separators, out: Traced::default() };
    writer.finish(value).map(|text| text.to_value())
}

/// One level of indentation, given as text or as a number of spaces.
pub fn margin(width: &Value) -> Result<Str<'_>> {
    let spaces = || text::repeat(&Str::new(" ", Origin::default()), width_or(width, 4)?).map(Str::from);
    Str::of(width).map_or_else(spaces, Ok)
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
    out: Traced,
}

impl Writer {
    fn finish(mut self, value: &Value) -> Result<Traced> {
        self.value(value, 0)?;
        budget::reserve(1, self.out.size()).map(|()| self.out)
    }

    fn value(&mut self, value: &Value, depth: usize) -> Result<()> {
        let is_lazy = value.downcast_object_ref::<Generator>().is_some();
        let word = match value.kind() {
            ValueKind::Iterable if !is_lazy && !self.json => return Err(invalid("a range prints only as a list")),
            ValueKind::String => return self.string(&str(value)?),
            ValueKind::Seq | ValueKind::Iterable | ValueKind::Map if !is_lazy => return self.collection(value, depth),
            ValueKind::None if self.json => "null".into(),
            ValueKind::Bool if self.json => value.is_true().to_string(),
            ValueKind::Number if !value.is_integer() => self.float(f64::try_from(value.clone())?),
            ValueKind::None | ValueKind::Bool | ValueKind::Number => value.to_string(),
            kind if self.json => return Err(invalid(format!("tojson cannot write a value that is {kind}"))),
            ValueKind::Undefined => "Undefined".into(),
            // Python adds an address, which differs from run to run.
            _ if is_lazy => "<generator object>".into(),
            _ => "<built-in method>".into(),
        };
        self.out.push_plain(&word);
        Ok(())
    }

    fn collection(&mut self, value: &Value, depth: usize) -> Result<()> {
        let is_map = value.kind() == ValueKind::Map;
        let inner = budget::descend(depth)?;
        let mut items = collections::items(value)?;
        if is_map && self.sorted {
            items.sort();
        }
        let (open, close) = match items.len() {
            _ if is_map => ("{", "}"),
            _ if self.json || !(value.is_tuple() || value.downcast_object_ref::<Group>().is_some()) => ("[", "]"),
            1 => ("(", ",)"),
            _ => ("(", ")"),
        };
        let view = value.downcast_object_ref::<View>().filter(|_| !self.json);
        view.iter().flat_map(|view| [&view.name, "("]).for_each(|part| self.out.push_plain(part));
        self.out.push_plain(open);
        for (at, item) in items.iter().enumerate() {
            if at > 0 {
                self.out.push_plain(self.separators.as_ref().map_or(", ", |[between, _]| between));
            }
            self.new_line(inner)?;
            if is_map {
                if self.json && item.as_str().is_none() {
                    self.string(&Self { json: true, ..Self::default() }.finish(item)?.into())?;
                } else {
                    self.value(item, inner)?;
                }
                self.out.push_plain(self.separators.as_ref().map_or(": ", |[_, after_key]| after_key));
                self.value(&value.get_item(item)?, inner)?;
            } else {
                self.value(item, inner)?;
            }
            budget::allow(self.out.size())?;
        }
        if !items.is_empty() {
            self.new_line(depth)?;
        }
        self.out.push_plain(close);
        self.out.push_plain(if view.is_some() { ")" } else { "" });
        Ok(())
    }

    fn new_line(&mut self, depth: usize) -> Result<()> {
        if let Some(indent) = &self.indent {
            budget::allow(self.out.len() + depth * indent.len())?;
            self.out.push_plain("\n");
            (0..depth).for_each(|_| self.out.push_plain(indent));
        }
        Ok(())
    }

    fn float(&self, number: f64) -> String {
        // Rust turns to an exponent where Python does, but does not pad or sign it.
        let text = format!("{number:?}");
        match text.split_once('e').and_then(|(digits, power)| Some((digits, power.parse::<i32>().ok()?))) {
            Some((digits, power)) => format!("{digits}e{power:+03}"),
            None if self.json => text.replace("inf", "Infinity"),
            None => text.replace("NaN", "nan"),
        }
    }

    fn string(&mut self, text: &Str) -> Result<()> {
        let quote = if self.json || (text.contains('\'') && !text.contains('"')) { "\"" } else { "'" };
        let json = self.json;
        let ascii = self.ascii;
        self.out.push_plain(quote);
        text.stretches(0..text.len(), |range, origin| {
            self.out.write(origin, |out| escape(&text[range], quote.as_bytes()[0], json, ascii, out));
        });
        self.out.push_plain(quote);
        Ok(())
    }
}

fn escape(mut text: &str, quote: u8, json: bool, ascii: bool, out: &mut String) {
    let highest = if json && !ascii { u8::MAX } else { b'~' };
    let is_plain = |byte: u8| (b' '..=highest).contains(&byte) && byte != quote && byte != b'\\';
    loop {
        let (plain, rest) = text.split_at(text.bytes().position(|byte| !is_plain(byte)).unwrap_or(text.len()));
        out.push_str(plain);
        let Some(char) = rest.chars().next() else { return };
        text = &rest[char.len_utf8()..];
        let code = u32::from(char);
        let written = match char {
            '\n' => out.write_str("\\n"),
            '\r' => out.write_str("\\r"),
            '\t' => out.write_str("\\t"),
            '\x08' if json => out.write_str("\\b"),
            '\x0c' if json => out.write_str("\\f"),
            '\\' | '"' | '\'' => write!(out, "\\{char}"),
            _ if json => char.encode_utf16(&mut [0; 2]).iter().try_for_each(|unit| write!(out, "\\u{unit:04x}")),
            _ if !ascii && is_printable(char) => out.write_char(char),
            _ if code < 0x100 => write!(out, "\\x{code:02x}"),
            _ if code < 0x10000 => write!(out, "\\u{code:04x}"),
            _ => write!(out, "\\U{code:08x}"),
        };
        written.expect("a string takes all that is written to it");
    }
}

/// Rust's idea is Python's, except for ASCII's quotes and for a combining mark at the start of a string.
pub fn is_printable(char: char) -> bool {
    char.is_ascii_graphic() || String::from_iter(['a', char]).escape_debug().nth(1) == Some(char)
}
