//! Encoding that keeps track of where each token came from. It runs the same stages and the same lookup as the
//! ids-only path, and then lays each piece's ids along the piece's own text.

use std::cell::RefCell;
use std::ops::Range;

use super::Encoder;
use super::encoder::{Mode, SCRATCH};
use super::parts::Parts;
use super::stages::{self, Sink};
use crate::definition::{Definition, Kind, Model, Storage, byte_alphabet};
use crate::error::Result;
use crate::limits;
use crate::model::lookup::{self, RUN};
use crate::rewrite::{Edges, Origins, Source};
use crate::text::{Buffer, Span, Text};

/// The tokens of one text, with nothing around them.
#[derive(Default)]
pub struct Tracked {
    pub ids: Buffer<u32>,
    /// In bytes of the caller's text, always whole characters.
    pub offsets: Buffer<Span>,
    /// Each piece that the splitters make is a word, and so is each added token.
    pub words: Buffer<u32>,
}

thread_local! {
    static TRACKING: RefCell<(Origins, stages::Scratch<Origins>)> = RefCell::default();
}

impl Encoder {
    /// Appends the tokens of a text, taking an added token only where `allowed` agrees, given its id and bytes.
    pub fn track(
        &self,
        text: Text,
        seed: Option<u64>,
        allowed: &dyn Fn(u32, Range<usize>) -> bool,
        out: &mut Tracked,
    ) -> Result<()> {
        limits::TRACKED_BYTES.check(text.len())?;
        SCRATCH.with_borrow_mut(|scratch| {
            TRACKING.with_borrow_mut(|(origins, stages)| {
                origins.reset(&text);
                (scratch.lookup.work.carry, scratch.lookup.work.goes_on) = (self.first_carry(seed), false);
                let mut sink = Tracker {
                    encoder: self,
                    lookup: &mut scratch.lookup,
                    parts: &mut scratch.parts,
                    counts: Vec::new(),
                    word: 0,
                    out,
                };
                let allowed = |id, source: Source<Origins>, range| {
                    let [start, end] = source.origin(range);
                    allowed(id, start as usize..end as usize)
                };
                let result = self.run_stages(Source::new(text, origins), Edges::default(), allowed, stages, &mut sink);
                origins.reset("");
                stages.recycle();
                result
            })
        })
    }

    /// How many bytes have no token: those that TokenMonster passes over, or those that unknown tokens stand for.
    pub fn count_missing(&self, text: &str) -> Result<usize> {
        let definition = self.tokenizer.definition();
        if let Model::TokenMonster(_) = *definition.model {
            let take = || SCRATCH.with_borrow_mut(|scratch| std::mem::take(&mut scratch.lookup.work.missing));
            take();
            return self.encode(text).map(|_| take());
        }
        let mut tracked = Tracked::default();
        self.track(text.into(), None, &|_, _| true, &mut tracked)?;
        let is_unknown = |id: u32| Some(id) == definition.model.unk() || definition.vocab.kind(id) == Kind::Unknown;
        let (mut done, spans) = (0, tracked.ids.iter().zip(tracked.offsets.iter()).filter(|(id, _)| is_unknown(**id)));
        Ok(spans
            .map(|(_, &[start, end])| end.saturating_sub(start.max(std::mem::replace(&mut done, end))) as usize)
            .sum())
    }

    /// Like [`Self::encode`], but an added token stays text unless `may_be_token` agrees, given its id and bytes.
    pub fn encode_guarded(&self, text: &str, may_be_token: &dyn Fn(u32, Range<usize>) -> bool) -> Result<Vec<u32>> {
        let mut tracked = Tracked::default();
        self.track(text.into(), None, may_be_token, &mut tracked)?;
        Ok([&self.frame.before[..], &tracked.ids, &self.frame.after].concat())
    }
}

struct Tracker<'a> {
    encoder: &'a Encoder,
    lookup: &'a mut lookup::Scratch,
    parts: &'a mut Parts,
    counts: Vec<usize>,
    word: u32,
    out: &'a mut Tracked,
}

