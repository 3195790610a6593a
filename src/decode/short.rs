//! The tokens of up to 15 bytes, which are nearly all of a text, laid out so that each takes one load and one store.

use crate::definition::Vocab;
use crate::error::Result;
use crate::memory::{Pages, Zeroed, prefetch};
use crate::text::{Buffer, block};

const WIDTH: usize = 16;
const BATCH: usize = 256;
/// How many tokens ahead an entry is fetched.
const AHEAD: usize = 24;

// SAFETY: plain integers.
unsafe impl Zeroed for [u8; WIDTH] {}

/// By id: the bytes, and in the last place their count. That is zero for a token which is long, empty or special.
pub struct ShortTokens(Pages<[u8; WIDTH]>);

impl ShortTokens {
    pub fn new(tokens: &Vocab, specials: impl Iterator<Item = u32>) -> Result<Self> {
        let mut entries = Pages::<[u8; WIDTH]>::new(tokens.len())?;
        for (entry, range) in entries.iter_mut().zip((0..).map(|id| tokens.range(id))) {
            *entry = block(tokens.padded_bytes(), range.start);
            entry[WIDTH - 1] = if range.len() < WIDTH { range.len() as u8 } else { 0 };
        }
        specials.filter(|&id| (id as usize) < tokens.len()).for_each(|id| entries[id as usize][WIDTH - 1] = 0);
        Ok(Self(entries))
    }

    /// Appends a batch of tokens, up to the first that is not here, and returns the ids that are left.
    pub fn copy<'a>(&self, ids: &'a [u32], out: &mut Buffer<u8>) -> &'a [u32] {
        let (entries, room) = (&*self.0, &mut out.spare((BATCH + 1) * WIDTH)[..(BATCH + 1) * WIDTH]);
        let (mut taken, mut written) = (0, 0);
        for &id in &ids[..ids.len().min(BATCH)] {
            let Some(entry) = entries.get(id as usize).filter(|entry| entry[WIDTH - 1] != 0) else { break };
            ids.get(taken + AHEAD).inspect(|&&later| prefetch(entries, later as usize));
            room[written % (BATCH * WIDTH)..][..WIDTH].copy_from_slice(entry);
            (taken, written) = (taken + 1, written + usize::from(entry[WIDTH - 1]));
        }
        out.advance(written);
        &ids[taken..]
    }
}
