//! From text to ids. An [`Encoder`] is a tokenizer with one choice of options worked out, so that a call has
//! nothing left to decide.
//!
//! [`front`] runs the stages before the model, with [`ruled`] for the rules' matches, and hands the pieces to a [`Sink`].
//! [`direct`] skips those stages where they have no work. The sink in [`ids`] has [`parts`] shorten the long pieces, and
//! then has them looked up. [`cut`] finds where a text may be divided.

mod cut;
mod direct;
mod front;
mod ids;
mod output;
mod parts;
mod ruled;
#[cfg(all(test, feature = "vocabularies"))]
mod tests;

pub(super) use cut::{Cut, GLANCE_BYTES, Search};
pub(super) use front::{FrontScratch, Sink, anywhere};
pub(super) use ids::SHORT_TEXT;
pub use output::Output;
pub(super) use parts::Parts;

use std::cell::RefCell;
use std::sync::Arc;

use super::Tokenizer;
use crate::definition;
use crate::error::{Error, Result};
use crate::limits;
use crate::stages::added::{Finder, Specials};
use crate::stages::model::lookup::{self, Lookup};
use crate::stages::model::{Carry, LongestMatch, Sample};
use crate::stages::template::{Frame, Template};
use crate::text::rewrite::{Edges, FirstChar, Source};
use crate::text::{Buffer, Span, Text};
use direct::Direct;
use front::Allowed;
use ids::{Gathered, Ids};

/// A long text goes through the stages in blocks of about this many bytes, which stay in the processor's cache.
const BLOCK: usize = 32 << 10;

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Leave out the tokens that the model's template adds.
    pub bare: bool,
    pub specials: Specials,
    /// Force these tokens on or off.
    pub bos: Option<bool>,
    pub eos: Option<bool>,
    /// Turns the template round. A caller that reverses all the ids then has only the text's reversed.
    pub mirrored: bool,
    pub sample: Option<Sample>,
    pub longest_match: bool,
    /// Each text goes on from another, so nothing is put at its start or taken from there.
    pub continuation: bool,
    /// For a caller that wants the pieces themselves, and no ids: a text is then cut only where a piece ends.
    pub keeps_pieces: bool,
}

#[derive(Clone, Copy)]
pub(super) enum Mode {
    Exact,
    Sample(Sample),
    Longest,
}

pub struct Encoder {
    pub(super) tokenizer: Arc<Tokenizer>,
    pub(super) finders: [Option<Finder>; 2],
    pub(super) template: Template,
    pub(super) frame: Frame,
    pub(super) mode: Mode,
    keeps_pieces: bool,
    continuation: bool,
    direct: Option<Direct>,
    /// Whether pieces go to the lookup as they are, and their tokens, end to end, are just their bytes.
    pub(super) has_byte_tokens: bool,
}

#[derive(Clone, Copy)]
pub enum Input<'a> {
    Text(Text<'a>),
    /// The first `len` of these bytes, which need not be UTF-8.
    Bytes {
        padded: &'a [u8],
        len: usize,
    },
}

#[derive(Default)]
pub(super) struct EncoderScratch {
    stages: FrontScratch<FirstChar>,
    pub lookup: lookup::LookupScratch,
    pub parts: Parts,
    gathered: Gathered,
}

thread_local! {
    pub(super) static SCRATCH: RefCell<Box<EncoderScratch>> = RefCell::default();
}

impl Encoder {
    pub fn new(tokenizer: Arc<Tokenizer>, options: Options) -> Result<Self> {
        let definition = tokenizer.definition();
        let mut template =
            tokenizer.template.adjusted(options.bare, [options.bos, options.eos], definition.pipeline.roles)?;
        if options.mirrored {
            template.single.reverse();
            template.pair.reverse();
        }
        let saved = match &*definition.model {
            definition::Model::Bpe(bpe) => bpe.dropout.map(|p| Sample { dropout: Some(p.into()), ..Sample::default() }),
            _ => None,
        };
        options.sample.map_or(Ok(()), |sample| tokenizer.model.check_sampling(&sample))?;
        let mode = match options.sample.or(saved).filter(|sample| sample.dropout != Some(0.0)) {
            _ if options.longest_match && options.sample.is_some() => {
                return Err(Error::InvalidArgument("`longestMatch` and `sample` cannot go together".into()));
            }
            _ if options.longest_match => tokenizer.longest_match()?.map_or(Mode::Exact, |_| Mode::Longest),
            sample => sample.map_or(Mode::Exact, Mode::Sample),
        };
        let finders = tokenizer.added.finders(&options.specials)?;
        Ok(Self {
            direct: Direct::new(&tokenizer, &finders),
            has_byte_tokens: matches!(mode, Mode::Exact) && tokenizer.model.keeps_every_byte(),
            finders,
            frame: template.frame(),
            template,
            mode,
            keeps_pieces: options.keeps_pieces,
            continuation: options.continuation,
            tokenizer,
        })
    }

