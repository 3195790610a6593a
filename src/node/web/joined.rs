//! Writes again the tokens that a built-in vocabulary has come without. Each is the bytes of the two parts of its join.

use std::sync::Arc;

use crate::definition::{Definition, Vocab};
use crate::error::{Error, Result};

pub fn with_joined_tokens(definition: Definition) -> Result<Definition> {
    let short = &definition.vocab;
    // By id: the left part plus one, or zero for a token that has its own bytes, and the right part.
    let Some([lefts, rights, ..]) = definition.prepared.as_ref().map(|prepared| &prepared.columns[..]) else {
        return Err(Error::Internal("a built-in vocabulary has no joins".into()));
    };
    let mut bytes = Vec::new();
    let mut starts = vec![0];
    let mut waiting = Vec::new();
    for id in 0..short.len() {
        waiting.push(id);
        while let Some(part) = waiting.pop() {
            match lefts[part] as usize {
                _ if part < id => bytes.extend_from_within(starts[part]..starts[part + 1]),
                0 => bytes.extend_from_slice(short.token(part as u32)),
                left => waiting.extend([rights[part] as usize, left - 1]),
            }
        }
        starts.push(bytes.len());
    }
    let lengths = starts.windows(2).map(|ends| (ends[1] - ends[0]) as u32).collect();
    let kinds = (0..short.len() as u32).map(|id| short.kind(id)).collect();
    let vocab = Vocab::from_columns(short.storage(), &bytes, lengths, kinds)?;
    Ok(Definition { vocab: Arc::new(vocab), ..definition })
}
