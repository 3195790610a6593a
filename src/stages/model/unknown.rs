//! What stands in for text that has no token: its bytes, the unknown token, or an error.

use super::NONE;
use crate::definition::{Definition, Kind, Model};
use crate::error::{Error, Result};
use crate::text::Buffer;

pub struct Unknown {
    pub id: Option<u32>,
    /// The ids of `<0x00>` to `<0xFF>`, under byte fallback. A vocabulary may lack some.
    bytes: Option<Box<[u32; 256]>>,
}

impl Unknown {
    pub fn new(definition: &Definition) -> Self {
        let vocab = &definition.vocab;
        let of_kind = || vocab.iter().find(|(.., kind)| *kind == Kind::Unknown).map(|(id, ..)| id);
        let by_kind = matches!(*definition.model, Model::SentencePiece { .. } | Model::Renumbered { .. });
        let id = if by_kind { of_kind() } else { definition.model.unk() };
        let bytes = definition.model.has_byte_fallback().then(|| {
            let mut ids = Box::new([NONE; 256]);
            let opens = |at: usize| vocab.id_at(at).map(|id| (id, vocab.token(id)));
            for (id, token) in memchr::memmem::find_iter(vocab.padded_bytes(), "<0x").filter_map(opens) {
                let upper_case = |_: &u8| !token[3..].iter().any(u8::is_ascii_lowercase);
                if let Some(byte) = crate::definition::byte_alphabet::fallback_byte(token).filter(upper_case) {
                    ids[usize::from(byte)] = id;
                }
            }
            ids
        });
        Self { id, bytes }
    }

    /// Every id that this can emit.
    pub fn ids(&self) -> impl Iterator<Item = u32> {
        self.id.into_iter().chain(self.bytes.iter().flat_map(|ids| ids.iter().copied())).filter(|&id| id != NONE)
    }

    /// Whether any text at all gets at least one id.
    pub fn covers_all(&self) -> bool {
        self.id.is_some() || self.has_every_byte()
    }

    /// Whether unknown text always becomes its bytes, and so never fuses into one token.
    pub fn has_every_byte(&self) -> bool {
        self.bytes.as_ref().is_some_and(|ids| !ids.contains(&NONE))
    }

    /// Appends the byte tokens of `text`, if there is one for each of its bytes.
    pub fn push_bytes(&self, text: &[u8], out: &mut Buffer<u32>) -> bool {
        let ids = self.bytes.as_ref().filter(|ids| text.iter().all(|&byte| ids[usize::from(byte)] != NONE));
        ids.map(|ids| text.iter().for_each(|&byte| out.push(ids[usize::from(byte)]))).is_some()
    }

    /// Appends the bytes of `text`, or else one unknown token.
    pub fn push(&self, text: &[u8], out: &mut Buffer<u32>) -> Result<()> {
        if !self.push_bytes(text, out) {
            out.push(self.id.ok_or_else(|| refusal(text))?);
        }
        Ok(())
    }

    /// Like [`Self::push`], but an unknown token right after another, from `start` on, is left out.
    pub fn push_fused(&self, text: &[u8], start: usize, out: &mut Buffer<u32>) -> Result<()> {
        self.push(text, out)?;
        if out[start..].last_chunk().is_some_and(|&[a, b]| a == b && Some(a) == self.id) {
            out.truncate(out.len() - 1);
        }
        Ok(())
    }
}

pub fn refusal(text: &[u8]) -> Error {
    let shown = match std::str::from_utf8(text) {
        Ok(text) => format!("{:?}", text.chars().take(40).collect::<String>()),
        Err(_) => format!("the byte 0x{:02X}", text[0]),
    };
    Error::Unencodable(format!("the vocabulary has no token for {shown}, and no unknown token: add one of the two"))
}
