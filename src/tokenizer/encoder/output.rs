//! Where ids go, and when to stop making them.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::error::{Error, Result};
use crate::text::Buffer;

pub struct Output<'a> {
    pub(super) ids: &'a mut Buffer<u32>,
    /// For counting: ids are dropped as they come, and this is how many.
    dropped: Option<usize>,
    most: usize,
    aborted: Option<&'a AtomicBool>,
}

impl<'a> Output<'a> {
    pub fn keeping(ids: &'a mut Buffer<u32>) -> Self {
        Self { ids, dropped: None, most: usize::MAX, aborted: None }
    }

    /// Stops with [`Error::Aborted`] once the count is over `most`.
    pub fn counting(scratch: &'a mut Buffer<u32>, most: usize) -> Self {
        Self { ids: scratch, dropped: Some(0), most, aborted: None }
    }

    pub fn until(self, aborted: &'a AtomicBool) -> Self {
        Self { aborted: Some(aborted), ..self }
    }

    pub fn count(&self) -> usize {
        self.dropped.unwrap_or(0) + self.ids.len()
    }

    #[inline]
    pub(super) fn checkpoint(&mut self) -> Result<()> {
        if let Some(dropped) = &mut self.dropped {
            *dropped += self.ids.len();
            self.ids.clear();
        }
        let stop = self.count() > self.most || self.aborted.is_some_and(|aborted| aborted.load(Relaxed));
        if stop { Err(Error::Aborted) } else { Ok(()) }
    }
}
