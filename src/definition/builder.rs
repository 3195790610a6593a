//! Makes a [`Vocab`] of tokens that come one at a time.

use super::{Kind, Storage, Vocab};
use crate::error::{Result, invalid_model};
use crate::limits;

/// It takes them in any order. If their ids count up from zero, as in most files, each is written just once.
#[derive(Default)]
pub struct VocabBuilder {
    bytes: Vec<u8>,
    /// For each token as it came.
    starts: Vec<u32>,
    kinds: Vec<Kind>,
    /// The same, but empty for as long as each token's id is its place.
    ids: Vec<u32>,
}

impl VocabBuilder {
    #[inline]
    pub fn push(&mut self, id: u32, token: &[u8], kind: Kind) {
        let place = self.kinds.len() as u32;
        if id != place || !self.ids.is_empty() {
            self.ids.extend(self.ids.len() as u32..place);
            self.ids.push(id);
        }
        // More bytes than fit this number are over the limit, which `finish` checks first.
        self.starts.push(self.bytes.len() as u32);
        self.bytes.extend_from_slice(token);
        self.kinds.push(kind);
    }

    /// Ids that were left out become gaps.
    pub fn finish(mut self, storage: Storage) -> Result<Vocab> {
        limits::MODEL_BYTES.check(self.bytes.len())?;
        let highest = self.ids.iter().max().map_or(self.kinds.len().saturating_sub(1), |&id| id as usize);
        limits::TOKEN_ID.check(highest)?;
        self.starts.push(self.bytes.len() as u32);
        if !self.ids.is_empty() {
            return self.in_order()?.finish(storage);
        }
        Ok(Vocab::of(storage, self.bytes, self.starts, self.kinds))
    }

    fn in_order(&self) -> Result<Self> {
        let token = |place: usize| &self.bytes[self.starts[place] as usize..self.starts[place + 1] as usize];
        let mut places: Vec<_> = (0..self.ids.len()).collect();
        places.sort_by_key(|&place| self.ids[place]);
        if let Some(&[a, b]) = places.windows(2).find(|pair| self.ids[pair[0]] == self.ids[pair[1]]) {
            let [first, second] = [a, b].map(|place| String::from_utf8_lossy(token(place)));
            return Err(invalid_model!("the tokens {first:?} and {second:?} both have the id {}", self.ids[a]));
        }
        let mut ordered = Self::default();
        for place in places {
            let id = self.ids[place];
            (ordered.kinds.len() as u32..id).for_each(|gap| ordered.push(gap, b"", Kind::Absent));
            ordered.push(id, token(place), self.kinds[place]);
        }
        Ok(ordered)
    }
}
