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
//! The next merge cannot be chosen until those lookups are back, and each is likely a cache miss. So the pieces lie end
//! to end, each in a *lane*, and a round makes one merge in every lane. Each of the three steps is a short loop of its
//! own over all the lanes, with no branch on the data, and the lookups of a round wait for memory together.
//!
//! Nothing moves. A merge empties a place, and the links of its neighbours step over it:
//!
//! ```text
//! place      0   1   2   3   4   5                0   1   2   3   4   5
//! symbols    ·   t   i   d   e   ·     merge      ·   t   id  ·   e   ·
//! ranks      ·   40  12  31  ·   ·     ────►      ·   ?   ?   ·   ·   ·       asked: (t, id), (id, e)
//! nexts      1   2   3   4   5   6                1   2   4   4   5   6
//! ```
//!
//! Ranks are kept as [`Key`]s. With the place in a key's low bits, one vector maximum gives both the next merge and
//! where it is.

use std::hint::select_unpredictable;
use std::sync::atomic::{Ordering::SeqCst, compiler_fence};

use fearless_simd::{prelude::*, u32x8};

use super::pairs::{Finder, Key, NO_KEY, PLACE_BITS, Pair, rank_of};
use crate::platform::memory::{Zeroed, zeroed_box};
use crate::platform::simd::with_simd;
use crate::stages::model::{Encoded, NONE};
use crate::text::copy_in_slabs;

/// The most symbols in a lane, and in a narrow one, whose keys are quicker to search.
pub const WIDE: usize = 1 << PLACE_BITS;
pub const NARROW: usize = 16;
/// How many places there are. Indices are taken modulo this, which spares the tests of their bounds.
const ROOM: usize = 2048;
/// How many symbols two lanes of one long piece share.
const OVERLAP: usize = WIDE / 4;
pub const MOST_JOINED: usize = (ROOM - 1) / (WIDE + 1) * (WIDE - OVERLAP);

/// The key of each pair of ASCII bytes: by the second byte, then by the first.
pub type AsciiKeys = [[Key; 256]; 128];
/// Two bytes as an index of those. Past a piece's end they may be anything.
const TWO_ASCII: u16 = 0x7F7F;

/// Reading from the right place in this gives the mask for any length.
static MASKS: [[u32; WIDE]; 2] = [[u32::MAX; WIDE], [0; WIDE]];

/// From minus one up: the links of symbols that have not merged.
static COUNT: [u16; ROOM + 2] = {
    let mut all = [0; _];
    let mut at = 1;
    while at < ROOM + 2 {
        all[at] = at as u16 - 1;
        at += 1;
    }
    all
};

/// Its first place, under how many of [`WIDE`] places it lacks.
#[derive(Clone, Copy)]
struct Lane(u32);

impl Lane {
    #[inline(always)]
    fn start(self) -> usize {
        self.0 as usize % ROOM
    }

    #[inline(always)]
    fn spare(self) -> usize {
        (self.0 >> (u32::BITS - PLACE_BITS)) as usize
    }

    #[inline(always)]
    fn places(self) -> std::ops::Range<usize> {
        self.start()..self.start() + WIDE - self.spare()
    }
}

struct Places {
    /// [`NONE`] between two lanes, and where a symbol has been merged away.
    symbols: [u32; ROOM + 2 * WIDE],
    /// For the pair that starts at each place.
    keys: [Key; ROOM + 2 * WIDE],
    nexts: [u16; ROOM],
    previous: [u16; ROOM],
    /// The pairs to look up, and the places that their keys are for.
    asked: [Pair; ROOM],
    askers: [u16; ROOM],
    /// The narrow lanes and the wide ones that may have a merge left.
    going: [[Lane; ROOM / 2]; 2],
    /// The merges of this round, each as its key and its lane.
    chosen: [(Key, Lane); ROOM / 2],
}

// SAFETY: it is all plain integers.
unsafe impl Zeroed for Places {}

pub struct Lanes {
    /// Most of it is seldom needed, and stays untouched.
    places: Box<Places>,
    /// Each lane with its piece.
    lanes: Vec<(Lane, u32)>,
    going: [usize; 2],
    used: usize,
    /// From this place on, the keys are yet to be looked up.
    ranked: usize,
}

impl Default for Lanes {
    fn default() -> Self {
        Self { places: zeroed_box(), lanes: Vec::new(), going: [0; 2], used: 1, ranked: 1 }
    }
}

impl Lanes {
    /// Whether [`Self::finish`] must come before the next piece.
    #[inline(always)]
    pub fn is_full(&self) -> bool {
        self.used >= ROOM - 2 * WIDE
    }

    /// Makes a lane of the `len` symbols that have been written behind the last.
    #[inline(always)]
    fn close(&mut self, piece: usize, len: usize) {
        let lane = Lane(((WIDE - len) << (u32::BITS - PLACE_BITS) | self.used) as u32);
        let kind = usize::from(len > NARROW);
        self.lanes.push((lane, piece as u32));
        self.places.going[kind][self.going[kind] % (ROOM / 2)] = lane;
        self.going[kind] += 1;
        self.places.symbols[self.used + len] = NONE;
        self.used += len + 1;
    }

