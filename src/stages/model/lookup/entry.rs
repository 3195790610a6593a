//! One entry in the cache's log. It is read in whole slabs, past its end, which takes no branch on its size.
//!
//! ```text
//! word 0                               then, 8 bytes to a word     then, 2 ids to a word
//! [length:16│count:16│hash:32]         [piece…] [piece, any]       [id│id] [id│any]
//! ```

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use crate::text::slab;

/// A longer piece is not kept.
pub const MAX_LEN: usize = 255;
pub const IDS_AT_ONCE: usize = 8;
/// Nine in ten entries of English or code have no more bytes and ids than this, and take no loop.
const SHORT: usize = 16;
const FEW_IDS: usize = 4;
/// How many of the other bytes are hashed, compared or copied at once.
const UNIT: usize = 32;
/// The most words that reading one entry touches.
pub const WORDS_READ: usize = words(MAX_LEN + UNIT, MAX_LEN + 1 + IDS_AT_ONCE);
/// How many words past its end writing one may change.
pub const OVERRUN: usize = 4;
/// The header of an entry of that many words, with no piece.
pub const FILLER: u64 = (2 * (OVERRUN as u64 - 1)) << 16;

/// Reading from the right place in this gives the mask for any length.
static MASKS: [[u8; UNIT]; 2] = [[0xFF; UNIT], [0; UNIT]];

#[inline(always)]
fn as_words<const BYTES: usize, const WORDS: usize>(bytes: [u8; BYTES]) -> [u64; WORDS] {
    std::array::from_fn(|word| u64::from_le_bytes(bytes.as_chunks().0[word]))
}

/// The bytes at `at`, and a mask of the first `len` of them.
#[inline(always)]
fn masked<const BYTES: usize, const WORDS: usize>(text: &[u8], at: usize, len: usize) -> [[u64; WORDS]; 2] {
    let mask = *MASKS.as_flattened()[UNIT - len.min(UNIT)..].first_chunk::<BYTES>().expect("a unit");
    [as_words(slab::<BYTES>(text, at)), as_words(mask)]
}

/// The size of an entry with `len` bytes and `count` ids.
#[inline(always)]
pub const fn words(len: usize, count: usize) -> usize {
    1 + len.div_ceil(8) + count.div_ceil(2)
}

/// Of the `len` bytes at `start`. The seeds are odd. No product is wider than a word, which WebAssembly's cannot be.
#[inline(always)]
pub fn hash(seeds: [u64; 2], text: &[u8], start: usize, len: usize) -> u32 {
    let mix = |a: u64, b: u64| (a.wrapping_mul(seeds[0]).rotate_left(32) ^ b).wrapping_mul(seeds[1]);
    let [bytes, mask] = masked::<SHORT, 2>(text, start, len);
    // The length goes in too, since masking makes a piece look like the same one with zeros behind it.
    let mut hash = mix(bytes[0] & mask[0] ^ len as u64, bytes[1] & mask[1]);
    let mut done = SHORT;
    while done < len {
        let [bytes, mask] = masked::<UNIT, 4>(text, start + done, len - done);
        let [a, b, c, d] = std::array::from_fn(|word| bytes[word] & mask[word]);
        hash = mix(hash.rotate_left(32) ^ a, mix(b ^ seeds[0], c).rotate_left(32) ^ d);
        done += UNIT;
    }
    // The top bits of a word reach only the top of its product. They are brought down, or pieces that differ in just
    // their last bytes would share a bucket.
    ((hash ^ hash >> 32).wrapping_mul(seeds[0]) >> 32) as u32
}

