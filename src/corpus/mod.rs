//! The one reader of users' corpora: text, JSON Lines and Parquet, compressed or not, as batches of documents.

mod batch;
pub mod inbox;
mod input;
mod json;
mod lines;
mod parquet;

use std::fmt::Display;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub use batch::{BATCH_BYTES, Batch, Intake, Totals};
pub use input::STDIN;

use crate::error::{Error, Result};
use crate::monitor::Monitor;
use input::Input;
use lines::{Block, Lines};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    Text,
    Jsonl,
    Parquet,
}

/// What one document of a text file is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Unit {
    #[default]
    Files,
    Lines,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum OnInvalid {
    #[default]
    Error,
    Skip,
    /// Bytes that cannot be decoded become U+FFFD. A broken record is still an error.
    Replace,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Options {
    pub input_format: Option<Format>,
    pub field: Option<String>,
    pub documents: Unit,
    pub encoding: Option<String>,
    pub on_invalid: OnInvalid,
    /// Keeps `\r`, and UTF-8's byte-order mark.
    pub verbatim: bool,
    pub doc_cap: Option<u64>,
    pub max_chars: Option<u64>,
    /// For training: a line that is a document ends with its `\n`, so that tokens with one are learned.
    #[serde(skip)]
    pub with_newlines: bool,
}

/// Anything that documents come from.
pub trait Source: Send {
    /// Appends to `batch`, whose open document it goes on with. Returns false, and appends nothing, at the end.
    fn append(&mut self, batch: &mut Batch) -> Result<bool>;

    fn totals(&self) -> Totals;
}

enum Reader {
    Text(Lines),
    Jsonl(Lines),
    Parquet(Box<parquet::Column>),
}

pub struct Corpus {
    paths: Vec<String>,
    /// `None` for a pipe.
    sizes: Vec<Option<u64>>,
    options: Options,
    reader: Option<Reader>,
    intake: Intake,
    /// Of each file that has been read to its end.
    finished: Vec<Totals>,
    finished_bytes: u64,
    total_bytes: Option<u64>,
    field_text: Vec<u8>,
    monitor: Arc<Monitor>,
    phase: &'static str,
}

fn fault(path: &str, what: impl Display) -> Error {
    Error::InvalidCorpus(format!("cannot read {}: {what}", if path == STDIN { "standard input" } else { path }))
}

fn format_of(input: &Input, options: &Options) -> Format {
    let name = input.path.to_ascii_lowercase();
    let name = [".gz", ".gzip", ".zst", ".zstd"].iter().find_map(|ending| name.strip_suffix(ending)).unwrap_or(&name);
    match name.rsplit_once('.').map_or("", |(_, extension)| extension) {
        // After the magic comes a Thrift structure, or in a file with no rows the footer, which is one too.
        _ if input.head.strip_prefix(parquet::MAGIC).is_some_and(|rest| rest.starts_with(b"\x15")) => Format::Parquet,
        "parquet" => Format::Parquet,
        "jsonl" | "ndjson" => Format::Jsonl,
        "txt" | "md" => Format::Text,
        _ if options.field.is_some() => Format::Jsonl,
        _ => Format::Text,
    }
}

impl Corpus {
    /// Progress is reported under `phase`, in bytes of the files as they are stored.
    pub fn new(paths: Vec<String>, options: Options, monitor: Arc<Monitor>, phase: &'static str) -> Result<Self> {
        options.encoding.as_deref().map(lines::encoding_named).transpose()?;
        let size = |path: &String| std::fs::metadata(path).ok().filter(|facts| path != STDIN && facts.is_file());
        let sizes: Vec<_> = paths.iter().map(|path| size(path).map(|facts| facts.len())).collect();
        Ok(Self {
            intake: Intake::new(options.doc_cap, options.max_chars),
            total_bytes: sizes.iter().copied().sum(),
            paths,
            sizes,
            options,
            reader: None,
            finished: Vec::new(),
            finished_bytes: 0,
            field_text: Vec::new(),
            monitor,
            phase,
        })
    }

    /// The totals of the files that have ended, which is also the index of the one being read.
    pub fn finished(&self) -> &[Totals] {
        &self.finished
    }

    /// Passes over the next file, which an earlier run has read.
    pub fn skip_file(&mut self, totals: Totals) {
        self.finished_bytes += self.sizes[self.finished.len()].unwrap_or(0);
        self.finished.push(totals);
    }

    fn open(&self, path: &str) -> Result<Reader> {
        let (input, options) = (Input::open(path)?, &self.options);
        Ok(match options.input_format.unwrap_or_else(|| format_of(&input, options)) {
            Format::Text => Reader::Text(Lines::new(input, options)?),
            Format::Jsonl => Reader::Jsonl(Lines::new(input, options)?),
            Format::Parquet => Reader::Parquet(parquet::Column::open(input, self.field(), options.on_invalid)?.into()),
        })
    }

    fn field(&self) -> &str {
        self.options.field.as_deref().unwrap_or("text")
    }

    fn add_text(&mut self, text: &str, batch: &mut Batch) {
        let Options { documents, with_newlines, verbatim, .. } = self.options;
        if documents == Unit::Files {
            return self.intake.add(text, false, batch);
        }
        let mut start = 0;
        for end in memchr::memchr_iter(b'\n', text.as_bytes()) {
            let mut line = &text[start..=end];
            // Files that were joined with `cat` have a mark at the start of each.
            if !verbatim && !self.intake.is_open() {
                line = line.trim_start_matches('\u{FEFF}');
            }
            if line.len() > 1 || self.intake.is_open() {
                self.intake.add(&line[..line.len() - usize::from(!with_newlines)], true, batch);
            }
            start = end + 1;
        }
        self.intake.add(&text[start..], false, batch);
    }

    fn add_records(&mut self, block: &Block, batch: &mut Batch) -> Result<()> {
        let (mut text, mut start) = (std::mem::take(&mut self.field_text), 0);
        let ends = memchr::memchr_iter(b'\n', block.text.as_bytes()).chain([block.text.len()]);
        for (end, number) in ends.zip(block.first_line..) {
            let line =
                block.text[start..end].trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{FEFF}' | '\u{1A}'));
            start = end + 1;
            if line.is_empty() || self.intake.is_full() {
                continue;
            }
            match json::field(line, self.field(), &mut text) {
                Ok(()) => {
                    let valid =
                        simdutf8::basic::from_utf8(&text).map_err(|error| Error::Internal(error.to_string()))?;
                    self.intake.add(valid, true, batch);
                }
                Err(_) if self.options.on_invalid == OnInvalid::Skip => self.intake.totals.skipped += 1,
                Err(what) => return Err(fault(&self.paths[self.finished.len()], format_args!("line {number} {what}"))),
            }
        }
        self.field_text = text;
        Ok(())
    }

    /// Returns whether the file may have more, and how many of its bytes have been read.
    fn read(&mut self, reader: &mut Reader, batch: &mut Batch) -> Result<(bool, u64)> {
        let (lines, records) = match reader {
            Reader::Text(lines) => (lines, false),
            Reader::Jsonl(lines) => (lines, true),
            Reader::Parquet(column) => {
                let (more, size) = (column.append(&mut self.intake, batch)?, self.sizes[self.finished.len()]);
                return Ok((more, (column.share_read() * size.unwrap_or(0) as f64) as u64));
            }
        };
        let Some(block) = lines.next(records)? else { return Ok((false, lines.input.consumed())) };
        self.intake.totals.skipped += block.skipped;
        if records {
            self.add_records(&block, batch)?;
        } else {
            self.add_text(block.text, batch);
        }
        Ok((true, lines.input.consumed()))
    }
}

impl Source for Corpus {
    /// One call reads from one file only.
    fn append(&mut self, batch: &mut Batch) -> Result<bool> {
        let Some(path) = self.paths.get(self.finished.len()).filter(|_| !self.intake.is_full()) else {
            return Ok(false);
        };
        let mut reader = match self.reader.take() {
            Some(reader) => reader,
            None => self.open(path)?,
        };
        let (more, mut consumed) = self.read(&mut reader, batch)?;
        if more && !self.intake.is_full() {
            self.reader = Some(reader);
        } else {
            if self.intake.is_open() {
                let ends_line = self.options.with_newlines && self.options.documents == Unit::Lines;
                self.intake.add(if ends_line { "\n" } else { "" }, true, batch);
            }
            self.finished_bytes += self.sizes[self.finished.len()].unwrap_or(consumed);
            self.finished.push(std::mem::take(&mut self.intake.totals));
            consumed = 0;
        }
        self.monitor.report(self.phase, self.finished_bytes + consumed, self.total_bytes).map(|()| true)
    }

    fn totals(&self) -> Totals {
        let mut totals = self.intake.totals;
        self.finished.iter().for_each(|file| totals += *file);
        totals
    }
}
