//! Makes documents of the records of JSON, CSV and Parquet files, and deals with those that cannot be read.

use std::collections::HashMap;

use serde::de::IgnoredAny;
use serde_json::value::RawValue;

use super::batch::{Batch, Intake};
use super::lines::{Block, UNREADABLE};
use super::{OnInvalid, Options, fault, json};
use crate::error::{Error, Result};

pub const SKIP: &str = "or set `onInvalid` to skip";

/// Such as line 7, or row 7.
pub type Place = (&'static str, u64);

pub struct Records<'a> {
    pub path: &'a str,
    pub options: &'a Options,
    pub intake: &'a mut Intake,
    pub batch: &'a mut Batch,
    pub scratch: &'a mut Vec<u8>,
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

    pub fn add_text(&mut self, text: &str) {
        if !self.skips(text) {
            self.intake.add(text, true, self.batch);
        }
    }

    pub fn add_lines(&mut self, block: &Block) -> Result<()> {
        let lines = block.text.split('\n').map(|line| line.trim_matches(json::is_blank)).zip(block.first_line..);
        lines.filter(|(line, _)| !line.is_empty()).try_for_each(|(line, number)| self.add_json(("line", number), line))
    }

    pub fn add_json(&mut self, place: Place, record: &str) -> Result<()> {
        let field = self.options.field();
        if self.intake.is_full() || self.skips(record) {
            return Ok(());
        } else if self.options.chat {
            return self.add_chat_of(place, record);
        } else if json::extract(record, field, self.scratch) {
            let text = simdutf8::basic::from_utf8(self.scratch).map_err(|error| Error::Internal(error.to_string()))?;
            self.intake.add(text, true, self.batch);
            return Ok(());
        }
        match json::texts(record, field, self.options.field.is_none()) {
            Ok(texts) => texts.iter().for_each(|text| self.intake.add(text, true, self.batch)),
            Err(what) => self.refuse(place, &what)?,
        }
        Ok(())
    }

    fn add_chat_of(&mut self, place: Place, record: &str) -> Result<()> {
        let (record, field) = (json::lenient(record), self.options.field());
        let get = |object, key: &str| {
            serde_json::from_str::<HashMap<String, &RawValue>>(object).ok()?.remove(key).map(RawValue::get)
        };
        let Some(messages) = get(&record, field).or_else(|| field.split('.').try_fold(&record[..], get)) else {
            return self.refuse(place, &json::texts(&record, field, false).err().unwrap_or_default());
        };
        // Some datasets keep them as JSON inside a string.
        let unquoted = |value: &str| serde_json::from_str::<String>(value).unwrap_or_else(|_| value.into());
        self.add_chat(place, &unquoted(messages), get(&record, "tools").map(unquoted).as_deref())
    }

    /// The document is the variables of a chat template, as JSON. No other field of a row may become one of them.
    pub fn add_chat(&mut self, place: Place, messages: &str, tools: Option<&str>) -> Result<()> {
        let tools = tools.map(str::trim).filter(|tools| !["", "null", "[]"].contains(tools));
        let [messages, tools] = [messages, tools.unwrap_or("null")].map(json::lenient);
        let has_roles = |all: Vec<HashMap<String, &RawValue>>| {
            all.iter().all(|message| message.get("role").is_some_and(|role| role.get().starts_with('"')))
        };
        if !serde_json::from_str(&messages).is_ok_and(has_roles) {
            return self.refuse(
                place,
                &format!("has no list of messages that each have a role: choose another `field`, {SKIP}"),
            );
        } else if serde_json::from_str::<Option<Vec<IgnoredAny>>>(&tools).is_err() {
            return self.refuse(place, &format!("has `tools` that are no list: fix it, {SKIP}"));
        }
        self.add_text(&format!("{{\"messages\":{messages},\"tools\":{tools}}}"));
        Ok(())
    }
}
