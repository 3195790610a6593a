//! Columns of a CSV or TSV file, as spreadsheets save them. The first row names the columns.

use csv_core::{ReadRecordResult, Reader, ReaderBuilder};
use serde_json::json;

use super::faults::SKIP;
use super::quoting::{self, Quotes};
use super::records::Records;
use super::rewrite::Row;
use crate::error::Result;
use crate::limits;

const SEPARATORS: [u8; 4] = *b",;\t|";
/// For a table of one column, where a spreadsheet quotes only the separator of its own country. UTF-8 never has it.
const NO_SEPARATOR: u8 = 0xFF;

/// A parser, and the row that it is in.
struct Rows {
    reader: Reader,
    text: Vec<u8>,
    ends: Vec<usize>,
    /// How much of those two is filled.
    len: usize,
    cells: usize,
}

impl Rows {
    fn new(separator: u8, quotes: Quotes) -> Self {
        let escape = (quotes == Quotes::Backslash).then_some(b'\\');
        let reader = ReaderBuilder::new().delimiter(separator).quoting(quotes != Quotes::None).escape(escape).build();
        Self { reader, text: vec![0; 1024], ends: vec![0; 16], len: 0, cells: 0 }
    }

    /// The cells of the next row, if `input` has its end.
    fn next(&mut self, input: &mut &[u8]) -> Option<Vec<&str>> {
        // The parser would take no input for the end of the file.
        while !input.is_empty() {
            let (result, read, written, ended) =
                self.reader.read_record(input, &mut self.text[self.len..], &mut self.ends[self.cells..]);
            (*input, self.len, self.cells) = (&input[read..], self.len + written, self.cells + ended);
            match result {
                ReadRecordResult::OutputFull => self.text.resize(2 * self.text.len(), 0),
                ReadRecordResult::OutputEndsFull => self.ends.resize(2 * self.ends.len(), 0),
                ReadRecordResult::Record => {
                    let text = simdutf8::basic::from_utf8(&self.text[..std::mem::take(&mut self.len)]).ok()?;
                    let ends = &self.ends[..std::mem::take(&mut self.cells)];
                    let mut start = 0;
                    return Some(ends.iter().map(|&end| &text[std::mem::replace(&mut start, end)..end]).collect());
                }
                ReadRecordResult::InputEmpty | ReadRecordResult::End => {}
            }
        }
        None
    }
}

fn column_of(names: &[impl AsRef<str>], field: &str) -> Option<usize> {
    let exact = names.iter().position(|name| name.as_ref() == field);
    exact.or_else(|| names.iter().position(|name| name.as_ref().trim().eq_ignore_ascii_case(field)))
}

/// The separator, and the text from the names on. Excel may name it in a line of its own.
fn separator_of<'a>(head: &'a str, fields: &[&str]) -> (u8, &'a str) {
    if let [b's', b'e', b'p', b'=', separator, b'\r' | b'\n', ..] = head.as_bytes() {
        return (*separator, &head[6..]);
    }
    let first_line = format!("{}\n", head.trim_start().split(['\r', '\n']).next().unwrap_or_default());
    let merit = |&separator: &u8| {
        let mut rows = Rows::new(separator, Quotes::Double);
        let names =
            rows.next(&mut first_line.as_bytes()).or_else(|| Some(first_line.split(separator as char).collect()));
        names.map_or((false, 0), |names| (fields.iter().any(|field| column_of(&names, field).is_some()), names.len()))
    };
    let best = SEPARATORS.into_iter().rev().max_by_key(merit).filter(|separator| merit(separator).1 > 1);
    (best.unwrap_or(NO_SEPARATOR), head)
}

/// Whether a file of any name is a table with such a column: its first rows all have as many cells as there are names.
pub fn starts_table(head: &str, fields: &[&str]) -> bool {
    let (separator, head) = separator_of(head, fields);
    let mut rest = head.as_bytes();
    let mut rows = Rows::new(separator, found_in(rest, separator).unwrap_or(Quotes::Double));
    let are_names = |names: &Vec<&str>| {
        fields.iter().any(|field| names.contains(field)) && !names.iter().any(|name| name.starts_with(' '))
    };
    let names = rows.next(&mut rest).filter(are_names);
    let Some(columns @ 2..) = names.map(|names| names.len()) else { return false };
    let widths: Vec<_> = std::iter::from_fn(|| rows.next(&mut rest).map(|row| row.len())).take(20).collect();
    widths.iter().all(|&width| width == columns)
}

/// The way of quoting that these rows have, if only one fits them. Without a `\"` the two hardly differ.
fn found_in(rows: &[u8], separator: u8) -> Option<Quotes> {
    memchr::memmem::find(rows, b"\\\"")?;
    let follows = |quotes| quoting::follows(rows, separator, quotes);
    match (follows(Quotes::Double), follows(Quotes::Backslash)) {
        (true, false) => Some(Quotes::Double),
        (false, true) => Some(Quotes::Backslash),
        _ => None,
    }
}

