//! Ends a stream of text at the first stop string, holding back whatever might be the start of one.

use serde::{Deserialize, Serialize};

#[derive(Default, Serialize, Deserialize)]
pub struct Stops {
    held: String,
    /// The number of the stop that has come.
    pub stopped_by: Option<usize>,
}

impl Stops {
    /// The text that is now sure to come before any stop string. With `last`, nothing more is held back.
    /// None of the strings may be empty.
    pub fn push(&mut self, strings: &[String], text: &str, last: bool) -> String {
        if self.stopped_by.is_some() {
            return String::new();
        }
        let mut text = std::mem::take(&mut self.held) + text;
        // The one that is complete first wins, so that the result does not depend on how the text was cut.
        let found = strings.iter().enumerate().filter_map(|(number, stop)| {
            let start = text.find(stop)?;
            Some((start + stop.len(), start, number))
        });
        if let Some((_, start, number)) = found.min() {
            self.stopped_by = Some(number);
            text.truncate(start);
        } else if !last {
            let earliest = text.len().saturating_sub(strings.iter().map(String::len).max().unwrap_or(0));
            let begins_stop = |rest: &str| strings.iter().any(|stop| stop.starts_with(rest));
            let start = (earliest..text.len()).find(|&at| text.get(at..).is_some_and(begins_stop));
            self.held = text.split_off(start.unwrap_or(text.len()));
        }
        text
    }
}
