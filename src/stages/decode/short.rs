//! The tokens of up to 15 bytes, which are nearly all of a text, laid out so that each takes one load and one store.

use crate::definition::Vocab;
use crate::error::Result;
use crate::platform::memory::{Pages, Zeroed, prefetch};
use crate::text::{Buffer, slab};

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
            *entry = slab(tokens.padded_bytes(), range.start);
            entry[WIDTH - 1] = if range.len() < WIDTH { range.len() as u8 } else { 0 };
        }
        specials.filter(|&id| (id as usize) < tokens.len()).for_each(|id| entries[id as usize][WIDTH - 1] = 0);
        Ok(Self(entries))
    }

    /// Appends a batch of tokens, up to the first that is not here, and returns the ids that are left.
    pub fn copy<'a>(&self, ids: &'a [u32], out: &mut Buffer<u8>) -> &'a [u32] {
        let entries = &*self.0;
        let room = &mut out.spare((BATCH + 1) * WIDTH)[..(BATCH + 1) * WIDTH];
        let mut taken = 0;
        let mut written = 0;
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::definition::{Kind, Storage};

    #[test]
    fn it_copies_what_the_vocabulary_has_up_to_the_first_token_that_is_not_plain() {
        let mut random = fastrand::Rng::with_seed(1);
        let tokens: Vec<Vec<u8>> = (0..200).map(|id| (0..id % 20).map(|_| random.u8(..)).collect()).collect();
        let vocab =
            Vocab::from_entries(Storage::Bytes, (0..).zip(&tokens).map(|(id, token)| (id, token, Kind::Normal)))
                .unwrap();
        let short = ShortTokens::new(&vocab, [7, 900].into_iter()).unwrap();
        let is_plain =
            |id: &u32| *id != 7 && tokens.get(*id as usize).is_some_and(|token| (1..16).contains(&token.len()));
        for _ in 0..500 {
            let rare = random.u32(..210);
            let mut ids: Vec<_> = (0..random.usize(..600)).map(|_| random.u32(..200)).filter(is_plain).collect();
            ids.insert(random.usize(..=ids.len()), rare);
            let mut out = Buffer::default();
            let count = ids.iter().take(BATCH).take_while(|id| is_plain(id)).count();
            assert_eq!(short.copy(&ids, &mut out), &ids[count..]);
            assert_eq!(*out, ids[..count].iter().flat_map(|&id| tokens[id as usize].clone()).collect::<Vec<_>>());
        }
    }
}
