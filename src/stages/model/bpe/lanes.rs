//! Merges many short pieces in step.
//!
//! The plain algorithm, for one piece:
//!
//! ```text
//! loop:
//!     find the two neighbours with the lowest rank, the leftmost among equals; stop if none has one
//!     put their merged token in their place
//!     look up the ranks of its two new pairs
//! ```
//!
//! The next merge cannot be chosen until those lookups are back, and each is likely a cache miss. So every piece gets
//! a *lane*, and a round makes one merge in each: by the time a lane's turn comes again, its lookups have arrived.
//!
//! Nothing in a lane moves. A merge clears a bit of `alive`, and the neighbours are the nearest bits that are left:
//!
//! ```text
//! place      0      1      2      3                   0      1      2      3
//! symbols    t      i      d      e       merge       t      id     ·      e
//! keys      40│0   12│1   31│2   NONE     ────►      NONE   NONE   NONE   NONE     pending: (t, id), (id, e)
//! alive      1      1      1      1                   1      1      0      1
//! ```
//!
//! A key is `rank│place`, so one vector minimum gives both the next merge and where it is. The only branch on the
//! data is the one that retires a lane.

use std::hint::select_unpredictable;
use std::sync::atomic::{Ordering::SeqCst, compiler_fence};

use fearless_simd::{prelude::*, u32x8};

use super::pairs::{Finder, Pair, Place};
use crate::platform::memory::{PREFETCHES_WAIT, send_prefetches};
use crate::platform::simd::with_simd;
use crate::stages::model::{Encoded, NONE};

/// A key is a rank above the place of its pair, so the smallest is the next merge.
const PLACE_BITS: u32 = 6;
/// How many lanes run together: enough to hide the wait, few enough to stay in the first-level cache.
const LANES: usize = 32;

/// Two bytes as an index of [`AsciiKeys`]. Those past a piece's end may be anything.
const TWO_ASCII: u16 = 0x7F7F;

/// The rank of each pair of ASCII bytes, as a key with no place: by the second byte, then by the first.
pub type AsciiKeys = [[u32; 256]; 128];

pub fn key(rank: u32, place: usize) -> u32 {
    rank << PLACE_BITS | place as u32
}

/// Lanes of up to `W` symbols each; `W` is at most 64.
pub struct Lanes<const W: usize> {
    lanes: Box<[Lane<W>; LANES]>,
    used: usize,
}

#[derive(Clone, Copy)]
#[repr(C, align(32))]
struct Lane<const W: usize> {
    /// For the pair that starts at each place.
    keys: [u32; W],
    symbols: [u32; W],
    /// The places that still hold a symbol.
    alive: u64,
    /// The two pairs that the last merge made, whose keys are not in `keys` yet, and their places.
    pending: [Place; 2],
    places: [u32; 2],
    piece: u32,
    /// How many of the first pairs are yet to be looked up.
    unranked: u32,
}

impl<const W: usize> Default for Lanes<W> {
    fn default() -> Self {
        let lane = Lane {
            keys: [0; W],
            symbols: [0; W],
            alive: 0,
            pending: [Place::default(); 2],
            places: [0; 2],
            piece: 0,
            unranked: 0,
        };
        Self { lanes: Box::new([lane; LANES]), used: 0 }
    }
}

impl<const W: usize> Lanes<W> {
    /// How many symbols two lanes of one long piece share.
    const OVERLAP: usize = W / 4;
    pub const MOST_JOINED: usize = LANES * (W - Self::OVERLAP);

    #[inline(always)]
    fn open(&mut self, pairs: Finder, piece: usize, len: usize, out: &mut Encoded) -> &mut Lane<W> {
        if self.used == LANES {
            self.finish(pairs, out);
        }
        let lane = &mut self.lanes[self.used % LANES];
        self.used += 1;
        // No pair starts at the last place, so its key can take the answer to a lookup of nothing.
        (lane.pending, lane.places) = ([pairs.prefetch(Pair::NOTHING); 2], [W as u32 - 1; 2]);
        (lane.alive, lane.piece) = (u64::MAX >> (64 - len), piece as u32);
        lane
    }

    /// Takes the first `len` of `symbols`, at least one, as the start of `piece`.
    #[inline(always)]
    pub fn add(&mut self, pairs: Finder, piece: usize, symbols: &[u32; W], len: usize, out: &mut Encoded) {
        let lane = self.open(pairs, piece, len, out);
        (lane.keys, lane.symbols, lane.unranked) = ([NONE; W], *symbols, len as u32 - 1);
        symbols[..len].windows(2).for_each(|two| _ = pairs.prefetch(Pair::new(two[0], two[1])));
    }

    /// The same for the first `len` of some ASCII bytes, whose first pairs need no hashing.
    #[inline(always)]
    pub fn add_ascii(
        &mut self,
        pairs: Finder,
        piece: usize,
        (bytes, len): (&[u8; 32], usize),
        ids: &[u32; 256],
        keys: &AsciiKeys,
        out: &mut Encoded,
    ) {
        let lane = self.open(pairs, piece, len, out);
        for place in 0..W {
            lane.symbols[place] = ids[usize::from(bytes[place])];
            lane.keys[place] =
                keys.as_flattened()[usize::from(u16::from_le_bytes([bytes[place], bytes[place + 1]]) & TWO_ASCII)];
            // Keeps the compiler from loading all the bytes first, for which it has too few registers.
            compiler_fence(SeqCst);
        }
        for (key, place) in lane.keys.iter_mut().zip(0u32..) {
            *key |= select_unpredictable(place + 1 < len as u32, place, NONE);
        }
        lane.unranked = 0;
    }

