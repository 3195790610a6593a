//! Threads for one job, as in opening a model. These do not start the pool, which a program may never need.

use std::panic::resume_unwind;
use std::thread;

use crate::error::{Error, Result};

/// Runs `aside` on a thread of its own if that is `worthwhile` and there is one to be had.
pub fn both<A, B: Send>(worthwhile: bool, here: impl FnOnce() -> A, aside: impl Fn() -> B + Sync) -> (A, B) {
    if !cfg!(feature = "threads") {
        return (here(), aside());
    }
    thread::scope(|scope| {
        let helper = worthwhile.then(|| thread::Builder::new().spawn_scoped(scope, &aside).ok()).flatten();
        (here(), helper.map_or_else(&aside, |helper| helper.join().unwrap_or_else(|panic| resume_unwind(panic))))
    })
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
