//! Makes documents of the records of JSON, CSV and Parquet files, and deals with those that cannot be read.

use foldhash::HashSet;

use super::batch::{Batch, Intake};
use super::faults::Place;
use super::lines::{Portion, UNREADABLE};
use super::rewrite::Row;
use super::{OnInvalid, Options, fault, json, shapes};
use crate::error::{Error, Result};
use crate::platform::monitor::Monitor;

/// Rows may have any number of names.
const MOST_UNUSED: usize = 100;

/// What lasts from one batch to the next.
pub struct Memory {
    fields: Vec<String>,
    text: Vec<u8>,
    /// The columns of the table at hand that its rows come without.
    pub unread: Vec<String>,
    /// Those that the user has been told of.
    unused: HashSet<String>,
}

impl Memory {
    pub fn new(options: &Options) -> Self {
        let fields = options.fields().into_iter().map(String::from).collect();
        Self { fields, text: Vec::new(), unread: Vec::new(), unused: HashSet::default() }
    }
}

pub struct Records<'a> {
    pub path: &'a str,
    pub options: &'a Options,
    pub intake: &'a mut Intake,
    pub batch: &'a mut Batch,
    pub memory: &'a mut Memory,
    pub monitor: &'a Monitor,
}

impl Records<'_> {
    pub fn fault(&self, (unit, number): Place, what: &str) -> Error {
        fault(self.path, format_args!("{unit} {number} {what}"))
    }

    pub fn refuse(&mut self, place: Place, what: &str) -> Result<()> {
        match self.options.on_invalid {
            _ if self.intake.is_full() => {}
            OnInvalid::Skip => self.intake.totals.skipped += 1,
            _ => return Err(self.fault(place, what)),
        }
        Ok(())
    }

    /// Skips a record that had bytes which could not be decoded.
    fn skips(&mut self, text: &str) -> bool {
        let skips = self.options.on_invalid == OnInvalid::Skip && text.contains(UNREADABLE);
        self.intake.totals.skipped += u64::from(skips);
        skips
    }

    pub fn warn(&self, (unit, number): Place, what: &str) {
        self.monitor.warn(format!("{unit} {number} of {} {what}", self.path));
    }

    fn end_row(&mut self, row: impl FnOnce() -> Row) {
        if self.options.keeps_rows {
            self.batch.rows.push((row(), self.batch.ends.len()));
        }
    }

    /// The documents of one row.
    pub fn add_texts(&mut self, texts: &[impl AsRef<str>], row: impl FnOnce() -> Row) {
        if !texts.iter().any(|text| self.skips(text.as_ref())) {
            texts.iter().for_each(|text| self.intake.add(text.as_ref(), true, self.batch));
            self.end_row(row);
        }
    }

    pub fn add_lines(&mut self, portion: &Portion) -> Result<()> {
        let lines = portion.text.split('\n').map(|line| line.trim_matches(json::is_blank)).zip(portion.first_line..);
        lines.filter(|(line, _)| !line.is_empty()).try_for_each(|(line, number)| self.add_json(("line", number), line))
    }

    pub fn add_json(&mut self, place: Place, record: &str) -> Result<()> {
        self.add_record(place, record, || Row::Json(record.into()))
    }

    /// `record` is JSON of all of `row` that is needed.
    pub fn add_record(&mut self, place: Place, record: &str, row: impl FnOnce() -> Row) -> Result<()> {
        if self.intake.is_full() || self.skips(record) {
            return Ok(());
        } else if self.options.chat {
            return self.add_sample(place, record, row);
        }
        let Memory { fields, text, .. } = self.memory;
        if let [field] = &fields[..]
            && json::extract(record, field, text)
        {
            let text = simdutf8::basic::from_utf8(text).map_err(|error| Error::Internal(error.to_string()))?;
            self.intake.add(text, true, self.batch);
            self.end_row(row);
            return Ok(());
        }
        let takes_string = self.options.field.is_none();
        match fields.iter().map(|field| json::texts(record, field, takes_string)).collect::<Result<Vec<_>, _>>() {
            Ok(texts) => self.add_texts(&texts.concat(), row),
            Err(what) => self.refuse(place, &what)?,
        }
        Ok(())
    }

    fn add_sample(&mut self, place: Place, record: &str, row: impl FnOnce() -> Row) -> Result<()> {
        let (sample, mut unused) = match shapes::read(record, self.options.named_fields(), &self.memory.unread, place) {
            Ok(found) => found,
            Err(what) => return self.refuse(place, &what),
        };
        // A row that is written back loses nothing.
        let told = &mut self.memory.unused;
        unused.retain(|name| !self.options.keeps_rows && told.len() < MOST_UNUSED && told.insert(name.clone()));
        if !unused.is_empty() {
            let names = shapes::listed(unused.iter());
            self.warn(place, &format!("has columns that are no part of its chat, and are left out: {names}"));
        }
        self.intake.add(record, true, self.batch);
        self.batch.samples.push(sample);
        self.end_row(row);
        Ok(())
    }
}
