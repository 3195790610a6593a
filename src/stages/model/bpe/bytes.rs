//! The first symbols of a piece for byte-level BPE: its bytes.

use std::sync::OnceLock;

use super::lanes::AsciiKeys;
use super::pairs::{Finder, Pair};
use crate::definition::{Definition, Kind, Model, Vocab};
use crate::error::{Result, invalid_model};
use crate::platform::simd::with_simd;
use crate::stages::model::NONE;
use crate::stages::model::unknown::{Unknown, refusal};
use crate::text::Buffer;

pub struct Bytes {
    pub ids: [u32; 256],
    pub unknown: Unknown,
    fuse_unknown: bool,
    /// Whether a byte that has no token is an error, as it is under tiktoken's rule, and is not dropped.
    strict: bool,
    /// Whether some byte is dropped, and parts its neighbours.
    pub has_gaps: bool,
    /// Whether some byte, of all 256, has no token.
    lacks_any: bool,
    /// Each byte that UTF-8 uses has a token.
    pub is_complete: bool,
    /// For each pair of bytes, whether some token has them side by side.
    neighbours: OnceLock<Vec<bool>>,
}

impl Bytes {
    pub fn new(definition: &Definition) -> Result<Self> {
        let mut ids = [NONE; 256];
        for (id, token, _) in definition.vocab.of_length(1..=1).filter(|(.., kind)| *kind == Kind::Normal) {
            ids[usize::from(token[0])] = id;
        }
        let Model::Bpe(bpe) = &*definition.model else { return Err(invalid_model!("raw bytes need BPE")) };
        if let Some(byte) = missing(&ids).next().filter(|_| bpe.merges.is_none()) {
            return Err(invalid_model!(
                "the vocabulary has no token for the byte 0x{byte:02X} or for {} others, so some text could not be \
                 encoded: give every single byte a rank",
                missing(&ids).count() - 1
            ));
        }
        Ok(Self {
            ids,
            unknown: Unknown::new(definition),
            fuse_unknown: bpe.fuse_unk,
            strict: bpe.merges.is_none() || bpe.absent_unk.is_some(),
            has_gaps: bpe.keeps_gaps && ids.contains(&NONE),
            lacks_any: ids.contains(&NONE),
            is_complete: missing(&ids).next().is_none(),
            neighbours: OnceLock::new(),
        })
    }

    /// Whether no merge can reach from one of these characters into the other.
    pub fn are_apart(&self, vocab: &Vocab, before: char, after: char) -> bool {
        let index = |pair: &[u8]| usize::from(pair[0]) << 8 | usize::from(pair[1]);
        let neighbours = self.neighbours.get_or_init(|| {
            let mut neighbours = vec![false; 1 << 16];
            for (_, token, _) in vocab.iter() {
                token.windows(2).for_each(|pair| neighbours[index(pair)] = true);
            }
            neighbours
        });
        let both = String::from_iter([before, after]);
        let pair = &both.as_bytes()[before.len_utf8() - 1..][..2];
        // A byte with no token may be dropped, which would bring others together.
        pair.iter().all(|&byte| self.ids[usize::from(byte)] != NONE) && !neighbours[index(pair)]
    }

    pub fn plain_symbols(&self, piece: &[u8], out: &mut Buffer<u32>) -> Result<()> {
        if !self.lacks_any {
            let room = out.spare(piece.len());
            room.iter_mut().zip(piece).for_each(|(symbol, &byte)| *symbol = self.ids[usize::from(byte)]);
            out.advance(piece.len());
            return Ok(());
        }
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

    /// `None` if some ASCII byte has no token.
    pub fn ascii_keys(&self, pairs: Finder) -> Option<Box<AsciiKeys>> {
        let ids = self.ids.first_chunk::<128>().filter(|ids| !ids.contains(&NONE))?;
        let mut keys: Box<AsciiKeys> = vec![[0; 256]; 128].try_into().ok()?;
        with_simd!(simd => for (row, &right) in keys.iter_mut().zip(ids) {
            row.iter_mut().zip(ids).for_each(|(slot, &left)| *slot = pairs.key(simd, Pair::new(left, right)));
        });
        Some(keys)
    }
}

/// The bytes that UTF-8 uses and that have no token.
pub fn missing(ids: &[u32; 256]) -> impl Iterator<Item = usize> {
    (0..=0xBF).chain(0xC2..=0xF4).filter(|&byte| ids[byte] == NONE)
}