    /// Merges every lane to the end, and reports each piece's ids.
    pub fn finish(&mut self, pairs: Finder, out: &mut Encoded) {
        if self.used > 0 {
            self.run(pairs).iter().for_each(|lane| lane.report(out));
        }
    }

    /// Merges up to [`Self::MOST_JOINED`] symbols, in lanes that overlap. Each must share a whole token with the
    /// next, which [`super::long`] shows to be enough. Calls `token` with each id and where it ends, unless it
    /// finds two lanes that do not, and then returns false.
    pub fn merge_joined(&mut self, pairs: Finder, symbols: &[u32], mut token: impl FnMut(u32, usize)) -> bool {
        let stride = W - Self::OVERLAP;
        for start in (0..symbols.len().saturating_sub(Self::OVERLAP).max(1)).step_by(stride) {
            let part = &symbols[start..symbols.len().min(start + W)];
            let mut padded = [0; W];
            padded[..part.len()].copy_from_slice(part);
            self.add(pairs, 0, &padded, part.len(), &mut Encoded::default());
        }
        let (lanes, mut from) = (self.run(pairs), 0);
        for (index, lane) in lanes.iter().enumerate() {
            let mut until = (symbols.len() - index * stride).min(W) as u32;
            if let Some(next) = lanes.get(index + 1) {
                let (ours, theirs) = (lane.alive >> stride, next.alive);
                let after = |starts: u64, at: u32| (starts >> at >> 1).trailing_zeros();
                let shared = |&at: &u32| {
                    (ours & theirs) >> at & 1 == 1 && after(ours, at) == after(theirs, at) && after(ours, at) < 64
                };
                let Some(at) = (0..Self::OVERLAP as u32).find(shared) else { return false };
                until = stride as u32 + at;
            }
            while from < until {
                let end = (from + 1 + (lane.alive >> from >> 1).trailing_zeros()).min(until);
                token(lane.symbols[from as usize], index * stride + end as usize);
                from = end;
            }
            from = from.saturating_sub(stride as u32);
        }
        true
    }

    #[inline(never)]
    fn run(&mut self, pairs: Finder) -> &[Lane<W>] {
        let used = std::mem::take(&mut self.used);
        let lanes = &mut self.lanes[..used];
        with_simd!(simd => Self::merge_all(simd, pairs, lanes));
        lanes
    }

    #[inline(always)]
    fn merge_all<S: Simd>(simd: S, pairs: Finder, lanes: &mut [Lane<W>]) {
        send_prefetches();
        // The lanes that are still going wait in a ring for their next turn.
        let (mut ring, mut back) = ([const { None }; LANES], lanes.len());
        for (lane, slot) in lanes.iter_mut().zip(&mut ring) {
            for place in 0..(lane.unranked as usize).min(W - 1) {
                lane.keys[place] =
                    key(pairs.rank(simd, Pair::new(lane.symbols[place], lane.symbols[place + 1])), place);
            }
            *slot = Some(lane);
        }
        let (mut front, mut round_end) = (0, back);
        while let Some(lane) = ring[front % LANES].take() {
            if PREFETCHES_WAIT && front == round_end {
                send_prefetches();
                round_end = back;
            }
            front += 1;
            if lane.step(simd, pairs) {
                ring[back % LANES] = Some(lane);
                back += 1;
            }
        }
    }

    /// Forgets the pieces of a run that failed before it finished.
    pub fn clear(&mut self) {
        self.used = 0;
    }
}

impl<const W: usize> Lane<W> {
    /// Makes the next merge, if there is one.
    #[inline(always)]
    fn step<S: Simd>(&mut self, simd: S, pairs: Finder) -> bool {
        let mut least = u32x8::splat(simd, NONE);
        for eight in self.keys.as_chunks::<8>().0 {
            least = least.min(u32x8::from_slice(simd, eight));
        }
        let mut least = least.reduce_min();
        // The new keys are stored after the vectors are loaded, which would otherwise wait for the stores.
        for (pair, place) in self.pending.iter().zip(self.places) {
            let key = key(pairs.rank_at(simd, pair), place as usize);
            (self.keys[place as usize % W], least) = (key, least.min(key));
        }
        if least >= key(NONE, 0) {
            return false;
        }
        let place = least as usize % W;
        let (before, after) = (self.alive & ((1 << place) - 1), self.alive & (u64::MAX << 1 << place));
        let (gone, rest) = (after.trailing_zeros() as usize % W, after & after.wrapping_sub(1));
        let (previous, next) = ((before | 1).ilog2() as usize % W, rest.trailing_zeros() as usize % W);
        let merged = pairs.merged(least >> PLACE_BITS, self.symbols[place], self.symbols[gone]);
        self.pending = [
            select_unpredictable(before != 0, Pair::new(self.symbols[previous], merged), Pair::NOTHING),
            select_unpredictable(rest != 0, Pair::new(merged, self.symbols[next]), Pair::NOTHING),
        ]
        .map(|pair| pairs.prefetch(pair));
        // With nothing before, `previous` is `place`, whose key the second lookup then writes over.
        self.places = [previous as u32, place as u32];
        self.alive ^= 1 << gone;
        (self.symbols[place], self.keys[previous], self.keys[place], self.keys[gone]) = (merged, NONE, NONE, NONE);
        true
    }

    #[inline(always)]
    fn report(&self, out: &mut Encoded) {
        let (start, mut alive) = (out.ids.len(), self.alive);
        for four in out.ids.spare(W)[..W].as_chunks_mut::<4>().0 {
            for id in four {
                *id = self.symbols[alive.trailing_zeros() as usize % W];
                alive &= alive.wrapping_sub(1);
            }
            if alive == 0 {
                break;
            }
        }
        out.ids.advance(self.alive.count_ones() as usize);
        out.close(self.piece as usize, start);
    }
}
