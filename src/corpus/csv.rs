//! One column of a CSV or TSV file, as spreadsheets save them. The first row names the columns.

use csv_core::{ReadRecordResult, Reader, ReaderBuilder};

use super::records::{Records, SKIP};
use crate::error::Result;
use crate::limits;

const SEPARATORS: [u8; 4] = *b",;\t|";
/// For a table of one column, where a spreadsheet quotes only the separator of its own country.
const NO_SEPARATOR: u8 = 0x1F;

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
    fn new(separator: u8) -> Self {
        let reader = ReaderBuilder::new().delimiter(separator).build();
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
                    let (ends, mut start) = (&self.ends[..std::mem::take(&mut self.cells)], 0);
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
fn separator_of<'a>(head: &'a str, field: &str) -> (u8, &'a str) {
    if let [b's', b'e', b'p', b'=', separator, b'\r' | b'\n', ..] = head.as_bytes() {
        return (*separator, &head[6..]);
    }
    let first_line = format!("{}\n", head.trim_start().split(['\r', '\n']).next().unwrap_or_default());
    let merit = |&separator: &u8| {
        let mut rows = Rows::new(separator);
        let names =
            rows.next(&mut first_line.as_bytes()).or_else(|| Some(first_line.split(separator as char).collect()));
        names.map_or((false, 0), |names| (column_of(&names, field).is_some(), names.len()))
    };
    let best = SEPARATORS.into_iter().rev().max_by_key(merit).filter(|separator| merit(separator).1 > 1);
    (best.unwrap_or(NO_SEPARATOR), head)
}

/// Whether a file of any name is a table with this column: its first rows all have as many cells as there are names.
pub fn starts_table(head: &str, field: &str) -> bool {
    let (separator, head) = separator_of(head, field);
    let (mut rows, mut rest) = (Rows::new(separator), head.as_bytes());
    let names =
        rows.next(&mut rest).filter(|names| names.contains(&field) && !names.iter().any(|name| name.starts_with(' ')));
    let Some(columns @ 2..) = names.map(|names| names.len()) else { return false };
    let widths: Vec<_> = std::iter::from_fn(|| rows.next(&mut rest).map(|row| row.len())).take(20).collect();
    widths.iter().all(|&width| width == columns)
}

#[derive(Default)]
pub struct Table {
    rows: Option<Rows>,
    names: Vec<String>,
    column: usize,
    /// The rows that have ended, as a spreadsheet numbers them.
    row: u64,
}

impl Table {
    /// Takes the next part of the file.
    pub fn add(&mut self, mut text: &str, records: &mut Records) -> Result<()> {
        let field = records.options.field();
        let rows = self.rows.get_or_insert_with(|| {
            let separator;
            (separator, text) = separator_of(text, field);
            Rows::new(separator)
        });
        let mut rest = text.as_bytes();
        while let Some(cells) = rows.next(&mut rest) {
            self.row += 1;
            let (place, columns) = (("row", self.row), self.names.len());
            let is_blank =
                cells.iter().all(|cell| cell.is_empty()) || matches!(cells[..], [only] if only.trim().is_empty());
            if is_blank && (cells.len() > 1 || columns != 1) {
                continue;
            } else if columns == 0 {
                self.column = column_of(&cells, field).ok_or_else(|| {
                    let names: Vec<_> =
                        cells.iter().take(20).map(|name| format!("{:?}", format!("{name:.40}"))).collect();
                    let fix = "set `field` to one of these, or `inputFormat` to text for the file as it is";
                    records.fault(place, &format!("names no column {field:?}, only {}: {fix}", names.join(", ")))
                })?;
                self.names = cells.into_iter().map(String::from).collect();
            } else if cells.len() <= self.column || cells.iter().skip(columns).any(|cell| !cell.is_empty()) {
                let what =
                    format!("has {} cells, and the first has {columns}: quote its separators, {SKIP}", cells.len());
                records.refuse(place, &what)?;
            } else if records.options.chat {
                let tools = column_of(&self.names, "tools").and_then(|column| cells.get(column).copied());
                records.add_chat(place, cells[self.column], tools)?;
            } else {
                records.add_text(cells[self.column]);
            }
        }
        limits::DOCUMENT_BYTES.check(rows.len).map_err(|error| error.at(records.path, self.row + 1))
    }

    pub fn finish(&mut self, records: &mut Records) -> Result<()> {
        self.add("\n", records)?;
        if self.rows.as_ref().is_some_and(|rows| rows.len + rows.cells > 0) {
            return Err(records.fault(("row", self.row + 1), "opens a quote that is never closed: fix it"));
        }
        Ok(())
    }
}
