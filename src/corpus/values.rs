//! Finds the records of a JSON array, or objects that take several lines each, as the file goes by.

use super::json::is_blank;
use super::records::Records;
use crate::error::Result;
use crate::limits;

#[derive(Default)]
pub struct Values {
    in_array: bool,
    /// The part of a record that earlier text had, and the line that it started on.
    record: String,
    line: u64,
    depth: usize,
    is_quoted: bool,
    is_escaped: bool,
    lines: u64,
}

impl Values {
    /// Takes the next part of the file.
    pub fn add(&mut self, mut text: &str, records: &mut Records) -> Result<()> {
        loop {
            if self.record.is_empty() {
                text = self.skip_to_record(text);
                self.line = self.lines + 1;
            }
            let Some(end) = self.end_of_record(text.as_bytes()) else { break };
            self.record.push_str(&text[..end]);
            records.add_json(("line", self.line), &self.record)?;
            self.record.clear();
            text = &text[end..];
        }
        self.record.push_str(text);
        limits::DOCUMENT_BYTES.check(self.record.len()).map_err(|error| error.at(records.path, self.line))
    }

    fn skip_to_record<'a>(&mut self, text: &'a str) -> &'a str {
        let start = text.find(|char| {
            self.lines += u64::from(char == '\n');
            let is_bracket = char == if self.in_array { ']' } else { '[' };
            self.in_array ^= is_bracket;
            !(is_bracket || char == ',' || is_blank(char))
        });
        &text[start.unwrap_or(text.len())..]
    }

    fn end_of_record(&mut self, bytes: &[u8]) -> Option<usize> {
        let mut at = 0;
        while at < bytes.len() {
            if self.is_quoted && !self.is_escaped {
                at += memchr::memchr2(b'"', b'\\', &bytes[at..])?;
            }
            let byte = bytes[at];
            match byte {
                _ if self.is_escaped => self.is_escaped = false,
                b'\\' => self.is_escaped = self.is_quoted,
                b'"' => self.is_quoted = !self.is_quoted,
                b'[' | b'{' => self.depth += 1,
                b']' | b',' | b'\n' if self.depth == 0 && (at > 0 || !self.record.is_empty()) => return Some(at),
                b']' | b'}' => self.depth = self.depth.saturating_sub(1),
                _ => self.lines += u64::from(byte == b'\n'),
            }
            at += 1;
            if self.depth == 0 && !self.is_quoted && matches!(byte, b'"' | b']' | b'}') {
                return Some(at);
            }
        }
        None
    }

    pub fn finish(&self, records: &mut Records) -> Result<()> {
        if self.in_array || !self.record.is_empty() {
            return Err(
                records.fault(("line", self.line), "starts JSON that never ends: the file is cut off, so get it again")
            );
        }
        Ok(())
    }
}
