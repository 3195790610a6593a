//! The one place where a file's bytes become text, however it was saved: gzipped, with a byte-order mark, in
//! UTF-16, or with any kind of line end.

use std::borrow::Cow;
use std::io::Read;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::{File, gguf};
use crate::error::{Error, Result, invalid_model};
use crate::limits::MODEL_BYTES;

pub const GZIP_MAGIC: &[u8] = b"\x1F\x8B\x08";

/// Of a GGUF file it unpacks little more than the header.
pub fn gunzip(file: &mut File) -> Result<()> {
    const STEP: u64 = 4 << 20;
    if file.bytes.starts_with(GZIP_MAGIC) {
        file.bytes = file.read(|bytes| {
            let (mut plain, mut decoder) = (Vec::new(), flate2::read::MultiGzDecoder::new(bytes));
            loop {
                let count = decoder.by_ref().take(STEP).read_to_end(&mut plain).map_err(|error| {
                    invalid_model!("its gzip data is cut off or damaged after {} bytes: {error}", plain.len())
                })?;
                let is_whole = || plain.starts_with(gguf::MAGIC) && gguf::header_len(&plain, u64::MAX) != Ok(None);
                if (count as u64) < STEP || plain.len() > MODEL_BYTES.max || is_whole() {
                    return Ok(plain);
                }
            }
        })?;
    }
    file.read(|bytes| MODEL_BYTES.check(bytes.len()))
}

/// The encoding, and the bytes after the byte-order mark.
pub fn encoding_of(bytes: &[u8]) -> (&'static Encoding, &[u8]) {
    match (Encoding::for_bom(bytes), bytes) {
        (Some((encoding, mark)), _) => (encoding, &bytes[mark..]),
        // Every text format starts with ASCII, which in UTF-16 has a zero for every other byte.
        (None, [1..0x80, 0, 1..0x80, 0, ..]) => (UTF_16LE, bytes),
        (None, [0, 1..0x80, 0, 1..0x80, ..]) => (UTF_16BE, bytes),
        _ => (UTF_8, bytes),
    }
}

pub fn decode(bytes: &[u8]) -> Result<Cow<'_, str>> {
    let (encoding, bytes) = encoding_of(bytes);
    let text = encoding.decode_without_bom_handling_and_without_replacement(bytes).ok_or_else(|| {
        let lossy = encoding.decode_without_bom_handling(bytes).0;
        let valid =
            if encoding == UTF_8 { Encoding::utf8_valid_up_to(bytes) } else { lossy.find('\u{FFFD}').unwrap_or(0) };
        let line = lossy[..valid].matches('\n').count() + 1;
        invalid_model!("line {line} is not valid {}: the file is damaged, or needs saving as UTF-8", encoding.name())
    })?;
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
