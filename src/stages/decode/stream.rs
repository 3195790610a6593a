//! Decodes ids as they arrive. It gives whole characters and never takes one back.

use std::cell::RefCell;

use serde::{Deserialize, Serialize};

use super::stops::Stops;
use super::utf8::{repaired, settled_len};
use super::{Decoder, Options, Progress};
use crate::error::Result;
use crate::text::Buffer;

pub struct Stream {
    options: Options,
    stop_strings: Vec<String>,
    /// The ids that end the text, each with the number of its stop. A special token that is a stop string is among
    /// them if those are skipped, since it then never shows in the text.
    stop_ids: Vec<(u32, usize)>,
    pub state: State,
}

/// All of a stream that changes as ids come.
#[derive(Default, Serialize, Deserialize)]
pub struct State {
    progress: Progress,
    /// The start of a character.
    unfinished: Vec<u8>,
    /// The part of the prompt's text that the decoder has held back, and that is not to be given when it comes.
    owed: String,
    stops: Stops,
}

impl Stream {
    /// The stops are numbered in order: first the strings, and then the ids.
    pub fn new(decoder: &Decoder, options: Options, prompt: &[u32], strings: Vec<String>, ids: &[u32]) -> Result<Self> {
        let skipped_token = |(number, stop): (usize, &String)| {
            let id = decoder.tokens.definition().spelled_id(stop)?;
            (options.skip_special && decoder.tokens.is_special(id)).then_some((id, number))
        };
        let given = ids.iter().copied().zip(strings.len()..);
        let stop_ids = given.chain(strings.iter().enumerate().filter_map(skipped_token)).collect();
        let mut stream = Self { options, stop_strings: strings, stop_ids, state: State::default() };
        stream.settle(decoder, prompt, false)?;
        let progress = &stream.state.progress;
        if !progress.held.is_empty() {
            let mut rest = Buffer::default();
            decoder.finish(&mut Progress { held: progress.held.clone(), ..*progress }, &mut rest)?;
            stream.state.owed = repaired(&rest, decoder.repair()).into();
        }
        Ok(stream)
    }

    /// The new text. With `last`, also all that was held back. An unknown id leaves the stream as it was.
    pub fn push(&mut self, decoder: &Decoder, ids: &[u32], last: bool) -> Result<String> {
        if self.stopped_by().is_some() {
            return Ok(String::new());
        }
        let stop = ids.iter().enumerate().find_map(|(at, id)| {
            let &(_, number) = self.stop_ids.iter().find(|(stop, _)| stop == id)?;
            Some((at, number))
        });
        let ids = stop.map_or(ids, |(at, _)| &ids[..at]);
        let last = last || stop.is_some();
        let text = self.settle(decoder, ids, last)?;
        let shared: usize =
            text.chars().zip(self.state.owed.chars()).take_while(|(a, b)| a == b).map(|(a, _)| a.len_utf8()).sum();
        self.state.owed = if shared == text.len() { self.state.owed.split_off(shared) } else { String::new() };
        let text = self.state.stops.push(&self.stop_strings, &text[shared..], last);
        self.state.stops.stopped_by = self.stopped_by().or(stop.map(|(_, number)| number));
        Ok(text)
    }

    /// The number of the stop that has come.
    pub fn stopped_by(&self) -> Option<usize> {
        self.state.stops.stopped_by
    }

    fn settle(&mut self, decoder: &Decoder, ids: &[u32], last: bool) -> Result<String> {
        ids.iter().try_for_each(|&id| decoder.keeps(id, &self.options).map(drop))?;
        thread_local! {
            /// Shared by all streams, so that one which waits holds no more than a character.
            static BYTES: RefCell<Buffer<u8>> = RefCell::default();
        }
        let State { progress, unfinished, .. } = &mut self.state;
        BYTES.with_borrow_mut(|bytes| {
            bytes.recycle();
            bytes.extend_from_slice(unfinished);
            decoder.push(ids, &self.options, progress, bytes)?;
            if last {
                decoder.finish(progress, bytes)?;
            }
            let (settled, rest) = bytes.split_at(if last { bytes.len() } else { settled_len(bytes) });
            let text = repaired(settled, decoder.repair()).into_owned();
            rest.clone_into(unfinished);
            bytes.recycle();
            Ok(text)
        })
    }
}
