//! Encoding that keeps track of where each token came from. It runs the same stages and the same lookup as the
//! ids-only path, and then lays each piece's ids along the piece's own text.

pub mod detailed;
mod guarded;
mod lay;

pub use guarded::encode_guarded;

use std::cell::RefCell;
use std::ops::Range;

use super::encoder::{Encoder, EncoderScratch, FrontScratch, Parts, SCRATCH, Sink};
use crate::definition::Model;
use crate::error::Result;
use crate::limits;
use crate::stages::model::lookup::{self, WAVE};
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
    /// For a caller that has no use for those.
    pub skips_words: bool,
    /// If it is asked for: the place of each unknown token among the ids, and the normalized text that it stands for.
    pub unknown: Option<Vec<(u32, String)>>,
}

impl Tracked {
    /// Empties it, and gives back the memory of a long text.
    pub fn recycle(&mut self) {
        self.ids.recycle();
        self.offsets.recycle();
        self.words.recycle();
    }
}

thread_local! {
    static TRACKING: RefCell<(Origins, FrontScratch<Origins>)> = RefCell::default();
}

/// Appends the tokens of a text, taking an added token only where `allowed` agrees, given its id and bytes.
pub fn track(
    encoder: &Encoder,
    text: Text,
    seed: Option<u64>,
    allowed: &dyn Fn(u32, Range<usize>) -> bool,
    out: &mut Tracked,
) -> Result<()> {
    limits::TRACKED_BYTES.check(text.len())?;
    SCRATCH.with_borrow_mut(|scratch| {
        TRACKING.with_borrow_mut(|(origins, stages)| {
            origins.reset();
            let EncoderScratch { lookup, parts, .. } = &mut **scratch;
            lookup.work.carry = encoder.first_carry(seed);
            lookup.work.goes_on = false;
            let mut sink = Tracker { encoder, lookup, parts, word: 0, out };
            let allowed = |id, source: Source<Origins>, range| {
                let [start, end] = source.origin(range);
                allowed(id, start as usize..end as usize)
            };
            let result = encoder.run_stages(Source::new(text, origins), Edges::default(), allowed, stages, &mut sink);
            stages.recycle();
            result
        })
    })
}

/// How many bytes have no token: those that TokenMonster passes over, or those that unknown tokens stand for.
pub fn count_missing(encoder: &Encoder, text: &str) -> Result<usize> {
    let definition = encoder.tokenizer.definition();
    if let Model::TokenMonster(_) = *definition.model {
        let take = || SCRATCH.with_borrow_mut(|scratch| std::mem::take(&mut scratch.lookup.work.missing));
        take();
        return encoder.encode(text).map(|_| take());
    }
    let mut tracked = Tracked::default();
    track(encoder, text.into(), None, &|_, _| true, &mut tracked)?;
    let mut done = 0;
    let spans = tracked.ids.iter().zip(tracked.offsets.iter()).filter(|(id, _)| definition.is_unknown(**id));
    Ok(spans.map(|(_, &[start, end])| end.saturating_sub(start.max(std::mem::replace(&mut done, end))) as usize).sum())
}

/// The ids, and for each unknown token among them its place and the normalized text that it stands for.
pub fn encode_with_unknown(encoder: &Encoder, text: &str, seed: Option<u64>) -> Result<(Vec<u32>, Vec<Surface>)> {
    let mut tracked = Tracked { unknown: Some(Vec::new()), ..Tracked::default() };
    track(encoder, text.into(), seed, &|_, _| true, &mut tracked)?;
    let mut unknown = tracked.unknown.unwrap_or_default();
    unknown.iter_mut().for_each(|(at, _)| *at += encoder.frame.before.len() as u32);
    Ok(([&encoder.frame.before[..], &tracked.ids, &encoder.frame.after].concat(), unknown))
}

struct Tracker<'a> {
    encoder: &'a Encoder,
    lookup: &'a mut lookup::LookupScratch,
    parts: &'a mut Parts,
    word: u32,
    out: &'a mut Tracked,
}

impl Sink<Origins> for Tracker<'_> {
    fn token(&mut self, id: u32, source: Source<Origins>, range: Range<usize>) -> Result<()> {
        self.out.ids.push(id);
        self.out.offsets.push(source.origin(range));
        if !self.out.skips_words {
            self.out.words.push(self.word);
        }
        self.word += 1;
        Ok(())
    }

    fn pieces(&mut self, source: Source<Origins>, pieces: &[Span], _: Edges) -> Result<()> {
        let encoder = self.encoder;
        let out = &mut *self.out;
        let text = source.text;
        // The lookup knows how many ids each piece of a wave has. The other ways are asked a piece at a time.
        let is_looked_up = encoder.looks_pieces_up() && out.unknown.is_none();
        let mut piece = 0;
        for wave in encoder.model_pieces(text.padded(), pieces, self.parts).chunks(if is_looked_up { WAVE } else { 1 })
        {
            let first = out.ids.len();
            encoder.encode_wave(text.padded(), wave, self.lookup, &mut out.ids)?;
            if is_looked_up {
                lay::lay_wave(encoder, text, wave, self.lookup.misses(), out);
            } else {
                lay::lay_piece(encoder, text, wave[0], out.ids.len() - first, out);
            }
            // The spans are still of the text that the pieces are in. A long piece may have gone to the model in parts.
            let spans = &mut out.offsets[first..];
            if !out.skips_words {
                for (word, &[start, _]) in out.words.spare(spans.len()).iter_mut().zip(&*spans) {
                    while start >= pieces[piece][1] {
                        piece += 1;
                    }
                    *word = self.word + piece as u32;
                }
                out.words.advance(spans.len());
            }
            source.trace_back(spans);
        }
        self.word += pieces.len() as u32;
        Ok(())
    }
}
