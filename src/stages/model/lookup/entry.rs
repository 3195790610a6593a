//! One entry in the cache's log. It is read in whole blocks, past its end, which takes no branch on its size.
//!
//! ```text
//! word 0                               then, 8 bytes to a word     then, 2 ids to a word
//! [length:16│count:16│hash:32]         [piece…] [piece, any]       [id│id] [id│any]
//! ```

use std::hint::select_unpredictable;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use crate::text::block;

/// A longer piece is not kept.
pub const MAX_LEN: usize = 255;
pub const IDS_AT_ONCE: usize = 8;
/// How many bytes of a piece are hashed or compared at once.
const UNIT: usize = 32;
/// The most words that reading one entry touches.
pub const WINDOW: usize = words(MAX_LEN, MAX_LEN + 1 + IDS_AT_ONCE);

/// Sliding a window over this gives the mask for any length.
static MASKS: [[u8; UNIT]; 2] = [[0xFF; UNIT], [0; UNIT]];

/// The 32 bytes at `at`, and a mask of those that lie before `end`, as words.
#[inline(always)]
fn unit(text: &[u8], at: usize, end: usize) -> [[u64; 4]; 2] {
    let mask = *MASKS.as_flattened()[UNIT - (end - at).min(UNIT)..].first_chunk::<UNIT>().expect("a unit");
    [block::<UNIT>(text, at), mask]
        .map(|bytes| std::array::from_fn(|word| u64::from_le_bytes(bytes.as_chunks().0[word])))
}

#[inline(always)]
fn mix(a: u64, b: u64) -> u64 {
    let product = u128::from(a) * u128::from(b);
    (product >> 64) as u64 ^ product as u64
}

#[inline(always)]
pub const fn words(len: usize, count: usize) -> usize {
    1 + len.div_ceil(8) + count.div_ceil(2)
}

/// Of the `len` bytes at `start`.
#[inline(always)]
pub fn hash(seeds: [u64; 4], text: &[u8], start: usize, len: usize) -> u32 {
    let step = |hash: u64, at: usize| {
        let [bytes, mask] = unit(text, at, start + len);
        let [a, b, c, d] = std::array::from_fn(|word| bytes[word] & mask[word] ^ seeds[word]);
        mix(a ^ hash, b) ^ mix(c, d)
    };
    let (mut hash, mut at) = (step(0, start), start + UNIT);
    while at < start + len {
        (hash, at) = (step(hash, at), at + UNIT);
    }
    (hash >> 32) as u32
}

/// Fills an entry of [`words`] with the first `len` bytes of `text` and the first `count` of `ids`, which has two more.
#[inline(always)]
pub fn write(entry: &[AtomicU64], hash: u32, (text, len): (&[u8], usize), (ids, count): (&[u32], usize)) {
    entry[0].store(u64::from(hash) << 32 | (count << 16 | len) as u64, Relaxed);
    // One loop for the piece and its ids, since the end of each is hard to predict.
    let key_words = len.div_ceil(8);
    for (at, word) in entry[1..].iter().enumerate() {
        let bytes = u64::from_le_bytes(block(text, 8 * at.min(key_words - 1)));
        let two = &ids[2 * at.saturating_sub(key_words)..][..2];
        word.store(select_unpredictable(at < key_words, bytes, u64::from(two[1]) << 32 | u64::from(two[0])), Relaxed);
    }
}

/// An entry's hash, the length of its piece, and its count of ids.
#[inline(always)]
pub fn head(word: &AtomicU64) -> (u32, usize, usize) {
    let word = word.load(Relaxed);
    ((word >> 32) as u32, usize::from(word as u8), usize::from((word >> 16) as u16))
}

/// If the entry is the piece's, writes its ids to `room` from `at` on, and returns their count.
#[inline(always)]
pub fn read(
    entry: &[AtomicU64; WINDOW],
    text: &[u8],
    [start, end]: [usize; 2],
    (room, at): (&mut [u32], usize),
) -> Option<usize> {
    let (_, len, count) = head(&entry[0]);
    if len != end - start || !matches(entry, 0, text, [start, start + len]) {
        return None;
    }
    if len > UNIT || count > IDS_AT_ONCE {
        return read_long(entry, text, [start, end], &mut room[at..]);
    }
    copy_ids(&entry[1 + len.div_ceil(8)..], &mut room[at..at + IDS_AT_ONCE]);
    Some(count)
}

/// Kept apart, so that the loop over the usual entries has its values in registers.
#[inline(never)]
fn read_long(entry: &[AtomicU64; WINDOW], text: &[u8], [start, end]: [usize; 2], room: &mut [u32]) -> Option<usize> {
    let (_, len, count) = head(&entry[0]);
    for done in (0..count).step_by(IDS_AT_ONCE) {
        copy_ids(&entry[1 + len.div_ceil(8) + done / 2..], &mut room[done..done + IDS_AT_ONCE]);
    }
    (UNIT..len).step_by(UNIT).all(|from| matches(entry, from, text, [start, end])).then_some(count)
}

/// Whether the entry has the piece's 32 bytes from `from` on.
#[inline(always)]
fn matches(entry: &[AtomicU64; WINDOW], from: usize, text: &[u8], [start, end]: [usize; 2]) -> bool {
    let ([bytes, mask], kept) = (unit(text, start + from, end), &entry[1 + from / 8..][..4]);
    (0..4).fold(0, |all, at| all | (bytes[at] ^ kept[at].load(Relaxed)) & mask[at]) == 0
}

#[inline(always)]
fn copy_ids(words: &[AtomicU64], room: &mut [u32]) {
    for (two, word) in room.as_chunks_mut().0.iter_mut().zip(&words[..IDS_AT_ONCE / 2]) {
        let word = word.load(Relaxed);
        *two = [word as u32, (word >> 32) as u32];
    }
}
