//! Merges a piece of any length, in time linear in it.
//!
//! A sequence of tokens is what BPE makes of their text exactly when each two neighbours are what it makes of
//! theirs. So a long piece is merged in sections that fit the processor's cache, each starting at the first token
//! that the one before left unwritten. If it begins with that same token, any two neighbours come from one section, and
//! the whole is right. If not, the work starts again with wider sections. A section is itself merged in overlapping
//! lanes, on the same ground, or failing that with a heap.
//!
//! ```text
//! first section    aa│bbb│cc│ddd│e     its last eighth is not trusted, so `aa`, `bbb` and `cc` are written
//! second section             ddd│ee│f  it starts with `ddd` too, so `cc│ddd` and `ddd│ee` each lie in one section
//! ```

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fearless_simd::Simd;

use super::lanes::{Lanes, MOST_JOINED};
use super::pairs::Finder;
use crate::platform::simd::with_simd;
use crate::stages::model::NONE;
use crate::text::{Buffer, KEPT_BYTES};

#[derive(Clone, Copy)]
struct Node {
    id: u32,
    /// Of merging with the next node.
    rank: u32,
    previous: u32,
    next: u32,
}

#[derive(Default)]
pub struct Long {
    lanes: Lanes,
    /// The tokens of the last section, each with where it ends.
    tokens: Vec<(u32, usize)>,
    nodes: Vec<Node>,
    /// A rank above a place.
    heap: BinaryHeap<Reverse<u64>>,
    skipped: Vec<Reverse<u64>>,
}

impl Long {
    pub fn merge(&mut self, pairs: Finder, symbols: &[u32], out: &mut Buffer<u32>) {
        self.merge_as(symbols, |long, section| long.merge_section(pairs, section), out);
    }

    /// The same for bytes that each have a symbol in `ids`. They become those only a section at a time.
    pub fn merge_bytes(&mut self, pairs: Finder, bytes: &[u8], ids: &[u32; 256], out: &mut Buffer<u32>) {
        let mut symbols = Vec::new();
        let merge_section = |long: &mut Self, section: &[u8]| {
            symbols.clear();
            symbols.extend(section.iter().map(|&byte| ids[usize::from(byte)]));
            long.merge_section(pairs, &symbols);
        };
        self.merge_as(bytes, merge_section, out);
    }

    fn merge_as<T: Eq>(&mut self, items: &[T], mut merge_section: impl FnMut(&mut Self, &[T]), out: &mut Buffer<u32>) {
        let start = out.len();
        let mut section = MOST_JOINED;
        // Growing fourfold keeps all the failed tries together under a third of the last. A section that holds the whole
        // piece cannot fail.
        while !items.is_empty() && !self.merge_in_sections(items, &mut merge_section, section, out) {
            out.truncate(start);
            section *= 4;
        }
    }

    /// False if two sections disagree where they overlap. `out` then has some ids that are wrong.
    fn merge_in_sections<T: Eq>(
        &mut self,
        items: &[T],
        merge_section: &mut impl FnMut(&mut Self, &[T]),
        section: usize,
        out: &mut Buffer<u32>,
    ) -> bool {
        let mut at = 0;
        // The token that this section has to start with: its id and its length.
        let mut overlap = None;
        let mut merged = &items[..0];
        loop {
            let part = &items[at..items.len().min(at + section)];
            // A run of one character gives the same section again and again.
            if part != merged {
                merge_section(self, part);
                merged = part;
            }
            if overlap.is_some_and(|token| token != self.tokens[0]) {
                return false;
            }
            // The end of a section is not trusted, since the text behind it could change it.
            let last = at + part.len() == items.len();
            let kept = self.tokens.partition_point(|&(_, end)| last || end < section - section / 8);
            self.tokens[..kept].iter().for_each(|&(id, _)| out.push(id));
            // With nothing to keep, one token fills the section, and only a wider one can go on.
            if last || kept == 0 {
                return last;
            }
            let (_, start) = self.tokens[kept - 1];
            let (id, end) = self.tokens[kept];
            overlap = Some((id, end - start));
            at += start;
        }
    }