#[derive(Default)]
pub struct Table {
    rows: Option<Rows>,
    separator: u8,
    /// `None` while the file has not shown which it has. Until then it is read as a spreadsheet's.
    quotes: Option<Quotes>,
    /// What has been read of the row that has not ended, as it is in the file.
    open: Vec<u8>,
    has_warned: bool,
    header: Header,
    /// The rows that have ended, as a spreadsheet numbers them.
    row: u64,
}

#[derive(Default)]
struct Header {
    names: Vec<String>,
    /// Those of the fields. A chat has its own names for them, which it takes from `names`.
    columns: Vec<usize>,
}

impl Header {
    fn read(cells: &[&str], records: &Records, row: u64) -> Result<Self> {
        let mut names: Vec<_> = cells.iter().map(|&name| name.to_owned()).collect();
        let mut columns = Vec::new();
        let options = records.options;
        let needs_each = !options.chat || !options.named_fields().is_empty();
        for field in options.fields() {
            match column_of(cells, field) {
                Some(column) => columns.push(column),
                None if !needs_each => continue,
                None => {
                    let fix = "set `field` to one of these, or `inputFormat` to text for the file as it is";
                    let what =
                        format!("names no column {field:?}, only {}: {fix}", super::shapes::listed(names.iter()));
                    return Err(records.fault(("row", row), &what));
                }
            }
            if options.chat {
                names[columns[columns.len() - 1]] = field.into();
            }
        }
        for name in names.iter_mut().filter(|name| options.chat && super::shapes::may_use(&name.trim().to_lowercase()))
        {
            if !options.named_fields().contains(name) {
                *name = name.trim().to_lowercase();
            }
        }
        Ok(Self { names, columns })
    }

    fn as_json(&self, cells: &[&str]) -> String {
        let fields: Vec<_> =
            self.names.iter().zip(cells).map(|(name, cell)| format!("{}:{}", json!(name), json!(cell))).collect();
        format!("{{{}}}", fields.join(","))
    }

    fn add_row(&mut self, cells: &[&str], row: u64, records: &mut Records) -> Result<()> {
        let place = ("row", row);
        let width = self.names.len();
        let is_blank = cells.iter().all(|cell| cell.is_empty()) || matches!(cells, [only] if only.trim().is_empty());
        let is_short = self.columns.iter().any(|&column| cells.len() <= column);
        if is_blank && (cells.len() > 1 || width != 1) {
            return Ok(());
        } else if width == 0 {
            *self = Self::read(cells, records, row)?;
        } else if is_short || cells.iter().skip(width).any(|cell| !cell.is_empty()) {
            let what = format!("has {} cells, and the first has {width}: quote its separators, {SKIP}", cells.len());
            records.refuse(place, &what)?;
        } else if records.options.chat {
            records.add_json(place, &self.as_json(cells))?;
        } else {
            let texts: Vec<_> = self.columns.iter().map(|&column| cells[column]).collect();
            records.add_texts(&texts, || Row::Json(self.as_json(cells)));
        }
        Ok(())
    }
}

impl Table {
    /// Takes the next part of the file.
    pub fn add(&mut self, mut text: &str, records: &mut Records) -> Result<()> {
        if self.rows.is_none() {
            (self.separator, text) = separator_of(text, &records.options.fields());
            self.quotes = records.options.quotes;
            self.rows = Some(Rows::new(self.separator, self.quotes.unwrap_or(Quotes::Double)));
        }
        let mut whole = std::mem::take(&mut self.open);
        let mut at = whole.len();
        whole.extend_from_slice(text.as_bytes());
        if self.quotes.is_none() && text.contains("\\\"") {
            self.quotes = found_in(&whole, self.separator);
            if self.quotes == Some(Quotes::Backslash) {
                self.rows = Some(Rows::new(self.separator, Quotes::Backslash));
                at = 0;
            }
        }
        let Some(rows) = &mut self.rows else { return Ok(()) };
        let quotes = self.quotes.unwrap_or(Quotes::Double);
        let mut rest = &whole[at..];
        let mut start = 0;
        while let Some(cells) = rows.next(&mut rest) {
            self.row += 1;
            let end = whole.len() - rest.len();
            let is_checked = !self.has_warned && records.options.quotes.is_none();
            if is_checked && !quoting::follows(&whole[start..end], self.separator, quotes) {
                self.has_warned = true;
                let what = "has a cell that goes on after its closing quote, so quotes are lost and rows may be joined. \
                            If a quote there is only text, set `quotes` to none";
                records.warn(("row", self.row), what);
            }
            start = end;
            self.header.add_row(&cells, self.row, records)?;
        }
        whole.drain(..start);
        self.open = whole;
        limits::DOCUMENT_BYTES.check(rows.len).map_err(|error| error.at(records.path, self.row + 1))
    }

    pub fn finish(&mut self, records: &mut Records) -> Result<()> {
        self.add("\n", records)?;
        if self.rows.as_ref().is_some_and(|rows| rows.len + rows.cells > 0) {
            let what = "opens a quote that is never closed: fix it, or set `quotes` to none";
            return Err(records.fault(("row", self.row + 1), what));
        }
        Ok(())
    }
}
