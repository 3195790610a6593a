//! The first symbols of a piece for byte-level BPE: its bytes, or a whole character where that is sure to form.
//!
//! Starting from a character saves its merges, which are most of them outside Latin script. It is exact if
//! - no neighbour can take part of the character first, which depends on the byte before it and the byte after;
//! - every merge that uses the character comes later than those that make it, so that having it early changes
//!   nothing.

use std::hint::select_unpredictable;

use foldhash::HashMap;

use super::joins::Joins;
use crate::definition::{Definition, Kind, Model, Vocab};
use crate::error::{Result, invalid_model};
use crate::limits::ID_BITS;
use crate::model::NONE;
use crate::model::unknown::{Unknown, refusal};
use crate::text::{Buffer, block, char_at};

/// The bytes before a character, then the bytes after it, that could take part of it: two sets of 256 bits.
type Threats = [[u64; 4]; 2];

pub struct Bytes {
    ids: [u32; 256],
    /// Whether every byte that UTF-8 uses has a token.
    complete: bool,
    /// By code point: the character's token, under the index of its [`Threats`]. Index 0 is "always threatened".
    shortcuts: Vec<u32>,
    threats: Vec<Threats>,
    pub unknown: Unknown,
    fuse_unknown: bool,
    /// tiktoken's rule has no way to drop a byte.
    strict: bool,
}

impl Bytes {
    pub fn new(definition: &Definition) -> Result<Self> {
        let mut ids = [NONE; 256];
        for (id, token, kind) in definition.vocab.iter() {
            if let (&[byte], Kind::Normal) = (token, kind) {
                ids[usize::from(byte)] = id;
            }
        }
        let (fuse_unknown, strict) = match &*definition.model {
            Model::Bpe(bpe) => (bpe.fuse_unk, bpe.merges.is_none()),
            _ => (false, false),
        };
        let mut missing = (0..=0xBF).chain(0xC2..=0xF4).filter(|&byte| ids[byte] == NONE).peekable();
        let complete = missing.peek().is_none();
        if let Some(byte) = missing.next().filter(|_| strict) {
            return Err(invalid_model!(
                "the vocabulary has no token for the byte 0x{byte:02X} or for {} others, so some text could not be \
                 encoded: give every single byte a rank",
                missing.count()
            ));
        }
        let (shortcuts, threats, unknown) = (Vec::new(), vec![[[u64::MAX; 4]; 2]], Unknown::new(definition));
        Ok(Self { ids, complete, shortcuts, threats, unknown, fuse_unknown, strict })
    }

    pub fn plain_symbols(&self, piece: &[u8], out: &mut Buffer<u32>) -> Result<()> {
        let mut after_unknown = false;
        for &byte in piece {
            let id = self.ids[usize::from(byte)];
            match self.unknown.id {
                _ if id != NONE => out.push(id),
                Some(unk) if !(after_unknown && self.fuse_unknown) => out.push(unk),
                None if self.strict => return Err(refusal(&[byte])),
                _ => {}
            }
            after_unknown = id == NONE;
        }
        Ok(())
    }

    /// The symbols of a piece of valid UTF-8.
    #[inline(always)]
    pub fn symbols(&self, text: &[u8], start: usize, end: usize, out: &mut Buffer<u32>) -> Result<()> {
        if !self.complete {
            return self.plain_symbols(&text[start..end], out);
        }
        let (head, len) = (block::<16>(text, start), end - start);
        let room = out.spare(len + 16);
        let high_bits = u128::from_le_bytes(head) & (u128::MAX / 0xFF * 0x80);
        if len <= 16 && high_bits.trailing_zeros() as usize >= 8 * len {
            room[..16].copy_from_slice(&head.map(|byte| self.ids[usize::from(byte)]));
            out.advance(len);
            return Ok(());
        }
        // The edges of the piece count as the byte 0xFF, which is no threat to any real vocabulary's characters.
        let (mut at, mut count, mut before) = (start, 0, 0xFF);
        while at < end {
            let bytes = block::<8>(text, at);
            let (code, len) = char_at(&bytes, 0);
            let after = select_unpredictable(at + len < end, bytes[len & 7], 0xFF);
            let shortcut = self.shortcuts.get(code as usize).copied().unwrap_or(0);
            let [left, right] = &self.threats[(shortcut >> ID_BITS) as usize];
            let has = |set: &[u64; 4], byte: u8| set[usize::from(byte >> 6)] >> (byte & 63);
            let safe = (has(left, before) | has(right, after)) & 1 == 0;
            let slots = &mut room[count..count + 4];
            slots.iter_mut().zip(bytes).for_each(|(slot, byte)| *slot = self.ids[usize::from(byte)]);
            slots[0] = select_unpredictable(safe, shortcut & ((1 << ID_BITS) - 1), slots[0]);
            count += select_unpredictable(safe, 1, len);
            (at, before) = (at + len, bytes[(len - 1) & 7]);
        }
        out.advance(count);
        Ok(())
    }

