//! BPE's loop: merge the most frequent pair of neighbours, and among equals the smallest.
//!
//! A token keeps its symbol in its first cell, and again in its last, so both neighbours are one load away and a
//! merge costs the same in a word of any length. Each pair lists the places where it was made; those that have
//! changed since are passed over when its turn comes.
//!
//! All of a pair's places are made by the one merge that makes its newer symbol, so its count only ever falls.
//! Pairs under a floor are therefore forgotten, which is most of them. Should the best pair fall under the floor,
//! everything is counted again from the cells.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::hash_map::Entry;

use foldhash::{HashMap, HashSet};

use super::words::{GAP, Words};
use crate::platform::memory::prefetch;

/// Marks a cell that is not the first of its token.
const INNER: u32 = 1 << 31;

pub type Pair = [u32; 2];

/// Keys are ordered as their pairs are.
fn key([left, right]: Pair) -> u64 {
    u64::from(left) << 32 | u64::from(right)
}

fn pair_of(key: u64) -> Pair {
    [(key >> 32) as u32, key as u32]
}

struct Tracked {
    count: u64,
    /// Ascending, so that a run such as `aaa` merges from the left.
    places: Vec<u32>,
}

/// What one merge has met on one side: a neighbour's slot is twice its symbol, plus one on the right.
#[derive(Clone, Copy, Default)]
struct Met {
    count: u64,
    places: u32,
    /// Its index among the pairs that are kept, plus one.
    kept: u32,
}

pub struct Merger {
    words: Words,
    /// In cells, by symbol.
    lengths: Vec<u32>,
    pairs: HashMap<u64, Tracked>,
    /// An entry's count may be too high, and is put right when it comes to the top.
    heap: BinaryHeap<(u64, Reverse<u64>)>,
    banned: HashSet<u64>,
    least: u64,
    floor: u64,
    /// The floor is raised when there are more pairs than this.
    most_pairs: usize,
    met: Vec<Met>,
    touched: Vec<u32>,
    made: Vec<[u32; 2]>,
}

/// The count that about twice as many pairs reach as there are merges to go.
fn floor_for(mut counts: Vec<u64>, remaining: usize) -> u64 {
    let rank = 2 * remaining;
    if rank < counts.len() { *counts.select_nth_unstable_by_key(rank, |&count| Reverse(count)).1 } else { 0 }
}

impl Merger {
    /// The words have the symbols from 1 to `symbols`. Pairs that occur fewer than `least` times never merge.
    pub fn new(words: Words, symbols: usize, least: u64) -> Self {
        Self {
            words,
            lengths: vec![1; symbols + 1],
            pairs: HashMap::default(),
            heap: BinaryHeap::new(),
            banned: HashSet::default(),
            least: least.max(1),
            floor: u64::MAX,
            most_pairs: 0,
            met: vec![Met::default(); 2 * (symbols + 1)],
            touched: Vec::new(),
            made: Vec::new(),
        }
    }

    /// For a caller that chooses the pairs itself, by [`Self::take_new_pairs`] and [`Self::count_of`]. No pair is ever
    /// forgotten, so any can be merged.
    pub fn with_all_pairs(words: Words, symbols: usize) -> Self {
        let mut merger = Self::new(words, symbols, 1);
        merger.count_all(u32::MAX as usize);
        merger
    }

    /// The pairs that have come about since the last call, with their counts then.
    pub fn take_new_pairs(&mut self) -> Vec<(Pair, u64)> {
        self.heap.drain().map(|(count, Reverse(key))| (pair_of(key), count)).collect()
    }

    pub fn count_of(&self, pair: Pair) -> u64 {
        self.pairs.get(&key(pair)).map_or(0, |pair| pair.count)
    }

