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
    /// The special tokens that are stop strings, where they are skipped and so never show in the text.
    stop_ids: Vec<u32>,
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
    pub fn new(decoder: &Decoder, options: Options, prompt: &[u32], stops: Vec<String>) -> Result<Self> {
        let added = decoder.tokens.definition().pipeline.added_tokens.iter();
        let named = added.filter(|token| stops.contains(&token.content)).map(|token| token.id);
        let spelled = stops.iter().filter_map(|stop| decoder.tokens.definition().vocab.spelled_id(stop));
        let stop_ids =
            named.chain(spelled).filter(|&id| options.skip_special && decoder.tokens.is_special(id)).collect();
        let mut stream = Self { options, stop_strings: stops, stop_ids, state: State::default() };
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
        if self.state.stops.stopped {
            return Ok(String::new());
        }
        let stop = ids.iter().position(|id| self.stop_ids.contains(id));
        let (ids, last) = (&ids[..stop.unwrap_or(ids.len())], last || stop.is_some());
        let text = self.settle(decoder, ids, last)?;
        let shared: usize =
            text.chars().zip(self.state.owed.chars()).take_while(|(a, b)| a == b).map(|(a, _)| a.len_utf8()).sum();
        self.state.owed = if shared == text.len() { self.state.owed.split_off(shared) } else { String::new() };
        let text = self.state.stops.push(&self.stop_strings, &text[shared..], last);
        self.state.stops.stopped |= stop.is_some();
        Ok(text)
    }

    pub fn stopped(&self) -> bool {
        self.state.stops.stopped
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
