//! Two jobs side by side, for opening a model. It does not start the pool, which a program may never need.

use std::panic::resume_unwind;
use std::thread;

/// Runs `aside` on a thread of its own if that is `worthwhile` and there is one to be had.
pub fn both<A, B: Send>(worthwhile: bool, here: impl FnOnce() -> A, aside: impl Fn() -> B + Sync) -> (A, B) {
    thread::scope(|scope| {
        let helper = worthwhile.then(|| thread::Builder::new().spawn_scoped(scope, &aside).ok()).flatten();
        (here(), helper.map_or_else(&aside, |helper| helper.join().unwrap_or_else(|panic| resume_unwind(panic))))
    })
}
