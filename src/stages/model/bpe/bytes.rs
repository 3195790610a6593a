//! The first symbols of a piece for byte-level BPE: its bytes.

use super::lanes::AsciiKeys;
use super::pairs::{Finder, Pair};
use crate::definition::{Definition, Kind, Model};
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
        })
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
