//! Byte-pair encoding, under the rules of tiktoken, Hugging Face and SentencePiece alike: an alphabet turns a piece
//! into its first symbols, and a table of joins merges them.

mod batch;
mod bytes;
mod chars;
mod derive;
mod joins;
mod lanes;
mod long;
mod pairs;
mod rule;
mod seam;
mod shortcuts;
mod superwords;
#[cfg(test)]
mod tests;

use std::sync::{Arc, OnceLock};

use foldhash::HashMap;

use super::lookup::Table;
use super::{Encoded, Junctions, Model, NONE, Sample, Work};
use crate::definition::{self, Definition, Kind, Merge, Prepared, Storage, Vocab};
use crate::error::{Error, Result};
use crate::limits;
use crate::platform::parallel;
use crate::platform::simd::with_simd;
use crate::text::{Buffer, Span};
pub use batch::BpeScratch;
use bytes::Bytes;
use chars::Chars;
use joins::Joins;
pub use joins::LAYOUT as JOINS_LAYOUT;
use lanes::AsciiKeys;
use pairs::{Join, Pairs};
use shortcuts::Shortcuts;
pub use superwords::Superwords;

/// With more tokens than this, a table is worth a thread of its own.
const LARGE: usize = 10_000;

#[expect(clippy::large_enum_variant, reason = "there is one for a model, and a box would slow the hot loop")]
enum Alphabet {
    Bytes(Bytes),
    Chars(Chars),
}

impl Alphabet {
    /// Whether merging is known to make this token of its own text.
    #[inline]
    fn reaches(&self, joins: &Joins, id: u32, token: &[u8]) -> bool {
        joins.pruned() && (joins.of(id).is_some() || self.is_symbol(token))
    }

    #[inline]
    fn is_symbol(&self, token: &[u8]) -> bool {
        match self {
            Self::Bytes(_) => token.len() == 1,
            Self::Chars(chars) => chars.is_symbol(token),
        }
    }

    /// Whether some texts of several characters start as one symbol, which may lie across two parts of a token.
    fn has_frozen_pieces(&self) -> bool {
        matches!(self, Self::Chars(chars) if chars.has_frozen_pieces())
    }

    /// The symbols of a piece with no shortcut taken. Over raw bytes, the piece need not be UTF-8.
    fn plain_symbols(&self, piece: &[u8], out: &mut Buffer<u32>) -> Result<()> {
        match self {
            Self::Bytes(bytes) => bytes.plain_symbols(piece, out),
            Self::Chars(chars) => chars.symbols(piece, out),
        }
    }
}

pub struct Bpe {
    vocab: Arc<Vocab>,
    rules: Arc<definition::Model>,
    alphabet: Alphabet,
    joins: Joins,
    merging: Merging,
    /// Built when the first piece beyond ASCII needs it, so that opening a model stays quick.
    shortcuts: OnceLock<Option<Shortcuts>>,
    /// Dropout can make any merge, not only those that win when none is dropped.
    all_pairs: OnceLock<Result<Pairs>>,
    table: Table,
    /// Pieces that are one token though merging cannot reach it, since the table may lose any entry. Shorter
    /// pieces than `shortest_whole` need not be looked up.
    whole: HashMap<Box<[u8]>, u32>,
    shortest_whole: usize,
    junctions: Option<Junctions>,
    superwords: Option<Box<Superwords>>,
}

struct Merging {
    pairs: Pairs,
    ascii: Option<Box<AsciiKeys>>,
}

impl Merging {
    fn new(pairs: Pairs, alphabet: &Alphabet) -> Self {
        let ascii = match alphabet {
            Alphabet::Bytes(bytes) => bytes.ascii_keys(pairs.finder()),
            Alphabet::Chars(_) => None,
        };
        Self { pairs, ascii }
    }
}

