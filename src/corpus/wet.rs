//! Common Crawl's WET files: WARC records, of which those of the type `conversion` each hold the text of a page.

use std::io::{self, BufRead, BufReader, Read};

use serde_json::json;

use super::batch::BATCH_BYTES;
use super::faults::SKIP;
use super::input::Input;
use super::records::Records;
use super::rewrite::Row;
use super::{OnInvalid, fault};
use crate::error::Result;
use crate::limits;

const MOST_HEADERS: usize = 64;
const MOST_HEADER_BYTES: u64 = 1 << 20;

pub fn starts_file(head: &[u8]) -> bool {
    let after_version = head.strip_prefix(b"WARC/1.0").or(head.strip_prefix(b"WARC/1.1"));
    after_version.is_some_and(|rest| rest.starts_with(b"\r\n") || rest.starts_with(b"\n"))
}

pub struct Pages {
    input: BufReader<Input>,
    record: u64,
    header: Vec<u8>,
    body: Vec<u8>,
}

impl Pages {
    pub fn new(input: Input) -> Self {
        Self { input: BufReader::with_capacity(BATCH_BYTES, input), record: 0, header: Vec::new(), body: Vec::new() }
    }

    pub fn consumed(&self) -> u64 {
        self.input.get_ref().consumed()
    }

    /// Reads from the next line that is not blank to the blank one after it. At the end of the file, nothing.
    fn read_header(&mut self) -> io::Result<()> {
        self.header.clear();
        let mut input = self.input.by_ref().take(MOST_HEADER_BYTES);
        loop {
            let start = self.header.len();
            let len = input.read_until(b'\n', &mut self.header)?;
            match (self.header[start..].trim_ascii().is_empty(), start) {
                (true, 0) if len > 0 => self.header.clear(),
                (true, _) => return Ok(()),
                (false, _) => {}
            }
        }
    }

    /// Appends some pages, and returns whether there may be more.
    pub fn append(&mut self, records: &mut Records) -> Result<bool> {
        if records.options.fields() != ["text"] {
            return Err(fault(records.path, "a WET file has only the text of its pages: leave `field` out"));
        }
        let mut bytes = 0;
        while bytes < BATCH_BYTES {
            self.read_header().map_err(|error| self.input.get_ref().failure(error))?;
            if self.header.is_empty() {
                return Ok(false);
            }
            self.record += 1;
            self.add_record(records)?;
            bytes += self.header.len() + self.body.len();
        }
        Ok(true)
    }

    fn add_record(&mut self, records: &mut Records) -> Result<()> {
        let place = ("record", self.record);
        let damaged = |records: &Records| records.fault(place, "is cut off or damaged: get the file again");
        let mut room = [httparse::EMPTY_HEADER; MOST_HEADERS];
        let after_version = self.header.splitn(2, |&byte| byte == b'\n').nth(1).filter(|_| starts_file(&self.header));
        let Some(Ok(httparse::Status::Complete((_, headers)))) =
            after_version.map(|rest| httparse::parse_headers(rest, &mut room))
        else {
            return Err(damaged(records));
        };
        let header = |name: &str| {
            let found = headers.iter().find(|header| header.name.eq_ignore_ascii_case(name));
            found.map(|header| String::from_utf8_lossy(header.value))
        };
        let len: usize = header("Content-Length").and_then(|len| len.parse().ok()).ok_or_else(|| damaged(records))?;
        limits::DOCUMENT_BYTES.check(len).map_err(|error| error.at(records.path, self.record))?;
        self.body.clear();
        let read = self.input.by_ref().take(len as u64).read_to_end(&mut self.body);
        if read.map_err(|error| self.input.get_ref().failure(error))? < len {
            return Err(damaged(records));
        }
        match header("WARC-Type").as_deref() {
            Some("conversion") => {}
            Some("warcinfo") => return Ok(()),
            kind => {
                let kind = kind.unwrap_or_default();
                let what =
                    format!("is of the type {kind:?}, and not a page's text: take the crawl's .wet files, {SKIP}");
                return records.refuse(place, &what);
            }
        }
        let text = match simdutf8::basic::from_utf8(&self.body) {
            Ok(text) => text.into(),
            Err(_) if records.options.on_invalid == OnInvalid::Replace => String::from_utf8_lossy(&self.body),
            Err(_) => return records.refuse(place, "is not valid UTF-8: set `onInvalid` to skip or replace"),
        };
        let row = || {
            let language = header("WARC-Identified-Content-Language");
            let row = json!({ "url": header("WARC-Target-URI"), "date": header("WARC-Date"), "language": language, "text": text });
            Row::Json(row.to_string())
        };
        records.add_texts(&[&text], row);
        Ok(())
    }
}
