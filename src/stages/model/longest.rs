//! Longest-match encoding over any vocabulary. Its ids are not the model's own, so it runs only on request.

use super::trie::Trie;
use super::{Encoded, Model, Work};
use crate::definition::{self, Definition, Kind, Storage};
use crate::error::{Error, Result};
use crate::text::{Buffer, char_len};

pub struct LongestMatch {
    trie: Trie,
    over_bytes: bool,
}

impl LongestMatch {
    /// `None` for WordPiece, which is longest-match already.
    pub fn new(definition: &Definition) -> Result<Option<Self>> {
        match &*definition.model {
            definition::Model::WordPiece { .. } => return Ok(None),
            definition::Model::Bpe(bpe) if !bpe.prefix.is_empty() || !bpe.suffix.is_empty() => {
                return Err(Error::InvalidArgument(
                    "`longestMatch` needs tokens that are plain text, and this model marks its own with a prefix or \
                     suffix"
                        .into(),
                ));
            }
            _ => {}
        }
        let (vocab, stand_ins) = (&definition.vocab, super::unknown::Unknown::new(definition));
        let stand_ins: foldhash::HashSet<u32> = stand_ins.ids().collect();
        let tokens = vocab
            .iter()
            .filter(|(id, _, kind)| matches!(kind, Kind::Normal | Kind::UserDefined) && !stand_ins.contains(id));
        let trie = Trie::new(vocab, tokens.map(|(id, ..)| id))?;
        Ok(Some(Self { trie, over_bytes: vocab.storage() == Storage::Bytes }))
    }

    /// A symbol that starts no token is left to the model, which knows what stands in for it.
    pub fn encode(&self, model: &dyn Model, mut piece: &[u8], work: &mut Work, out: &mut Buffer<u32>) -> Result<()> {
        while let Some(&first) = piece.first() {
            let mut len = if self.over_bytes { 1 } else { char_len(first) };
            if let Some((found, id)) = self.trie.longest(self.trie.root(), piece) {
                out.push(id);
                len = found;
            } else if self.over_bytes {
                model.encode_bytes(&piece[..1], work, out)?;
            } else {
                let mut encoded = Encoded::default();
                encoded.expect(1);
                model.encode(piece, &[[0, len as u32]], work, &mut encoded)?;
                out.extend_from_slice(encoded.of(0));
            }
            piece = &piece[len..];
        }
        Ok(())
    }
}