impl Bpe {
    pub fn new(definition: &Definition) -> Result<Self> {
        let vocab = &definition.vocab;
        let mut alphabet = match vocab.storage() {
            Storage::Bytes => Alphabet::Bytes(Bytes::new(definition)?),
            Storage::Text => Alphabet::Chars(Chars::new(definition)?),
        };
        let (whole_pieces, pieces) = match &*definition.model {
            definition::Model::Bpe(bpe) => (bpe.whole_pieces, &bpe.pieces[..]),
            _ => (false, &[][..]),
        };
        // A character that is dropped would bring the ones around it together.
        let may_cut = matches!(&alphabet, Alphabet::Chars(chars) if chars.unknown.covers_all()) && !whole_pieces;
        let saved = definition.prepared.as_deref().filter(|saved| saved.layout == JOINS_LAYOUT);
        let restored = || Junctions::from_columns(vocab, saved?.columns.get(3..)?);
        let (joins, junctions) = parallel::both(
            may_cut && saved.is_none() && vocab.len() > LARGE,
            || Joins::new(definition, &alphabet),
            || may_cut.then(|| restored().unwrap_or_else(|| Junctions::new(vocab))),
        );
        let (joins, pairs) = joins?;
        let junctions = junctions.filter(|_| joins.pruned());
        if let (Alphabet::Chars(chars), true) = (&mut alphabet, joins.pruned()) {
            chars.find_rewrites(vocab, &joins)?;
        }

        let mut whole: HashMap<Box<[u8]>, _> = pieces.iter().map(|(text, id)| (text.as_bytes().into(), *id)).collect();
        let mut shortest_whole = pieces.iter().map(|(text, _)| text.len()).fold(limits::UNBROKEN_BYTES.max, usize::min);
        let is_single = |id, token: &[u8], kind| {
            if let Some(&listed) = (!pieces.is_empty()).then(|| whole.get(token)).flatten() {
                return listed == id;
            }
            let reached = kind == Kind::Normal && alphabet.reaches(&joins, id, token);
            let single = reached || (whole_pieces && kind == Kind::Normal);
            if single && !reached {
                whole.insert(token.into(), id);
                shortest_whole = shortest_whole.min(token.len());
            }
            single
        };
        let (table, merging) = parallel::both(
            vocab.len() > LARGE,
            || Table::new(vocab, is_single),
            || pairs.map_or_else(|| joins.pairs(), Ok).map(|pairs| Merging::new(pairs, &alphabet)),
        );
        let table = table?;
        let merging = merging?;
        let vocab = vocab.clone();
        let rules = definition.model.clone();
        Ok(Self {
            vocab,
            rules,
            alphabet,
            joins,
            merging,
            shortcuts: OnceLock::new(),
            all_pairs: OnceLock::new(),
            table,
            whole,
            shortest_whole,
            junctions,
            superwords: None,
        })
    }

    /// For pieces that may have several words.
    pub fn for_phrases(definition: &Definition) -> Result<Self> {
        let model = Self::new(definition)?;
        let superwords = Superwords::new(&model, definition)?.map(Box::new);
        Ok(Self { superwords, ..model })
    }

    fn rewriter(&self) -> Option<&Chars> {
        match &self.alphabet {
            Alphabet::Chars(chars) if chars.has_rewrites() => Some(chars),
            _ => None,
        }
    }
}

impl Model for Bpe {
    fn encode(&self, text: &[u8], pieces: &[Span], work: &mut Work, out: &mut Encoded) -> Result<()> {
        self.merge(text, pieces, &mut work.bpe, out)?;
        if let Some(chars) = self.rewriter() {
            for piece in 0..pieces.len() {
                let start = out.ids.len();
                let merged = out.of(piece).to_vec();
                chars.rewrite(&merged, &mut out.ids);
                out.close(piece, start);
            }
        }
        Ok(())
    }

    fn table(&self) -> Option<&Table> {
        Some(&self.table)
    }

    fn superwords(&self) -> Option<&Superwords> {
        self.superwords.as_deref()
    }

    fn junctions(&self) -> Option<&Junctions> {
        self.junctions.as_ref()
    }

    fn has_rare_junction(&self, before: char, after: char) -> bool {
        match (&self.alphabet, &self.junctions) {
            // In a script that the vocabulary lacks, every character becomes byte tokens.
            (Alphabet::Chars(chars), Some(junctions)) => {
                // Any further token that is spelled like one might be a merge of two.
                let bytes_never_merge = || memchr::memmem::find_iter(self.vocab.padded_bytes(), "<0x").count() == 256;
                chars.unknown.has_every_byte() && junctions.are_apart(before, after) && bytes_never_merge()
            }
            (Alphabet::Chars(_), None) => false,
            // Tokens that span words leave a whole text in one piece. A part of it must not pass for a token that only
            // a whole piece can be.
            (Alphabet::Bytes(bytes), _) => self.whole.is_empty() && bytes.are_apart(&self.vocab, before, after),
        }
    }

