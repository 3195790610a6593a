//! The ids of pieces met before. One cache serves all threads, with no lock, inside a fixed number of bytes.
//!
//! An entry is one cache line under a sequence number: a writer makes the number odd, writes, and makes it even
//! again, and a reader that sees it odd or changed takes that as a miss. A piece has one slot, and replaces
//! whatever is there.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU64, AtomicUsize, fence};

use crate::error::Result;
use crate::limits::ID_BITS;
use crate::memory::{Pages, Zeroed, prefetch};
use crate::text::block;

pub const MAX_LEN: usize = 32;
pub const MAX_IDS: usize = 9;
/// One huge page.
const FIRST_SLOTS: usize = 1 << 15;

const COUNT: u64 = 0xF;
const WRITING: u64 = 0x10;

/// A piece's bytes, inverted and padded with zeros, like the table's keys.
pub type Key = [u64; 4];

/// Sliding a window over this gives the mask for any length.
static MASKS: [[u8; MAX_LEN]; 2] = [[0xFF; MAX_LEN], [0; MAX_LEN]];

/// Mixes two words into one whose high bits depend on all of both.
#[inline(always)]
fn mix(a: u64, b: u64) -> u64 {
    let product = u128::from(a ^ 0x243F_6A88_85A3_08D3) * u128::from(b ^ 0x9E37_79B9_7F4A_7C15);
    (product >> 64) as u64 ^ product as u64
}

#[repr(C, align(64))]
struct Entry {
    /// The sequence number, above the count of ids.
    state: AtomicU64,
    key: [AtomicU64; 4],
    ids: [AtomicU64; 3],
}

// SAFETY: plain atomic integers.
unsafe impl Zeroed for Entry {}

pub struct Cache {
    entries: Pages<Entry>,
    /// How many of the entries are in use, a power of two. The rest are never touched, and so take no memory.
    slots: AtomicUsize,
    stored: AtomicUsize,
}

impl Cache {
    /// `None` if `bytes` has no room for an entry.
    pub fn new(bytes: usize) -> Result<Option<Self>> {
        let Some(bits) = (bytes / size_of::<Entry>()).checked_ilog2() else { return Ok(None) };
        let slots = AtomicUsize::new(FIRST_SLOTS.min(1 << bits));
        Ok(Some(Self { entries: Pages::new(1 << bits.min(26))?, slots, stored: AtomicUsize::new(0) }))
    }

    /// The key and slot of a piece of at most [`MAX_LEN`] bytes. The slot starts loading.
    #[inline(always)]
    pub fn locate(&self, text: &[u8], start: usize, len: usize) -> (Key, usize) {
        let (bytes, mask) = (block::<MAX_LEN>(text, start), &MASKS.as_flattened()[MAX_LEN.saturating_sub(len)..]);
        let word = |bytes: &[u8], at: usize| u64::from_le_bytes(*bytes[8 * at..].first_chunk().expect("8 bytes"));
        let key = std::array::from_fn(|at| !word(&bytes, at) & word(&mask[..MAX_LEN], at));
        let at = self.slot(&key);
        prefetch(&self.entries, at);
        (key, at)
    }

    #[inline(always)]
    fn slot(&self, key: &Key) -> usize {
        let hash = mix(key[0], key[1]).wrapping_add(mix(key[3], key[2]));
        (hash >> 32) as usize & (self.slots.load(Relaxed) - 1)
    }

    /// Fills all of `ids`, and returns how many of them are the piece's.
    #[inline(always)]
    pub fn get(&self, (key, at): &(Key, usize), ids: &mut [u32; MAX_IDS]) -> Option<usize> {
        let entry = &self.entries[*at];
        let state = entry.state.load(Acquire);
        let differs = (0..4).fold(0, |differs, word| differs | (entry.key[word].load(Relaxed) ^ key[word]));
        for (word, three) in entry.ids.iter().zip(ids.as_chunks_mut::<3>().0) {
            let word = word.load(Relaxed);
            *three = [0, 1, 2].map(|at| (word >> (at * ID_BITS)) as u32 & ((1 << ID_BITS) - 1));
        }
        fence(Acquire);
        let torn = (state ^ entry.state.load(Relaxed)) | state & WRITING;
        (differs | torn == 0).then_some((state & COUNT) as usize)
    }

    /// Stores the first `count` of `ids`.
    #[inline(always)]
    pub fn put(&self, (key, at): &(Key, usize), ids: &[u32; MAX_IDS], count: usize) {
        let entry = &self.entries[*at];
        let state = entry.state.fetch_or(WRITING, Acquire);
        if state & WRITING != 0 {
            return;
        }
        fence(Release);
        entry.key.iter().zip(key).for_each(|(word, value)| word.store(*value, Relaxed));
        for (word, three) in entry.ids.iter().zip(ids.as_chunks::<3>().0) {
            let bits = |at: usize| u64::from(three[at] & ((1 << ID_BITS) - 1)) << (at as u32 * ID_BITS);
            word.store(bits(0) | bits(1) | bits(2), Relaxed);
        }
        entry.state.store((state & !COUNT).wrapping_add(2 * WRITING) | count as u64, Release);
    }

    /// Counts entries just stored, and doubles the slots in use as they fill. Half of the entries are then in the
    /// wrong slot, where they do no harm.
    pub fn note_stored(&self, count: usize) {
        let slots = self.slots.load(Relaxed);
        if slots < self.entries.len() && self.stored.fetch_add(count, Relaxed) > slots {
            self.slots.fetch_max(slots * 2, Relaxed);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn threads_fighting_over_one_slot_never_read_each_others_ids() {
        let cache = Cache::new(64).unwrap().unwrap();
        std::thread::scope(|scope| {
            for id in 1..=4u32 {
                let cache = &cache;
                scope.spawn(move || {
                    let place = cache.locate(&[id as u8; 32], 0, 32);
                    let (mut ids, mut hits) = ([0; MAX_IDS], 0);
                    while hits < 100_000 {
                        cache.put(&place, &[id; MAX_IDS], id as usize);
                        if let Some(count) = cache.get(&place, &mut ids) {
                            assert_eq!((count, ids), (id as usize, [id; MAX_IDS]));
                            hits += 1;
                        }
                    }
                });
            }
        });
    }
}
