//! Reads a built-in vocabulary as `scripts/web/vocabulary-text.ts` writes it, in three lines of ASCII.
//!
//! The first has the tokens that no join makes, in order: each one's kind, and its bytes in base64. Every other token is
//! just the bytes of its two parts. So the joins are all that there is to download, and nothing has to be worked out from
//! the tokens. They are a list of [`Numbers`], which is arranged so that a server's compression does well on it:
//!
//! ```text
//! the count of tokens, and of groups
//! each token's group
//! for the left parts and then the right ones, for each group: a dictionary of ids, as its length and the steps between them
//! in the same order, for each token of the group: its part's place in that dictionary
//! ```
//!
//! A left part is its id plus one, and zero for a token that no join makes.

use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use crate::definition::{Definition, Kind, Merge, Merges, Prepared, Storage, Vocab};
use crate::error::{Error, Result};
use crate::formats::built_in;
use crate::stages::model::JOINS_LAYOUT;

/// The steps in a dictionary go round at this.
const ID_RANGE: u32 = 1 << 18;
/// A part is copied as a slab of this many bytes, whatever its length, unless it is longer.
const SLAB: usize = 16;
/// Room for the average token of any built-in.
const USUAL_BYTES: usize = 8;

pub fn read(name: &str, text: &[u8]) -> Result<Definition> {
    let damaged = || Error::Internal("a built-in vocabulary is damaged, or from another release".into());
    let mut lines = text.splitn(3, |&byte| byte == b'\n');
    let mut line = || lines.next().ok_or_else(damaged);
    let spelled: Option<Vec<_>> = line()?.split(|&byte| byte == b' ').map(spelled_token).collect();
    let [lefts, rights] = joins(&mut Numbers::new(line()?, line()?));
    // There is no column of ranks, since those are the ids.
    let columns = vec![lefts, rights, Vec::new()];
    let vocab = tokens(&columns[0], &columns[1], &spelled.ok_or_else(damaged)?)?;
    let prepared = Arc::new(Prepared { layout: JOINS_LAYOUT, columns });
    let joins = prepared.clone();
    built_in::definition(name, vocab, prepared, Merges::deferred(move || merges(&joins.columns[0], &joins.columns[1])))
}

fn spelled_token(text: &[u8]) -> Option<(Kind, Vec<u8>)> {
    let (kind, base64) = text.split_first()?;
    Some((Kind::from_number(char::from(*kind).to_digit(10)?)?, STANDARD.decode(base64).ok()?))
}

/// Each has a digit in `highs`, for its size and its three highest bits. Its other bits are as good as random, and lie
/// apart in `lows`, six to a digit, where they do not blur what compression learns of the highs.
struct Numbers<'a> {
    highs: std::slice::Iter<'a, u8>,
    lows: std::slice::Iter<'a, u8>,
    /// Bits that have been read from the lows and not yet used, and their count.
    bits: u64,
    count: u32,
}

impl<'a> Numbers<'a> {
    fn new(highs: &'a [u8], lows: &'a [u8]) -> Self {
        Self { highs: highs.iter(), lows: lows.iter(), bits: 0, count: 0 }
    }

    #[inline(never)]
    fn take(&mut self, len: usize) -> Vec<u32> {
        // A digit's code is its value plus 48, but for the backslash, whose place `~` has.
        let value = |code: Option<&u8>| code.map_or(0, |&code| if code == b'~' { b'\\' } else { code } - b'0');
        let mut numbers = vec![0; len];
        let Self { mut bits, mut count, .. } = *self;
        for number in &mut numbers {
            let head = u32::from(value(self.highs.next()));
            let shift = (head / 4).saturating_sub(1);
            // Several lows are read at once, which makes this branch rarer.
            if count < shift {
                for _ in 0..6 {
                    bits |= u64::from(value(self.lows.next())) << count;
                    count += 6;
                }
            }
            *number = (head - 4 * shift) << shift | bits as u32 & ((1 << shift) - 1);
            bits >>= shift;
            count -= shift;
        }
        self.bits = bits;
        self.count = count;
        numbers
    }

    fn one(&mut self) -> usize {
        self.take(1)[0] as usize
    }

