//! Which two tokens merge, how soon, and into what.
//!
//! Plainly this is a map from `(left, right)` to a rank. Most lookups find nothing, and all are on merging's critical
//! path. So a bucket is one cache line whose tags are compared at once, and the tag stands for the whole pair:
//!
//! ```text
//! (left│right) × SCRAMBLE  =  [ … │ 10 bits │ tag: 32 bits ]     those 10, or more, choose the bucket
//! bucket                      [ tag × 7, 0 │ key × 7, what any other pair gets ]
//! ```

use fearless_simd::{prelude::*, u32x8};
use foldhash::HashMap;

use crate::definition::Merge;
use crate::error::Result;
use crate::limits::ID_BITS;
use crate::platform::memory::{Pages, Zeroed, load_early, prefetch};
use crate::platform::simd::with_simd;
use crate::stages::model::NONE;

/// Two tokens that merge. The lowest rank goes first, and among equals the leftmost.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Join {
    pub left: u32,
    pub right: u32,
    pub merged: u32,
    pub rank: u32,
}

impl Join {
    pub fn of(Merge { left, right, merged }: Merge, rank: u32) -> Self {
        Self { left, right, merged, rank }
    }
}

/// A rank inverted, above [`PLACE_BITS`] spare bits. The largest merges first, and zeroed memory is [`NO_KEY`].
pub type Key = u32;
pub const NO_KEY: Key = 0;
pub const PLACE_BITS: u32 = 6;
/// In a bucket's last slot: some of its pairs are in the overflow.
const OVERFLOWED: Key = 1;

#[inline(always)]
pub fn rank_of(key: Key) -> u32 {
    !key >> PLACE_BITS
}

/// One cache line.
#[repr(C, align(64))]
struct Bucket {
    tags: [u32; 8],
    keys: [Key; 8],
}

// SAFETY: plain integers.
unsafe impl Zeroed for Bucket {}

/// A pair of ids, scrambled one-to-one within the low 42 bits. The tag is 32 of them and the bucket is chosen by at least
/// the other 10, so a matching tag is the pair itself, not a likely guess.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Pair(u64);

const TIED: u32 = 1 << 31;
/// An odd number, so that multiplying by it loses nothing.
const SCRAMBLE: u64 = 0x9E37_9E37_79B9_7F4B;
/// With fewer, the bucket and the tag together would not be the whole pair.
const LEAST_BUCKETS: usize = 1 << (2 * ID_BITS - u32::BITS);
/// How many joins ahead their buckets are fetched while the table is built.
const AHEAD: usize = 32;

impl Pair {
    pub const NOTHING: Self = Self::new(NONE, NONE);

    /// [`NONE`] on either side reads as the highest id, which no token has.
    #[inline(always)]
    pub const fn new(left: u32, right: u32) -> Self {
        Self(((left as u64) << ID_BITS | right as u64).wrapping_mul(SCRAMBLE))
    }
}

/// A set of pairs that may hold a few more than were put in, and is small enough to stay in the processor's cache.
pub struct Filter(Box<[u32; 1 << 13]>);

impl Filter {
    pub fn new(pairs: &[Pair]) -> Self {
        let mut filter = Self(Box::new([0; _]));
        pairs.iter().map(|&pair| Self::place(pair)).for_each(|(word, bit)| filter.0[word] |= 1 << bit);
        filter
    }

    #[inline(always)]
    fn place(pair: Pair) -> (usize, u32) {
        ((pair.0 >> 51) as usize, pair.0 as u32 % 32)
    }

    #[inline(always)]
    pub fn may_hold(&self, pair: Pair) -> bool {
        let (word, bit) = Self::place(pair);
        self.0[word] >> bit & 1 == 1
    }
}

pub struct Pairs {
    buckets: Pages<Bucket>,
    /// The one pair in a hundred or so whose bucket was full.
    overflow: HashMap<Pair, Key>,
    /// The merged id of each rank. `None` in the usual case that the id is the rank.
    merged: Option<Vec<u32>>,
    /// The merged ids of pairs whose rank another pair had first, which is then marked [`TIED`] above.
    tied: HashMap<Pair, u32>,
}

/// The table, as the few values that a loop can keep in registers.
#[derive(Clone, Copy)]
pub struct Finder<'a> {
    buckets: &'a [Bucket],
    /// If there is one, every pair of first symbols that merges is in it.
    pub firsts: Option<&'a Filter>,
    merged: &'a [u32],
    pairs: &'a Pairs,
}

