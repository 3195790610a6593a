//! The tokens of a model, by id: flat bytes plus offsets, with an index by content that is built on first use.

use std::borrow::Cow;
use std::hash::BuildHasher;
use std::ops::{Range, RangeInclusive};
use std::sync::OnceLock;

use super::byte_alphabet;
use crate::error::{Result, invalid_model};
use crate::limits;
use crate::text::SLACK;

/// What an id stands for. The numbers are saved in our own format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Kind {
    /// A gap in the numbering.
    Absent = 0,
    Normal = 1,
    /// Listed in the vocabulary, but never made from text by the model. Always stored as it is spelled.
    Control = 2,
    /// The rest are SentencePiece's: the stand-in for text that has no token,
    Unknown = 3,
    /// a piece that is always kept whole,
    UserDefined = 4,
    /// one that is never emitted,
    Unused = 5,
    /// and `<0x00>` to `<0xFF>`.
    Byte = 6,
}

impl Kind {
    pub fn from_number(number: u32) -> Option<Self> {
        use Kind::*;
        [Absent, Normal, Control, Unknown, UserDefined, Unused, Byte].get(number as usize).copied()
    }
}

/// How the normal tokens are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Storage {
    /// As they are spelled, in UTF-8.
    Text,
    /// As the raw bytes that their spelling in [`byte_alphabet`] stands for.
    Bytes,
}

#[derive(Clone, Debug)]
pub struct Vocab {
    storage: Storage,
    /// Ends with [`SLACK`].
    bytes: Vec<u8>,
    /// Token `i` is `bytes[offsets[i]..offsets[i + 1]]`.
    offsets: Vec<u32>,
    kinds: Vec<Kind>,
    /// One per id, or none at all.
    scores: Vec<f64>,
    index: OnceLock<Index>,
}

/// Open addressing. A slot holds the id plus one, under the low bits of the token's hash.
#[derive(Clone, Debug)]
struct Index {
    slots: Vec<u32>,
    hasher: foldhash::fast::RandomState,
}

const ID_MASK: u32 = (1 << limits::ID_BITS) - 1;

impl Vocab {
    /// From tokens in the order of their ids, whose bytes lie end to end.
    pub fn from_columns(storage: Storage, bytes: &[u8], lengths: &[u32], kinds: Vec<Kind>) -> Result<Self> {
        limits::TOKEN_ID.check(kinds.len().saturating_sub(1))?;
        limits::MODEL_BYTES.check(bytes.len())?;
        if lengths.len() != kinds.len() || lengths.iter().map(|&len| u64::from(len)).sum::<u64>() != bytes.len() as u64
        {
            return Err(invalid_model!("the lengths of the tokens do not add up to their bytes"));
        }
        let mut offsets = vec![0; lengths.len() + 1];
        for (id, len) in lengths.iter().enumerate() {
            offsets[id + 1] = offsets[id] + len;
        }
        let bytes = [bytes, &[0; SLACK]].concat();
        Ok(Self { storage, bytes, offsets, kinds, scores: Vec::new(), index: OnceLock::new() })
    }