    /// The next pair and its count. The caller must then [`Self::merge`] or [`Self::ban`] it.
    pub fn best(&mut self, remaining: usize) -> Option<(Pair, u64)> {
        if self.pairs.len() > self.most_pairs {
            let floor = floor_for(self.pairs.values().map(|pair| pair.count).collect(), remaining).max(self.floor);
            self.pairs.retain(|_, pair| pair.count >= floor);
            self.start_from(floor, remaining);
        }
        loop {
            match self.heap.pop() {
                Some((listed, Reverse(key))) => match self.pairs.get(&key) {
                    Some(pair) if pair.count == listed => return Some((pair_of(key), listed)),
                    Some(pair) => self.heap.push((pair.count, Reverse(key))),
                    None => {}
                },
                None if self.floor > self.least => self.count_all(remaining + self.banned.len()),
                None => return None,
            }
        }
    }

    fn start_from(&mut self, floor: u64, remaining: usize) {
        self.floor = floor;
        self.most_pairs = (3 * self.pairs.len() / 2).max(3 * remaining);
        self.heap.clear();
        self.heap.extend(self.pairs.iter().map(|(&key, pair)| (pair.count, Reverse(key))));
    }

    fn count_all(&mut self, remaining: usize) {
        let mut all = HashMap::<u64, (u64, usize)>::default();
        each_pair(&self.words, &self.lengths, |key, at| {
            let (count, places) = all.entry(key).or_default();
            *count += self.words.count_at(at);
            *places += 1;
        });
        all.retain(|key, _| !self.banned.contains(key));
        let floor = floor_for(all.values().map(|&(count, _)| count).collect(), remaining).max(self.least);
        let kept = all.into_iter().filter(|&(_, (count, _))| count >= floor);
        self.pairs
            .extend(kept.map(|(key, (count, places))| (key, Tracked { count, places: Vec::with_capacity(places) })));
        each_pair(&self.words, &self.lengths, |key, at| {
            if let Some(pair) = self.pairs.get_mut(&key) {
                pair.places.push(at as u32);
            }
        });
        self.start_from(floor, remaining);
    }

    pub fn ban(&mut self, pair: Pair) {
        self.pairs.remove(&key(pair));
        self.banned.insert(key(pair));
    }

    /// Merges the pair everywhere, into the next free symbol. Returns by how many symbols the corpus is shorter.
    pub fn merge(&mut self, pair @ [a, b]: Pair) -> u64 {
        let mut saved = 0;
        let new = self.lengths.len() as u32;
        let places = self.pairs.remove(&key(pair)).map(|pair| pair.places);
        let [len_a, len_b] = pair.map(|symbol| self.lengths[symbol as usize] as usize);
        self.lengths.push((len_a + len_b) as u32);
        self.met.extend([Met::default(); 2]);
        let places = places.unwrap_or_default();
        for (index, &at) in places.iter().enumerate() {
            if let Some(&later) = places.get(index + 12) {
                prefetch(&self.words.cells, later as usize);
            }
            let at = at as usize;
            let count = self.words.count_at(at);
            let cells = &mut *self.words.cells;
            if cells[at] != a || cells[at + len_a] != b {
                continue;
            }
            saved += count;
            let end = at + len_a + len_b;
            cells[at] = new;
            cells[at + len_a] = new | INNER;
            cells[end - 1] = new | INNER;
            let left = cells[at - 1] & !INNER;
            let mut right = cells[end];
            // Where two of the new tokens meet, the first of them accounts for it.
            if right == a && cells[end + len_a] == b {
                right = new;
            }
            if left != GAP && left != new {
                self.meet(2 * left, at as u32 - self.lengths[left as usize], count);
            }
            if right != GAP {
                self.meet(2 * right + 1, at as u32, count);
            }
        }
        drop(places);
        self.settle(pair, new);
        saved
    }

    #[inline(always)]
    fn meet(&mut self, slot: u32, place: u32, count: u64) {
        let met = &mut self.met[slot as usize];
        if met.places == 0 {
            self.touched.push(slot);
        }
        (met.count, met.places) = (met.count + count, met.places + 1);
        self.made.push([slot, place]);
    }

