//! From corpus files to counts and to token shards, without the text ever leaving Rust.

mod folder;
mod join;
mod manifest;
mod pack;
mod shards;

use std::collections::VecDeque;
use std::sync::Arc;

use serde::Serialize;

pub use join::join;
pub use manifest::Manifest;
pub use pack::{PackOptions, pack};

use crate::corpus::{BATCH_BYTES, Batch, Corpus, Source, Totals};
use crate::error::Result;
use crate::tokenizer::{Encoder, Job};

/// Receives the documents' ids, in the order of the input.
trait Sink {
    /// Whether only the number of ids is wanted.
    const COUNTING: bool;

    /// More of the current document.
    fn ids(&mut self, ids: &[u32]) -> Result<()>;
    fn end_document(&mut self, file: usize, count: usize) -> Result<()>;
    /// Called between batches.
    fn pause(&mut self, _corpus: &Corpus) -> Result<()> {
        Ok(())
    }
}

/// Reads on this thread while the pool encodes. The first `skip` documents are read and dropped.
fn encode<S: Sink>(encoder: Arc<Encoder>, corpus: &mut Corpus, mut skip: u64, sink: &mut S) -> Result<()> {
    // The seed matters only to a model that was saved with dropout, and makes that repeatable.
    let (mut job, mut batch) = (Job::new(encoder, Some(0), S::COUNTING, true), Batch::default());
    let (mut files, mut given) = (VecDeque::new(), 0);
    loop {
        batch.clear();
        let (file, more) = (corpus.finished().len(), corpus.append(&mut batch)?);
        for (mut text, ends) in batch.parts() {
            if skip > 0 {
                skip -= u64::from(ends);
                continue;
            }
            files.extend(ends.then_some(file));
            while let Some((part, rest)) = text.split_at_checked(2 * BATCH_BYTES) {
                job.write_bytes(part, false)?;
                text = rest;
            }
            job.write_bytes(text, ends)?;
        }
        if !more {
            job.flush()?;
        }
        if job.is_busy(!more) {
            job.wait(!more);
        }
        let pass_on = |job: &mut Job, sink: &mut S, count: usize| {
            let mut result = Ok(());
            job.read(if S::COUNTING { 0 } else { count }, |ids| result = result.clone().and_then(|()| sink.ids(ids)));
            result
        };
        for count in job.collect()? {
            pass_on(&mut job, sink, count - std::mem::take(&mut given))?;
            sink.end_document(files.pop_front().unwrap_or_default(), count)?;
        }
        let open = job.available();
        pass_on(&mut job, sink, open)?;
        given += open;
        sink.pause(corpus)?;
        if !more {
            return Ok(());
        }
    }
}

#[derive(Serialize)]
pub struct FileCount {
    count: u64,
    #[serde(flatten)]
    totals: Totals,
}

impl Sink for Vec<u64> {
    const COUNTING: bool = true;

    fn ids(&mut self, _: &[u32]) -> Result<()> {
        Ok(())
    }

    fn end_document(&mut self, file: usize, count: usize) -> Result<()> {
        self.resize(self.len().max(file + 1), 0);
        self[file] += count as u64;
        Ok(())
    }
}

/// The number of tokens in each file that the caps let be read.
pub fn count(encoder: Arc<Encoder>, mut corpus: Corpus) -> Result<Vec<FileCount>> {
    let mut counts = Vec::new();
    encode(encoder, &mut corpus, 0, &mut counts)?;
    let counts = counts.into_iter().chain(std::iter::repeat(0));
    Ok(corpus.finished().iter().zip(counts).map(|(&totals, count)| FileCount { count, totals }).collect())
}
