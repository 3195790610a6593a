//! One encoding of a text, from which the count of any slice of it follows with little more work.
//!
//! A slice tokenizes as the whole does between two safe cuts, so only its ends are encoded again:
//!
//! ```text
//! whole  | The| tide| comes| in| twice| a| day|.|
//! slice         ide| comes| in| twice| a| d
//!               '-'cut                 cut'-'
//!              again '-- counted once --' again
//! ```

use std::cell::Cell;
use std::mem::take;
use std::ops::Range;

use crate::error::Result;
use crate::stages::decode;
use crate::text::rewrite::Edges;
use crate::text::{Buffer, Text};
use crate::tokenizer::encoder::{Cut, Encoder, Input, Output, Search};
use crate::tokenizer::offsets::{Tracked, track};

/// How many places at each end of a slice are tried for a cut. Few words are longer.
const PLACES: usize = 24;

pub struct Survey<'a> {
    encoder: &'a Encoder,
    text: Text<'a>,
    seed: Option<u64>,
    /// The part of the text that was encoded, and its tokens' bytes in that part.
    pub range: Range<usize>,
    tracked: Tracked,
    ids: Buffer<u32>,
    decoded: Buffer<u8>,
}

thread_local! {
    /// The buffers of the last survey. For a page of text, making new ones would take a tenth of the time.
    static SPARE: Cell<(Tracked, Buffer<u32>, Buffer<u8>)> = Cell::default();
}

impl Drop for Survey<'_> {
    fn drop(&mut self) {
        self.tracked.recycle();
        self.ids.recycle();
        self.decoded.recycle();
        SPARE.set((take(&mut self.tracked), take(&mut self.ids), take(&mut self.decoded)));
    }
}

impl<'a> Survey<'a> {
    /// It covers nothing yet.
    pub fn new(encoder: &'a Encoder, text: Text<'a>, seed: Option<u64>) -> Self {
        let (mut tracked, ids, decoded) = SPARE.take();
        tracked.skips_words = true;
        Self { encoder, text, seed, range: 0..0, tracked, ids, decoded }
    }

    pub fn cover(&mut self, range: Range<usize>) -> Result<()> {
        let part = self.text.slice(range.clone());
        self.range = range;
        // Such a model has a marker put in for every space, which makes tracking slow, and mostly decodes exactly.
        if !(self.encoder.tokenizer.definition().model.has_byte_fallback() && self.lay_by_lengths(part)?) {
            self.tracked.recycle();
            track(self.encoder, part, self.seed, &|_, _| true, &mut self.tracked)?;
        }
        Ok(())
    }

    /// Where the ids decode to the text itself, their lengths are the offsets, which saves tracking them.
    fn lay_by_lengths(&mut self, part: Text) -> Result<bool> {
        let Encoder { tokenizer, frame, .. } = self.encoder;
        let decoder = self.encoder.tokenizer.decoder();
        let Some(table) = decoder.middle_bytes()?.filter(|_| tokenizer.rules().is_none()) else { return Ok(false) };
        self.ids.clear();
        self.encoder.encode_to(Input::Text(part), self.seed, &mut Output::keeping(&mut self.ids))?;
        let ids = &self.ids[frame.before.len()..self.ids.len() - frame.after.len()];
        self.decoded.clear();
        if decoder.decode(ids, &decode::Options::default(), &mut self.decoded).is_err()
            || *self.decoded != *part.as_bytes()
        {
            return Ok(false);
        }
        self.tracked.offsets.clear();
        // From the end, since the first token may lose its space.
        let mut end = part.len();
        for (span, &id) in self.tracked.offsets.spare(ids.len())[..ids.len()].iter_mut().zip(ids).rev() {
            let len = match table.token(id).len() {
                0 => decoder.bytes_of(id)?.map_or(0, |bytes| bytes.len()),
                len => len,
            };
            let start = end.saturating_sub(len);
            *span = [start as u32, std::mem::replace(&mut end, start) as u32];
        }
        self.tracked.offsets.advance(ids.len());
        Ok(end == 0)
    }

    pub fn tokens(&self) -> usize {
        self.tracked.offsets.len()
    }

    /// How many tokens end by this byte of the text.
    pub fn tokens_before(&self, at: usize) -> usize {
        self.tracked.offsets.partition_point(|&[_, end]| self.range.start + end as usize <= at)
    }

    /// The bytes between a token and the one before it. They run backwards if the two share a character.
    pub fn gap_before(&self, token: usize) -> [usize; 2] {
        let end =
            token.checked_sub(1).and_then(|before| self.tracked.offsets.get(before)).map_or(0, |span| span[1] as usize);
        let start = self.tracked.offsets.get(token).map_or(self.range.len(), |span| span[0] as usize);
        [end, start].map(|at| self.range.start + at)
    }

    /// The count of a slice by itself, with the template's tokens.
    pub fn count(&mut self, range: Range<usize>) -> Result<usize> {
        let Some([(first, before), (last, up_to)]) = self.cuts_in(&range)? else {
            return self.count_part(range, Edges::default());
        };
        let front = self.count_part(range.start..first.at, Edges { resumed: None, more: true })?;
        let back = self.count_part(last.at..range.end, Edges { resumed: Some(last.stages), more: false })?;
        Ok(front + (up_to - before) + back)
    }

    fn count_part(&mut self, range: Range<usize>, edges: Edges) -> Result<usize> {
        self.ids.clear();
        let input = Input::Text(self.text.slice(range));
        let mut out = Output::counting(&mut self.ids, usize::MAX);
        self.encoder.encode_part(input, edges, &mut self.encoder.first_carry(self.seed), &mut out).map(|()| out.count())
    }

    /// A cut near each end of a slice, with the number of the token that follows it.
    fn cuts_in(&self, range: &Range<usize>) -> Result<Option<[(Cut, usize); 2]>> {
        let Some(reach) = self.encoder.reach_of_cuts() else { return Ok(None) };
        let context = 2 * reach + PLACES;
        if range.len() < 3 * context || range.start < self.range.start || range.end > self.range.end {
            return Ok(None);
        }
        let cut_in = |start: usize| -> Result<_> {
            let cut = self.encoder.last_cut(
                &self.text.as_bytes()[start..start + context],
                Edges::default(),
                Search::Nearby,
            )?;
            let cut = cut.filter(|cut| cut.at >= reach).map(|cut| Cut { at: start + cut.at, ..cut });
            Ok(cut.and_then(|cut| Some((cut, self.token_at(cut.at)?))))
        };
        let Some(first) = cut_in(range.start)? else { return Ok(None) };
        Ok(cut_in(range.end - context)?.map(|last| [first, last]))
    }

    /// The first token after a cut, unless one beside it has no text of its own and could be of either side.
    fn token_at(&self, cut: usize) -> Option<usize> {
        let token = self.tokens_before(cut);
        let cut = (cut - self.range.start) as u32;
        let before = self.tracked.offsets.get(token.checked_sub(1)?)?;
        let after = self.tracked.offsets.get(token)?;
        (before[0] < before[1] && cut <= after[0] && after[0] < after[1]).then_some(token)
    }
}