    fn encode_bytes(&self, bytes: &[u8], work: &mut Work, out: &mut Buffer<u32>) -> Result<()> {
        self.merge_alone(bytes, &mut work.bpe, out)
    }

    fn check_sampling(&self, sample: &Sample) -> Result<()> {
        if sample.dropout.is_none() || sample.alpha.is_some() || sample.nbest.is_some() {
            return Err(Error::InvalidArgument("this is a BPE model: it samples with `dropout` alone".into()));
        }
        Ok(())
    }

    fn sample(&self, piece: &[u8], sample: &Sample, work: &mut Work, out: &mut Buffer<u32>) -> Result<()> {
        let pairs = self.all_pairs.get_or_init(|| Pairs::new(&joins::all(&self.vocab, &self.rules, &self.alphabet)));
        let pairs = pairs.as_ref().map_err(Error::clone)?;
        let BpeScratch { symbols, long, .. } = &mut work.bpe;
        limits::SAMPLED_BYTES.check(piece.len())?;
        symbols.clear();
        self.alphabet.plain_symbols(piece, symbols)?;
        let start = out.len();
        let dropout = sample.dropout.unwrap_or(0.0);
        let drops = || work.carry.random.f64() < dropout;
        // SentencePiece gives a dropped merge no second chance. The others offer it again after the next merge.
        let retry = !matches!(*self.rules, definition::Model::SentencePiece { .. });
        long.merge_with_dropout(pairs.finder(), symbols, drops, retry, out);
        if let Some(chars) = self.rewriter() {
            let merged = out[start..].to_vec();
            out.truncate(start);
            chars.rewrite(&merged, out);
        }
        Ok(())
    }

    fn merges(&self) -> Option<Vec<Merge>> {
        let mut joins: Vec<_> = (0..self.vocab.len() as u32).filter_map(|id| self.joins.of(id)).collect();
        joins.sort_by_key(|join| join.rank);
        self.joins
            .pruned()
            .then(|| joins.iter().map(|&Join { left, right, merged, .. }| Merge { left, right, merged }).collect())
    }

    fn trace(&self, piece: &[u8]) -> Result<Vec<Vec<u32>>> {
        limits::TRACED_BYTES.check(piece.len() / 4)?;
        let pairs = self.merging.pairs.finder();
        let mut symbols = Buffer::default();
        self.alphabet.plain_symbols(piece, &mut symbols)?;
        let mut steps = vec![symbols.to_vec()];
        while let Some(mut tokens) = steps.last().cloned() {
            let rank = |at: usize| with_simd!(simd => pairs.rank(simd, [tokens[at - 1], tokens[at]]));
            let Some((rank, at)) = (1..tokens.len()).map(|at| (rank(at), at)).min().filter(|best| best.0 != NONE)
            else {
                break;
            };
            tokens[at - 1] = pairs.merged(rank, tokens[at - 1], tokens[at]);
            tokens.remove(at);
            steps.push(tokens);
        }
        if let Some(&whole) = self.whole.get(piece) {
            steps.push(vec![whole]);
        }
        if let Some(chars) = self.rewriter() {
            for step in &mut steps {
                symbols.clear();
                chars.rewrite(step, &mut symbols);
                *step = symbols.to_vec();
            }
            steps.dedup();
        }
        Ok(steps)
    }

    fn keeps_every_byte(&self) -> bool {
        matches!(&self.alphabet, Alphabet::Bytes(bytes) if bytes.is_complete)
    }

    fn has_unreachable_tokens(&self) -> bool {
        self.vocab
            .iter()
            .any(|(id, token, kind)| kind == Kind::Normal && !self.alphabet.reaches(&self.joins, id, token))
    }

    fn prepared(&self) -> Option<Prepared> {
        let mut prepared = self.joins.prepared()?;
        prepared.columns.extend(self.junctions.iter().flat_map(Junctions::columns));
        Some(prepared)
    }
}