impl Sink<Origins> for Tracker<'_> {
    fn token(&mut self, id: u32, source: Source<Origins>, range: Range<usize>) -> Result<()> {
        self.out.ids.push(id);
        self.out.offsets.push(source.origin(range));
        self.out.words.push(self.word);
        self.word += 1;
        Ok(())
    }

    fn pieces(&mut self, source: Source<Origins>, pieces: &[Span], _: Edges) -> Result<()> {
        let (encoder, text) = (self.encoder, source.text.padded());
        let ruler = Ruler::new(encoder.tokenizer.definition());
        // The cache knows how many ids each piece of a run has. The other ways are asked a piece at a time.
        let cached = matches!(encoder.mode, Mode::Exact) && encoder.tokenizer.model.table().is_some();
        let mut piece = 0;
        for run in encoder.model_pieces(text, pieces, self.parts).chunks(if cached { RUN } else { 1 }) {
            let mut first = self.out.ids.len();
            encoder.encode_run(text, run, self.lookup, &mut self.out.ids)?;
            self.counts.clear();
            if cached {
                self.counts.extend(self.lookup.counts(run.len()))
            } else {
                self.counts.push(self.out.ids.len() - first)
            }
            for (&[start, end], &count) in run.iter().zip(&self.counts) {
                piece += usize::from(start >= pieces[piece][1]);
                let (start, ids) = (start as usize, &self.out.ids[first..first + count]);
                let place = |range: Range<usize>| {
                    self.out.offsets.push(source.origin(start + range.start..start + range.end));
                    self.out.words.push(self.word + piece as u32);
                };
                let (text, exact) = (&text[start..end as usize], !cached && matches!(encoder.mode, Mode::Exact));
                match exact.then(|| encoder.tokenizer.model.places(text)).flatten() {
                    Some(places) => places.into_iter().for_each(place),
                    None => ruler.lay(text, ids, place),
                }
                first += count;
            }
        }
        self.word += pieces.len() as u32;
        Ok(())
    }
}

/// Measures how much of a piece each of its tokens stands for.
struct Ruler<'a> {
    definition: &'a Definition,
    prefix: &'a [u8],
    suffix: &'a [u8],
}

impl<'a> Ruler<'a> {
    fn new(definition: &'a Definition) -> Self {
        let (prefix, suffix) = match &*definition.model {
            Model::Bpe(bpe) => (bpe.prefix.as_bytes(), bpe.suffix.as_bytes()),
            Model::WordPiece { prefix, .. } => (prefix.as_bytes(), &[][..]),
            _ => (&[][..], &[][..]),
        };
        Self { definition, prefix, suffix }
    }

    /// Calls `place` with a range of the piece, never empty, for each id.
    #[inline]
    fn lay(&self, piece: &[u8], ids: &[u32], mut place: impl FnMut(Range<usize>)) {
        let (vocab, model) = (&self.definition.vocab, &*self.definition.model);
        if let [id] = ids
            && vocab.token(*id).len() == piece.len()
        {
            return place(0..piece.len());
        }
        let is_unknown = |id: u32| Some(id) == model.unk() || vocab.kind(id) == Kind::Unknown;
        let is_byte = |id: u32| model.has_byte_fallback() && byte_alphabet::fallback_byte(vocab.token(id)).is_some();
        let (mut at, mut index) = (0, 0);
        while let Some(&id) = ids.get(index) {
            let rest = &piece[at.min(piece.len())..];
            let mut own = vocab.token(id);
            own = own.strip_prefix(self.prefix).filter(|_| index > 0).unwrap_or(own);
            own = own.strip_suffix(self.suffix).filter(|_| index + 1 == ids.len()).unwrap_or(own);
            let (len, count) = if is_unknown(id) {
                (self.unknown_len(rest, &ids[index + 1..]), 1)
            } else if !is_byte(id) || rest.starts_with(own) {
                (own.len(), 1)
            } else if let Model::Unigram { .. } = model {
                // There every byte of a run of unknown text stands for the whole run.
                let count = ids[index..].iter().take_while(|&&id| is_byte(id)).count();
                (count, count)
            } else {
                (1, 1)
            };
            let start = at.min(piece.len() - 1);
            (0..count).for_each(|_| place(start..(at + len).clamp(start + 1, piece.len())));
            (at, index) = (at + len, index + count);
        }
    }

    /// How much of `rest` an unknown token stands for, given the ids after it.
    fn unknown_len(&self, rest: &[u8], following: &[u32]) -> usize {
        let vocab = &self.definition.vocab;
        let step = |at: usize| match vocab.storage() {
            Storage::Bytes => at + 1,
            Storage::Text => at + 1 + rest[at + 1..].iter().take_while(|&byte| byte & 0xC0 == 0x80).count(),
        };
        let fused = match &*self.definition.model {
            Model::Bpe(bpe) => bpe.fuse_unk,
            _ => true,
        };
        let mut ends =
            std::iter::successors((!rest.is_empty()).then(|| step(0)), |&at| (at < rest.len()).then(|| step(at)));
        let Some(&next) = following.first().filter(|_| fused) else {
            return if fused { rest.len() } else { ends.next().unwrap_or(0) };
        };
        // It runs to where the next token's text comes.
        let next = vocab.token(next);
        let next = next.strip_prefix(self.prefix).unwrap_or(next);
        let next = next.strip_suffix(self.suffix).filter(|_| following.len() == 1).unwrap_or(next);
        ends.clone().find(|&end| rest[end..].starts_with(next)).or(ends.next()).unwrap_or(0)
    }
}
