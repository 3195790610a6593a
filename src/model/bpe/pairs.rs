//! Which two tokens merge, into what, and how soon.

use fearless_simd::{prelude::*, u32x8};
use foldhash::HashMap;

use crate::error::Result;
use crate::limits::ID_BITS;
use crate::memory::{Pages, Zeroed, prefetch};
use crate::model::NONE;

/// Two tokens that merge. The lowest rank goes first, and among equals the leftmost.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Join {
    pub left: u32,
    pub right: u32,
    pub merged: u32,
    pub rank: u32,
}

/// One cache line. The values are inverted, so that an empty slot reads as [`NONE`].
#[repr(C, align(64))]
struct Bucket {
    tags: [u32; 8],
    values: [u32; 8],
}

// SAFETY: plain integers.
unsafe impl Zeroed for Bucket {}

/// A pair of ids, scrambled one-to-one within the top 42 bits. The bucket is chosen by at least the top 10 and
/// the tag is the other 32, so a matching tag is the pair itself, not a likely guess.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Pair(u64);

impl Pair {
    #[inline(always)]
    pub fn new(left: u32, right: u32) -> Self {
        const SPARE: u32 = 64 - 2 * ID_BITS;
        Self(
            (u64::from(left) << ID_BITS | u64::from(right))
                .wrapping_mul(0x9E37_79B9_7F4A_7C15 >> SPARE << SPARE | 1 << SPARE),
        )
    }

    #[inline(always)]
    fn tag(self) -> u32 {
        (self.0 >> (64 - 2 * ID_BITS)) as u32
    }
}

pub struct Pairs {
    buckets: Pages<Bucket>,
    shift: u32,
    /// The one pair in a few hundred whose bucket was full.
    overflow: HashMap<Pair, u32>,
    /// The rank and result of each value, after one entry for "no merge". It is empty in the usual case that the
    /// merged ids are in the order of the ranks: the value is then both.
    outcomes: Vec<[u32; 2]>,
}

impl Pairs {
    /// An empty table. `ranked_by_id` promises that every join's rank will be its merged id.
    pub fn with_capacity(joins: usize, ranked_by_id: bool) -> Result<Self> {
        let len = (joins * 2 / 7).next_power_of_two().max(1 << 10);
        let outcomes = if ranked_by_id { Vec::new() } else { vec![[NONE; 2]] };
        Ok(Self { buckets: Pages::new(len)?, shift: 64 - len.ilog2(), overflow: HashMap::default(), outcomes })
    }

    /// No two of `joins` may have the same pair.
    pub fn new(joins: &[Join]) -> Result<Self> {
        let ordered = joins.windows(2).all(|pair| pair[0].merged < pair[1].merged && pair[0].rank < pair[1].rank);
        let mut pairs = Self::with_capacity(joins.len(), ordered)?;
        pairs.extend(joins);
        Ok(pairs)
    }

    pub fn extend(&mut self, joins: &[Join]) {
        for (at, join) in joins.iter().enumerate() {
            if let Some(later) = joins.get(at + 16) {
                self.prefetch(Pair::new(later.left, later.right));
            }
            let mut value = join.merged;
            if !self.outcomes.is_empty() {
                value = self.outcomes.len() as u32 - 1;
                self.outcomes.push([join.rank, join.merged]);
            }
            let pair = Pair::new(join.left, join.right);
            let bucket = &mut self.buckets[(pair.0 >> self.shift) as usize];
            match bucket.values.iter().filter(|&&value| value != 0).count() {
                8 => drop(self.overflow.insert(pair, value)),
                slot => (bucket.tags[slot], bucket.values[slot]) = (pair.tag(), !value),
            }
        }
    }

    #[inline(always)]
    pub fn prefetch(&self, pair: Pair) {
        prefetch(&self.buckets, (pair.0 >> self.shift) as usize);
    }

    /// A number that orders this merge among the others, and the merged id; both [`NONE`] if there is no merge.
    #[inline(always)]
    pub fn get<S: Simd>(&self, simd: S, pair: Pair) -> [u32; 2] {
        let bucket = &self.buckets[(pair.0 >> self.shift) as usize];
        let matches = u32x8::from_slice(simd, &bucket.tags).simd_eq(pair.tag()).to_bitmask() as u8;
        // With no match this reads the last slot, which is empty unless the bucket is full.
        let mut value = !bucket.values[(matches | 0x80).trailing_zeros() as usize];
        if std::hint::select_unpredictable(matches == 0, value, NONE) != NONE {
            value = self.overflowed(pair);
        }
        self.outcomes.get(value.wrapping_add(1) as usize).copied().unwrap_or([value; 2])
    }

    #[cold]
    fn overflowed(&self, pair: Pair) -> u32 {
        self.overflow.get(&pair).copied().unwrap_or(NONE)
    }
}
