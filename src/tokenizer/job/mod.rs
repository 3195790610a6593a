//! Encodes on the pool. A batch, one large text and a stream are all the same job: bytes are written in, packed
//! into chunks that end between texts or at a safe cut, and ids are read out in order.

mod finished;

use std::cell::RefCell;
use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock};

use super::encoder::Search;
use super::{Encoder, Input, Output};
use crate::error::{Error, Result};
use crate::limits;
use crate::platform::lock;
use crate::platform::pool::{self, ThreadPool};
use crate::stages::model::Carry;
use crate::text::rewrite::Edges;
use crate::text::{Buffer, KEPT_BYTES, SLACK};
use finished::Finished;

/// About a millisecond of work: small enough to share out evenly, large enough that handing it over costs nothing.
const CHUNK: usize = 128 << 10;
/// Less than this is encoded sooner on the calling thread than a worker can be woken.
const INLINE: usize = 2 << 10;

thread_local! {
    /// Each chunk's ids are made here, where the processor's cache has them, and then copied out at their exact size.
    static IDS: RefCell<Buffer<u32>> = RefCell::default();
}

pub struct Job {
    shared: Arc<Shared>,
    pool: Option<Arc<ThreadPool>>,
    search: Search,
    chunk: Chunk,
    /// The text being written: its edges, and the size that `chunk` must reach before another cut is looked for.
    edges: Edges,
    next_search: usize,
    sent: usize,
    ids: Finished,
    counts: Vec<usize>,
    open_count: usize,
}

struct Shared {
    encoder: Arc<Encoder>,
    seed: Option<u64>,
    counting: bool,
    aborted: AtomicBool,
    state: Mutex<State>,
}

type Waiter = Box<dyn FnOnce() + Send>;

#[derive(Default)]
struct State {
    /// The results from chunk number `first` on.
    results: VecDeque<Option<Result<Done>>>,
    first: usize,
    running: usize,
    waiter: Option<(usize, Waiter)>,
    /// Buffers to use again, since fresh memory is slow to touch.
    spare_bytes: Vec<Buffer<u8>>,
}

#[derive(Default)]
struct Chunk {
    bytes: Buffer<u8>,
    /// Where each text, or part of one, ends.
    parts: Vec<(usize, Edges)>,
    /// What the chunk before leaves for this one's first part, and what this one leaves for the next.
    carry_in: Option<Arc<OnceLock<Carry>>>,
    carry_out: Option<Arc<OnceLock<Carry>>>,
}

struct Done {
    ids: Vec<u32>,
    /// For each part, its count and whether its text goes on.
    counts: Vec<(usize, bool)>,
}

