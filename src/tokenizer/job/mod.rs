//! Encodes on the pool. A batch, one large text and a stream are all the same job: bytes are written in, packed
//! into chunks that end between texts or at a safe cut, and ids are read out in order.
//!
//! The writer may be an event loop, so it only ever glances for a cut. A longer search is the pool's work too.

mod feed;
mod finished;
mod shared;

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use super::Encoder;
use super::encoder::{GLANCE_BYTES, Search};
use crate::error::{Error, Result};
use crate::platform::pool::{self, ThreadPool};
use crate::text::Buffer;
use feed::Feed;
use finished::Finished;
use shared::{Shared, Waiter};

/// About a millisecond of work: small enough to share out evenly, large enough that handing it over costs nothing.
const CHUNK: usize = 128 << 10;
/// Less than this is encoded sooner on the calling thread than a worker can be woken.
const INLINE: usize = 2 << 10;

pub struct Job {
    shared: Arc<Shared>,
    pool: Option<Arc<ThreadPool>>,
    /// `None` from when the pool is given it to search, until the next write.
    feed: Option<Feed>,
    ids: Finished,
    counts: Vec<usize>,
    open_count: usize,
}

impl Job {
    /// With `counting`, it keeps no ids. A `stream` looks harder for cuts, since it has to keep its memory bounded.
    pub fn new(encoder: Arc<Encoder>, seed: Option<u64>, counting: bool, stream: bool) -> Self {
        let search = if stream { Search::FromStart } else { Search::Nearby };
        let aborted = AtomicBool::new(false);
        Self {
            shared: Arc::new(Shared { encoder, search, seed, counting, aborted, state: Mutex::default() }),
            pool: None,
            feed: Some(Feed::default()),
            ids: Finished::default(),
            counts: Vec::new(),
            open_count: 0,
        }
    }

    /// It blocks while the pool has the feed. A writer that waits whenever the job [`Self::is_busy`] never does.
    fn feed(&mut self) -> Result<&mut Feed> {
        if self.feed.is_none() {
            self.wait_until(usize::MAX);
            self.feed = self.shared.state().searched.take().transpose()?;
        }
        self.feed.as_mut().ok_or(Error::Aborted)
    }

    fn pool(&mut self) -> Result<Arc<ThreadPool>> {
        let pool = self.pool.take().map_or_else(pool::get, Ok)?;
        Ok(self.pool.insert(pool).clone())
    }

    /// Lets `append` add to the current text, which ends there if `last`.
    pub fn write(&mut self, append: impl FnOnce(&mut Buffer<u8>) -> Result<()>, last: bool) -> Result<()> {
        let feed = self.feed()?;
        append(&mut feed.chunk.bytes)?;
        if last {
            feed.end_text();
        }
        if feed.chunk.bytes.len() + feed.chunk.parts.len() >= CHUNK { self.flush() } else { Ok(()) }
    }

    pub fn write_bytes(&mut self, bytes: &[u8], last: bool) -> Result<()> {
        let append = |out: &mut Buffer<u8>| {
            out.extend_from_slice(bytes);
            Ok(())
        };
        self.write(append, last)
    }

    /// Starts work on all that has been written, up to the last safe cut of a text that is still open.
    pub fn flush(&mut self) -> Result<()> {
        let shared = self.shared.clone();
        let feed = self.feed()?;
        if feed.is_due_for_search() && shared.encoder.may_cut(shared.search) {
            if feed.open_text().len() <= GLANCE_BYTES {
                feed.cut(&shared.encoder, shared.search)?;
            } else if !feed.cut(&shared.encoder, Search::Glance)? {
                return self.search_on_pool();
            }
        }
        let Some(chunk) = shared.take_chunk(feed)? else { return Ok(()) };
        let is_inline = chunk.end() + chunk.parts.len() < INLINE && shared.state().running == 0;
        let pool = if is_inline { None } else { Some(self.pool()?) };
        let number = shared.state().start_chunk();
        match pool {
            // First in, first out: a chunk that waits for its carry has been started after the one that gives it.
            Some(pool) => pool.spawn_fifo(move || shared.run(number, chunk)),
            None => shared.run(number, chunk),
        }
        Ok(())
    }

    fn search_on_pool(&mut self) -> Result<()> {
        let pool = self.pool()?;
        let shared = self.shared.clone();
        let feed = self.feed.take().unwrap_or_default();
        shared.state().is_searching = true;
        pool.spawn_fifo(move || shared.search_and_run(feed));
        Ok(())
    }

    /// Whether a writer should wait: with `drain` until all work is done, or else until the threads need more.
    pub fn is_busy(&self, drain: bool) -> bool {
        !self.shared.state().is_ready(2 * self.backlog(drain))
    }

    fn backlog(&self, drain: bool) -> usize {
        self.pool.as_ref().filter(|_| !drain).map_or(0, |pool| 4 * pool.current_num_threads())
    }

    /// Calls `wake`, on any thread, when that wait is over or the job is aborted.
    pub fn when_ready(&self, drain: bool, wake: Waiter) {
        self.wake_at(self.backlog(drain), wake);
    }

    pub fn wait(&self, drain: bool) {
        self.wait_until(self.backlog(drain));
    }

    fn wake_at(&self, most_running: usize, wake: Waiter) {
        let mut state = self.shared.state();
        if state.is_ready(most_running) || self.shared.aborted.load(Relaxed) {
            drop(state);
            wake();
        } else {
            state.waiter = Some((most_running, wake));
        }
    }

    fn wait_until(&self, most_running: usize) {
        // WebAssembly cannot wait on a channel, and has nothing to wait for.
        if self.shared.state().is_ready(most_running) {
            return;
        }
        let (sender, receiver) = std::sync::mpsc::channel::<()>();
        self.wake_at(most_running, Box::new(move || drop(sender)));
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
        self.feed = Some(Feed::default());
        self.ids = Finished::default();
        self.pool = None;
        let mut state = self.shared.state();
        state.searched = None;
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
