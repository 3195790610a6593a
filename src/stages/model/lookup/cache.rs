//! The ids of pieces met before. One cache serves all threads, inside a fixed number of bytes.
//!
//! The plain algorithm is a map behind a lock:
//!
//! ```text
//! for each piece:
//!     ids = map.get(piece), or else: ids = model.encode(piece); map.insert(piece, ids)
//! ```
//!
//! That allocates twice for each entry, scatters the entries over memory, follows three pointers for a hit, and makes
//! threads queue. Here an [`entry`] has its piece and its ids side by side, and is appended to a log:
//!
//! ```text
//! index   bucket ─ [tag│place] [tag│place] [    0    ] [    0    ]     8 bits of the hash │ 24 bits
//!                         │           └────────────────────┐
//! log     [0] ...... [header│piece│ids] [header│piece…│ids…] [header│piece│ids] ← used
//! ```
//!
//! - The common pieces come first, so they lie close together, and memory is touched only as it is needed.
//! - An entry never changes, and is written before its slot is. So any number of threads read and append at once. Only
//!   growing the index, and starting over when the log is full, shut the others out.
//! - A wave of pieces is found in three passes: hash, read the index, read the log. Each prefetches for the next, so
//!   the wave's waits for memory overlap.
//!
//! A tag is only a hint, and the piece's bytes decide. An entry that loses its slot is just encoded again.

use std::hint::select_unpredictable;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU32, AtomicU64, AtomicUsize};
use std::sync::{PoisonError, RwLock, RwLockReadGuard};

use super::entry::{self, IDS_AT_ONCE, MAX_LEN, OVERRUN, WORDS_READ, header, read, words};
use crate::error::Result;
use crate::platform::memory::{Pages, Zeroed, load_early, prefetch};
use crate::platform::simd::with_simd;
use crate::text::{Buffer, Span};

/// More is never used, since an entry's place has 24 bits.
const MAX_BYTES: usize = 128 << 20;
const PLACE: u32 = (1 << 24) - 1;
/// The index starts small enough for the processor's cache, and grows by [`GROWTH`] when it is half full.
const FIRST_BUCKETS: usize = 1 << 12;
const GROWTH: usize = 8;
const CROWDED_PER_BUCKET: usize = 2;
/// The index may take one part in this many of the bytes.
const INDEX_SHARE: usize = 8;
/// The last word of a cache line that an entry starts. A short entry reaches no further.
const LINE_END: usize = 7;
/// In rebuilding the index: how many buckets are fetched at once, and how many words ahead the log is.
const RELINKED_AT_ONCE: usize = 32;
const WORDS_AHEAD: usize = 128;

/// Up to four entries, each as eight bits of its hash above its place in the log. No entry is at place 0.
#[repr(C, align(16))]
struct Bucket([AtomicU32; 4]);

// SAFETY: plain atomic integers.
unsafe impl Zeroed for Bucket {}
// SAFETY: as above.
unsafe impl Zeroed for AtomicU64 {}

pub struct Cache {
    log: Pages<AtomicU64>,
    index: Pages<Bucket>,
    /// How many of the buckets are in use, a power of two.
    buckets: RwLock<usize>,
    used: AtomicUsize,
    entries: AtomicUsize,
    /// Random, so that no text can be made to collide.
    seeds: [u64; 2],
}

/// A piece on its way through the cache.
#[derive(Clone, Copy, Default)]
pub struct Probe {
    pub span: Span,
    hash: u32,
    place: u32,
}

impl Cache {
    /// `None` if `bytes` is too little to be of use.
    pub fn new(bytes: usize) -> Result<Option<Self>> {
        let bytes = bytes.min(MAX_BYTES);
        if bytes < 16 * WORDS_READ {
            return Ok(None);
        }
        let bits = (bytes / INDEX_SHARE / size_of::<Bucket>()).ilog2();
        let index = Pages::starting_small(1 << bits, FIRST_BUCKETS)?;
        let log = Pages::starting_small((bytes - (size_of::<Bucket>() << bits)) / 8, 2 * FIRST_BUCKETS)?;
        let buckets = RwLock::new(FIRST_BUCKETS.min(1 << bits));
        let used = AtomicUsize::new(1);
        let entries = AtomicUsize::new(0);
        Ok(Some(Self { log, index, buckets, used, entries, seeds: std::array::from_fn(|_| fastrand::u64(..) | 1) }))
    }

