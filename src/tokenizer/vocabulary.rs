//! Questions about a tokenizer's whole vocabulary.

use super::Tokenizer;
use crate::definition::{Bpe, Merge, Model};
use crate::error::Result;

impl Tokenizer {
    /// The listed merges, or else the ones that the ranks or scores imply. None unless the model is BPE.
    pub fn merges(&self) -> Vec<Merge> {
        match &*self.definition().model {
            Model::Bpe(Bpe { merges: Some(listed), .. }) => listed.to_vec(),
            _ => self.model.merges().unwrap_or_default(),
        }
    }

    /// The same, but only those that can ever be made, where that is known.
    pub fn merges_made(&self) -> Vec<Merge> {
        self.model.merges().unwrap_or_else(|| self.merges())
    }

    /// The ids whose bytes start with `prefix`. Special and unknown tokens stand for no bytes, and are left out.
    pub fn ids_starting_with(&self, prefix: &[u8]) -> Result<Vec<u32>> {
        let table = self.decoder.middle_bytes()?;
        let mut ids = Vec::new();
        for id in 0..self.definition().vocab_size() as u32 {
            // The table has nothing for an added token.
            let starts_so = match table.map(|table| table.token(id)).filter(|bytes| !bytes.is_empty()) {
                Some(bytes) => bytes.starts_with(prefix),
                None => self.decoder.bytes_of(id)?.is_some_and(|bytes| bytes.starts_with(prefix)),
            };
            if starts_so && !matches!(self.kind_of(id), None | Some("special" | "unknown")) {
                ids.push(id);
            }
        }
        Ok(ids)
    }

    /// For each id, the number of bytes that it decodes to. Special and unknown tokens stand for none.
    pub fn byte_lengths(&self) -> Result<Vec<u32>> {
        let length = |id| match self.kind_of(id) {
            None | Some("special" | "unknown") => Ok(0),
            _ => Ok(self.decoder.bytes_of(id)?.map_or(0, |bytes| bytes.len() as u32)),
        };
        (0..self.definition().vocab_size() as u32).map(length).collect()
    }
}