/// Writes an entry of the `len` bytes at `start` and the first `count` of `ids`, which has [`IDS_AT_ONCE`] more. `room`
/// has [`OVERRUN`] words to spare.
#[inline(always)]
pub fn write(room: &[AtomicU64], hash: u32, (text, start, len): (&[u8], usize, usize), (ids, count): (&[u32], usize)) {
    debug_assert!(ids.len() >= count.next_multiple_of(IDS_AT_ONCE));
    debug_assert!(len <= MAX_LEN && room.len() >= words(len, count) + OVERRUN);
    let store = |at: usize, four: [u64; 4]| {
        room[at..at + 4].iter().zip(four).for_each(|(slot, word)| slot.store(word, Relaxed))
    };
    room[0].store(u64::from(hash) << 32 | (count << 16 | len) as u64, Relaxed);
    let mut done = 0;
    // Whatever follows the piece in the text is written with it. The ids, which come next, write over that.
    while done == 0 || done < len {
        store(1 + done / 8, as_words(slab::<UNIT>(text, start + done)));
        done += UNIT;
    }
    done = 0;
    while done == 0 || done < count {
        let ids = &ids[done..done + IDS_AT_ONCE];
        store(words(len, done), std::array::from_fn(|at| u64::from(ids[2 * at + 1]) << 32 | u64::from(ids[2 * at])));
        done += IDS_AT_ONCE;
    }
}

/// An entry's hash, the length of its piece, and its count of ids.
#[inline(always)]
pub fn header(word: &AtomicU64) -> (u32, usize, usize) {
    let word = word.load(Relaxed);
    ((word >> 32) as u32, usize::from(word as u8), usize::from((word >> 16) as u16))
}

/// Writes the entry's ids to `room` from `at` on. Returns their count, and whether the entry is the piece's.
#[inline(always)]
pub fn read(
    entry: &[AtomicU64; WORDS_READ],
    text: &[u8],
    [start, end]: [usize; 2],
    (room, at): (&mut [u32], usize),
) -> (usize, bool) {
    let (_, len, count) = header(&entry[0]);
    if len > SHORT || count > FEW_IDS {
        return (count, len == end - start && read_long(entry, text, start, &mut room[at..]));
    }
    // The ids are copied before it is known that they are wanted, so that no branch waits for the comparison.
    copy_ids(&entry[words(len, 0)..], &mut room[at..at + FEW_IDS]);
    (count, differences::<SHORT, 2>(&entry[1..], text, start, len) | (len ^ (end - start)) as u64 == 0)
}

/// Kept apart, so that the loop over the usual entries has its values in registers.
#[inline(never)]
fn read_long(entry: &[AtomicU64; WORDS_READ], text: &[u8], start: usize, room: &mut [u32]) -> bool {
    let (_, len, count) = header(&entry[0]);
    let mut done = 0;
    while done < count {
        copy_ids(&entry[words(len, done)..], &mut room[done..done + IDS_AT_ONCE]);
        done += IDS_AT_ONCE;
    }
    done = 0;
    while done < len && differences::<UNIT, 4>(&entry[1 + done / 8..], text, start + done, len - done) == 0 {
        done += UNIT;
    }
    done >= len
}

/// The bits in which the first of `kept` differ from the `len` bytes at `at`.
#[inline(always)]
fn differences<const BYTES: usize, const WORDS: usize>(kept: &[AtomicU64], text: &[u8], at: usize, len: usize) -> u64 {
    let [bytes, mask] = masked::<BYTES, WORDS>(text, at, len);
    let kept = &kept[..WORDS];
    (0..WORDS).fold(0, |all, at| all | (bytes[at] ^ kept[at].load(Relaxed)) & mask[at])
}

#[inline(always)]
fn copy_ids(words: &[AtomicU64], room: &mut [u32]) {
    let words = &words[..room.len() / 2];
    for (two, word) in room.as_chunks_mut().0.iter_mut().zip(words) {
        let word = word.load(Relaxed);
        *two = [word as u32, (word >> 32) as u32];
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pieces_that_differ_in_any_one_byte_seldom_share_a_bucket() {
        let mut random = fastrand::Rng::with_seed(1);
        for (len, at) in (1..=100).flat_map(|len| (0..len).map(move |at| (len, at))) {
            let mut buckets = std::collections::HashSet::new();
            for round in 0..4 {
                let seeds = [random.u64(..) | 1, random.u64(..) | 1];
                let mut piece = vec![b'a'; len];
                for byte in b'a'..=b'z' {
                    piece[at] = byte;
                    buckets.insert((round, hash(seeds, &piece, 0, len) % 4096));
                }
            }
            assert!(buckets.len() > 3 * 26, "byte {at} of {len}: {}", buckets.len());
        }
    }
}
