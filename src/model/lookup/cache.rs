//! The ids of pieces met before. One cache serves all threads, inside a fixed number of bytes.
//!
//! Entries are appended to a log and never changed, so the common pieces, which come first, lie close together,
//! and memory is touched only as it is needed. A small index finds them. Any number of threads read and append at
//! once. Only growing the index, and starting over when the log is full, shut the others out.

use std::hint::select_unpredictable;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU32, AtomicU64, AtomicUsize};
use std::sync::{PoisonError, RwLock, RwLockReadGuard};

use crate::error::Result;
use crate::limits::ID_BITS;
use crate::memory::{Pages, Zeroed, prefetch};
use crate::text::{Buffer, Span, block};

/// A longer piece is not kept.
const MAX_LEN: usize = 255;
/// More is never used, since an entry's place has 24 bits.
const MAX_BYTES: usize = 128 << 20;
const PLACE: u32 = (1 << 24) - 1;
const FIRST_BUCKETS: usize = 1 << 12;

/// Up to four entries, each as eight bits of its hash above its place in the log. No entry is at place 0.
#[repr(C, align(16))]
struct Bucket([AtomicU32; 4]);

// SAFETY: plain atomic integers.
unsafe impl Zeroed for Bucket {}
// SAFETY: as above.
unsafe impl Zeroed for AtomicU64 {}

pub struct Cache {
    /// An entry is a word with the piece's length, its count of ids and two ids; a word with three more; the piece
    /// in units of two words; and any further ids, three to a word.
    log: Pages<AtomicU64>,
    index: Pages<Bucket>,
    /// How many of the buckets are in use, a power of two.
    buckets: RwLock<usize>,
    used: AtomicUsize,
    entries: AtomicUsize,
    /// Random, so that no text can be made to collide.
    seed: u64,
}

/// A piece on its way through the cache.
#[derive(Clone, Copy, Default)]
pub struct Probe {
    pub span: Span,
    hash: u32,
    place: u32,
}

/// Sliding a window over this gives the mask for any length.
static MASKS: [[u8; 16]; 2] = [[0xFF; 16], [0; 16]];

/// The piece's 16 bytes from `at` on, padded with zeros.
#[inline(always)]
fn unit(text: &[u8], at: usize, end: usize) -> [u64; 2] {
    let mask =
        u128::from_le_bytes(*MASKS.as_flattened()[16usize.saturating_sub(end - at)..].first_chunk().expect("16 bytes"));
    let bytes = u128::from_le_bytes(block(text, at)) & mask;
    [bytes as u64, (bytes >> 64) as u64]
}

#[inline(always)]
fn mix(hash: u64, [a, b]: [u64; 2]) -> u64 {
    let product = u128::from(a ^ hash) * u128::from(b ^ 0x9E37_79B9_7F4A_7C15);
    (product >> 64) as u64 ^ product as u64
}

#[inline(always)]
fn words(len: usize, count: usize) -> usize {
    2 + 2 * len.div_ceil(16) + count.saturating_sub(3) / 3
}

#[inline(always)]
fn pack(ids: &[u32]) -> u64 {
    ids.iter().rev().fold(0, |word, &id| word << ID_BITS | u64::from(id & ((1 << ID_BITS) - 1)))
}

#[inline(always)]
fn unpack<const N: usize>(word: u64) -> [u32; N] {
    std::array::from_fn(|at| (word >> (at as u32 * ID_BITS)) as u32 & ((1 << ID_BITS) - 1))
}

impl Cache {
    /// `None` if `bytes` is too little to be of use.
    pub fn new(bytes: usize) -> Result<Option<Self>> {
        let bytes = bytes.min(MAX_BYTES);
        let Some(bits) = (bytes / 8 / size_of::<Bucket>()).checked_ilog2() else { return Ok(None) };
        let (index, log) = (Pages::new(1 << bits)?, Pages::new((bytes - (size_of::<Bucket>() << bits)) / 8)?);
        let (buckets, used, entries) =
            (RwLock::new(FIRST_BUCKETS.min(1 << bits)), AtomicUsize::new(1), AtomicUsize::new(0));
        Ok(Some(Self { log, index, buckets, used, entries, seed: fastrand::u64(..) }))
    }

