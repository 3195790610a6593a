//! Which two tokens merge, how soon, and into what.
//!
//! Plainly this is a map from `(left, right)` to a rank. Most lookups find nothing, and all are on merging's critical
//! path. So a bucket is one cache line whose eight tags are compared at once, and the tag stands for the whole pair:
//!
//! ```text
//! (left│right) × SCRAMBLE  =  [ 10 bits │ tag: 32 bits │ 22 zeros ]     the top 10 or more choose the bucket
//! bucket                      [ tag × 8 │ !rank × 8 ]
//! ```

use fearless_simd::{prelude::*, u32x8};
use foldhash::HashMap;

use crate::error::Result;
use crate::limits::ID_BITS;
use crate::platform::memory::{Pages, Zeroed, prefetch, send_prefetches};
use crate::stages::model::NONE;

/// Two tokens that merge. The lowest rank goes first, and among equals the leftmost.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Join {
    pub left: u32,
    pub right: u32,
    pub merged: u32,
    pub rank: u32,
}

/// One cache line. The ranks are inverted, so that an empty slot reads as [`NONE`].
#[repr(C, align(64))]
struct Bucket {
    tags: [u32; 8],
    ranks: [u32; 8],
}

// SAFETY: plain integers.
unsafe impl Zeroed for Bucket {}

/// A pair of ids, scrambled one-to-one within the top 42 bits. The bucket is chosen by at least the top 10 and
/// the tag is the other 32, so a matching tag is the pair itself, not a likely guess.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Pair(u64);

/// Where in the table a pair would be.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Place {
    bucket: u32,
    tag: u32,
}

const TIED: u32 = 1 << 31;
const SPARE_BITS: u32 = 64 - 2 * ID_BITS;
/// An odd number shifted up by the spare bits, so that multiplying by it loses nothing.
const SCRAMBLE: u64 = 0x9E37_79B9_7F40_0000;
/// With fewer, the bucket and the tag together would not be the whole pair.
const LEAST_BUCKETS: usize = 1 << 10;
/// How many joins ahead their buckets are fetched while the table is built.
const AHEAD: usize = 16;

impl Pair {
    /// A pair of the highest ids, which no token has.
    pub const NOTHING: Self = Self::new((1 << ID_BITS) - 1, (1 << ID_BITS) - 1);

    #[inline(always)]
    pub const fn new(left: u32, right: u32) -> Self {
        Self(((left as u64) << ID_BITS | right as u64).wrapping_mul(SCRAMBLE))
    }
}

pub struct Pairs {
    buckets: Pages<Bucket>,
    /// The one pair in a few hundred whose bucket was full.
    overflow: HashMap<Place, u32>,
    /// The merged id of each rank. `None` in the usual case that the id is the rank.
    merged: Option<Vec<u32>>,
    /// The merged ids of pairs whose rank another pair had first, which is then marked [`TIED`] above.
    tied: HashMap<Pair, u32>,
}

/// The table, as the few values that a loop can keep in registers.
#[derive(Clone, Copy)]
pub struct Finder<'a> {
    buckets: &'a [Bucket],
    shift: u32,
    merged: &'a [u32],
    pairs: &'a Pairs,
}

impl Pairs {
    /// An empty table. `ranked_by_id` says to take each join's merged id as its rank.
    pub fn with_capacity(joins: usize, ranked_by_id: bool) -> Result<Self> {
        let buckets = Pages::new((joins * 2 / 7).next_power_of_two().max(LEAST_BUCKETS))?;
        Ok(Self {
            buckets,
            overflow: HashMap::default(),
            merged: (!ranked_by_id).then(Vec::new),
            tied: HashMap::default(),
        })
    }

    /// No two of `joins` may have the same pair.
    pub fn new(joins: &[Join]) -> Result<Self> {
        let mut pairs = Self::with_capacity(joins.len(), false)?;
        pairs.extend(joins);
        Ok(pairs)
    }

    pub fn extend(&mut self, joins: &[Join]) {
        for (at, join) in joins.iter().enumerate() {
            if let Some(later) = joins.get(at + AHEAD) {
                self.finder().prefetch(Pair::new(later.left, later.right));
            }
            if at % AHEAD == AHEAD - 1 {
                send_prefetches();
            }
            let (pair, mut rank) = (Pair::new(join.left, join.right), join.merged);
            if let Some(merged) = &mut self.merged {
                rank = join.rank;
                merged.resize(merged.len().max(rank as usize + 1), NONE);
                match &mut merged[rank as usize] {
                    first if *first == NONE => *first = join.merged,
                    first if *first & !TIED == join.merged => {}
                    first => {
                        *first |= TIED;
                        self.tied.insert(pair, join.merged);
                    }
                }
            }
            let place = self.finder().place(pair);
            let bucket = &mut self.buckets[place.bucket as usize];
            match bucket.ranks.iter().map(|&rank| u32::from(rank != 0)).sum::<u32>() as usize {
                8.. => drop(self.overflow.insert(place, rank)),
                slot => (bucket.tags[slot], bucket.ranks[slot]) = (place.tag, !rank),
            }
        }
    }

    #[inline(always)]
    pub fn finder(&self) -> Finder<'_> {
        Finder {
            buckets: &self.buckets,
            shift: 64 - self.buckets.len().ilog2(),
            merged: self.merged.as_deref().unwrap_or_default(),
            pairs: self,
        }
    }

    #[cold]
    fn overflowed(&self, place: Place) -> u32 {
        self.overflow.get(&place).copied().unwrap_or(NONE)
    }

    #[cold]
    fn among_tied(&self, first: u32, pair: Pair) -> u32 {
        self.tied.get(&pair).copied().unwrap_or(first & !TIED)
    }
}

impl Finder<'_> {
    #[inline(always)]
    fn place(self, pair: Pair) -> Place {
        Place { bucket: (pair.0 >> self.shift) as u32, tag: (pair.0 >> SPARE_BITS) as u32 }
    }

    /// Starts loading the pair's rank, for [`Self::rank_at`].
    #[inline(always)]
    pub fn prefetch(self, pair: Pair) -> Place {
        let place = self.place(pair);
        prefetch(self.buckets, place.bucket as usize);
        place
    }

    /// A number that orders this merge among the others, or [`NONE`].
    #[inline(always)]
    pub fn rank<S: Simd>(self, simd: S, pair: Pair) -> u32 {
        self.rank_at(simd, &self.place(pair))
    }

    #[inline(always)]
    pub fn rank_at<S: Simd>(self, simd: S, place: &Place) -> u32 {
        let bucket = &self.buckets[place.bucket as usize];
        let matches = u32x8::from_slice(simd, &bucket.tags).simd_eq(place.tag).to_bitmask() as u32;
        // With no match this reads the last slot, which is empty unless the bucket is full.
        let rank = !bucket.ranks[(matches | 0x80).trailing_zeros() as usize & 7];
        if bucket.ranks[7] != 0 && matches == 0 { self.pairs.overflowed(*place) } else { rank }
    }

    /// What two tokens of this rank merge into.
    #[inline(always)]
    pub fn merged(self, rank: u32, left: u32, right: u32) -> u32 {
        match self.merged.get(rank as usize).copied() {
            None => rank,
            Some(first) if first & TIED == 0 => first,
            Some(first) => self.pairs.among_tied(first, Pair::new(left, right)),
        }
    }
}
