//! The one place where a file's bytes become text, however it was saved: with a byte-order mark, in UTF-16, or with
//! any kind of line end.

use std::borrow::Cow;

use crate::error::{Error, Result, invalid_model};

/// encoding_rs has these too, but its type brings the tables of every legacy encoding into the binary.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Encoding {
    Utf8,
    Utf16Le,
    Utf16Be,
}

impl Encoding {
    fn name(self) -> &'static str {
        ["UTF-8", "UTF-16LE", "UTF-16BE"][self as usize]
    }
}

/// The encoding, and the bytes after the byte-order mark.
pub fn encoding_of(bytes: &[u8]) -> (Encoding, &[u8]) {
    match bytes {
        [0xEF, 0xBB, 0xBF, rest @ ..] => (Encoding::Utf8, rest),
        [0xFF, 0xFE, rest @ ..] => (Encoding::Utf16Le, rest),
        [0xFE, 0xFF, rest @ ..] => (Encoding::Utf16Be, rest),
        // Every text format starts with ASCII, which in UTF-16 has a zero for every other byte.
        [1..0x80, 0, 1..0x80, 0, ..] => (Encoding::Utf16Le, bytes),
        [0, 1..0x80, 0, 1..0x80, ..] => (Encoding::Utf16Be, bytes),
        _ => (Encoding::Utf8, bytes),
    }
}

/// The error is the text up to the first fault.
fn from_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, String> {
    let (units, odd) = bytes.as_chunks();
    let mut text = String::with_capacity(bytes.len() / 2);
    for char in char::decode_utf16(units.iter().copied().map(unit)) {
        let Ok(char) = char else { return Err(text) };
        text.push(char);
    }
    if odd.is_empty() { Ok(text) } else { Err(text) }
}

/// The start of a file, which may end anywhere and may be no text, with U+FFFD for each fault.
pub fn decode_lossily(bytes: &[u8]) -> Cow<'_, str> {
    let wide = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&bytes.as_chunks().0.iter().copied().map(unit).collect::<Vec<_>>()).into()
    };
    match encoding_of(bytes) {
        (Encoding::Utf8, bytes) => String::from_utf8_lossy(bytes),
        (Encoding::Utf16Le, bytes) => wide(bytes, u16::from_le_bytes),
        (Encoding::Utf16Be, bytes) => wide(bytes, u16::from_be_bytes),
    }
}

pub fn decode(bytes: &[u8]) -> Result<Cow<'_, str>> {
    let (encoding, bytes) = encoding_of(bytes);
    let fault = |valid: &[u8]| {
        let line = valid.iter().filter(|&&byte| byte == b'\n').count() + 1;
        invalid_model!("line {line} is not valid {}: the file is damaged, or needs saving as UTF-8", encoding.name())
    };
    let text: Cow<str> = match encoding {
        Encoding::Utf8 => {
            simdutf8::compat::from_utf8(bytes).map_err(|error| fault(&bytes[..error.valid_up_to()]))?.into()
        }
        Encoding::Utf16Le => from_utf16(bytes, u16::from_le_bytes).map_err(|valid| fault(valid.as_bytes()))?.into(),
        Encoding::Utf16Be => from_utf16(bytes, u16::from_be_bytes).map_err(|valid| fault(valid.as_bytes()))?.into(),
    };
    Ok(if !text.contains('\n') && text.contains('\r') { text.replace('\r', "\n").into() } else { text })
}

/// A line of a text format, without the spaces and tabs at its end.
pub struct Line<'a> {
    pub text: &'a str,
    pub number: usize,
}

impl Line<'_> {
    pub fn fault(&self, what: &str) -> Error {
        invalid_model!("line {} {what}: {:?}", self.number, self.text.chars().take(60).collect::<String>())
    }
}

/// All the lines but the blank ones at the end.
pub fn lines(text: &str) -> impl Iterator<Item = Line<'_>> {
    let blank = [' ', '\t', '\r', '\n', '\u{1A}'];
    let lines = text.trim_end_matches(blank).lines().zip(1..);
    lines.map(move |(line, number)| Line { text: line.trim_end_matches(&blank[..3]), number })
}

pub fn filled_lines(text: &str) -> impl Iterator<Item = Line<'_>> {
    lines(text).filter(|line| !line.text.is_empty())
}

pub fn json_fault(error: serde_json::Error) -> Error {
    if error.is_eof() { invalid_model!("it is cut off: {error}") } else { invalid_model!("{error}") }
}