    fn share(&self) -> RwLockReadGuard<'_, usize> {
        self.buckets.read().unwrap_or_else(PoisonError::into_inner)
    }

    /// Appends the ids of each piece that is here to `ids`, and says where in `answers`. Returns how many are not
    /// here; their indices are then at the start of `absent`.
    #[inline(always)]
    pub fn find(
        &self,
        text: &[u8],
        probes: &mut [Probe],
        ids: &mut Buffer<u32>,
        answers: &mut [Span],
        absent: &mut [u32],
    ) -> usize {
        let buckets = self.share();
        let (index, log) = (&self.index[..*buckets], &*self.log);
        for probe in probes.iter_mut() {
            let [start, end] = probe.span.map(|at| at as usize);
            let (mut hash, mut at) = (mix(self.seed, unit(text, start, end)), start + 16);
            while at < end.min(start + MAX_LEN) {
                (hash, at) = (mix(hash, unit(text, at, end)), at + 16);
            }
            probe.hash = (hash >> 32) as u32;
            prefetch(index, probe.hash as usize & (index.len() - 1));
        }
        for probe in probes.iter_mut() {
            // A slot with the same tag becomes just its place, and so the smallest. An empty one becomes the largest.
            let slots = index[probe.hash as usize & (index.len() - 1)].0.iter();
            let least =
                slots.map(|slot| (slot.load(Acquire) ^ probe.hash & !PLACE).wrapping_sub(1)).fold(u32::MAX, u32::min);
            probe.place = select_unpredictable(least < PLACE, least.wrapping_add(1), 0);
            prefetch(log, probe.place as usize);
            prefetch(log, probe.place as usize + words((probe.span[1] - probe.span[0]).min(48) as usize, 0) - 1);
        }
        let mut count = 0;
        for ((probe, answer), at) in probes.iter().zip(answers).zip(0..) {
            let start = ids.len();
            if probe.place != 0 && read(&log[probe.place as usize..], text, probe.span, ids) {
                *answer = [start as u32, ids.len() as u32];
            } else {
                absent[count] = at;
                count += 1;
            }
        }
        count
    }

    /// Keeps pieces that [`Self::find`] has been through, each with a range of `ids`, which has five to spare.
    #[inline(always)]
    pub fn keep(&self, text: &[u8], ids: &[u32], pieces: impl Iterator<Item = (Probe, Span)> + Clone) {
        let sized = pieces.map(|(probe, [from, to])| {
            (probe, from as usize, (probe.span[1] - probe.span[0]) as usize, (to - from) as usize)
        });
        let sized = sized.filter(|&(.., len, count)| len.max(count) <= MAX_LEN);
        let (size, entries) =
            sized.clone().fold((0, 0), |(size, entries), (.., len, count)| (size + words(len, count), entries + 1));
        let buckets = self.share();
        let (index, mut place) = (&self.index[..*buckets], self.used.fetch_add(size, Relaxed));
        for (probe, from, len, count) in sized {
            let Some(entry) = self.log.get(place..place + words(len, count)) else { break };
            let (key, more) = entry[2..].split_at(2 * len.div_ceil(16));
            let some = |at: usize, take: usize| pack(&ids[from + at..][..take]);
            entry[0].store(some(0, 2) << 16 | (count << 8 | len) as u64, Relaxed);
            entry[1].store(some(2, 3), Relaxed);
            for (words, at) in key.as_chunks::<2>().0.iter().zip((probe.span[0] as usize..).step_by(16)) {
                words
                    .iter()
                    .zip(unit(text, at, probe.span[1] as usize))
                    .for_each(|(word, bytes)| word.store(bytes, Relaxed));
            }
            more.iter().zip((5..).step_by(3)).for_each(|(word, at)| word.store(some(at, 3), Relaxed));
            link(index, probe.hash, place);
            place += entry.len();
        }
        let crowded = self.entries.fetch_add(entries, Relaxed) > 2 * index.len() && index.len() < self.index.len();
        drop(buckets);
        if crowded || self.used.load(Relaxed) > self.log.len() {
            self.make_room();
        }
    }

    #[cold]
    fn make_room(&self) {
        let mut buckets = self.buckets.write().unwrap_or_else(PoisonError::into_inner);
        let (used, grown) = (self.used.load(Relaxed), (*buckets * 4).min(self.index.len()));
        let full = used > self.log.len();
        // Another thread may have got here first.
        if !full && (self.entries.load(Relaxed) <= 2 * *buckets || grown == *buckets) {
            return;
        }
        self.index[..*buckets].iter().flat_map(|bucket| &bucket.0).for_each(|slot| slot.store(0, Relaxed));
        if full {
            self.used.store(1, Relaxed);
            self.entries.store(0, Relaxed);
            return;
        }
        *buckets = grown;
        // Each entry waits in a ring while its bucket is fetched.
        let (index, mut waiting, mut place) = (&self.index[..grown], [None; 16], 1);
        for turn in (0..waiting.len()).cycle() {
            waiting[turn].take().inspect(|&(hash, place)| link(index, hash, place));
            if place >= used {
                if waiting.iter().all(Option::is_none) {
                    break;
                }
                continue;
            }
            let [len, count, ..] = self.log[place].load(Relaxed).to_le_bytes().map(usize::from);
            let key = self.log[place + 2..][..2 * len.div_ceil(16)].as_chunks::<2>().0;
            let hash =
                key.iter().fold(self.seed, |hash, unit| mix(hash, unit.each_ref().map(|word| word.load(Relaxed))));
            prefetch(index, (hash >> 32) as usize & (grown - 1));
            waiting[turn] = Some(((hash >> 32) as u32, place));
            place += words(len, count);
        }
    }
}