    /// Takes the first `len` of `symbols`, from one to [`WIDE`], as the start of `piece`. There are [`NARROW`] more.
    #[inline(always)]
    pub fn add(&mut self, piece: usize, symbols: &[u32], len: usize) {
        debug_assert!((1..=WIDE).contains(&len) && !self.is_full());
        copy_in_slabs::<_, NARROW>(symbols, len, &mut self.places.symbols[self.used..]);
        self.close(piece, len);
    }

    /// The same for the first `len` of some ASCII bytes, whose first pairs need no hashing. All such pieces must be added
    /// before any other.
    #[inline(always)]
    pub fn add_ascii(&mut self, piece: usize, (bytes, len): (&[u8; 32], usize), ids: &[u32; 256], keys: &AsciiKeys) {
        debug_assert!((1..=NARROW).contains(&len) && bytes[..len].is_ascii() && !self.is_full());
        let start = self.used % ROOM;
        let places = &mut *self.places;
        for at in 0..NARROW {
            places.symbols[start + at] = ids[usize::from(bytes[at])];
            places.keys[start + at] =
                keys.as_flattened()[usize::from(u16::from_le_bytes([bytes[at], bytes[at + 1]]) & TWO_ASCII)];
            // Keeps the compiler from loading all the bytes first, for which it has too few registers.
            compiler_fence(SeqCst);
        }
        places.keys[start + len - 1] = NO_KEY;
        self.close(piece, len);
        debug_assert_eq!(self.ranked, start, "a piece of another kind came first");
        self.ranked = self.used;
    }

    /// Merges every lane to the end, and reports each piece's ids.
    #[inline(never)]
    pub fn finish(&mut self, pairs: Finder, out: &mut Encoded) {
        if self.lanes.is_empty() {
            return;
        }
        self.run(pairs);
        // The keys have served, and now say how many ids lie before each place.
        let Places { symbols, keys: before, .. } = &mut *self.places;
        let base = out.ids.len();
        let room = out.ids.spare(ROOM).first_chunk_mut::<ROOM>().expect("just made");
        let mut count = 0;
        for (&symbol, before) in symbols[..self.used].iter().zip(&mut *before) {
            room[count % ROOM] = symbol;
            *before = count as u32;
            count += usize::from(symbol != NONE);
        }
        out.ids.advance(count);
        for &(lane, piece) in &self.lanes {
            out.spans[piece as usize] = [lane.places().start, lane.places().end].map(|at| base as u32 + before[at]);
        }
        self.clear();
    }

    /// Merges up to [`MOST_JOINED`] symbols, in lanes that overlap. Each must share a whole token with the next, which
    /// [`super::long`] shows to be enough. Calls `token` with each id and where it ends, unless it finds two lanes that
    /// do not, and then returns false.
    ///
    /// With lanes of 8 symbols that overlap by 4, where `|` is a token's edge:
    ///
    /// ```text
    /// symbols       t i d e s t u r n i n g
    /// first lane   |t i d e|s|t u|r|                its end is wrong, since it cannot see the `n`
    /// second lane          |s|t u r n|i n g|        its start may be wrong
    /// result       |t i d e|s|t u r n|i n g|        both have `s` at one place, so the second takes over there
    /// ```
    pub fn merge_joined(&mut self, pairs: Finder, symbols: &[u32], mut token: impl FnMut(u32, usize)) -> bool {
        const STRIDE: usize = WIDE - OVERLAP;
        self.clear();
        for start in (0..symbols.len().saturating_sub(OVERLAP).max(1)).step_by(STRIDE) {
            let part = &symbols[start..symbols.len().min(start + WIDE)];
            self.places.symbols[self.used..][..part.len()].copy_from_slice(part);
            self.close(0, part.len());
        }
        self.run(pairs);
        let Places { symbols, nexts, .. } = &*self.places;
        // Where in this lane the shared token is. All before it has come from the lane in front.
        let mut from = 0;
        for (index, (lane, _)) in self.lanes.iter().enumerate() {
            let places = lane.places();
            let is_last = index + 1 == self.lanes.len();
            let mut at = places.start + from;
            while at < places.end {
                // The same symbol in the next lane, which starts one place after this one's end.
                let next = usize::from(nexts[at]);
                let twin = at + OVERLAP + 1;
                if !is_last
                    && twin > places.end
                    && symbols[twin] != NONE
                    && usize::from(nexts[twin]) - twin == next - at
                {
                    break;
                }
                token(symbols[at], index * STRIDE + next - places.start);
                at = next;
            }
            if !is_last && at == places.end {
                return false;
            }
            from = (at - places.start).saturating_sub(STRIDE);
        }
        true
    }