impl Pairs {
    /// An empty table. `ranked_by_id` says to take each join's merged id as its rank.
    pub fn with_capacity(joins: usize, ranked_by_id: bool) -> Result<Self> {
        // A bucket holds seven, so at most half the slots are taken, and few buckets overflow.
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

    /// Returns whether each pair was new.
    pub fn extend(&mut self, joins: &[Join]) -> bool {
        let pair_of = |join: &Join| Pair::new(join.left, join.right);
        let mut are_new = true;
        // The buckets are all over the table, so those of the next batch are fetched while this one is put in.
        let mut ahead = joins.chunks(AHEAD);
        ahead.next();
        with_simd!(simd => for batch in joins.chunks(AHEAD) {
            ahead.next().into_iter().flatten().for_each(|join| self.finder().prefetch(pair_of(join)));
            self.finder().load_early(batch.iter().map(pair_of));
            for join in batch {
                let rank = self.note_merged(pair_of(join), join);
                are_new &= self.insert(simd, pair_of(join), !rank << PLACE_BITS);
            }
        });
        are_new
    }

    /// Returns the rank that stands for the join here.
    #[inline(always)]
    fn note_merged(&mut self, pair: Pair, join: &Join) -> u32 {
        let Some(merged) = &mut self.merged else { return join.merged };
        let rank = join.rank as usize;
        if merged.len() <= rank {
            merged.resize(rank + 1, NONE);
        }
        match &mut merged[rank] {
            first if *first == NONE => *first = join.merged,
            first if *first & !TIED == join.merged => {}
            first => {
                *first |= TIED;
                self.tied.insert(pair, join.merged);
            }
        }
        join.rank
    }

    /// Returns whether the pair is new.
    #[inline(always)]
    fn insert<S: Simd>(&mut self, simd: S, pair: Pair, key: Key) -> bool {
        let place = self.finder().place(pair);
        let bucket = &mut self.buckets[place];
        // The slots fill from the first, and the last is never one for a pair.
        let empty = u32x8::from_slice(simd, &bucket.keys).simd_eq(NO_KEY).to_bitmask() as u32 | 0x80;
        let is_here = u32x8::from_slice(simd, &bucket.tags).simd_eq(pair.0 as u32).to_bitmask() as u32 & !empty != 0;
        let slot = empty.trailing_zeros() as usize % 8;
        if slot == 7 {
            bucket.keys[7] = OVERFLOWED;
            return self.overflow.insert(pair, key).is_none() && !is_here;
        }
        bucket.tags[slot] = pair.0 as u32;
        bucket.keys[slot] = key;
        !is_here
    }

    pub fn is_ranked_by_id(&self) -> bool {
        self.merged.is_none()
    }

    #[inline(always)]
    pub fn finder(&self) -> Finder<'_> {
        Finder { buckets: &self.buckets, firsts: None, merged: self.merged.as_deref().unwrap_or_default(), pairs: self }
    }

    #[cold]
    fn overflowed(&self, pair: Pair) -> Key {
        self.overflow.get(&pair).copied().unwrap_or(NO_KEY)
    }

    #[cold]
    fn among_tied(&self, first: u32, pair: Pair) -> u32 {
        self.tied.get(&pair).copied().unwrap_or(first & !TIED)
    }
}

impl Finder<'_> {
    #[inline(always)]
    fn place(self, pair: Pair) -> usize {
        (pair.0 >> u32::BITS) as usize & (self.buckets.len() - 1)
    }

    /// Starts loading the pair's key.
    #[inline(always)]
    pub fn prefetch(self, pair: Pair) {
        prefetch(self.buckets, self.place(pair));
    }

    #[inline(always)]
    pub fn load_early(self, pairs: impl Iterator<Item = Pair>) {
        load_early(self.buckets, pairs.map(|pair| self.place(pair)));
    }

    /// A number that orders this merge among the others, or [`NONE`].
    #[inline(always)]
    pub fn rank<S: Simd>(self, simd: S, [left, right]: [u32; 2]) -> u32 {
        let key = self.key(simd, Pair::new(left, right));
        if key == NO_KEY { NONE } else { rank_of(key) }
    }

    #[inline(always)]
    pub fn key<S: Simd>(self, simd: S, pair: Pair) -> Key {
        debug_assert!(self.buckets.len().is_power_of_two());
        // SAFETY: there is a power of two of buckets, and a place is below it.
        let bucket = unsafe { self.buckets.get_unchecked(self.place(pair)) };
        let matches = u32x8::from_slice(simd, &bucket.tags).simd_eq(pair.0 as u32).to_bitmask() as u32;
        // With no match, the bit 0x80 picks the last slot, which says "none" or "look in the overflow". So a miss takes no
        // branch of its own.
        let key = bucket.keys[(matches | 0x80).trailing_zeros() as usize & 7];
        if key == OVERFLOWED { self.pairs.overflowed(pair) } else { key }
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