    pub fn find_shortcuts(&mut self, vocab: &Vocab, joins: &Joins) {
        const CHAR: u8 = 1;
        const PART: u8 = 2;
        // For each character that is a token: its parts at the left edge and at the right, each with the rank up
        // to which it stays in the open.
        let (mut chars, mut roles) = (Vec::new(), vec![0; vocab.len()]);
        for (id, token, _) in
            vocab.iter().filter(|(_, token, _)| matches!(token, [0xC2..=0xDF, _] | [0xE0..=0xEF, _, _]))
        {
            let (Some(last), Ok(_)) = (joins.of(id), std::str::from_utf8(token)) else { continue };
            let (inner_left, inner_right) = (joins.of(last.left), joins.of(last.right));
            let latest = inner_left.or(inner_right).map_or(last.rank, |inner| inner.rank.max(last.rank));
            let left = [Some((last.left, latest)), inner_left.map(|inner| (inner.left, inner.rank))];
            let right = [Some((last.right, latest)), inner_right.map(|inner| (inner.right, inner.rank))];
            roles[id as usize] = CHAR;
            left.iter().chain(&right).flatten().for_each(|&(part, _)| roles[part as usize] = PART);
            chars.push((char_at(token, 0).0, id, latest, [left, right]));
        }

        // For each part and side, the ranks at which a neighbour takes it, with the neighbour's nearest byte.
        let mut takers: [HashMap<u32, Vec<(u32, u8)>>; 2] = Default::default();
        let mut first_use = HashMap::<u32, u32>::default();
        for join in (0..vocab.len() as u32).filter_map(|id| joins.of(id)) {
            for (side, part, neighbour) in [(0, join.right, join.left), (1, join.left, join.right)] {
                match roles[part as usize] {
                    CHAR => {
                        first_use.entry(part).and_modify(|rank| *rank = join.rank.min(*rank)).or_insert(join.rank);
                    }
                    PART => {
                        let neighbour = vocab.token(neighbour);
                        let byte = if side == 0 { neighbour.last() } else { neighbour.first() };
                        takers[side].entry(part).or_default().extend(byte.map(|&byte| (join.rank, byte)));
                    }
                    _ => {}
                }
            }
        }
        // A character is followed by the start of another, so a merge with a trailing byte is inside one.
        takers[1].values_mut().for_each(|list| list.retain(|(_, byte)| byte & 0xC0 != 0x80));
        takers.iter_mut().flat_map(HashMap::values_mut).for_each(|list| list.sort_unstable());

        let mut indices = HashMap::default();
        self.shortcuts = vec![0; chars.iter().map(|char| char.0 as usize + 1).max().unwrap_or(0)];
        for (code, id, latest, edges) in chars {
            let mut threats = Threats::default();
            for ((set, edge), takers) in threats.iter_mut().zip(edges).zip(&takers) {
                for (part, until) in edge.into_iter().flatten() {
                    let in_time = takers.get(&part).into_iter().flatten().take_while(|(rank, _)| *rank <= until);
                    in_time.for_each(|(_, byte)| set[usize::from(byte >> 6)] |= 1 << (byte & 63));
                }
            }
            let index = *indices.entry(threats).or_insert_with(|| {
                self.threats.push(threats);
                self.threats.len() as u32 - 1
            });
            if first_use.get(&id).is_none_or(|&rank| rank > latest) && index < 1 << (32 - ID_BITS) {
                self.shortcuts[code as usize] = index << ID_BITS | id;
            }
        }
    }
}
