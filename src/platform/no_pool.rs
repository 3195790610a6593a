//! The pool of a build with no threads: the caller does each piece of work as it hands it over.

use std::sync::Arc;

use crate::error::Result;

pub struct ThreadPool;

impl ThreadPool {
    pub fn spawn_fifo(&self, work: impl FnOnce()) {
        work();
    }

    pub fn current_num_threads(&self) -> usize {
        1
    }
}

pub fn get() -> Result<Arc<ThreadPool>> {
    Ok(Arc::new(ThreadPool))
}

pub fn map<T, R>(items: &[T], work: impl Fn(usize, &T) -> R) -> Vec<R> {
    items.iter().enumerate().map(|(at, item)| work(at, item)).collect()
}