    fn merge_section(&mut self, pairs: Finder, symbols: &[u32]) {
        self.tokens.clear();
        let short = symbols.len() <= MOST_JOINED;
        if !(short && self.lanes.merge_joined(pairs, symbols, |id, end| self.tokens.push((id, end)))) {
            with_simd!(simd => self.merge_whole(simd, pairs, symbols, &mut || false, false));
        }
    }

    /// BPE dropout: a merge that is due is passed over if `drops` says so. With `retry` it is due again as soon as
    /// another one has been made.
    pub fn merge_with_dropout(
        &mut self,
        pairs: Finder,
        symbols: &[u32],
        mut drops: impl FnMut() -> bool,
        retry: bool,
        out: &mut Buffer<u32>,
    ) {
        with_simd!(simd => self.merge_whole(simd, pairs, symbols, &mut drops, retry));
        self.tokens.iter().for_each(|&(id, _)| out.push(id));
    }

    /// A linked list, and a heap whose outdated entries are dropped as they come up.
    #[inline(always)]
    fn merge_whole<S: Simd>(
        &mut self,
        simd: S,
        pairs: Finder,
        symbols: &[u32],
        drops: &mut impl FnMut() -> bool,
        retry: bool,
    ) {
        let Self { nodes, heap, skipped, tokens, .. } = self;
        // Ordered as numbers, entries give the lowest rank first, and among equals the leftmost, which is BPE's rule.
        let entry = |rank: u32, place: u32| Reverse(u64::from(rank) << 32 | u64::from(place));
        let mut entries = std::mem::take(heap).into_vec();
        nodes.clear();
        for (place, &id) in (0u32..).zip(symbols) {
            let mut rank = NONE;
            if let Some(&next) = symbols.get(place as usize + 1) {
                rank = pairs.rank(simd, [id, next]);
            }
            nodes.push(Node { id, rank, previous: place.wrapping_sub(1), next: place + 1 });
            entries.extend((rank != NONE).then_some(entry(rank, place)));
        }
        // Making a heap of them all at once takes linear time.
        *heap = entries.into();
        while let Some(top) = heap.pop() {
            let place = top.0 as u32;
            let node = nodes[place as usize];
            // As in Hugging Face's dropout, an outdated entry draws too, and brings the dropped ones back.
            if drops() {
                skipped.extend(retry.then_some(top));
                continue;
            }
            while let Some(again) = skipped.pop() {
                heap.push(again);
            }
            // One of its two tokens has merged with another since the entry was made.
            if entry(node.rank, place) != top {
                continue;
            }
            // The left node becomes the merged token, so a node's place is always its first symbol's.
            let gone = &mut nodes[node.next as usize];
            let id = pairs.merged(node.rank, node.id, gone.id);
            let next = gone.next;
            gone.rank = NONE;
            nodes[place as usize] = Node { id, rank: NONE, previous: node.previous, next };
            // Only its pairs with its two neighbours are new. At an end of the piece, that neighbour's place is out of range.
            for (left, right) in [(node.previous, place), (place, next)] {
                if let Ok([first, second]) = nodes.get_disjoint_mut([left as usize, right as usize]) {
                    first.rank = pairs.rank(simd, [first.id, second.id]);
                    second.previous = left;
                    if first.rank != NONE {
                        heap.push(entry(first.rank, left));
                    }
                }
            }
        }
        skipped.clear();
        tokens.clear();
        let kept = std::iter::successors(nodes.first(), |node| nodes.get(node.next as usize));
        tokens.extend(kept.map(|node| (node.id, node.next as usize)));
    }

    pub fn recycle(&mut self) {
        if self.nodes.capacity() * size_of::<Node>() > KEPT_BYTES {
            *self = Self::default();
        }
    }
}
