//! Ends a stream of text at the first stop string, holding back whatever might be the start of one.

pub struct Stops {
    strings: Vec<String>,
    held: String,
    pub stopped: bool,
}

impl Stops {
    /// None of the strings may be empty.
    pub fn new(strings: Vec<String>) -> Self {
        Self { strings, held: String::new(), stopped: false }
    }

    /// The text that is now sure to come before any stop string. With `last`, nothing more is held back.
    pub fn push(&mut self, text: &str, last: bool) -> String {
        if self.stopped {
            return String::new();
        }
        let mut text = std::mem::take(&mut self.held) + text;
        // The one that is complete first wins, so that the result does not depend on how the text was cut.
        let found = self.strings.iter().filter_map(|stop| text.find(stop).map(|start| (start + stop.len(), start)));
        if let Some((_, start)) = found.min() {
            self.stopped = true;
            text.truncate(start);
        } else if !last {
            let earliest = text.len().saturating_sub(self.strings.iter().map(String::len).max().unwrap_or(0));
            let begins_stop = |rest: &str| self.strings.iter().any(|stop| stop.starts_with(rest));
            let start = (earliest..text.len()).find(|&at| text.get(at..).is_some_and(begins_stop));
            self.held = text.split_off(start.unwrap_or(text.len()));
        }
        text
    }
}