    pub fn tokenizer(&self) -> &Arc<Tokenizer> {
        &self.tokenizer
    }

    /// Roughly the bytes that it holds beside its tokenizer.
    pub fn size_hint(&self) -> usize {
        self.finders.iter().flatten().map(Finder::size_hint).sum()
    }

    pub fn encode(&self, text: &str) -> Result<Vec<u32>> {
        let mut ids = Buffer::default();
        self.encode_to(Input::Text(text.into()), None, &mut Output::keeping(&mut ids))?;
        Ok(ids.to_vec())
    }

    /// Encodes a whole text. Without a seed, sampling differs from call to call.
    pub fn encode_to(&self, input: Input, seed: Option<u64>, out: &mut Output) -> Result<()> {
        self.encode_part(input, Edges::default(), &mut self.first_carry(seed), out)
    }

    /// Encodes as much of the start of a text as cannot change, however it goes on.
    pub fn encode_settled(&self, input: Input, seed: Option<u64>, out: &mut Output) -> Result<()> {
        let (padded, len) = match input {
            Input::Text(text) => (text.padded(), text.len()),
            Input::Bytes { padded, len } => (padded, len),
        };
        let edges = Edges { resumed: None, more: true };
        let Some(cut) = self.last_cut(&padded[..len], edges, Search::FromStart)? else { return Ok(()) };
        self.encode_part(Input::Bytes { padded, len: cut.at }, edges, &mut self.first_carry(seed), out)
    }

    /// The edges of a block as the stages in front of the model are to see them.
    #[inline]
    fn edges_for_stages(&self, edges: Edges) -> Edges {
        match edges.resumed {
            None if self.continuation => Edges { resumed: Some(Edges::AFTER_RULE), ..edges },
            _ => edges.for_stages(),
        }
    }

    pub(super) fn first_carry(&self, seed: Option<u64>) -> Carry {
        match self.mode {
            Mode::Sample(_) => {
                Carry { random: seed.map_or_else(fastrand::Rng::new, fastrand::Rng::with_seed), ..Carry::default() }
            }
            _ => Carry::default(),
        }
    }

    /// Whether pieces go through the table and the cache, which then know how many ids each piece of a wave has.
    pub(super) fn looks_pieces_up(&self) -> bool {
        matches!(self.mode, Mode::Exact) && self.tokenizer.model.table().is_some()
    }

    /// Whether a part of a text cannot be encoded before the part in front of it.
    pub(super) fn needs_carry(&self) -> bool {
        matches!(self.mode, Mode::Sample(_)) || self.tokenizer.model.table().is_none()
    }

    /// The same for the part after this cut.
    pub(super) fn needs_carry_over(&self, cut: Cut) -> bool {
        self.needs_carry() || (cut.stages == Edges::AT_JUNCTION && self.tokenizer.model.carries_over_junctions())
    }

    /// Encodes a text, or a part of one that lies between two of [`Self::last_cut`]'s cuts.
    pub(super) fn encode_part(&self, input: Input, edges: Edges, carry: &mut Carry, out: &mut Output) -> Result<()> {
        self.encode_part_where(input, edges, anywhere, carry, out)
    }

    /// The same, where an added token in a string stays text unless it is `allowed`.
    #[inline(always)]
    pub(super) fn encode_part_where(
        &self,
        input: Input,
        edges: Edges,
        allowed: impl Allowed<FirstChar> + Copy,
        carry: &mut Carry,
        out: &mut Output,
    ) -> Result<()> {
        if edges.resumed.is_none() {
            self.frame.before.iter().for_each(|&id| out.ids.push(id));
        }
        SCRATCH.with_borrow_mut(|scratch| {
            let EncoderScratch { stages, lookup, parts, gathered } = &mut **scratch;
            std::mem::swap(&mut lookup.work.carry, carry);
            // Added tokens can cut a text into many short stretches. Gemma has one for each newline and indentation.
            let gathers =
                self.finders.iter().any(Option::is_some) && self.looks_pieces_up() && !lookup.work.carry.skips_table;
            let mut sink = Ids::new(self, lookup, parts, gathered, out, gathers);
            let (result, len) = match input {
                Input::Text(text) => (self.encode_text(text, edges, allowed, stages, &mut sink), text.len()),
                Input::Bytes { padded, len } => (self.encode_bytes(padded, len, edges, stages, &mut sink), len),
            };
            let result = result.and_then(|()| sink.flush());
            std::mem::swap(&mut lookup.work.carry, carry);
            if len > BLOCK {
                stages.recycle();
                lookup.recycle();
                parts.iter_mut().for_each(Buffer::recycle);
            }
            result
        })?;
        if !edges.more {
            self.frame.after.iter().for_each(|&id| out.ids.push(id));
        }
        Ok(())
    }

