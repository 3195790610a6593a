//! Makes rows of examples: one to a row, end to end, or as many whole ones as fit.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;

use super::arrangement::{Arrangement, Packing, Tally, TooLong};
use super::examples::{PROMPT, length_of_pair};
use super::manifest::Format;
use super::shards::Writer;
use crate::error::Result;

/// Best fit looks at so many tokens at a time, and at more if that is fewer examples than TRL looks at.
const STOCK_TOKENS: usize = 16 << 20;
const MOST_STOCK_TOKENS: usize = 40 << 20;
const STOCK_EXAMPLES: Range<usize> = 1000..1 << 20;

/// Examples, or pieces of them, end to end. `mask` is empty for text.
#[derive(Default)]
struct Pieces {
    ids: Vec<u32>,
    mask: Vec<u8>,
    lengths: Vec<u32>,
}

impl Pieces {
    fn extend(&mut self, ids: &[u32], mask: &[u8], tokens: Range<usize>) {
        self.ids.extend_from_slice(&ids[tokens.clone()]);
        self.mask.extend_from_slice(mask.get(tokens).unwrap_or_default());
    }

    fn truncate(&mut self, len: usize) {
        self.ids.truncate(len);
        self.mask.truncate(len);
    }

    fn clear(&mut self) {
        self.truncate(0);
        self.lengths.clear();
    }
}

/// Best fit decreasing: from the longest down, each piece goes to the row with the least room that has enough.
fn best_fit(lengths: &[u32], capacity: u32) -> Vec<Vec<usize>> {
    let mut order: Vec<_> = (0..lengths.len()).collect();
    order.sort_by_key(|&piece| std::cmp::Reverse(lengths[piece]));
    let mut rows: Vec<Vec<usize>> = Vec::new();
    let mut by_room: BTreeMap<u32, VecDeque<usize>> = BTreeMap::new();
    for piece in order {
        let found =
            by_room.range_mut(lengths[piece]..).next().and_then(|(&room, rows)| Some((room, rows.pop_front()?)));
        let (room, row) = found.unwrap_or_else(|| {
            rows.push(Vec::new());
            (capacity, rows.len() - 1)
        });
        if by_room.get(&room).is_some_and(VecDeque::is_empty) {
            by_room.remove(&room);
        }
        rows[row].push(piece);
        by_room.entry(room - lengths[piece]).or_default().push_back(row);
    }
    rows
}

pub struct Rows {
    arrangement: Arrangement,
    /// The open row, or for best fit the stock. The piece at its end that has no length yet is the open one.
    held: Pieces,
    open: usize,
    /// The tokens of the current example so far, with those that were dropped.
    example: u64,
    tally: Tally,
}

impl Rows {
    pub fn new(arrangement: Arrangement) -> Self {
        Self { arrangement, held: Pieces::default(), open: 0, example: 0, tally: Tally::default() }
    }

    fn capacity(&self) -> usize {
        self.arrangement.sequence_length.map_or(usize::MAX, |length| length as usize)
    }

    /// More of an example, which ends there if `is_last`.
    pub fn add(&mut self, ids: &[u32], mask: &[u8], is_last: bool, writer: &mut Writer) -> Result<()> {
        let settings = &writer.manifest.settings;
        self.example += ids.len() as u64;
        self.tally.examples += u64::from(is_last);
        // With no length to keep to and no list of examples to write, even a text of gigabytes is never held.
        if self.arrangement.sequence_length.is_none() && !settings.has_spans() && settings.format != Format::Parquet {
            self.tally.rows += u64::from(is_last);
            writer.write(ids, mask)?;
            return if is_last { writer.end_row() } else { Ok(()) };
        } else if writer.manifest.pairs {
            self.held.extend(ids, mask, 0..ids.len());
            return if is_last { self.end_pair(writer) } else { Ok(()) };
        }
        let is_concat = self.arrangement.packing == Some(Packing::Concat);
        let splits = is_concat || self.arrangement.too_long == Some(TooLong::Split);
        let mut at = 0;
        while at < ids.len() {
            let room = self.capacity() - if is_concat { self.held.ids.len() } else { self.open };
            if room == 0 && !splits {
                break;
            } else if room == 0 {
                self.end_piece(writer)?;
                continue;
            }
            let len = room.min(ids.len() - at);
            self.held.extend(ids, mask, at..at + len);
            self.open += len;
            at += len;
        }
        if !is_last {
            return Ok(());
        }
        let example = std::mem::take(&mut self.example);
        let is_long = example > self.capacity() as u64;
        self.tally.long_examples += u64::from(is_long);
        if is_long && !splits {
            if self.arrangement.too_long == Some(TooLong::Skip) {
                self.held.truncate(self.held.ids.len() - std::mem::take(&mut self.open));
            }
            self.tally.dropped_tokens += example - self.open as u64;
        }
        self.end_piece(writer)
    }

