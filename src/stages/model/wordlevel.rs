//! Models that only look units up: Hugging Face's word-level model, and SentencePiece's word and char models.

use std::sync::Arc;

use aho_corasick::AhoCorasick;

use super::lookup::Table;
use super::unknown::Unknown;
use super::{Encoded, Junctions, Model, Work};
use crate::definition::{self, Algorithm, Definition, Kind, Vocab};
use crate::error::Result;
use crate::search::literals;
use crate::text::{Buffer, Span, char_len};

const MARKER: &[u8] = "▁".as_bytes();

enum Unit {
    Piece,
    /// From one `▁` to the next.
    MarkedWord,
    /// A character, or a user-defined piece.
    Char(Option<AhoCorasick>),
}

pub struct WordLevel {
    vocab: Arc<Vocab>,
    unit: Unit,
    unknown: Unknown,
    table: Table,
    junctions: Option<Junctions>,
}

fn emitted(kind: Kind) -> bool {
    matches!(kind, Kind::Normal | Kind::UserDefined)
}

impl WordLevel {
    pub fn new(definition: &Definition) -> Result<Self> {
        let vocab = definition.vocab.clone();
        let unit = match *definition.model {
            definition::Model::SentencePiece { algorithm: Algorithm::Word, .. } => Unit::MarkedWord,
            definition::Model::SentencePiece { .. } => Unit::Char(literals::user_defined(&vocab)?.map(|found| found.0)),
            _ => Unit::Piece,
        };
        let table = Table::new(&vocab, |_, _, kind| matches!(unit, Unit::Piece) && emitted(kind))?;
        let junctions = matches!(unit, Unit::Char(_)).then(|| Junctions::new(&vocab));
        Ok(Self { unit, unknown: Unknown::new(definition), table, junctions, vocab })
    }

    fn encode_piece(&self, mut piece: &[u8], out: &mut Buffer<u32>) -> Result<()> {
        let start = out.len();
        while let Some(&first) = piece.first() {
            let len = match &self.unit {
                Unit::Piece => piece.len(),
                Unit::MarkedWord => memchr::memmem::find(&piece[1..], MARKER).map_or(piece.len(), |at| at + 1),
                Unit::Char(frozen) => {
                    let found = frozen.as_ref().and_then(|s| s.find(&piece[..piece.len().min(s.max_pattern_len())]));
                    found.filter(|found| found.start() == 0).map_or(char_len(first), |found| found.end())
                }
            };
            let (unit, rest) = piece.split_at(len);
            match self.vocab.id(unit).filter(|&id| emitted(self.vocab.kind(id))) {
                Some(id) => out.push(id),
                None => self.unknown.push_fused(unit, start, out)?,
            }
            piece = rest;
        }
        Ok(())
    }
}

impl Model for WordLevel {
    fn encode(&self, text: &[u8], pieces: &[Span], _: &mut Work, out: &mut Encoded) -> Result<()> {
        out.each(text, pieces, |piece, ids| self.encode_piece(piece, ids))
    }

    fn table(&self) -> Option<&Table> {
        Some(&self.table)
    }

    fn junctions(&self) -> Option<&Junctions> {
        self.junctions.as_ref()
    }
}