    #[inline(never)]
    fn run(&mut self, pairs: Finder) {
        let places = &mut *self.places;
        let [mut narrow, mut wide] = self.going;
        let unranked = self.ranked..self.used;
        with_simd!(simd => {
            places.link(unranked.end);
            let mut asked = places.ask_all(pairs, unranked);
            loop {
                places.answer(simd, pairs, asked);
                narrow = places.choose::<_, NARROW>(simd, narrow, 0);
                wide = places.choose::<_, WIDE>(simd, wide, narrow);
                if narrow + wide == 0 {
                    break;
                }
                asked = places.merge(pairs, narrow + wide);
            }
        });
    }

    /// Forgets the pieces, as after a wave that failed before it finished.
    pub fn clear(&mut self) {
        self.lanes.clear();
        self.going = [0; 2];
        self.used = 1;
        self.ranked = 1;
    }
}

impl Places {
    #[inline(always)]
    fn link(&mut self, used: usize) {
        self.symbols[0] = NONE;
        self.nexts[..used].copy_from_slice(&COUNT[2..used + 2]);
        self.previous[..used].copy_from_slice(&COUNT[..used]);
    }

    /// Asks for the first pairs at these places, and returns how many.
    #[inline(always)]
    fn ask_all(&mut self, pairs: Finder, places: std::ops::Range<usize>) -> usize {
        let mut asked = 0;
        if places.is_empty() {
            return asked;
        }
        self.keys[places.clone()].fill(NO_KEY);
        for at in places.start..(places.end - 1).min(ROOM) {
            let pair = Pair::new(self.symbols[at], self.symbols[at + 1]);
            self.asked[asked % ROOM] = pair;
            self.askers[asked % ROOM] = at as u16;
            asked += usize::from(pairs.firsts.is_none_or(|firsts| firsts.may_hold(pair)));
        }
        self.asked[..asked].iter().for_each(|&pair| pairs.prefetch(pair));
        asked
    }

    #[inline(always)]
    fn answer<S: Simd>(&mut self, simd: S, pairs: Finder, asked: usize) {
        pairs.load_early(self.asked[..asked].iter().copied());
        for (&pair, &asker) in self.asked[..asked].iter().zip(&self.askers) {
            self.keys[usize::from(asker) % ROOM] = pairs.key(simd, pair);
        }
    }

    /// Finds the next merge in `count` lanes of up to `W` symbols. Keeps the lanes that have one, and counts them.
    /// So many merges have been `chosen` in other lanes.
    #[inline(always)]
    fn choose<S: Simd, const W: usize>(&mut self, simd: S, count: usize, chosen: usize) -> usize {
        let going = &mut self.going[usize::from(W > NARROW)];
        let mut kept = 0;
        for at in 0..count.min(ROOM / 2) {
            let lane = going[at];
            let keys = &self.keys[lane.start()..][..W];
            let masks = &MASKS.as_flattened()[lane.spare()..][..W];
            let mut best = u32x8::splat(simd, NO_KEY);
            for eighth in 0..W / 8 {
                let from = 8 * eighth;
                let [keys, masks] = [keys, masks].map(|all| &all[from..from + 8]);
                // The places count down, so that the leftmost wins among equals.
                let places = u32x8::from_fn(simd, |at| (WIDE - 1 - at) as u32) - from as u32;
                best = best.max(u32x8::from_slice(simd, keys) & u32x8::from_slice(simd, masks) | places);
            }
            let best = best.reduce_max();
            going[kept % (ROOM / 2)] = lane;
            self.chosen[(chosen + kept) % (ROOM / 2)] = (best, lane);
            kept += usize::from(best >= WIDE as u32);
        }
        kept
    }

    /// Makes the `count` merges that have been chosen, asks for the new pairs, and returns how many.
    #[inline(always)]
    fn merge(&mut self, pairs: Finder, count: usize) -> usize {
        let asked = self.asked.as_chunks_mut().0.iter_mut().zip(self.askers.as_chunks_mut().0);
        for (&(best, lane), (asked, askers)) in self.chosen[..count].iter().zip(asked) {
            let at = (lane.0 + !best % WIDE as u32) as usize % ROOM;
            let previous = self.previous[at];
            let gone = usize::from(self.nexts[at]) % ROOM;
            let next = usize::from(self.nexts[gone]) % ROOM;
            let merged = pairs.merged(rank_of(best), self.symbols[at], self.symbols[gone]);
            let before = self.symbols[usize::from(previous) % ROOM];
            let after = self.symbols[next];
            // At a lane's edge, it asks for a pair whose bucket is sure to be at hand.
            *asked = [
                select_unpredictable(before == NONE, Pair::NOTHING, Pair::new(before, merged)),
                select_unpredictable(after == NONE, Pair::NOTHING, Pair::new(merged, after)),
            ];
            asked.iter().for_each(|&pair| pairs.prefetch(pair));
            self.symbols[at] = merged;
            self.symbols[gone] = NONE;
            self.keys[gone] = NO_KEY;
            (self.nexts[at], self.previous[next], *askers) = (next as u16, at as u16, [previous, at as u16]);
        }
        2 * count
    }
}
