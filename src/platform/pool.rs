//! The process-wide pool of worker threads. It is our own rather than libuv's, which `fs` and DNS need.

use std::sync::{Arc, Mutex};

pub use rayon::ThreadPool;
use rayon::ThreadPoolBuilder;
use rayon::prelude::*;

use crate::error::{Error, Result};
use crate::limits;
use crate::platform::lock;

struct State {
    wanted: Option<usize>,
    running: Option<Arc<ThreadPool>>,
}

static STATE: Mutex<State> = Mutex::new(State { wanted: None, running: None });

/// Sets the number of threads for the work that starts from now on. Work under way ends on the threads it has.
pub fn set_threads(threads: usize) -> Result<()> {
    limits::THREADS.check(threads)?;
    let mut state = lock(&STATE);
    state.wanted = Some(threads);
    state.running.take_if(|pool| pool.current_num_threads() != threads);
    Ok(())
}

fn default_threads() -> Result<usize> {
    let Some(value) = std::env::var("LEXMILL_THREADS").ok().filter(|value| !value.is_empty()) else {
        return Ok(std::thread::available_parallelism().map_or(1, usize::from));
    };
    let threads = value.trim().parse().ok().filter(|&threads| threads > 0).ok_or_else(|| {
        Error::InvalidArgument(format!("LEXMILL_THREADS must be a whole number above 0, not {value:?}"))
    })?;
    limits::THREADS.check(threads).map(|()| threads)
}

/// The pool, which starts on first use.
pub fn get() -> Result<Arc<ThreadPool>> {
    let mut state = lock(&STATE);
    if let Some(pool) = &state.running {
        return Ok(pool.clone());
    }
    let pool = start(state.wanted)?;
    Ok(state.running.insert(Arc::new(pool)).clone())
}

/// As many threads again, for work that would keep the pool from encoding for minutes. They end when it is dropped.
pub fn dedicated() -> Result<ThreadPool> {
    let wanted = lock(&STATE).wanted;
    start(wanted)
}

/// The results of `work` on each item and its index. Called from a pool's thread, it has the others help.
pub fn map<T: Sync, R: Send>(items: &[T], work: impl Fn(usize, &T) -> R + Send + Sync) -> Vec<R> {
    items.par_iter().enumerate().map(|(at, item)| work(at, item)).collect()
}

fn start(wanted: Option<usize>) -> Result<ThreadPool> {
    let threads = wanted.map_or_else(default_threads, Ok)?;
    let pool = ThreadPoolBuilder::new().num_threads(threads).thread_name(|index| format!("lexmill-{index}")).build();
    pool.map_err(|error| {
        Error::InvalidArgument(format!("{threads} threads could not be started ({error}): configure fewer"))
    })
}