    /// For a byte-level model, each run of bytes that are not UTF-8 is a piece, and the text between is split as
    /// usual. For any other, they read as U+FFFD.
    fn encode_bytes(
        &self,
        padded: &[u8],
        len: usize,
        edges: Edges,
        stages: &mut FrontScratch<FirstChar>,
        sink: &mut Ids,
    ) -> Result<()> {
        let bytes = &padded[..len];
        if let Ok(text) = simdutf8::basic::from_utf8(bytes) {
            return self.encode_text(Text::with_padding(text, padded), edges, anywhere, stages, sink);
        } else if !self.tokenizer.is_byte_level() {
            return self.encode_text((&*String::from_utf8_lossy(bytes)).into(), edges, anywhere, stages, sink);
        }
        let mut invalid = 0..0;
        for chunk in bytes.utf8_chunks() {
            let valid = invalid.end..invalid.end + chunk.valid().len();
            if !valid.is_empty() {
                sink.invalid_bytes(&bytes[invalid])?;
                let text = Text::with_padding(chunk.valid(), &padded[valid.start..]);
                self.encode_text(text, edges.of_part(&valid, len), anywhere, stages, sink)?;
                invalid = valid.end..valid.end;
            }
            invalid.end += chunk.invalid().len();
        }
        sink.invalid_bytes(&bytes[invalid])
    }

    /// Runs the stages in front of the model on this thread's scratch space.
    pub(super) fn run_text(&self, text: Text, edges: Edges, sink: &mut impl Sink<FirstChar>) -> Result<()> {
        SCRATCH.with_borrow_mut(|scratch| self.encode_text(text, edges, anywhere, &mut scratch.stages, sink))
    }

    fn encode_text(
        &self,
        mut text: Text,
        mut edges: Edges,
        allowed: impl Allowed<FirstChar> + Copy,
        stages: &mut FrontScratch<FirstChar>,
        sink: &mut impl Sink<FirstChar>,
    ) -> Result<()> {
        limits::TEXT_BYTES.check(text.len())?;
        if let Some(direct) = self.direct.as_ref().filter(|direct| direct.takes(text)) {
            return direct.run(text, edges, &mut stages.later.1, sink);
        }
        let mut block_bytes = BLOCK;
        loop {
            let first_char =
                FirstChar(if edges.resumed.is_none() { text.chars().next().map_or(0, char::len_utf8) } else { 0 });
            if text.len() <= block_bytes + block_bytes / 2 {
                return self.run_stages(Source::new(text, &first_char), edges, allowed, stages, sink);
            }
            let Some(cut) = self.last_cut(&text.as_bytes()[..block_bytes], edges, Search::Nearby)? else {
                block_bytes *= 4;
                continue;
            };
            self.run_stages(
                Source::new(text.slice(0..cut.at), &first_char),
                Edges { more: true, ..edges },
                allowed,
                stages,
                sink,
            )?;
            text = text.slice(cut.at..text.len());
            edges.resumed = Some(cut.stages);
            block_bytes = BLOCK;
        }
    }
}

impl Tokenizer {
    fn longest_match(&self) -> Result<Option<&LongestMatch>> {
        let built = self.longest.get_or_init(|| LongestMatch::new(self.definition()));
        built.as_ref().map(Option::as_ref).map_err(Error::clone)
    }
}

impl Encoder {
    /// Appends the ids of up to [`lookup::WAVE`] pieces.
    #[inline]
    pub(super) fn encode_wave(
        &self,
        text: &[u8],
        wave: &[Span],
        scratch: &mut lookup::LookupScratch,
        out: &mut Buffer<u32>,
    ) -> Result<()> {
        let model = &*self.tokenizer.model;
        let cache = self.tokenizer.cache.as_deref();
        let mut each = wave.iter().map(|&[start, end]| &text[start as usize..end as usize]);
        match (self.mode, model.table().filter(|_| !scratch.work.carry.skips_table)) {
            (Mode::Exact, Some(table)) => Lookup { model, table, cache }.encode(text, wave, scratch, out),
            (Mode::Exact, None) => {
                let lookup::LookupScratch { encoded, work, .. } = scratch;
                encoded.ids.clear();
                encoded.expect(wave.len());
                model.encode(text, wave, work, encoded)?;
                (0..wave.len()).for_each(|piece| out.extend_from_slice(encoded.of(piece)));
                Ok(())
            }
            (Mode::Sample(sample), _) => {
                each.try_for_each(|piece| model.sample(piece, &sample, &mut scratch.work, out))
            }
            (Mode::Longest, _) => {
                let longest = self.tokenizer.longest_match()?.expect("the mode was chosen because there is one");
                each.try_for_each(|piece| longest.encode(model, piece, &mut scratch.work, out))
            }
        }
    }
}