    fn share(&self) -> RwLockReadGuard<'_, usize> {
        self.buckets.read().unwrap_or_else(PoisonError::into_inner)
    }

    /// Appends the ids of each piece that is here to `ids`, and says where in `answers`. Returns how many are not
    /// here; their indices are then at the start of `absent`.
    #[inline]
    pub fn find(
        &self,
        text: &[u8],
        probes: &mut [Probe],
        ids: &mut Buffer<u32>,
        answers: &mut [Span],
        absent: &mut [u32],
    ) -> usize {
        let buckets = self.share();
        let index = &self.index[..*buckets];
        let log = &*self.log;
        let base = ids.len();
        let most_ids = with_simd!(_ => hash_all(index, self.seeds, text, probes));
        with_simd!(_ => place_all(index, log, probes));
        let room = ids.spare(most_ids + IDS_AT_ONCE);
        let (written, missing) = with_simd!(_ => read_all(log, text, probes, (room, base), answers, absent));
        ids.advance(written);
        missing
    }

    /// Keeps pieces that [`Self::find`] has been through, each with a range of `ids`, which has [`IDS_AT_ONCE`] to spare.
    ///
    /// Many threads do this at once. Each reserves a stretch of the log, and has it to itself:
    ///
    /// ```text
    /// reserved     [entry][entry][entry][overrun]      writing in whole slabs may spill into the overrun
    /// given back   [entry][entry][entry] ← used        if no other thread has reserved since
    /// or filled    [entry][entry][entry][filler][another thread's…
    /// ```
    #[inline(always)]
    pub fn keep(&self, text: &[u8], ids: &[u32], pieces: impl Iterator<Item = (Probe, Span)> + Clone) {
        let sized = pieces.map(|(probe, [from, to])| {
            (probe, from as usize, (probe.span[1] - probe.span[0]) as usize, (to - from) as usize)
        });
        // `find` makes room for one id more than a piece has bytes.
        let sized = sized.filter(|&(.., len, count)| len <= MAX_LEN && count <= len + 1);
        let (size, entries) =
            sized.clone().fold((0, 0), |(size, entries), (.., len, count)| (size + words(len, count), entries + 1));
        // While this is held, no thread starts the log over or grows the index.
        let buckets = self.share();
        let index = &self.index[..*buckets];
        // Acquire, because the stretch may begin with an overrun that another thread has given back. What that one spilled
        // there must land before our entries do, and not on top of them.
        let mut place = self.used.fetch_add(size + OVERRUN, Acquire);
        if let Some(own) = self.log[..self.capacity()].get(..place + size + OVERRUN) {
            for (probe, from, len, count) in sized {
                entry::write(&own[place..], probe.hash, (text, probe.span[0] as usize, len), (&ids[from..], count));
                // Its store is a Release, and `place_all` reads slots with Acquire. So whoever finds the slot sees the entry.
                link(index, probe.hash, place);
                place += words(len, count);
            }
            // This Release is the other half of the Acquire above. Only `make_room` reads a filler, and its lock orders that.
            if self.used.compare_exchange(place + OVERRUN, place, Release, Relaxed).is_err() {
                own[place].store(entry::FILLER, Relaxed);
            }
        }
        // These two counts are only hints here. `make_room` looks at them again under its lock.
        let crowded = self.entries.fetch_add(entries, Relaxed) > CROWDED_PER_BUCKET * index.len()
            && index.len() < self.index.len();
        drop(buckets);
        if crowded || self.used.load(Relaxed) > self.capacity() {
            self.make_room();
        }
    }

    #[cold]
    fn make_room(&self) {
        let mut buckets = self.buckets.write().unwrap_or_else(PoisonError::into_inner);
        let used = self.used.load(Relaxed);
        let grown = (*buckets * GROWTH).min(self.index.len());
        let full = used > self.capacity();
        // Another thread may have got here first.
        if !full && (self.entries.load(Relaxed) <= CROWDED_PER_BUCKET * *buckets || grown == *buckets) {
            return;
        }
        self.index[..*buckets].iter().flat_map(|bucket| &bucket.0).for_each(|slot| slot.store(0, Relaxed));
        if full {
            self.used.store(1, Relaxed);
            self.entries.store(0, Relaxed);
            return;
        }
        *buckets = grown;
        let index = &self.index[..grown];
        let mut place = 1;
        let mut batch = Vec::with_capacity(RELINKED_AT_ONCE);
        while place < used {
            while place < used && batch.len() < batch.capacity() {
                let (hash, len, count) = header(&self.log[place]);
                prefetch(index, hash as usize & (grown - 1));
                prefetch(&self.log, place + WORDS_AHEAD);
                batch.extend((len > 0).then_some((hash, place)));
                place += words(len, count);
            }
            load_early(index, batch.iter().map(|&(hash, _)| hash as usize & (grown - 1)));
            batch.drain(..).for_each(|(hash, place)| link(index, hash, place));
        }
    }

    /// How many words of the log can be filled. The rest is slack for reading in whole slabs.
    fn capacity(&self) -> usize {
        self.log.len() - WORDS_READ
    }
}