    /// From tokens in any order. Ids that are left out become gaps.
    pub fn from_entries<T: AsRef<[u8]>>(
        storage: Storage,
        entries: impl IntoIterator<Item = (u32, T, Kind)>,
    ) -> Result<Self> {
        let mut entries: Vec<_> = entries.into_iter().collect();
        entries.sort_by_key(|entry| entry.0);
        limits::TOKEN_ID.check(entries.last().map_or(0, |entry| entry.0 as usize))?;
        if let Some([a, b]) = entries.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            let [first, second] = [a, b].map(|entry| String::from_utf8_lossy(entry.1.as_ref()));
            return Err(invalid_model!("the tokens {first:?} and {second:?} both have the id {}", a.0));
        }
        let len = entries.last().map_or(0, |entry| entry.0 as usize + 1);
        let (mut bytes, mut lengths, mut kinds) = (Vec::new(), vec![0; len], vec![Kind::Absent; len]);
        for (id, token, kind) in &entries {
            bytes.extend_from_slice(token.as_ref());
            (lengths[*id as usize], kinds[*id as usize]) = (token.as_ref().len() as u32, *kind);
        }
        Self::from_columns(storage, &bytes, &lengths, kinds)
    }

    pub fn with_scores(mut self, scores: Vec<f64>) -> Result<Self> {
        if !scores.is_empty() && scores.len() != self.len() {
            return Err(invalid_model!("there are {} scores for {} tokens", scores.len(), self.len()));
        }
        if let Some(id) = scores.iter().position(|score| score.is_nan()) {
            return Err(invalid_model!("the score of token {id} is not a number"));
        }
        self.scores = scores;
        Ok(self)
    }

    pub fn storage(&self) -> Storage {
        self.storage
    }

    /// The highest id plus one.
    pub fn len(&self) -> usize {
        self.kinds.len()
    }

    pub fn is_empty(&self) -> bool {
        self.kinds.is_empty()
    }

    #[inline]
    pub fn kind(&self, id: u32) -> Kind {
        self.kinds.get(id as usize).copied().unwrap_or(Kind::Absent)
    }

    pub fn scores(&self) -> &[f64] {
        &self.scores
    }

    /// The stored bytes of a token; none for a gap.
    #[inline]
    pub fn token(&self, id: u32) -> &[u8] {
        &self.bytes[self.range(id)]
    }

    /// Where a token lies in [`Self::padded_bytes`].
    #[inline(always)]
    pub fn range(&self, id: u32) -> Range<usize> {
        match self.offsets.get(id as usize..id as usize + 2) {
            Some(&[start, end]) => start as usize..end as usize,
            _ => 0..0,
        }
    }

    /// The token that has this byte of [`Self::padded_bytes`].
    pub fn id_at(&self, at: usize) -> Option<u32> {
        let after = self.offsets.partition_point(|&offset| offset as usize <= at);
        (after <= self.len()).then(|| after as u32 - 1)
    }

    /// All tokens end to end, and then [`SLACK`].
    pub fn padded_bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// Every token but the gaps, in the order of the ids.
    pub fn iter(&self) -> impl Iterator<Item = (u32, &[u8], Kind)> + Clone {
        let all = (0..).zip(self.offsets.windows(2).zip(&self.kinds));
        all.filter(|(_, (_, kind))| **kind != Kind::Absent)
            .map(|(id, (ends, kind))| (id, &self.bytes[ends[0] as usize..ends[1] as usize], *kind))
    }

    /// The tokens with this many bytes, at least one. It is several times quicker than a filter on [`Self::iter`].
    pub fn of_length(&self, lengths: RangeInclusive<u32>) -> impl Iterator<Item = (u32, &[u8], Kind)> {
        let (least, spread) = (*lengths.start(), lengths.end() - lengths.start());
        let fitting =
            self.offsets.windows(2).zip(0..).filter(move |(ends, _)| (ends[1] - ends[0]).wrapping_sub(least) <= spread);
        fitting.map(|(_, id)| (id, self.token(id), self.kind(id)))
    }

    /// A token as tokenizer.json writes it.
    pub fn spelled(&self, id: u32) -> Option<Cow<'_, str>> {
        match self.kind(id) {
            Kind::Absent => None,
            Kind::Normal if self.storage == Storage::Bytes => Some(byte_alphabet::spell(self.token(id)).into()),
            _ => Some(String::from_utf8_lossy(self.token(id))),
        }
    }

    /// The id of the token with these stored bytes. Among equals a normal token wins, and then the last.
    pub fn id(&self, token: &[u8]) -> Option<u32> {
        let index = self.index.get_or_init(|| self.build_index());
        (index.slots[self.probe(index, token).0] & ID_MASK).checked_sub(1)
    }

    /// The inverse of [`Self::spelled`].
    pub fn spelled_id(&self, token: &str) -> Option<u32> {
        if self.storage == Storage::Text {
            return self.id(token.as_bytes());
        }
        let normal = byte_alphabet::unspell(token).and_then(|bytes| self.id(&bytes));
        let normal = normal.filter(|&id| self.kind(id) == Kind::Normal);
        normal.or_else(|| self.id(token.as_bytes()).filter(|&id| self.kind(id) != Kind::Normal))
    }

    /// The slot that holds `token`, or the empty one where it belongs, and the tag that goes with it.
    fn probe(&self, index: &Index, token: &[u8]) -> (usize, u32) {
        let hash = index.hasher.hash_one(token);
        let (mut at, tag) = ((hash >> 32) as usize, (hash as u32) << limits::ID_BITS);
        loop {
            at &= index.slots.len() - 1;
            let slot = index.slots[at];
            if slot == 0 || (slot & !ID_MASK == tag && self.token((slot & ID_MASK) - 1) == token) {
                return (at, tag);
            }
            at += 1;
        }
    }

    fn build_index(&self) -> Index {
        let slots = vec![0; (self.len() * 3 / 2 + 1).next_power_of_two() * 2];
        let mut index = Index { slots, hasher: Default::default() };
        for (id, token, kind) in self.iter() {
            let (at, tag) = self.probe(&index, token);
            let held = (index.slots[at] & ID_MASK).checked_sub(1);
            if kind == Kind::Normal || held.is_none_or(|held| self.kind(held) != Kind::Normal) {
                index.slots[at] = tag | (id + 1);
            }
        }
        index
    }
}
