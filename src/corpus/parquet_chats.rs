//! The messages and tools of a Parquet file's rows, by way of JSON.

use parquet::record::Field;
use parquet::record::reader::RowIter;
use parquet::schema::types::Type;
use serde::{Serialize, Serializer};

use super::batch::BATCH_BYTES;
use super::fault;
use super::input::Input;
use super::parquet::{guarded, open_file};
use super::records::Records;
use crate::error::Result;

/// Unlike the library's own conversion, this keeps the order of a structure's fields, which a template may print.
struct Json<'a>(&'a Field);

impl Serialize for Json<'_> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            Field::Null => out.serialize_none(),
            Field::Bool(value) => out.serialize_bool(*value),
            Field::Byte(value) => out.serialize_i8(*value),
            Field::Short(value) => out.serialize_i16(*value),
            Field::Int(value) => out.serialize_i32(*value),
            Field::Long(value) => out.serialize_i64(*value),
            Field::Float(value) => out.serialize_f32(*value),
            Field::Double(value) => out.serialize_f64(*value),
            Field::Str(text) => out.serialize_str(text),
            Field::Bytes(bytes) => out.serialize_str(&String::from_utf8_lossy(bytes.data())),
            Field::Group(row) => out.collect_map(row.get_column_iter().map(|(name, field)| (name, Json(field)))),
            Field::ListInternal(list) => out.collect_seq(list.elements().iter().map(Json)),
            Field::MapInternal(map) => {
                out.collect_map(map.entries().iter().map(|(key, field)| (Json(key), Json(field))))
            }
            other => out.collect_str(other),
        }
    }
}

pub struct Chats {
    rows: RowIter<'static>,
    row: u64,
    total: u64,
}

impl Chats {
    pub fn open(input: Input, field: &str) -> Result<Self> {
        let (path, file) = (input.path.clone(), open_file(input)?);
        let facts = file.metadata().file_metadata();
        let (schema, total) = (facts.schema(), facts.num_rows().max(1) as u64);
        let name = field.split('.').next().unwrap_or(field);
        if !schema.get_fields().iter().any(|column| column.name() == name) {
            let names: Vec<_> =
                schema.get_fields().iter().take(20).map(|column| format!("{:?}", column.name())).collect();
            return Err(fault(&path, format_args!("it has no column {name:?}: set `field` to {}", names.join(" or "))));
        }
        let wanted = schema.get_fields().iter().filter(|column| [name, "tools"].contains(&column.name())).cloned();
        let columns = guarded(&path, || Type::group_type_builder(schema.name()).with_fields(wanted.collect()).build())?;
        Ok(Self {
            rows: guarded(&path, || RowIter::from_file_into(file).with_batch_size(32).project(Some(columns)))?,
            row: 0,
            total,
        })
    }

    /// From 0 to 1.
    pub fn share_read(&self) -> f64 {
        (self.row as f64 / self.total as f64).min(1.0)
    }

    /// Appends some rows, and returns whether there may be more.
    pub fn append(&mut self, records: &mut Records) -> Result<bool> {
        let mut bytes = 0;
        while bytes < BATCH_BYTES {
            let Some(row) = guarded(records.path, || self.rows.next().transpose())? else { return Ok(false) };
            let record = serde_json::to_string(&Json(&Field::Group(row))).unwrap_or_default();
            (self.row, bytes) = (self.row + 1, bytes + record.len() + 1);
            records.add_json(("row", self.row), &record)?;
        }
        Ok(true)
    }
}