    fn dictionary(&mut self) -> Vec<u32> {
        let len = self.one();
        let mut ids = self.take(len);
        let mut id = 0;
        for step in &mut ids {
            id = (id + *step) % ID_RANGE;
            *step = id;
        }
        ids
    }
}

/// The left parts and the right ones, by id.
fn joins(numbers: &mut Numbers) -> [Vec<u32>; 2] {
    let tokens = numbers.one();
    let group_count = numbers.one();
    let groups = numbers.take(tokens);
    let dictionaries = [(); 2].map(|()| (0..group_count).map(|_| numbers.dictionary()).collect::<Vec<_>>());
    // Where each group's places start.
    let mut starts = vec![0; group_count + 1];
    groups.iter().for_each(|&group| starts[group as usize + 1] += 1);
    (0..group_count).for_each(|group| starts[group + 1] += starts[group]);
    dictionaries.map(|dictionaries| {
        let places = numbers.take(tokens);
        let mut next = starts.clone();
        let mut parts = groups.clone();
        for part in &mut parts {
            let group = *part as usize;
            *part = dictionaries[group][places[next[group]] as usize];
            next[group] += 1;
        }
        parts
    })
}

fn merges(lefts: &[u32], rights: &[u32]) -> Vec<Merge> {
    let joins = lefts.iter().zip(rights).zip(0..);
    joins.filter_map(|((left, &right), merged)| Some(Merge { left: left.checked_sub(1)?, right, merged })).collect()
}

fn tokens(lefts: &[u32], rights: &[u32], spelled: &[(Kind, Vec<u8>)]) -> Result<Vocab> {
    let spelled_ids: Vec<_> = (0..lefts.len()).filter(|&id| lefts[id] == 0).collect();
    let mut kinds = vec![Kind::Normal; lefts.len()];
    for (&id, (kind, _)) in spelled_ids.iter().zip(spelled) {
        kinds[id] = *kind;
    }

    let mut written = Written { bytes: vec![0; USUAL_BYTES * lefts.len()], starts: vec![0; lefts.len() + 1], end: 0 };
    let mut waiting = Vec::new();
    for id in 0..lefts.len() {
        let left = (lefts[id] as usize).wrapping_sub(1);
        let right = rights[id] as usize;
        if left < id && right < id {
            written.repeat(left);
            written.repeat(right);
        } else {
            // It has no parts or, as a few of Llama 3's do, one that is not written yet and so is taken apart in turn.
            waiting.push(id);
            while let Some(part) = waiting.pop() {
                match spelled_ids.binary_search(&part) {
                    _ if part < id => written.repeat(part),
                    Ok(at) => written.push(&spelled[at].1),
                    Err(_) => waiting.extend([rights[part] as usize, lefts[part] as usize - 1]),
                }
            }
        }
        written.starts[id + 1] = written.end as u32;
    }
    let lengths = written.starts.windows(2).map(|ends| ends[1] - ends[0]).collect();
    Vocab::from_columns(Storage::Bytes, &written.bytes[..written.end], lengths, kinds)
}

/// The tokens so far, end to end.
struct Written {
    bytes: Vec<u8>,
    starts: Vec<u32>,
    end: usize,
}

impl Written {
    #[inline(always)]
    fn repeat(&mut self, id: usize) {
        let start = self.starts[id] as usize;
        let len = self.starts[id + 1] as usize - start;
        // A copy of any other length is a call out of WebAssembly, which takes ten times as long.
        if len <= SLAB && self.end + SLAB <= self.bytes.len() {
            let slab: [u8; SLAB] = self.bytes[start..start + SLAB].try_into().expect("the length of a slab");
            self.bytes[self.end..self.end + SLAB].copy_from_slice(&slab);
            self.end += len;
        } else {
            let part = self.bytes[start..start + len].to_vec();
            self.push(&part);
        }
    }

    #[cold]
    fn push(&mut self, part: &[u8]) {
        let end = self.end + part.len();
        self.bytes.resize(self.bytes.len().max(end), 0);
        self.bytes[self.end..end].copy_from_slice(part);
        self.end = end;
    }
}
