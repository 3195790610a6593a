//! Steps on a string that the operators, the methods and printing share.

use super::{Result, budget};
use crate::chat::traced::{Str, Traced};

pub fn repeat(text: &Str, times: usize) -> Result<Traced> {
    budget::reserve(times, text.len())?;
    let mut out = Traced::default();
    for _ in 0..if text.is_empty() { 0 } else { times } {
        out.push(text);
        budget::allow(out.size())?;
    }
    Ok(out)
}

/// The byte at which a character starts, by its number.
pub fn byte_of(text: &str, index: usize) -> usize {
    if text.as_bytes()[..index.min(text.len())].is_ascii() {
        return index.min(text.len());
    }
    text.char_indices().nth(index).map_or(text.len(), |(at, _)| at)
}
