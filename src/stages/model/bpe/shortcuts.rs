//! Lets byte-level BPE start from a whole character wherever that is sure to form.
//!
//! That saves the character's own merges, which are most of them outside Latin script. It is exact if
//! - no neighbour can take part of the character first, which depends on the byte before it and the byte after;
//! - every merge that uses the character comes later than those that make it, so that having it early changes
//!   nothing.
//!
//! Take `中`, which is the bytes E4 B8 AD, in a vocabulary with these merges:
//!
//! ```text
//! rank 10    E4 + B8           its own
//! rank 20    ␣ + E4B8          a neighbour takes its left part, before rank 30 can
//! rank 30    E4B8 + AD         its own, which makes it whole
//! rank 40    AD + .            too late to be a threat
//! ```
//!
//! So a space in front of it is its one *threat*. There it starts as three bytes, and anywhere else as one token.

use std::ops::Range;

use foldhash::{HashMap, HashSet};

use super::joins::Joins;
use super::pairs::{Filter, Pair};
use crate::definition::Vocab;
use crate::limits::ID_BITS;
use crate::platform::memory::ready;
use crate::platform::simd::with_simd;
use crate::stages::model::NONE;
use crate::text::{Buffer, char_at, slab};

/// The bytes before a character, then the bytes after it, that could take part of it. Each is a set of their last
/// six bits, so a few harmless bytes count too.
type Threats = [u64; 2];

const THREAT_SETS: usize = 1 << (32 - ID_BITS);

pub struct Shortcuts {
    /// By code point: the character's token, under the index of its threats.
    chars: Box<[u32; 0x1_0000]>,
    /// The first is "always threatened".
    threats: Box<[Threats; THREAT_SETS]>,
    /// The pairs of bytes and characters that merge. Most neighbours in Chinese do not.
    pub firsts: Filter,
}

impl Shortcuts {
    /// The symbols of a piece of valid UTF-8.
    #[inline(never)]
    pub fn symbols(&self, text: &[u8], piece: Range<usize>, ids: &[u32; 256], out: &mut Buffer<u32>) {
        with_simd!(_ => self.symbols_inlined(text, piece, ids, out));
    }

    #[inline(always)]
    fn symbols_inlined(&self, text: &[u8], piece: Range<usize>, ids: &[u32; 256], out: &mut Buffer<u32>) {
        let mut room = &mut out.spare(piece.len() + 4)[..piece.len() + 4];
        let text = &text[piece.start..];
        // Nothing lies before the piece, but any byte will do: a threat that is not there only costs time.
        let mut at = 0;
        let mut before = 0;
        while at < piece.len()
            && let Some(four) = room.first_chunk_mut::<4>()
        {
            let word = u32::from_le_bytes(slab(text, at));
            let two = (word & 0x1F) << 6 | word >> 8 & 0x3F;
            // Each length has its own code, in which every shift is by a constant.
            let (len, count) = match word as u8 {
                0xE0..0xF0 => self.char::<3>(two << 6 | word >> 16 & 0x3F, word, &mut before, ids, four),
                0x80..0xE0 => self.char::<2>(two, word, &mut before, ids, four),
                ..0x80 => spell::<1>(word, &mut before, ids, four),
                0xF0.. => spell::<4>(word, &mut before, ids, four),
            };
            (at, room) = (at + len, &mut room[count..]);
        }
        let count = piece.len() + 4 - room.len();
        out.advance(count);
    }

    /// For the character of `LEN` bytes that `word` starts with. Returns that length, and the count of its symbols.
    #[inline(always)]
    fn char<const LEN: usize>(
        &self,
        code: u32,
        word: u32,
        before: &mut u32,
        ids: &[u32; 256],
        room: &mut [u32; 4],
    ) -> (usize, usize) {
        let char = self.chars[code as usize & 0xFFFF];
        let [left, right] = self.threats[(char >> ID_BITS) as usize];
        if (left.wrapping_shr(*before) | right.wrapping_shr(word >> (8 * LEN))) & 1 == 1 {
            return spell::<LEN>(word, before, ids, room);
        }
        room[0] = char & ((1 << ID_BITS) - 1);
        *before = word >> (8 * LEN - 8);
        (LEN, 1)
    }