/// Returns how many ids the pieces can have here.
#[inline(always)]
fn hash_all(index: &[Bucket], seeds: [u64; 2], text: &[u8], probes: &mut [Probe]) -> usize {
    let mut most_ids = 0;
    for probe in &mut *probes {
        let [start, end] = probe.span.map(|at| at as usize);
        let len = (end - start).min(MAX_LEN);
        probe.hash = entry::hash(seeds, text, start, len);
        prefetch(index, probe.hash as usize & (index.len() - 1));
        most_ids += len + 1;
    }
    load_early(index, probes.iter().map(|probe| probe.hash as usize & (index.len() - 1)));
    most_ids
}

#[inline(always)]
fn place_all(index: &[Bucket], log: &[AtomicU64], probes: &mut [Probe]) {
    for probe in &mut *probes {
        // A slot with the same tag becomes just its place, and so the smallest. An empty one becomes the largest.
        let slots = index[probe.hash as usize & (index.len() - 1)].0.iter();
        let least =
            slots.map(|slot| (slot.load(Acquire) ^ probe.hash & !PLACE).wrapping_sub(1)).fold(u32::MAX, u32::min);
        probe.place = select_unpredictable(least < PLACE, least.wrapping_add(1), 0);
        prefetch(log, probe.place as usize);
        prefetch(log, probe.place as usize + LINE_END);
    }
    load_early(log, probes.iter().map(|probe| probe.place as usize));
}

/// Returns how many ids it has written to `room`, which lies at `base`, and how many indices to `absent`.
#[inline(always)]
fn read_all(
    log: &[AtomicU64],
    text: &[u8],
    probes: &[Probe],
    (room, base): (&mut [u32], usize),
    answers: &mut [Span],
    absent: &mut [u32],
) -> (usize, usize) {
    let mut written = 0;
    let mut missing = 0;
    for (at, (probe, answer)) in probes.iter().zip(answers).enumerate() {
        // Place 0 is never written, and so has a length that no piece has.
        let place = probe.place as usize;
        let [start, end] = probe.span.map(|at| at as usize);
        let entry = log[place..place + WORDS_READ].try_into().expect("the range has that length");
        // No branch on whether it is found, which on fresh text is a toss-up.
        let (count, found) = read(entry, text, [start, end], (room, written));
        *answer = [(base + written) as u32, (base + written + count) as u32];
        absent[missing] = at as u32;
        written += select_unpredictable(found, count, 0);
        missing += usize::from(!found);
    }
    (written, missing)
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

#[cfg(test)]
mod tests {
    use super::*;

    /// The ids of each piece are made from its own bytes, so that any mix-up shows.
    #[test]
    fn threads_that_share_a_cache_while_it_grows_and_starts_over_get_their_own_ids() {
        for bytes in [8 << 10, 4 << 20] {
            let cache = Cache::new(bytes).unwrap().unwrap();
            let work = |seed| {
                let mut random = fastrand::Rng::with_seed(seed);
                let mut hits = 0;
                for _ in 0..30_000 {
                    let mut piece = fastrand::Rng::with_seed(random.u64(..30_000) >> random.u32(..12));
                    let text: Vec<u8> =
                        (0..1 + (piece.usize(..300) >> piece.u32(..5))).map(|_| piece.u8(..3)).collect();
                    let own = text.iter().scan(7, |id, &byte| {
                        *id = (*id * 31 + u32::from(byte)) % 2_000_000;
                        Some(*id)
                    });
                    let expected: Vec<u32> = own.skip(text.len() / 3).collect();
                    let mut probes = [Probe { span: [0, text.len() as u32], ..Probe::default() }];
                    let mut ids = Buffer::default();
                    if cache.find(&text, &mut probes, &mut ids, &mut [[0; 2]], &mut [0]) == 0 {
                        assert_eq!(*ids, expected);
                        hits += 1;
                    } else {
                        cache.keep(
                            &text,
                            &[&expected[..], &[0; IDS_AT_ONCE]].concat(),
                            [(probes[0], [0, expected.len() as u32])].into_iter(),
                        );
                    }
                }
                assert!(hits > 500, "{hits}");
            };
            if cfg!(target_family = "wasm") {
                (0..4).for_each(work);
                continue;
            }
            std::thread::scope(|scope| (0..4).for_each(|seed| drop(scope.spawn(move || work(seed)))));
        }
    }
}
