//! Whole rows of Parquet and Arrow files, by way of JSON, so that they read as the same rows in JSON Lines do.

use std::io::{BufReader, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use arrow_array::RecordBatch;
use arrow_ipc::reader::StreamReader;
use arrow_schema::ArrowError;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

use super::batch::BATCH_BYTES;
use super::cells::{self, Nulls};
use super::faults::SKIP;
use super::input::Input;
use super::parquet::{Opened, guarded, open_file};
use super::records::Records;
use super::rewrite::Row;
use super::{Options, fault, shapes};
use crate::error::{Error, Result};

/// Arrow's file format is this, zeros, a stream, and a table of contents that is not needed.
const ARROW_MAGIC: &[u8] = b"ARROW1\0\0";
/// Each message of a stream starts with this.
const ARROW_MARK: [u8; 4] = [0xFF; 4];
const PARQUET_ROWS: usize = 128;

pub fn starts_arrow(head: &[u8]) -> bool {
    // A stream's first message is the schema. Its length is a multiple of 8.
    head.starts_with(ARROW_MAGIC) || matches!(head.strip_prefix(&ARROW_MARK), Some([len, _, _, 0, ..]) if len % 8 == 0)
}

type Batches = Box<dyn Iterator<Item = Result<RecordBatch, ArrowError>> + Send>;

enum Origin {
    Parquet { rows: u64 },
    Arrow { consumed: Arc<AtomicU64> },
}

pub struct Table {
    batches: Batches,
    origin: Origin,
    /// Of all the columns, also those that are not read.
    names: Vec<String>,
    /// The rows at hand, and the first of them that is still to be read.
    open: Option<(Arc<RecordBatch>, usize)>,
    row: u64,
}

/// The library panics on some damaged files.
fn guarded_arrow<T>(path: &str, work: impl FnOnce() -> Result<T, ArrowError>) -> Result<T> {
    let result = Error::catch(|| Ok(work())).unwrap_or_else(|_| Err(ArrowError::IpcError("bad data".into())));
    result.map_err(|error| fault(path, format_args!("it is not an Arrow file, or is cut off or damaged ({error})")))
}

fn is_wanted(column: &str, options: &Options) -> bool {
    let is_named = |field: &&str| *field == column || super::json::steps(field).next() == Some(column);
    options.fields().iter().any(is_named) || (options.chat && shapes::may_use(column))
}

impl Table {
    pub fn of_parquet(file: Opened, options: &Options) -> Result<Self> {
        Self::of_columns(file, |name| options.keeps_rows || is_wanted(name, options))
    }

    fn of_columns(Opened { path, content, .. }: Opened, is_read: impl Fn(&str) -> bool) -> Result<Self> {
        let builder = guarded(&path, || ParquetRecordBatchReaderBuilder::try_new(content))?;
        let names: Vec<_> = builder.schema().fields().iter().map(|field| field.name().clone()).collect();
        let read = (0..names.len()).filter(|&at| is_read(&names[at]));
        let mask = ProjectionMask::roots(builder.parquet_schema(), read);
        let rows = builder.metadata().file_metadata().num_rows().max(1) as u64;
        let batches = guarded(&path, || builder.with_projection(mask).with_batch_size(PARQUET_ROWS).build())?;
        Ok(Self { batches: Box::new(batches), origin: Origin::Parquet { rows }, names, open: None, row: 0 })
    }

    pub fn of_arrow(mut input: Input) -> Result<Self> {
        let path = input.path.clone();
        if input.head.starts_with(ARROW_MAGIC) {
            let zeros = input.head[ARROW_MAGIC.len()..].iter().take_while(|&&byte| byte == 0).count();
            input.fill(&mut vec![0; ARROW_MAGIC.len() + zeros])?;
        }
        let origin = Origin::Arrow { consumed: input.meter() };
        let stream: Box<dyn Read + Send> = Box::new(BufReader::new(input));
        let batches = guarded_arrow(&path, || StreamReader::try_new(stream, None))?;
        let names = batches.schema().fields().iter().map(|field| field.name().clone()).collect();
        Ok(Self { batches: Box::new(batches), origin, names, open: None, row: 0 })
    }

    /// `bytes_of` gives the bytes in a share of the file.
    pub fn consumed(&self, bytes_of: impl Fn(f64) -> u64) -> u64 {
        match &self.origin {
            Origin::Parquet { rows } => bytes_of((self.row as f64 / *rows as f64).min(1.0)),
            Origin::Arrow { consumed } => consumed.load(Relaxed),
        }
    }

    fn next_batch(&mut self, path: &str) -> Result<Option<RecordBatch>> {
        match self.origin {
            Origin::Parquet { .. } => guarded(path, || Ok(self.batches.next().transpose()?)),
            Origin::Arrow { .. } => guarded_arrow(path, || self.batches.next().transpose()),
        }
    }

    fn check_columns(&self, records: &mut Records) -> Result<()> {
        let options = records.options;
        let has = |field: &&str| {
            let first = super::json::steps(field).next();
            self.names.iter().any(|name| name == field || Some(name.as_str()) == first)
        };
        let needed = if options.chat && options.named_fields().is_empty() { Vec::new() } else { options.fields() };
        if let Some(field) = needed.iter().find(|field| !has(field)) {
            let names: Vec<_> = self.names.iter().take(20).map(|name| format!("{name:?}")).collect();
            let fix = format!("set `field` to {}", names.join(" or "));
            return Err(fault(records.path, format_args!("it has no column {field:?}: {fix}")));
        }
        records.memory.unread = self.names.iter().filter(|name| !is_wanted(name, options)).cloned().collect();
        Ok(())
    }

    /// Appends some rows, and returns whether there may be more.
    pub fn append(&mut self, records: &mut Records) -> Result<bool> {
        if self.row == 0 {
            self.check_columns(records)?;
        }
        let (rows, first) = match self.open.take() {
            Some(open) => open,
            None => match self.next_batch(records.path)? {
                Some(rows) => (Arc::new(rows), 0),
                None => return Ok(false),
            },
        };
        let schema = rows.schema();
        let wanted: Vec<_> =
            (0..rows.num_columns()).filter(|&at| is_wanted(schema.field(at).name(), records.options)).collect();
        let is_one_text = !records.options.chat
            && matches!(&wanted[..], &[at] if records.options.fields() == [schema.field(at).name()]);
        let mut bytes = 0;
        for at in first..rows.num_rows() {
            if bytes >= BATCH_BYTES {
                self.open = Some((rows, at));
                break;
            }
            self.row += 1;
            let place = ("row", self.row);
            let kept = || Row::Table(rows.clone(), at);
            if let Some(text) = is_one_text.then(|| cells::plain_text(&rows, wanted[0], at)).flatten() {
                bytes += text.len() + 1;
                records.add_texts(&[text], kept);
                continue;
            }
            match cells::row_as_json(&rows, &wanted, at, Nulls::OfColumns) {
                Ok(record) => {
                    bytes += record.len();
                    records.add_record(place, &record, kept)?;
                }
                Err(what) => records.refuse(place, &format!("{what}: choose another `field`, {SKIP}"))?,
            }
        }
        Ok(true)
    }
}

/// These columns of each row of a small Parquet file.
pub fn columns_as_json(path: &str, names: &[String]) -> Result<Vec<String>> {
    let mut table = Table::of_columns(open_file(Input::open(path)?)?, |name| names.iter().any(|own| own == name))?;
    let mut lines = Vec::new();
    while let Some(rows) = table.next_batch(path)? {
        let all: Vec<_> = (0..rows.num_columns()).collect();
        for at in 0..rows.num_rows() {
            let line = cells::row_as_json(&rows, &all, at, Nulls::OfColumns);
            lines.push(line.map_err(|what| fault(path, format_args!("a row {what}")))?);
        }
    }
    Ok(lines)
}
