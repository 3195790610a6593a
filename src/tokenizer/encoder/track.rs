//! Encoding that keeps track of where each token came from. It runs the same stages and the same lookup as the
//! ids-only path, and then lays each piece's ids along the piece's own text.

use std::cell::RefCell;
use std::ops::Range;

use super::Encoder;
use super::front::{self, Sink};
use super::parts::Parts;
use super::{Mode, SCRATCH};
use crate::definition::Model;
use crate::error::Result;
use crate::stages::model::Ruler;
use crate::stages::model::lookup::{self, RUN};
use crate::text::rewrite::{Edges, Origins, Source};
use crate::text::{Buffer, Span, Text};

/// The place of an unknown token among the ids, and the text that it stands for.
type Surface = (u32, String);

/// The tokens of one text, with nothing around them.
#[derive(Default)]
pub struct Tracked {
    pub ids: Buffer<u32>,
    /// In bytes of the caller's text, always whole characters.
    pub offsets: Buffer<Span>,
    /// Each piece that the splitters make is a word, and so is each added token.
    pub words: Buffer<u32>,
    /// If it is asked for: the place of each unknown token among the ids, and the normalized text that it stands for.
    pub unknown: Option<Vec<(u32, String)>>,
}

impl Tracked {
    pub fn truncate(&mut self, len: usize) {
        self.ids.truncate(len);
        self.offsets.truncate(len);
        self.words.truncate(len);
    }

    /// Empties it, and gives back the memory of a long text.
    pub fn recycle(&mut self) {
        self.ids.recycle();
        self.offsets.recycle();
        self.words.recycle();
    }
}

thread_local! {
    static TRACKING: RefCell<(Origins, front::Scratch<Origins>)> = RefCell::default();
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
        // This checks the limit on the text's size too.
        if self.track_in_place(text, allowed, out)? { Ok(()) } else { self.track_origins(text, seed, allowed, out) }
    }

    /// The same for any text, by a record of where each byte came from.
    pub(super) fn track_origins(
        &self,
        text: Text,
        seed: Option<u64>,
        allowed: &dyn Fn(u32, Range<usize>) -> bool,
        out: &mut Tracked,
    ) -> Result<()> {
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
        let (mut done, spans) =
            (0, tracked.ids.iter().zip(tracked.offsets.iter()).filter(|(id, _)| definition.is_unknown(**id)));
        Ok(spans
            .map(|(_, &[start, end])| end.saturating_sub(start.max(std::mem::replace(&mut done, end))) as usize)
            .sum())
    }

    /// The ids, and for each unknown token among them its place and the normalized text that it stands for.
    pub fn encode_with_unknown(&self, text: &str, seed: Option<u64>) -> Result<(Vec<u32>, Vec<Surface>)> {
        let mut tracked = Tracked { unknown: Some(Vec::new()), ..Tracked::default() };
        self.track(text.into(), seed, &|_, _| true, &mut tracked)?;
        let mut unknown = tracked.unknown.unwrap_or_default();
        unknown.iter_mut().for_each(|(at, _)| *at += self.frame.before.len() as u32);
        Ok(([&self.frame.before[..], &tracked.ids, &self.frame.after].concat(), unknown))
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
        let definition = encoder.tokenizer.definition();
        let ruler = Ruler::new(definition);
        // The cache knows how many ids each piece of a run has. The other ways are asked a piece at a time.
        let cached = encoder.looks_pieces_up();
        let (mut piece, takes_whole) = (0, ruler.drops_nothing() && self.out.unknown.is_none());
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
                if count == 1 && takes_whole {
                    self.out.offsets.push(source.origin(start as usize..end as usize));
                    self.out.words.push(self.word + piece as u32);
                    first += 1;
                    continue;
                }
                let (start, ids) = (start as usize, &self.out.ids[first..first + count]);
                let place = |range: Range<usize>| {
                    let at = self.out.offsets.len();
                    if let Some(unknown) = self.out.unknown.as_mut().filter(|_| definition.is_unknown(ids[at - first]))
                    {
                        unknown.push((at as u32, String::from_utf8_lossy(&text[start..][range.clone()]).into()));
                    }
                    self.out.offsets.push(source.origin(start + range.start..start + range.end));
                    self.out.words.push(self.word + piece as u32);
                };
                let (text, exact) = (&text[start..end as usize], matches!(encoder.mode, Mode::Exact));
                match exact.then(|| encoder.tokenizer.model.places(text, ids)).flatten() {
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