    /// Moves what each neighbour had with the old symbols to its pair with the new one.
    fn settle(&mut self, [a, b]: Pair, new: u32) {
        let mut fresh = Vec::new();
        for &slot in &self.touched {
            let met = &mut self.met[slot as usize];
            let neighbour = slot / 2;
            let (old, pair) = match slot % 2 {
                0 => ([neighbour, a], [neighbour, new]),
                _ => ([b, if neighbour == new { a } else { neighbour }], [new, neighbour]),
            };
            if let Entry::Occupied(mut old) = self.pairs.entry(key(old)) {
                old.get_mut().count -= met.count;
                if old.get().count < self.floor {
                    old.remove();
                }
            }
            if met.count >= self.floor {
                fresh.push((key(pair), Tracked { count: met.count, places: Vec::with_capacity(met.places as usize) }));
                met.kept = fresh.len() as u32;
            }
        }
        for [slot, place] in self.made.drain(..) {
            if let Some(index) = self.met[slot as usize].kept.checked_sub(1) {
                fresh[index as usize].1.places.push(place);
            }
        }
        self.touched.drain(..).for_each(|slot| self.met[slot as usize] = Met::default());
        self.heap.extend(fresh.iter().map(|(key, pair)| (pair.count, Reverse(*key))));
        self.pairs.extend(fresh);
    }
}

#[inline(always)]
fn each_pair(words: &Words, lengths: &[u32], mut visit: impl FnMut(u64, usize)) {
    let cells = &*words.cells;
    let mut at = 0;
    while at + 1 < cells.len() {
        let next = at + lengths[cells[at] as usize] as usize;
        if cells[at] != GAP && cells[next] != GAP {
            visit(key([cells[at], cells[next]]), at);
        }
        at = next;
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    /// Counts every pair again before each merge.
    fn naive(
        mut words: Vec<(Vec<u32>, u64)>,
        symbols: u32,
        wanted: usize,
        least: u64,
        allowed: fn(Pair) -> bool,
    ) -> Vec<(Pair, u64)> {
        let mut merges = Vec::new();
        while merges.len() < wanted {
            let mut counts = BTreeMap::<Pair, u64>::new();
            for (word, count) in &words {
                word.windows(2).for_each(|pair| *counts.entry([pair[0], pair[1]]).or_default() += count);
            }
            let candidates = counts.into_iter().filter(|&(pair, count)| count >= least && allowed(pair));
            let Some((pair, count)) = candidates.min_by_key(|&(pair, count)| (Reverse(count), pair)) else { break };
            merges.push((pair, count));
            for (word, _) in &mut words {
                let mut at = 0;
                while at + 1 < word.len() {
                    if word[at..at + 2] == pair {
                        word.splice(at..at + 2, [symbols + merges.len() as u32]);
                    }
                    at += 1;
                }
            }
        }
        merges
    }

    #[test]
    fn it_makes_the_merges_of_the_naive_loop() {
        let mut random = fastrand::Rng::with_seed(1);
        for round in 0..1500 {
            let symbols = random.u32(1..6);
            let wanted = random.usize(1..40);
            let least = random.u64(1..4);
            let allowed: fn(Pair) -> bool = if round % 3 == 0 { |[a, b]| (a + 2 * b) % 5 != 0 } else { |_| true };
            let most = [3, 100, 1 << 40][round % 4 % 3];
            let plain: Vec<(Vec<u32>, u64)> = (0..random.usize(1..30))
                .map(|_| ((0..random.usize(1..25)).map(|_| random.u32(1..=symbols)).collect(), random.u64(1..most)))
                .collect();
            let mut words = Words::with_room(plain.iter().map(|(word, count)| (word.len(), *count))).unwrap();
            plain.iter().for_each(|(word, count)| words.push(word.iter().copied(), *count));
            let mut merger = Merger::new(words, symbols as usize, least);
            let mut merges = Vec::new();
            // Saying that few merges remain keeps the floor high, so that it is often reached.
            while let Some((pair, count)) =
                merger.best(if round % 2 == 0 { 1 } else { wanted }).filter(|_| merges.len() < wanted)
            {
                if allowed(pair) {
                    merger.merge(pair);
                    merges.push((pair, count));
                } else {
                    merger.ban(pair);
                }
            }
            assert_eq!(merges, naive(plain, symbols, wanted, least, allowed), "round {round}");
        }
    }
}
