//! From a token's bytes to its id, by open addressing.
//!
//! Reading a model asks this about a million tokens, and each answer waits for memory three times: for the slot, for
//! the token's place, and for its bytes. So [`Index::ids`] takes a batch through each of those steps before the next.

use std::hash::BuildHasher;

use super::{Kind, Vocab};
use crate::limits::ID_BITS;
use crate::platform::memory::{prefetch, ready};
use crate::text::{HEAD, Span, head_of, same_bytes};

/// What [`Index::ids`] gives for a text that is no token.
pub const NO_ID: u32 = u32::MAX;
const ID_MASK: u32 = (1 << ID_BITS) - 1;
const BATCH: usize = 64;

#[derive(Clone, Debug)]
pub(super) struct Index {
    /// Each holds an id plus one, under some bits of its token's hash. Zero is an empty one.
    slots: Vec<u32>,
    hasher: foldhash::fast::RandomState,
}

/// Where the search for a token starts, and the bits that its slot has above the id.
#[derive(Clone, Copy, Default)]
struct Hashed {
    slot: usize,
    tag: u32,
}

impl Index {
    pub fn new(vocab: &Vocab) -> Self {
        let slots = ready(0, (vocab.len() * 3 / 2 + 1).next_power_of_two());
        let mut index = Self { slots, hasher: Default::default() };
        let text = vocab.padded_bytes();
        for first in (0..vocab.len() as u32).step_by(BATCH) {
            let mut hashes = [Hashed::default(); BATCH];
            for (hashed, id) in hashes.iter_mut().zip(first..) {
                *hashed = index.hash(text, vocab.span(id));
            }
            for (id, hashed) in (first..).zip(hashes).filter(|&(id, _)| vocab.kind(id) != Kind::Absent) {
                let slot = index.slot_of(vocab, text, vocab.span(id), hashed);
                let is_held_by_normal = index.id_in(slot).is_some_and(|held| vocab.kind(held) == Kind::Normal);
                if vocab.kind(id) == Kind::Normal || !is_held_by_normal {
                    index.slots[slot] = hashed.tag | (id + 1);
                }
            }
        }
        index
    }

    pub fn id(&self, vocab: &Vocab, token: &[u8]) -> Option<u32> {
        let span = [0, u32::try_from(token.len()).ok()?];
        self.id_in(self.slot_of(vocab, token, span, self.hash(token, span)))
    }

    /// Appends the id of each span of `text`, or [`NO_ID`].
    pub fn ids(&self, vocab: &Vocab, text: &[u8], spans: &[Span], out: &mut Vec<u32>) {
        let mut hashes = [Hashed::default(); BATCH];
        for batch in spans.chunks(BATCH) {
            let hashes = &mut hashes[..batch.len()];
            for (hashed, &span) in hashes.iter_mut().zip(batch) {
                *hashed = self.hash(text, span);
            }
            // The first slot is most often the right one, and a wrong guess costs only its loads.
            let guess = |hashed: &Hashed| (self.slots[hashed.slot] & ID_MASK).wrapping_sub(1);
            hashes.iter().for_each(|hashed| vocab.prefetch_span(guess(hashed)));
            hashes.iter().for_each(|hashed| prefetch(vocab.padded_bytes(), vocab.span(guess(hashed))[0] as usize));
            for (&span, &hashed) in batch.iter().zip(&*hashes) {
                out.push(self.id_in(self.slot_of(vocab, text, span, hashed)).unwrap_or(NO_ID));
            }
        }
    }

    /// It also starts loading the slot.
    #[inline(always)]
    fn hash(&self, text: &[u8], span: Span) -> Hashed {
        let [start, end] = span.map(|at| at as usize);
        let hash = match end - start {
            ..=HEAD => self.hasher.hash_one(<(u128, u128)>::from(head_of(text, span))),
            _ => self.hasher.hash_one(&text[start..end]),
        };
        let slot = (hash >> u32::BITS) as usize & (self.slots.len() - 1);
        prefetch(&self.slots, slot);
        Hashed { slot, tag: (hash as u32) << ID_BITS }
    }

    #[inline(always)]
    fn id_in(&self, slot: usize) -> Option<u32> {
        (self.slots[slot] & ID_MASK).checked_sub(1)
    }

    /// The slot that holds this span's token, or the empty one where it belongs.
    #[inline(always)]
    fn slot_of(&self, vocab: &Vocab, text: &[u8], span: Span, Hashed { mut slot, tag }: Hashed) -> usize {
        while let Some(id) = self.id_in(slot) {
            if self.slots[slot] & !ID_MASK == tag && same_bytes(vocab.padded_bytes(), vocab.span(id), text, span) {
                break;
            }
            slot = (slot + 1) & (self.slots.len() - 1);
        }
        slot
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::definition::Storage;

    /// Zeros and two letters make many tokens that differ only in their length, or only past their head.
    #[test]
    fn it_finds_what_a_search_through_all_tokens_finds() {
        let mut random = fastrand::Rng::with_seed(1);
        let word = |random: &mut fastrand::Rng| -> Vec<u8> {
            let start = vec![b'a'; [0, 0, HEAD - 2][random.usize(..3)]];
            start.into_iter().chain((0..random.usize(..6)).map(|_| [0, b'a', b'b'][random.usize(..3)])).collect()
        };
        for _ in 0..100 {
            let kinds = [Kind::Normal, Kind::Normal, Kind::Control];
            let entries: Vec<_> = (0..random.u32(..300))
                .map(|at| (at * 2, word(&mut random), kinds[random.usize(..kinds.len())]))
                .collect();
            let vocab = Vocab::from_entries(Storage::Bytes, entries.clone()).unwrap();
            let mut text = Vec::new();
            let mut spans = Vec::new();
            let mut expected = Vec::new();
            for _ in 0..200 {
                let token = word(&mut random);
                let equals = entries.iter().filter(|entry| entry.1 == token);
                let id = equals.max_by_key(|entry| (entry.2 == Kind::Normal, entry.0)).map(|entry| entry.0);
                assert_eq!(vocab.id(&token), id, "{token:?}");
                expected.push(id.unwrap_or(NO_ID));
                spans.push([text.len(), text.len() + token.len()].map(|at| at as u32));
                text.extend(token);
            }
            let mut found = Vec::new();
            vocab.ids(&text, &spans, &mut found);
            assert_eq!(found, expected);
        }
    }
}