    /// Each answer is cut to the room that the prompt leaves. If it leaves none, the pair goes, as in TRL.
    fn end_pair(&mut self, writer: &mut Writer) -> Result<()> {
        let Pieces { ids, mask, .. } = &mut self.held;
        let capacity = self.arrangement.sequence_length.map_or(usize::MAX, |length| length as usize);
        if length_of_pair(mask) > capacity {
            let prompt = mask.iter().filter(|&&kind| kind == PROMPT).count();
            let is_kept = self.arrangement.too_long == Some(TooLong::Truncate) && prompt < capacity;
            let mut room = if is_kept { [prompt, capacity - prompt, capacity - prompt] } else { [0; 3] };
            let mut fits =
                |kind: u8| room[usize::from(kind)].checked_sub(1).map(|left| room[usize::from(kind)] = left).is_some();
            let before = ids.len();
            (*ids, *mask) = ids.iter().zip(&*mask).filter(|(_, kind)| fits(**kind)).unzip();
            self.tally.long_examples += 1;
            self.tally.dropped_tokens += (before - ids.len()) as u64;
        }
        self.open = self.held.ids.len();
        self.end_piece(writer)
    }

    fn end_piece(&mut self, writer: &mut Writer) -> Result<()> {
        self.held.lengths.extend(Some(std::mem::take(&mut self.open) as u32).filter(|&len| len > 0));
        let tokens = self.held.ids.len();
        let pieces = self.held.lengths.len();
        let is_due = match self.arrangement.packing {
            Some(Packing::Concat) => tokens == self.capacity(),
            Some(Packing::BestFit) if pieces < STOCK_EXAMPLES.start => tokens >= MOST_STOCK_TOKENS,
            Some(Packing::BestFit) => tokens >= STOCK_TOKENS || pieces >= STOCK_EXAMPLES.end,
            Some(Packing::None) | None => true,
        };
        if is_due { self.write_held(writer) } else { Ok(()) }
    }

    fn write_held(&mut self, writer: &mut Writer) -> Result<()> {
        let Self { arrangement, held, tally, .. } = self;
        let first_row = tally.rows;
        let mut write = |row: &Pieces| {
            tally.rows += 1;
            writer.write_row(&row.ids, &row.mask, &row.lengths).map(|padding| tally.padding += padding)
        };
        if let (Some(Packing::BestFit), Some(capacity)) = (arrangement.packing, arrangement.sequence_length) {
            let ends = held.lengths.iter().scan(0, |end, &len| {
                *end += len as usize;
                Some(*end)
            });
            let ends: Vec<_> = ends.collect();
            // The rows come with the longest examples first, which is no order to train in.
            let mut rows = best_fit(&held.lengths, capacity);
            rows.iter_mut().for_each(|pieces| pieces.sort_unstable());
            rows.sort_unstable_by_key(|pieces| arrangement.rank(first_row + pieces[0] as u64));
            let mut row = Pieces::default();
            for pieces in rows {
                row.clear();
                for piece in pieces {
                    row.extend(&held.ids, &held.mask, ends[piece] - held.lengths[piece] as usize..ends[piece]);
                    row.lengths.push(held.lengths[piece]);
                }
                write(&row)?;
            }
        } else if !held.ids.is_empty() {
            write(held)?;
        }
        held.clear();
        Ok(())
    }

    pub fn finish(mut self, writer: &mut Writer) -> Result<Tally> {
        self.write_held(writer).map(|()| self.tally)
    }
}
