//! What a job's writer shares with the pool, and the work that the pool does.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard};

use super::feed::{Chunk, Feed};
use crate::error::{Error, Result};
use crate::platform::lock;
use crate::stages::model::Carry;
use crate::text::rewrite::Edges;
use crate::text::{Buffer, KEPT_BYTES, SLACK, Text};
use crate::tokenizer::encoder::{SHORT_TEXT, Search};
use crate::tokenizer::{Encoder, Input, Output};

thread_local! {
    /// Each chunk's ids are made here, where the processor's cache has them, and then copied out at their exact size.
    static IDS: RefCell<Buffer<u32>> = RefCell::default();
}

pub struct Shared {
    pub encoder: Arc<Encoder>,
    pub search: Search,
    pub seed: Option<u64>,
    pub counting: bool,
    pub aborted: AtomicBool,
    pub state: Mutex<State>,
}

pub type Waiter = Box<dyn FnOnce() + Send>;

#[derive(Default)]
pub struct State {
    /// The results from chunk number `first` on.
    pub results: VecDeque<Option<Result<Done>>>,
    pub first: usize,
    pub running: usize,
    /// Whether the pool has the feed, to search it for a cut, and then what came of that.
    pub is_searching: bool,
    pub searched: Option<Result<Feed>>,
    /// With the most chunks that may be running when it is woken.
    pub waiter: Option<(usize, Waiter)>,
    /// Buffers to use again, since fresh memory is slow to touch.
    pub spare_bytes: Vec<Buffer<u8>>,
}

impl State {
    pub fn is_ready(&self, most_running: usize) -> bool {
        !self.is_searching && self.running <= most_running
    }

    /// Counts one more chunk as running, and returns its number.
    pub fn start_chunk(&mut self) -> usize {
        self.results.push_back(None);
        self.running += 1;
        self.first + self.results.len() - 1
    }
}

fn wake_if_ready(mut state: MutexGuard<State>) {
    let is_ready = state.waiter.as_ref().is_some_and(|&(most, _)| state.is_ready(most));
    let waiter = state.waiter.take_if(|_| is_ready);
    drop(state);
    waiter.into_iter().for_each(|(_, wake)| wake());
}

pub struct Done {
    pub ids: Vec<u32>,
    /// For each part, its count and whether its text goes on.
    pub counts: Vec<(usize, bool)>,
}

impl Shared {
    pub fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.state)
    }

    pub fn take_chunk(&self, feed: &mut Feed) -> Result<Option<Chunk>> {
        feed.take(self.search, || self.state().spare_bytes.pop().unwrap_or_default())
    }

    /// Looks for a cut, gives the feed back to the writer, and encodes what lay in front of the cut.
    pub fn search_and_run(&self, mut feed: Feed) {
        let taken = Error::catch(|| {
            if self.aborted.load(Relaxed) {
                return Err(Error::Aborted);
            }
            feed.cut(&self.encoder, self.search)?;
            self.take_chunk(&mut feed)
        });
        let mut state = self.state();
        let mut numbered = None;
        state.searched = Some(taken.map(|chunk| {
            numbered = chunk.map(|chunk| (state.start_chunk(), chunk));
            feed
        }));
        state.is_searching = false;
        wake_if_ready(state);
        // All earlier chunks were queued before this search, so any carry that this one waits for is on its way.
        numbered.into_iter().for_each(|(number, chunk)| self.run(number, chunk));
    }

    pub fn run(&self, number: usize, mut chunk: Chunk) {
        let mut carry = chunk.carry_in.as_ref().map_or_else(Carry::default, |earlier| earlier.wait().clone());
        let result = IDS.with_borrow_mut(|ids| {
            let result = Error::catch(|| self.encode(&mut chunk, &mut carry, ids));
            ids.recycle();
            result
        });
        chunk.carry_out.inspect(|later| drop(later.set(carry)));
        chunk.bytes.recycle();
        let mut state = self.state();
        let at = number - state.first;
        state.results[at] = Some(result);
        state.running -= 1;
        state.spare_bytes.push(chunk.bytes);
        wake_if_ready(state);
    }

    fn encode(&self, chunk: &mut Chunk, carry: &mut Carry, ids: &mut Buffer<u32>) -> Result<Done> {
        let out = if self.counting { Output::counting(ids, usize::MAX) } else { Output::keeping(ids) };
        let mut out = out.until(&self.aborted);
        let bytes = chunk.bytes.padded(SLACK);
        let mut counts = Vec::with_capacity(chunk.parts.len());
        let mut end = 0;
        let located = |&(next, edges): &(usize, Edges)| (std::mem::replace(&mut end, next)..next, edges);
        let parts: Vec<Part> = chunk.parts.iter().map(located).collect();
        for alike in parts.chunk_by(|a, b| is_short_text(a) && is_short_text(b)) {
            if let Some(texts) = short_texts(bytes, alike).filter(|_| self.encoder.looks_pieces_up()) {
                self.encoder.encode_together(texts, &mut out, |count| counts.push((count, false)))?;
                continue;
            }
            for &(ref range, edges) in alike {
                if edges.resumed.is_none() {
                    *carry = self.encoder.first_carry(self.seed);
                }
                let takes_carry = edges.resumed.is_some() && chunk.carry_in.is_some();
                let gives_carry = edges.more && chunk.carry_out.is_some();
                carry.skips_table = takes_carry || gives_carry;
                let before = out.count();
                let input = Input::Bytes { padded: &bytes[range.start..], len: range.len() };
                self.encoder.encode_part(input, edges, carry, &mut out)?;
                counts.push((out.count() - before, edges.more));
            }
        }
        // A text with no cut can make far more ids than the buffer keeps room for.
        let ids = match size_of_val(&**ids) {
            _ if self.counting => Vec::new(),
            ..=KEPT_BYTES => ids.to_vec(),
            _ => std::mem::take(ids).into_vec(),
        };
        Ok(Done { ids, counts })
    }
}

/// A text, or part of one, in a chunk's bytes.
type Part = (Range<usize>, Edges);

fn is_short_text((range, edges): &Part) -> bool {
    range.len() <= SHORT_TEXT && *edges == Edges::default()
}

/// The texts of several parts that lie end to end, if each is UTF-8. They are checked as one, which is quicker.
fn short_texts<'t>(padded: &'t [u8], parts: &'t [Part]) -> Option<impl Iterator<Item = Text<'t>>> {
    let [(first, _), .., (last, _)] = parts else { return None };
    let start = first.start;
    let all = simdutf8::basic::from_utf8(&padded[start..last.end]).ok()?;
    let text_of = move |(range, _): &Part| {
        Text::with_padding(&all[range.start - start..range.end - start], &padded[range.start..])
    };
    parts.iter().all(|(range, _)| all.is_char_boundary(range.end - start)).then(|| parts.iter().map(text_of))
}
