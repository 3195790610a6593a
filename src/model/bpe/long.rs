//! Merges a piece of any length, in time linear in it.
//!
//! A sequence of tokens is what BPE makes of their text exactly when each two neighbours are what it makes of
//! theirs. So a long piece is merged in windows that fit the processor's cache, each starting at the last token
//! kept from the one before. If it begins with that same token, every two neighbours come from one window, and
//! the whole is right. If not, the work starts again with wider windows.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fearless_simd::Simd;

use super::pairs::{Pair, Pairs};
use crate::model::NONE;
use crate::text::{Buffer, KEPT_BYTES};

/// In symbols. The last quarter of a window is not trusted, since the text behind it could change it.
const FIRST_WINDOW: usize = 1024;

#[derive(Clone, Copy)]
struct Node {
    id: u32,
    /// The rank and result of merging with the next node.
    pair: [u32; 2],
    previous: u32,
    next: u32,
}

#[derive(Default)]
pub struct Long {
    nodes: Vec<Node>,
    /// A rank above a place.
    heap: BinaryHeap<Reverse<u64>>,
    skipped: Vec<Reverse<u64>>,
}

impl Long {
    #[inline(always)]
    pub fn merge<S: Simd>(&mut self, simd: S, pairs: &Pairs, symbols: &[u32], out: &mut Buffer<u32>) {
        let (start, mut window) = (out.len(), FIRST_WINDOW);
        while !self.merge_in_windows(simd, pairs, symbols, window, out) {
            out.truncate(start);
            window *= 4;
        }
    }

    #[inline(always)]
    fn merge_in_windows<S: Simd>(
        &mut self,
        simd: S,
        pairs: &Pairs,
        symbols: &[u32],
        window: usize,
        out: &mut Buffer<u32>,
    ) -> bool {
        let (mut at, mut overlap, mut merged) = (0, None, &symbols[..0]);
        self.nodes.clear();
        loop {
            let part = &symbols[at..symbols.len().min(at + window)];
            // A run of one character gives the same window again and again.
            if part != merged {
                self.merge_whole(simd, pairs, part, || false, false);
                merged = part;
            }
            if overlap.is_some_and(|token| token != (self.nodes[0].id, self.nodes[0].next)) {
                return false;
            }
            let last = at + part.len() == symbols.len();
            let trusted = if last { part.len() } else { window - window / 4 };
            let mut place = 0;
            while let Some(node) = self.nodes.get(place).filter(|node| last || (node.next as usize) < trusted) {
                out.push(node.id);
                place = node.next as usize;
            }
            if last || place == 0 {
                return last;
            }
            overlap = Some((self.nodes[place].id, self.nodes[place].next - place as u32));
            at += place;
        }
    }

    /// BPE dropout: a merge that is due is passed over if `drops` says so. With `retry` it is due again as soon as
    /// another one has been made.
    #[inline(always)]
    pub fn merge_with_dropout<S: Simd>(
        &mut self,
        simd: S,
        pairs: &Pairs,
        symbols: &[u32],
        drops: impl FnMut() -> bool,
        retry: bool,
        out: &mut Buffer<u32>,
    ) {
        self.merge_whole(simd, pairs, symbols, drops, retry);
        let mut place = 0;
        while let Some(node) = self.nodes.get(place) {
            out.push(node.id);
            place = node.next as usize;
        }
    }

    /// A linked list, and a heap whose outdated entries are dropped as they come up.
    #[inline(always)]
    fn merge_whole<S: Simd>(
        &mut self,
        simd: S,
        pairs: &Pairs,
        symbols: &[u32],
        mut drops: impl FnMut() -> bool,
        retry: bool,
    ) {
        let Self { nodes, heap, skipped } = self;
        let entry = |rank: u32, place: u32| Reverse(u64::from(rank) << 32 | u64::from(place));
        let mut entries = std::mem::take(heap).into_vec();
        nodes.clear();
        for (place, &id) in (0u32..).zip(symbols) {
            let mut pair = [NONE; 2];
            if let Some(&next) = symbols.get(place as usize + 1) {
                pair = pairs.get(simd, Pair::new(id, next));
            }
            nodes.push(Node { id, pair, previous: place.wrapping_sub(1), next: place + 1 });
            entries.extend((pair[0] != NONE).then_some(entry(pair[0], place)));
        }
        *heap = entries.into();
        while let Some(top) = heap.pop() {
            let place = top.0 as u32;
            let node = nodes[place as usize];
            if entry(node.pair[0], place) != top {
                continue;
            }
            if drops() {
                skipped.extend(retry.then_some(top));
                continue;
            }
            while let Some(again) = skipped.pop() {
                heap.push(again);
            }
            let gone = &mut nodes[node.next as usize];
            let next = gone.next;
            gone.pair = [NONE; 2];
            nodes[place as usize] = Node { id: node.pair[1], pair: [NONE; 2], previous: node.previous, next };
            for (left, right) in [(node.previous, place), (place, next)] {
                if let Ok([first, second]) = nodes.get_disjoint_mut([left as usize, right as usize]) {
                    (first.pair, second.previous) = (pairs.get(simd, Pair::new(first.id, second.id)), left);
                    if first.pair[0] != NONE {
                        heap.push(entry(first.pair[0], left));
                    }
                }
            }
        }
        skipped.clear();
    }

    pub fn recycle(&mut self) {
        if self.nodes.capacity() * size_of::<Node>() > KEPT_BYTES {
            *self = Self::default();
        }
    }
}
