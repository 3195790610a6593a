//! Merges many short pieces in step.
//!
//! One merge needs two table lookups before the next can be chosen, and each is likely a cache miss. So every
//! piece gets a lane, and a round makes one merge in each: by the time a lane's turn comes again, its lookups
//! have arrived. No step branches on the data.

use fearless_simd::{prelude::*, u32x8};

use super::pairs::{Pair, Pairs};
use crate::model::{Encoded, NONE};
use crate::text::Buffer;

/// A key is a rank above the place of its pair, so the smallest is the next merge.
const PLACE_BITS: u32 = 6;

/// Lanes of up to `W` symbols each; `W` is at most 64.
#[derive(Default)]
pub struct Lanes<const W: usize> {
    lanes: Vec<Lane<W>>,
    used: usize,
    lookups: Buffer<Lookup>,
    active: Buffer<[u32; 2]>,
}

#[derive(Clone)]
#[repr(C, align(32))]
struct Lane<const W: usize> {
    /// For the pair that starts at each place: its key, and the id that it merges into.
    keys: [u32; W],
    merged: [u32; W],
    symbols: [u32; W],
    /// The places that still hold a symbol.
    alive: u64,
    piece: u32,
}

#[derive(Clone, Copy, Default)]
struct Lookup {
    pair: Pair,
    lane: u32,
    place: u32,
}

impl<const W: usize> Lanes<W> {
    /// Takes the first `len` of `symbols`, at least one, as the start of `piece`.
    #[inline(always)]
    pub fn add(&mut self, pairs: &Pairs, piece: usize, symbols: &[u32; W], len: usize) {
        if self.used == self.lanes.len() {
            self.lanes.push(Lane { keys: [0; W], merged: [0; W], symbols: [0; W], alive: 0, piece: 0 });
        }
        let lane = &mut self.lanes[self.used];
        (lane.keys, lane.symbols) = ([NONE; W], *symbols);
        (lane.alive, lane.piece) = (u64::MAX >> (64 - len), piece as u32);
        for (place, (lookup, two)) in self.lookups.spare(W).iter_mut().zip(symbols[..len].windows(2)).enumerate() {
            *lookup = Lookup { pair: Pair::new(two[0], two[1]), lane: self.used as u32, place: place as u32 };
            pairs.prefetch(lookup.pair);
        }
        self.lookups.advance(len - 1);
        self.used += 1;
    }

    /// Merges every lane to the end, and reports each piece's ids.
    #[inline(always)]
    pub fn finish<S: Simd>(&mut self, simd: S, pairs: &Pairs, out: &mut Encoded) {
        let lanes = &mut self.lanes[..std::mem::take(&mut self.used)];
        let mut active = &mut self.active.spare(lanes.len())[..lanes.len()];
        active.iter_mut().zip(0..).for_each(|(entry, lane)| *entry = [lane, 0]);
        while !self.lookups.is_empty() {
            for lookup in self.lookups.iter() {
                let (lane, place) = (&mut lanes[lookup.lane as usize], lookup.place as usize % W);
                let [rank, merged] = pairs.get(simd, lookup.pair);
                (lane.keys[place], lane.merged[place]) = (rank << PLACE_BITS | lookup.place, merged);
            }
            self.lookups.clear();

            let mut going = 0;
            for at in 0..active.len() {
                let lane = active[at][0];
                let key = smallest(simd, &lanes[lane as usize].keys);
                active[going] = [lane, key];
                going += usize::from(key < NONE << PLACE_BITS);
            }
            active = &mut active[..going];

            let (room, mut count) = (self.lookups.spare(2 * going), 0);
            for &[index, key] in &*active {
                let lane = &mut lanes[index as usize];
                let place = key as usize % W;
                let (before, after) = (lane.alive & ((1 << place) - 1), lane.alive & (u64::MAX << 1 << place));
                let (gone, rest) = (after.trailing_zeros() as usize % W, after & after.wrapping_sub(1));
                let (previous, next) = ((before | 1).ilog2() as usize % W, rest.trailing_zeros() as usize % W);
                let merged = lane.merged[place];
                lane.alive ^= 1 << gone;
                (lane.symbols[place], lane.keys[place], lane.keys[gone]) = (merged, NONE, NONE);
                for (pair, place, exists) in [
                    (Pair::new(lane.symbols[previous], merged), previous, before != 0),
                    (Pair::new(merged, lane.symbols[next]), place, rest != 0),
                ] {
                    // A pair that does not exist prefetches the first bucket, which costs no trip to memory.
                    pairs.prefetch(std::hint::select_unpredictable(exists, pair, Pair::default()));
                    room[count] = Lookup { pair, lane: index, place: place as u32 };
                    count += usize::from(exists);
                }
            }
            self.lookups.advance(count);
        }
        for lane in lanes {
            let (start, count, mut alive) = (out.ids.len(), lane.alive.count_ones() as usize, lane.alive);
            for four in out.ids.spare(W)[..W].as_chunks_mut::<4>().0 {
                for id in four {
                    *id = lane.symbols[alive.trailing_zeros() as usize % W];
                    alive &= alive.wrapping_sub(1);
                }
                if alive == 0 {
                    break;
                }
            }
            out.ids.advance(count);
            out.close(lane.piece as usize, start);
        }
    }

    /// Forgets the pieces of a run that failed before it finished.
    pub fn clear(&mut self) {
        self.used = 0;
        self.lookups.clear();
    }
}

#[inline(always)]
fn smallest<S: Simd, const W: usize>(simd: S, keys: &[u32; W]) -> u32 {
    let mut least = u32x8::splat(simd, NONE);
    for eight in keys.as_chunks::<8>().0 {
        least = least.min(u32x8::from_slice(simd, eight));
    }
    least.reduce_min()
}