    /// `None` for a vocabulary that lacks some bytes, or whose joins are not pruned.
    pub fn new(vocab: &Vocab, joins: &Joins, ids: &[u32; 256]) -> Option<Self> {
        if !joins.pruned() || super::bytes::missing(ids).next().is_some() {
            return None;
        }
        let chars: Vec<_> = vocab.of_length(2..=3).filter_map(|(id, token, _)| Char::of(id, token, joins)).collect();
        let Uses { takers, too_early, firsts } = Uses::of(&chars, vocab, joins, ids);

        // Most characters have the same few threats, so each set is stored once, and a character has its index.
        let mut indices = HashMap::default();
        let mut table = vec![0; 0x1_0000];
        let mut sets = vec![[u64::MAX; 2]];
        for Char { code, id, edges, .. } in chars {
            let mut threats = Threats::default();
            for ((set, edge), takers) in threats.iter_mut().zip(edges).zip(&takers) {
                // A neighbour is a threat if it takes a part at this edge before the character's own merges have used it.
                for (part, until) in edge.into_iter().flatten() {
                    let in_time = takers.get(&part).into_iter().flatten().take_while(|(rank, _)| *rank <= until);
                    in_time.for_each(|(_, byte)| *set |= 1 << (byte & 63));
                }
            }
            let index = *indices.entry(threats).or_insert_with(|| {
                sets.push(threats);
                sets.len() - 1
            });
            // A character that is left out keeps the index 0, and so is always spelled in bytes.
            if !too_early.contains(&id) && index < THREAT_SETS {
                table[code as usize] = (index as u32) << ID_BITS | id;
            }
        }
        sets.resize(THREAT_SETS, [0; 2]);
        Some(Self { chars: table.try_into().ok()?, threats: sets.try_into().ok()?, firsts: Filter::new(&firsts) })
    }
}

/// A character of two or three bytes that merging makes into one token.
struct Char {
    code: u32,
    id: u32,
    /// The highest rank among its own merges.
    latest: u32,
    /// Its parts at the left edge and at the right, each with the rank up to which it stays in the open.
    edges: [[Option<(u32, u32)>; 2]; 2],
}

impl Char {
    fn of(id: u32, token: &[u8], joins: &Joins) -> Option<Self> {
        if !matches!(token, [0xC2..=0xDF, _] | [0xE0..=0xEF, _, _]) || std::str::from_utf8(token).is_err() {
            return None;
        }
        let last = joins.of(id)?;
        let inner_left = joins.of(last.left);
        let inner_right = joins.of(last.right);
        let latest = inner_left.or(inner_right).map_or(last.rank, |inner| inner.rank.max(last.rank));
        let left = [Some((last.left, latest)), inner_left.map(|inner| (inner.left, inner.rank))];
        let right = [Some((last.right, latest)), inner_right.map(|inner| (inner.right, inner.rank))];
        Some(Self { code: char_at(token, 0).0, id, latest, edges: [left, right] })
    }
}

/// What all the vocabulary's joins do with the characters and their parts.
#[derive(Default)]
struct Uses {
    /// For each side and part, the ranks at which a neighbour takes it, in order, with the neighbour's nearest byte.
    takers: [HashMap<u32, Vec<(u32, u8)>>; 2],
    /// The characters that some join uses no later than they are made.
    too_early: HashSet<u32>,
    /// The pairs of bytes and characters that merge.
    firsts: Vec<Pair>,
}

impl Uses {
    fn of(chars: &[Char], vocab: &Vocab, joins: &Joins, ids: &[u32; 256]) -> Self {
        const ANY_RANK: u32 = u32::MAX;
        // By token: the rank below which a join that takes it matters. Few joins do, so the processor predicts the
        // branches below, where one on each token's role would be a toss-up.
        let mut matters_below = ready(0, vocab.len());
        let mut is_first = ready(false, vocab.len());
        for char in chars {
            matters_below[char.id as usize] = char.latest + 1;
            is_first[char.id as usize] = true;
            for &(part, _) in char.edges.as_flattened().iter().flatten() {
                matters_below[part as usize] = ANY_RANK;
            }
        }
        ids.iter().filter(|&&id| id != NONE).for_each(|&id| is_first[id as usize] = true);

        let mut uses = Self::default();
        for join in (0..vocab.len() as u32).filter_map(|id| joins.of(id)) {
            let [left, right] = [join.left, join.right].map(|id| id as usize);
            if is_first[left] & is_first[right] {
                uses.firsts.push(Pair::new(join.left, join.right));
            }
            if join.rank >= matters_below[left].max(matters_below[right]) {
                continue;
            }
            for (side, taken, neighbour) in [(0, join.right, join.left), (1, join.left, join.right)] {
                if matters_below[taken as usize] == ANY_RANK {
                    let neighbour = vocab.token(neighbour);
                    // A character is followed by the start of another, so a merge with a trailing byte is inside one.
                    let next = neighbour.first().filter(|&byte| byte & 0xC0 != 0x80);
                    if let Some(&byte) = if side == 0 { neighbour.last() } else { next } {
                        uses.takers[side].entry(taken).or_default().push((join.rank, byte));
                    }
                } else if join.rank < matters_below[taken as usize] {
                    uses.too_early.insert(taken);
                }
            }
        }
        uses.takers.iter_mut().flat_map(HashMap::values_mut).for_each(|list| list.sort_unstable());
        uses
    }
}

/// The same as [`Shortcuts::char`], with a symbol for each byte.
#[inline(always)]
fn spell<const LEN: usize>(word: u32, before: &mut u32, ids: &[u32; 256], room: &mut [u32; 4]) -> (usize, usize) {
    room.iter_mut().zip(&word.to_le_bytes()[..LEN]).for_each(|(symbol, &byte)| *symbol = ids[usize::from(byte)]);
    *before = word >> (8 * LEN - 8);
    (LEN, LEN)
}
