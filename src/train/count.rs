//! Counts the pieces of a corpus on all threads. Each takes its turn at the reader, splits what it got, and keeps
//! the frequent pieces in a small table of its own, so that only about one in ten goes to the shared counts.

use std::hint::select_unpredictable;
use std::sync::Mutex;

use super::counts::{Adder, Counts};
use super::gathered::Gathered;
use super::label::Label;
use super::recipe::Recipe;
use super::sample::{Collector, Sample};
use crate::corpus::{Batch, Source, Totals};
use crate::error::{Error, Result};
use crate::limits;
use crate::platform::lock;
use crate::platform::monitor::Monitor;
use crate::platform::pool;
use crate::text::rewrite::Edges;
use crate::text::{SLACK, Span, Text, slab};
use crate::tokenizer::Encoder;
use crate::tokenizer::pieces;

/// For superwords: what splits a text into phrases, and where they go.
struct Sampling<'a> {
    phrases: &'a Encoder,
    sample: &'a Mutex<Sample>,
    weight: f64,
}

/// Adds one corpus, and returns what was read.
pub fn count(
    recipe: &Recipe,
    source: &mut dyn Source,
    label: &Label,
    gathered: &mut Gathered,
    monitor: &Monitor,
) -> Result<Totals> {
    gathered.add(label, |counts, Gathered { sample, .. }| {
        let sampling = recipe.phrases.as_ref().zip(sample.as_ref());
        let sampling = sampling.map(|(phrases, sample)| Sampling { phrases, sample, weight: label.weight() });
        let batches = sample.as_ref().map_or(0, |sample| lock(sample).batches);
        let feed = Mutex::new(Feed { source, held: Vec::new(), edges: Edges::default(), batches, failure: None });
        pool::dedicated()?.broadcast(|_| {
            if let Err(error) = Error::catch(|| work(&recipe.splitter, &feed, counts, sampling.as_ref(), monitor)) {
                lock(&feed).failure.get_or_insert(error);
            }
        });
        let mut feed = lock(&feed);
        sample.iter().for_each(|sample| lock(sample).batches = feed.batches);
        feed.failure.take().map_or(Ok(feed.source.totals()), Err)
    })
}

fn work(
    splitter: &Encoder,
    feed: &Mutex<Feed>,
    counts: &Counts,
    sampling: Option<&Sampling>,
    monitor: &Monitor,
) -> Result<()> {
    let mut batch = Batch::default();
    let mut tally = Tally::new(counts);
    loop {
        let Some((mut edges, number)) = lock(feed).next(splitter, &mut batch) else { return tally.finish() };
        let len = batch.text.len();
        let padded = batch.text.padded(SLACK);
        let text = simdutf8::basic::from_utf8(&padded[..len]).map_err(|error| Error::Internal(error.to_string()))?;
        let text = Text::with_padding(text, padded);
        let mut collecting = sampling.map(|how| (how.phrases, Collector::new(how.sample, number, how.weight)));
        let mut start = 0;
        for &end in &batch.ends {
            pieces::for_pieces(splitter, text.slice(start..end), edges, &mut |text, pieces| {
                monitor.check()?;
                tally.add(text, pieces)
            })?;
            if let Some((phrases, collector)) = &mut collecting {
                pieces::for_pieces(phrases, text.slice(start..end), edges, &mut |text, phrases| {
                    collector.add(text, phrases);
                    Ok(())
                })?;
            }
            start = end;
            edges = Edges::default();
        }
        collecting.iter_mut().for_each(|(_, collector)| collector.flush());
    }
}

/// Hands out whole documents, or one part of a long document that lies between two safe cuts.
struct Feed<'a> {
    source: &'a mut dyn Source,
    /// The start of what is to be handed out next, and its edges.
    held: Vec<u8>,
    edges: Edges,
    batches: u64,
    failure: Option<Error>,
}