impl Shared {
    fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.state)
    }

    fn run(&self, number: usize, mut chunk: Chunk) {
        let mut carry = chunk.carry_in.as_ref().map_or_else(Carry::default, |earlier| earlier.wait().clone());
        let result = IDS.with_borrow_mut(|ids| {
            let result = Error::catch(|| self.encode(&mut chunk, &mut carry, ids));
            ids.recycle();
            result
        });
        chunk.carry_out.inspect(|later| drop(later.set(carry)));
        chunk.bytes.recycle();
        let mut state = self.state();
        let (at, running) = (number - state.first, state.running - 1);
        (state.results[at], state.running) = (Some(result), running);
        state.spare_bytes.push(chunk.bytes);
        let waiter = state.waiter.take_if(|(most, _)| running <= *most);
        drop(state);
        waiter.into_iter().for_each(|(_, wake)| wake());
    }

    fn encode(&self, chunk: &mut Chunk, carry: &mut Carry, ids: &mut Buffer<u32>) -> Result<Done> {
        let out = if self.counting { Output::counting(ids, usize::MAX) } else { Output::keeping(ids) };
        let (mut out, bytes) = (out.until(&self.aborted), chunk.bytes.padded(SLACK));
        let (mut start, mut counts) = (0, Vec::with_capacity(chunk.parts.len()));
        for &(end, edges) in &chunk.parts {
            if edges.resumed.is_none() {
                *carry = self.encoder.first_carry(self.seed);
            }
            let before = out.count();
            self.encoder.encode_part(
                Input::Bytes { padded: &bytes[start..], len: end - start },
                edges,
                carry,
                &mut out,
            )?;
            counts.push((out.count() - before, edges.more));
            start = end;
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

impl Job {
    /// With `counting`, it keeps no ids. A `stream` looks harder for cuts, since it has to keep its memory bounded.
    pub fn new(encoder: Arc<Encoder>, seed: Option<u64>, counting: bool, stream: bool) -> Self {
        let shared = Shared { encoder, seed, counting, aborted: AtomicBool::new(false), state: Mutex::default() };
        Self {
            shared: Arc::new(shared),
            pool: None,
            search: if stream { Search::FromStart } else { Search::Nearby },
            chunk: Chunk::default(),
            edges: Edges::default(),
            next_search: 0,
            sent: 0,
            ids: Finished::default(),
            counts: Vec::new(),
            open_count: 0,
        }
    }

    /// Lets `append` add to the current text, which ends there if `last`.
    pub fn write(&mut self, append: impl FnOnce(&mut Buffer<u8>) -> Result<()>, last: bool) -> Result<()> {
        append(&mut self.chunk.bytes)?;
        let len = self.chunk.bytes.len();
        if last {
            self.chunk.parts.push((len, std::mem::take(&mut self.edges)));
            self.next_search = 0;
        }
        if len + self.chunk.parts.len() >= CHUNK { self.flush() } else { Ok(()) }
    }

    pub fn write_bytes(&mut self, bytes: &[u8], last: bool) -> Result<()> {
        self.chunk.bytes.extend_from_slice(bytes);
        self.write(|_| Ok(()), last)
    }

    /// Starts work on all that has been written, up to the last safe cut of a text that is still open.
    pub fn flush(&mut self) -> Result<()> {
        let start = self.chunk.parts.last().map_or(0, |&(end, _)| end);
        let open = &self.chunk.bytes[start..];
        let mut cut = None;
        if !open.is_empty() && open.len() >= self.next_search {
            cut = self.shared.encoder.last_cut(open, self.edges, self.search)?;
            // Text with no cut is searched again only when it has grown by half, which keeps the total linear.
            self.next_search = if cut.is_none() && open.len() > 256 { open.len() * 3 / 2 } else { 0 };
        }
        let mut next = Chunk::default();
        if let Some(cut) = cut {
            self.chunk.parts.push((start + cut.at, Edges { more: true, ..self.edges }));
            self.edges.resumed = Some(cut.stages);
            next.carry_in = self.shared.encoder.needs_carry().then(Arc::default);
            self.chunk.carry_out = next.carry_in.clone();
        }
        let Some(&(end, _)) = self.chunk.parts.last() else {
            let limit = if self.search == Search::FromStart { limits::UNBROKEN_BYTES } else { limits::TEXT_BYTES };
            return limit.check(open.len());
        };
        next.bytes = self.shared.state().spare_bytes.pop().unwrap_or_default();
        next.bytes.extend_from_slice(&self.chunk.bytes[end..]);
        let (chunk, number, shared) = (std::mem::replace(&mut self.chunk, next), self.sent, self.shared.clone());
        let inline = end + chunk.parts.len() < INLINE && shared.state().running == 0;
        if !inline && self.pool.is_none() {
            self.pool = Some(pool::get()?);
        }
        self.sent += 1;
        let mut state = shared.state();
        state.results.push_back(None);
        state.running += 1;
        drop(state);
        match &self.pool {
            // First in, first out: a chunk that waits for its carry has been started after the one that gives it.
            Some(pool) if !inline => pool.spawn_fifo(move || shared.run(number, chunk)),
            _ => shared.run(number, chunk),
        }
        Ok(())
    }

    /// Whether a writer should wait: with `drain` until all work is done, or else until the threads need more.
    pub fn is_busy(&self, drain: bool) -> bool {
        self.shared.state().running > 2 * self.backlog(drain)
    }

    fn backlog(&self, drain: bool) -> usize {
        self.pool.as_ref().filter(|_| !drain).map_or(0, |pool| 4 * pool.current_num_threads())
    }

    /// Calls `wake`, on any thread, when that wait is over or the job is aborted.
    pub fn when_ready(&self, drain: bool, wake: Waiter) {
        let (most, mut state) = (self.backlog(drain), self.shared.state());
        if state.running <= most || self.shared.aborted.load(Relaxed) {
            drop(state);
            wake();
        } else {
            state.waiter = Some((most, wake));
        }
    }

    pub fn wait(&self, drain: bool) {
        let (sender, receiver) = std::sync::mpsc::channel::<()>();
        self.when_ready(drain, Box::new(move || drop(sender)));
        receiver.recv().ok();
    }

    /// Takes in the chunks that are done. Returns the counts of the texts that have ended since the last call.
    pub fn collect(&mut self) -> Result<Vec<usize>> {
        let mut state = self.shared.state();
        while let Some(result) = state.results.front_mut().and_then(Option::take) {
            state.results.pop_front();
            state.first += 1;
            let done = result?;
            self.ids.push(done.ids);
            for (count, more) in done.counts {
                self.open_count += count;
                if !more {
                    self.counts.push(std::mem::take(&mut self.open_count));
                }
            }
        }
        Ok(std::mem::take(&mut self.counts))
    }

    /// How many collected ids are yet to be read.
    pub fn available(&self) -> usize {
        self.ids.count()
    }

    /// Hands the next `count` collected ids, or as many as there are, to `take`.
    pub fn read(&mut self, count: usize, take: impl FnMut(&[u32])) {
        self.ids.read(count, take);
    }

    /// Moves as many collected ids as fit into `out`.
    pub fn read_into(&mut self, out: &mut [u32]) {
        self.ids.fill(out, self.pool.as_ref().is_some_and(|pool| pool.current_num_threads() > 1));
    }

    /// Stops the work at its next check, ends any wait, and frees the memory.
    pub fn abort(&mut self) {
        self.shared.aborted.store(true, Relaxed);
        (self.chunk, self.ids, self.pool) = Default::default();
        let mut state = self.shared.state();
        state.spare_bytes = Vec::new();
        let waiter = state.waiter.take();
        drop(state);
        waiter.into_iter().for_each(|(_, wake)| wake());
    }
}

impl Drop for Job {
    fn drop(&mut self) {
        self.abort();
    }
}
