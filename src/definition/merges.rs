//! BPE's list of merges. Our own format has what encoding needs beside it, so there it is unpacked only on first use.

use std::ops::Range;
use std::sync::{Arc, LazyLock};

use super::{Merge, NO_ID, Vocab};
use crate::platform::memory::{prefer_huge_pages, ready, ready_room};
use crate::platform::parallel;
use crate::text::SLACK;

type Unpack = Box<dyn FnOnce() -> Vec<Merge> + Send>;

#[derive(Clone, Debug)]
pub struct Merges {
    list: Arc<LazyLock<Vec<Merge>, Unpack>>,
    deferred: bool,
}

impl Merges {
    /// The caller has checked that the ids are within the vocabulary.
    pub fn deferred(unpack: impl FnOnce() -> Vec<Merge> + Send + 'static) -> Self {
        Self { list: Arc::new(LazyLock::new(Box::new(unpack))), deferred: true }
    }

    /// The merges that nobody has checked yet.
    pub(super) fn unchecked(&self) -> &[Merge] {
        if self.deferred { &[] } else { self }
    }
}

impl From<Vec<Merge>> for Merges {
    fn from(list: Vec<Merge>) -> Self {
        Self { deferred: false, ..Self::deferred(|| list) }
    }
}

impl FromIterator<Merge> for Merges {
    fn from_iter<I: IntoIterator<Item = Merge>>(merges: I) -> Self {
        Vec::from_iter(merges).into()
    }
}

impl std::ops::Deref for Merges {
    type Target = [Merge];

    fn deref(&self) -> &[Merge] {
        &self.list
    }
}

impl PartialEq for Merges {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

/// Merges as a file has them, each the text of its two parts, with all that text end to end.
#[derive(Debug, Default, PartialEq)]
pub struct MergeTexts {
    text: Vec<u8>,
    /// Where each merge's left part ends, and where its right part does. A model's size is far below what these hold.
    ends: Vec<[u32; 2]>,
}

impl MergeTexts {
    /// For a list that takes up to so many bytes of a file.
    pub fn for_bytes(bytes: usize) -> Self {
        // Room that is never used costs nothing, except in WebAssembly, whose memory never shrinks.
        let bytes = if cfg!(target_family = "wasm") { 0 } else { bytes };
        let mut texts = Self { text: Vec::with_capacity(bytes), ends: Vec::with_capacity(bytes / 8) };
        prefer_huge_pages(texts.text.spare_capacity_mut());
        prefer_huge_pages(texts.ends.spare_capacity_mut());
        texts
    }

    #[inline]
    pub fn push(&mut self, left: &[u8], right: &[u8]) {
        self.text.extend_from_slice(left);
        let middle = self.text.len() as u32;
        self.text.extend_from_slice(right);
        self.ends.push([middle, self.text.len() as u32]);
    }

    pub fn count(&self) -> usize {
        self.ends.len()
    }

    fn start_of(&self, place: usize) -> u32 {
        place.checked_sub(1).map_or(0, |before| self.ends[before][1])
    }

    pub fn parts(&self, place: usize) -> [&[u8]; 2] {
        let [middle, end] = self.ends[place].map(|at| at as usize);
        [&self.text[self.start_of(place) as usize..middle], &self.text[middle..end]]
    }

    /// The token that a merge makes, in which the right part has lost the model's `prefix`.
    fn joined(&self, place: usize, prefix: &str) -> [&[u8]; 2] {
        let [left, right] = self.parts(place);
        [left, right.get(prefix.len()..).unwrap_or_default()]
    }

    /// The merges by their ids, with [`NO_ID`] for each token that the vocabulary lacks.
    pub fn resolve(&self, vocab: &Vocab, prefix: &str) -> Vec<Merge> {
        const BATCH: usize = 512;
        vocab.prepare_index();
        let mut merges = ready(Merge { left: 0, right: 0, merged: 0 }, self.ends.len());
        parallel::in_chunks(&mut merges, BATCH, |first, batch| {
            let ids = self.ids(first..first + batch.len(), vocab, prefix);
            for (merge, &[left, right, merged]) in batch.iter_mut().zip(ids.as_chunks().0) {
                *merge = Merge { left, right, merged };
            }
        });
        merges
    }

    /// Three for each of these merges.
    fn ids(&self, places: Range<usize>, vocab: &Vocab, prefix: &str) -> Vec<u32> {
        let base = self.start_of(places.start);
        let mut text = self.text[base as usize..self.start_of(places.end) as usize].to_vec();
        let mut spans = Vec::with_capacity(3 * places.len());
        for place in places {
            let start = self.start_of(place) - base;
            let [middle, end] = self.ends[place].map(|at| at - base);
            let mut joined = [start, end];
            // With no prefix to drop, the two parts are the merged token as they lie.
            if !prefix.is_empty() {
                joined[0] = text.len() as u32;
                self.joined(place, prefix).iter().for_each(|part| text.extend_from_slice(part));
                joined[1] = text.len() as u32;
            }
            spans.extend([[start, middle], [middle, end], joined]);
        }
        text.extend([0; SLACK]);
        let mut ids = Vec::with_capacity(spans.len());
        vocab.ids(&text, &spans, &mut ids);
        ids
    }

    /// The same for a format whose merges must all be there. Fails with the place of the first that is not, and the
    /// token that it needs.
    pub fn resolve_all(&self, vocab: &Vocab, prefix: &str) -> Result<Vec<Merge>, (usize, String)> {
        let merges = self.resolve(vocab, prefix);
        let lacks_token = |merge: &Merge| [merge.left, merge.right, merge.merged].contains(&NO_ID);
        let Some(place) = merges.iter().position(lacks_token) else { return Ok(merges) };
        let token = match (merges[place], self.parts(place)) {
            (Merge { left: NO_ID, .. }, [part, _]) | (Merge { right: NO_ID, .. }, [_, part]) => part.to_vec(),
            _ => self.joined(place, prefix).concat(),
        };
        Err((place, String::from_utf8_lossy(&token).into()))
    }
}

/// The places in a list of merges, by the token that each makes. A token is made by few, and the list goes through the
/// tokens roughly in order, so finding a pair here waits for memory far less than in a map of all pairs.
pub struct ByMerged {
    /// For each token its last place, and for each place the one before it with the same token. Both plus one.
    last: Vec<u32>,
    earlier: Vec<u32>,
}

impl ByMerged {
    pub fn new(tokens: usize, merges: usize) -> Self {
        Self { last: ready(0, tokens), earlier: ready_room(merges) }
    }

    /// Notes the token that the next place makes.
    #[inline]
    pub fn push(&mut self, merged: u32) {
        let place = self.earlier.len() as u32;
        self.earlier.push(std::mem::replace(&mut self.last[merged as usize], place + 1));
    }

    /// The last place in `merges`, whose tokens have been pushed, that has this very merge.
    #[inline]
    pub fn place_of(&self, merge: Merge, merges: &[Merge]) -> Option<u32> {
        let last = self.last[merge.merged as usize].checked_sub(1);
        let mut places = std::iter::successors(last, |&place| self.earlier[place as usize].checked_sub(1));
        places.find(|&place| merges[place as usize] == merge)
    }
}