impl Feed<'_> {
    /// Fills `batch`, and returns the edges of its first document and its number. `None` at the end, and after any failure.
    fn next(&mut self, splitter: &Encoder, batch: &mut Batch) -> Option<(Edges, u64)> {
        let filled = if self.failure.is_none() { self.fill(splitter, batch) } else { Ok(None) };
        let edges = filled.unwrap_or_else(|error| self.failure.replace(error).and(None))?;
        self.batches += 1;
        Some((edges, self.batches))
    }

    fn fill(&mut self, splitter: &Encoder, batch: &mut Batch) -> Result<Option<Edges>> {
        batch.clear();
        batch.text.extend_from_slice(&std::mem::take(&mut self.held));
        let mut edges = std::mem::take(&mut self.edges);
        let mut next_search = 1;
        while batch.ends.is_empty() {
            if !self.source.append(batch)? {
                return Ok(None);
            } else if batch.ends.is_empty() && batch.text.len() >= next_search {
                if let Some((at, resumed)) = pieces::safe_cut(splitter, &batch.text, edges)? {
                    batch.ends.push(at);
                    edges.more = true;
                    self.edges = resumed;
                    break;
                }
                limits::UNBROKEN_BYTES.check(batch.text.len())?;
                next_search = batch.text.len() * 3 / 2;
            }
        }
        self.held = batch.text[batch.open_start()..].to_vec();
        Ok(Some(edges))
    }
}

/// The longest piece that fits a slot: eight bytes in one word, and five above the count in the other.
const SHORT: usize = 13;
const COUNT_BITS: u32 = 24;
const MOST: u64 = (1 << COUNT_BITS) - 1;
const BUCKET_BITS: u32 = 14;

/// A piece's bytes are inverted and padded with zeros. UTF-8 never has 0xFF, so the padding tells the length.
type Slot = [u64; 2];

struct Tally<'a> {
    buckets: Vec<[Slot; 2]>,
    adder: Adder<'a>,
}

impl<'a> Tally<'a> {
    fn new(counts: &'a Counts) -> Self {
        Self { buckets: vec![[[0; 2]; 2]; 1 << BUCKET_BITS], adder: Adder::new(counts) }
    }

    fn add(&mut self, text: &[u8], pieces: &[Span]) -> Result<()> {
        for &[start, end] in pieces {
            let len = (end - start) as usize;
            let start = start as usize;
            if len > SHORT {
                limits::UNBROKEN_BYTES.check(len)?;
                self.adder.add(&text[start..start + len], 1)?;
                continue;
            }
            let bytes = !u128::from_le_bytes(slab(text, start)) & ((1 << (8 * len)) - 1);
            let low = bytes as u64;
            let high = ((bytes >> 64) as u64) << COUNT_BITS;
            let hash = (low ^ high.rotate_right(19)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
            let bucket = &mut self.buckets[(hash >> (64 - BUCKET_BITS)) as usize];
            // A slot whose count is at its most no longer matches, so the piece starts again in the other.
            let holds = |slot: Slot| (slot[0] == low) & (slot[1] ^ high < MOST);
            let first = holds(bucket[0]);
            let second = holds(bucket[1]);
            if first | second {
                bucket[usize::from(second)][1] += 1;
            } else {
                let rarer = select_unpredictable((bucket[0][1] + 1) & MOST < (bucket[1][1] + 1) & MOST, 0, 1);
                let evicted = std::mem::replace(&mut bucket[rarer], [low, high | 1]);
                Self::pass_on(&mut self.adder, evicted)?;
            }
        }
        Ok(())
    }

    fn pass_on(adder: &mut Adder, [low, high]: Slot) -> Result<()> {
        let bytes = u128::from(high >> COUNT_BITS) << 64 | u128::from(low);
        let len = 16 - bytes.leading_zeros() as usize / 8;
        if len == 0 { Ok(()) } else { adder.add(&(!bytes).to_le_bytes()[..len], high & MOST) }
    }

    fn finish(mut self) -> Result<()> {
        self.buckets.as_flattened().iter().try_for_each(|&slot| Self::pass_on(&mut self.adder, slot))?;
        self.adder.finish()
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn the_tally_counts_as_a_map_does() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut counts = Counts::default();
        let mut plain = BTreeMap::new();
        let mut tally = Tally::new(&counts);
        for _ in 0..200_000 {
            let piece: String =
                (0..random.usize(1..9)).map(|_| ['\0', 'a', 'b', 'é', '狐'][random.usize(..5)]).collect();
            tally.add(piece.as_bytes(), &[[0, piece.len() as u32]]).unwrap();
            *plain.entry(piece).or_insert(0) += 1;
        }
        // More than a slot can count.
        (0..17_000).for_each(|_| tally.add(b"often", &[[0, 5]; 1000]).unwrap());
        plain.insert("often".into(), 17_000_000);
        tally.finish().unwrap();
        assert_eq!(
            counts.pieces().texts().map(|(piece, count)| (piece.into(), count)).collect::<BTreeMap<String, u64>>(),
            plain
        );
        assert_eq!(counts.pieces().distinct(), plain.len());
    }
}
