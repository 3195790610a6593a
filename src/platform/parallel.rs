//! Threads for one job, as in opening a model. These do not start the pool, which a program may never need.

use std::panic::resume_unwind;
use std::sync::Mutex;
use std::thread;

use super::lock;
use crate::error::{Error, Result};

/// Runs `aside` on a thread of its own if that is `worthwhile` and there is one to be had.
pub fn both<A, B: Send>(worthwhile: bool, here: impl FnOnce() -> A, aside: impl FnOnce() -> B + Send) -> (A, B) {
    if !worthwhile || !cfg!(feature = "threads") {
        return (here(), aside());
    }
    // A thread that cannot start drops its job, so the job waits here for whichever thread comes to run it.
    let waiting = Mutex::new(Some(aside));
    let run = || lock(&waiting).take().expect("it is run once")();
    thread::scope(|scope| {
        let helper = thread::Builder::new().spawn_scoped(scope, run).ok();
        (here(), helper.map_or_else(run, |helper| helper.join().unwrap_or_else(|panic| resume_unwind(panic))))
    })
}

/// Runs `work` on each chunk of so many items, and gives it the index of the chunk's first. If there are more than a few,
/// two threads take them as they come, since one half of a vocabulary may be twice the work of the other.
pub fn in_chunks<T: Send>(items: &mut [T], size: usize, work: impl Fn(usize, &mut [T]) + Sync) {
    let worthwhile = items.len() > 4 * size;
    let chunks = Mutex::new(items.chunks_mut(size).enumerate());
    let next = || lock(&chunks).next();
    let take_all = || std::iter::from_fn(next).for_each(|(number, chunk)| work(number * size, chunk));
    both(worthwhile, take_all, take_all);
}

/// Runs `work` on a stack of this size. With no threads, the caller's own must be as large.
pub fn with_stack<T: Send>(bytes: usize, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    if !cfg!(feature = "threads") {
        return Error::catch(work);
    }
    thread::scope(|scope| {
        let thread = thread::Builder::new().stack_size(bytes).spawn_scoped(scope, || Error::catch(work));
        let thread = thread.map_err(|error| Error::Limit(format!("cannot start a thread: {error}")))?;
        thread.join().expect("its panics are caught")
    })
}
