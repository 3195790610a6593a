//! The one reader of users' corpora: text, JSON, CSV, Parquet, Arrow and WET, compressed or not, as batches of
//! documents.

mod batch;
mod cells;
mod csv;
mod detect;
mod faults;
pub mod inbox;
mod input;
mod json;
mod lines;
mod parquet;
mod quoting;
mod records;
pub mod rewrite;
pub mod shapes;
pub(crate) mod split_mix;
mod tables;
mod values;
mod wet;

use std::fmt::Display;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub use batch::{BATCH_BYTES, Batch, Intake, Totals};
pub use input::STDIN;
pub use quoting::Quotes;
pub use tables::columns_as_json;

use crate::error::{Error, Result};
use crate::platform::monitor::Monitor;
use input::Input;
use lines::Lines;
use records::Records;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    Text,
    Jsonl,
    /// An array, or objects that take several lines.
    Json,
    /// With any of the usual separators.
    #[serde(alias = "tsv")]
    Csv,
    Parquet,
    Arrow,
    /// The text of Common Crawl's pages.
    Wet,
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

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Field {
    One(String),
    Several(Vec<String>),
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Options {
    pub input_format: Option<Format>,
    pub field: Option<Field>,
    pub documents: Unit,
    pub encoding: Option<String>,
    pub on_invalid: OnInvalid,
    /// Keeps `\r`, and UTF-8's byte-order mark.
    pub verbatim: bool,
    pub doc_cap: Option<u64>,
    pub max_chars: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub quotes: Option<Quotes>,
    /// For training: a line that is a document ends with its `\n`, so that tokens with one are learned.
    #[serde(skip)]
    pub with_newlines: bool,
    /// Each file gets an even share of what is left of `max_chars`, so that the cap draws from them all.
    #[serde(skip)]
    pub shares_cap: bool,
    /// Each document is a whole row, and comes with its [`shapes::Sample`].
    #[serde(skip)]
    pub chat: bool,
    /// A batch also has the rows that its documents are from.
    #[serde(skip)]
    pub keeps_rows: bool,
}

impl Options {
    /// Those that the user has named.
    pub fn named_fields(&self) -> &[String] {
        match &self.field {
            None => &[],
            Some(Field::One(name)) => std::slice::from_ref(name),
            Some(Field::Several(names)) => names,
        }
    }

    /// Those that a file may be known by. For a text each is needed, and for a chat any will do.
    fn fields(&self) -> Vec<&str> {
        match self.named_fields() {
            [] if self.chat => shapes::SIGNS.into(),
            [] => vec!["text"],
            names => names.iter().map(String::as_str).collect(),
        }
    }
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
    Json(Lines, values::Values),
    Csv(Lines, Box<csv::Table>),
    Parquet(Box<parquet::Column>),
    Table(Box<tables::Table>),
    Wet(Box<wet::Pages>),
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
    finished_characters: u64,
    total_bytes: Option<u64>,
    memory: records::Memory,
    monitor: Arc<Monitor>,
    phase: &'static str,
}

fn fault(path: &str, what: impl Display) -> Error {
    Error::InvalidCorpus(format!("cannot read {}: {what}", if path == STDIN { "standard input" } else { path }))
}

/// `None` for a pipe.
pub fn size_on_disk(path: &str) -> Option<u64> {
    std::fs::metadata(path).ok().filter(|facts| path != STDIN && facts.is_file()).map(|facts| facts.len())
}

impl Corpus {
    /// Progress is reported under `phase`, in bytes of the files as they are stored.
    pub fn new(paths: Vec<String>, options: Options, monitor: Arc<Monitor>, phase: &'static str) -> Result<Self> {
        options.encoding.as_deref().map(lines::encoding_named).transpose()?;
        let sizes: Vec<_> = paths.iter().map(|path| size_on_disk(path)).collect();
        let mut corpus = Self {
            intake: Intake::new(options.doc_cap, options.max_chars),
            total_bytes: sizes.iter().copied().sum(),
            paths,
            sizes,
            reader: None,
            finished: Vec::new(),
            finished_bytes: 0,
            finished_characters: 0,
            memory: records::Memory::new(&options),
            options,
            monitor,
            phase,
        };
        corpus.allow_next_share();
        Ok(corpus)
    }

    fn allow_next_share(&mut self) {
        let files_left = (self.paths.len() - self.finished.len()) as u64;
        if let Some(cap) = self.options.max_chars.filter(|_| self.options.shares_cap && files_left > 0) {
            self.intake.allow((cap - self.finished_characters).div_ceil(files_left));
        }
    }

    /// The totals of the files that have ended, which is also the index of the one being read.
    pub fn finished(&self) -> &[Totals] {
        &self.finished
    }

    pub fn paths(&self) -> &[String] {
        &self.paths
    }

    /// Passes over the next file, which an earlier run has read.
    pub fn skip_file(&mut self, totals: Totals) {
        self.finished_bytes += self.sizes[self.finished.len()].unwrap_or(0);
        self.finished.push(totals);
    }

    fn open(&self, path: &str) -> Result<Reader> {
        let input = Input::open(path)?;
        let options = &self.options;
        let marking = |input| Lines::new(input, options).map(Lines::marking);
        Ok(match options.input_format.map_or_else(|| detect::format_of(&input, options), Ok)? {
            Format::Text | Format::Wet if options.chat => {
                return Err(fault(path, "text has no messages: leave `inputFormat` or `chat` out"));
            }
            Format::Wet => Reader::Wet(wet::Pages::new(input).into()),
            Format::Text => Reader::Text(Lines::new(input, options)?),
            Format::Jsonl => Reader::Jsonl(Lines::new(input, options)?),
            Format::Json => Reader::Json(marking(input)?, Default::default()),
            Format::Csv => Reader::Csv(marking(input)?, Default::default()),
            Format::Arrow => Reader::Table(tables::Table::of_arrow(input)?.into()),
            Format::Parquet => match parquet::open_file(input)? {
                // The quickest way, for the usual case.
                file if !options.chat && !options.keeps_rows && file.has_plain_column(&options.fields()) => {
                    Reader::Parquet(parquet::Column::open(file, options.fields()[0], options.on_invalid)?.into())
                }
                file => Reader::Table(tables::Table::of_parquet(file, options)?.into()),
            },
        })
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

    /// Returns whether the file may have more, and how many of its bytes have been read.
    fn read(&mut self, reader: &mut Reader, batch: &mut Batch) -> Result<(bool, u64)> {
        let file = self.finished.len();
        let options = &self.options;
        let intake = &mut self.intake;
        let memory = &mut self.memory;
        let records = &mut Records { path: &self.paths[file], options, intake, batch, memory, monitor: &self.monitor };
        let bytes_of = |share: f64| (share * self.sizes[file].unwrap_or(0) as f64) as u64;
        let (more, lines) = match reader {
            Reader::Parquet(column) => {
                return Ok((column.append(records.intake, records.batch)?, bytes_of(column.share_read())));
            }
            Reader::Table(table) => return Ok((table.append(records)?, table.consumed(bytes_of))),
            Reader::Wet(pages) => return Ok((pages.append(records)?, pages.consumed())),
            Reader::Text(lines) => {
                let portion = lines.next(false)?;
                records.intake.totals.skipped += portion.as_ref().map_or(0, |portion| portion.skipped);
                (portion.map(|portion| self.add_text(portion.text, batch)).is_some(), lines)
            }
            Reader::Jsonl(lines) => {
                let portion = lines.next(true)?;
                records.intake.totals.skipped += portion.as_ref().map_or(0, |portion| portion.skipped);
                (portion.map(|portion| records.add_lines(&portion)).transpose()?.is_some(), lines)
            }
            Reader::Json(lines, values) => match lines.next(false)? {
                Some(portion) => (values.add(portion.text, records).map(|()| true)?, lines),
                None => (values.finish(records).map(|()| false)?, lines),
            },
            Reader::Csv(lines, table) => match lines.next(false)? {
                Some(portion) => (table.add(portion.text, records).map(|()| true)?, lines),
                None => (table.finish(records).map(|()| false)?, lines),
            },
        };
        Ok((more, lines.input.consumed()))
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
            None => {
                self.memory.unread.clear();
                self.open(path)?
            }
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
            self.finished_characters += self.intake.totals.characters;
            self.finished.push(std::mem::take(&mut self.intake.totals));
            self.allow_next_share();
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