/// Takes the slot with the same tag, which would hide the new entry, or else an empty one, or else the last.
#[inline(always)]
fn link(index: &[Bucket], hash: u32, place: usize) {
    let slots = &index[hash as usize & (index.len() - 1)].0;
    let free = |at: usize| {
        let slot = slots[at].load(Relaxed);
        u32::from((slot == 0) | (slot ^ hash <= PLACE)) << at
    };
    slots[(free(0) | free(1) | free(2) | 8).trailing_zeros() as usize].store(hash & !PLACE | place as u32, Release);
}

/// Appends the entry's ids if it is the piece's.
#[inline(always)]
fn read(entry: &[AtomicU64], text: &[u8], span: Span, ids: &mut Buffer<u32>) -> bool {
    let [start, end] = span.map(|at| at as usize);
    let head = entry[0].load(Relaxed);
    if usize::from(head as u8) != end - start {
        return false;
    }
    let (mut word, mut at, mut differs) = (2, start, 0);
    while at < end {
        let ([low, high], kept) = (unit(text, at, end), &entry[word..word + 2]);
        differs |= (low ^ kept[0].load(Relaxed)) | (high ^ kept[1].load(Relaxed));
        (word, at) = (word + 2, at + 16);
    }
    let count = usize::from((head >> 8) as u8);
    let room = ids.spare(MAX_LEN + 3);
    room[..2].copy_from_slice(&unpack::<2>(head >> 16));
    room[2..5].copy_from_slice(&unpack::<3>(entry[1].load(Relaxed)));
    for at in (5..count).step_by(3) {
        room[at..at + 3].copy_from_slice(&unpack::<3>(entry[word].load(Relaxed)));
        word += 1;
    }
    ids.advance(if differs == 0 { count } else { 0 });
    differs == 0
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The ids of each piece are made from its own bytes, so that any mix-up shows.
    #[test]
    fn threads_that_share_a_cache_while_it_grows_and_starts_over_get_their_own_ids() {
        for bytes in [4 << 10, 4 << 20] {
            let cache = Cache::new(bytes).unwrap().unwrap();
            let work = |seed| {
                let (mut random, mut hits) = (fastrand::Rng::with_seed(seed), 0);
                for _ in 0..30_000 {
                    let mut piece = fastrand::Rng::with_seed(random.u64(..30_000) >> random.u32(..12));
                    let text: Vec<u8> =
                        (0..1 + (piece.usize(..300) >> piece.u32(..5))).map(|_| piece.u8(..3)).collect();
                    let own = text.iter().scan(7, |id, &byte| {
                        *id = (*id * 31 + u32::from(byte)) % 2_000_000;
                        Some(*id)
                    });
                    let expected: Vec<u32> = own.skip(text.len() / 3).collect();
                    let (mut probes, mut ids) =
                        ([Probe { span: [0, text.len() as u32], ..Probe::default() }], Buffer::default());
                    if cache.find(&text, &mut probes, &mut ids, &mut [[0; 2]], &mut [0]) == 0 {
                        assert_eq!(*ids, expected);
                        hits += 1;
                    } else {
                        cache.keep(
                            &text,
                            &[&expected[..], &[0; 5]].concat(),
                            [(probes[0], [0, expected.len() as u32])].into_iter(),
                        );
                    }
                }
                assert!(hits > 500, "{hits}");
            };
            std::thread::scope(|scope| (0..4).for_each(|seed| drop(scope.spawn(move || work(seed)))));
        }
    }
}
