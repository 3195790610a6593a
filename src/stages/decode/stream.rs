//! Decodes ids as they arrive. It gives whole characters and never takes one back.

use super::stops::Stops;
use super::utf8::{repaired, settled_len};
use super::{Decoder, Options, Progress};
use crate::error::Result;
use crate::text::Buffer;

pub struct Stream {
    options: Options,
    progress: Progress,
    /// The start of a character.
    bytes: Buffer<u8>,
    /// The part of the prompt's text that the decoder has held back, and that is not to be given when it comes.
    owed: String,
    stops: Stops,
    /// The special tokens that are stop strings, where they are skipped and so never show in the text.
    stop_ids: Vec<u32>,
}

impl Stream {
    pub fn new(decoder: &Decoder, options: Options, prompt: &[u32], stops: Vec<String>) -> Result<Self> {
        let added = decoder.tokens.definition().pipeline.added_tokens.iter();
        let named = added.filter(|token| stops.contains(&token.content)).map(|token| token.id);
        let spelled = stops.iter().filter_map(|stop| decoder.tokens.definition().vocab.spelled_id(stop));
        let stop_ids =
            named.chain(spelled).filter(|&id| options.skip_special && decoder.tokens.is_special(id)).collect();
        let (progress, bytes, stops) = (Progress::default(), Buffer::default(), Stops::new(stops));
        let mut stream = Self { options, progress, bytes, owed: String::new(), stops, stop_ids };
        stream.settle(decoder, prompt, false)?;
        if !stream.progress.held.is_empty() {
            let mut rest = Buffer::default();
            decoder.finish(&mut Progress { held: stream.progress.held.clone(), ..stream.progress }, &mut rest)?;
            stream.owed = repaired(&rest, decoder.repair()).into();
        }
        Ok(stream)
    }

    /// The new text. With `last`, also all that was held back. An unknown id leaves the stream as it was.
    pub fn push(&mut self, decoder: &Decoder, ids: &[u32], last: bool) -> Result<String> {
        if self.stops.stopped {
            return Ok(String::new());
        }
        let stop = ids.iter().position(|id| self.stop_ids.contains(id));
        let (ids, last) = (&ids[..stop.unwrap_or(ids.len())], last || stop.is_some());
        let text = self.settle(decoder, ids, last)?;
        let shared: usize =
            text.chars().zip(self.owed.chars()).take_while(|(a, b)| a == b).map(|(a, _)| a.len_utf8()).sum();
        self.owed = if shared == text.len() { self.owed.split_off(shared) } else { String::new() };
        let text = self.stops.push(&text[shared..], last);
        self.stops.stopped |= stop.is_some();
        Ok(text)
    }

    pub fn stopped(&self) -> bool {
        self.stops.stopped
    }

    fn settle(&mut self, decoder: &Decoder, ids: &[u32], last: bool) -> Result<String> {
        ids.iter().try_for_each(|&id| decoder.keeps(id, &self.options).map(drop))?;
        decoder.push(ids, &self.options, &mut self.progress, &mut self.bytes)?;
        if last {
            decoder.finish(&mut self.progress, &mut self.bytes)?;
        }
        let (len, settled) = (self.bytes.len(), if last { self.bytes.len() } else { settled_len(&self.bytes) });
        let text = repaired(&self.bytes[..settled], decoder.repair()).into_owned();
        self.bytes.copy_within(settled.., 0);
        self.bytes.truncate(len - settled);
        Ok(text)
    }
}
