//! The distinct pieces as symbols in one flat array, for the algorithms to work on.

use foldhash::HashMap;

use crate::error::Result;
use crate::platform::memory::Pages;

/// The cell between two words, and in place of anything that no token may span. Symbols count from 1.
pub const GAP: u32 = 0;
/// Words of equal count lie together, from a multiple of this, so that a small table has the count of any cell.
const STRIP: usize = 64;

/// Starts and ends with a gap.
pub struct Words {
    pub cells: Pages<u32>,
    /// How many symbols the corpus has: each word's, times its count.
    pub length: u64,
    counts: Vec<u64>,
    /// For each count, the next free cell of its group.
    cursors: HashMap<u64, usize>,
}

impl Words {
    /// Makes room for words with at most these lengths, and with these counts.
    pub fn with_room(words: impl Iterator<Item = (usize, u64)>) -> Result<Self> {
        let mut cursors = HashMap::<u64, usize>::default();
        words.for_each(|(len, count)| *cursors.entry(count).or_default() += len + 1);
        let mut counts = vec![0];
        for (&count, size) in &mut cursors {
            let start = counts.len();
            counts.resize(start + size.div_ceil(STRIP), count);
            *size = start * STRIP;
        }
        Ok(Self { cells: Pages::new(counts.len() * STRIP)?, length: 0, counts, cursors })
    }

    pub fn push(&mut self, symbols: impl Iterator<Item = u32>, count: u64) {
        let cursor = self.cursors.get_mut(&count).expect("room was made for this word");
        let cells = &mut *self.cells;
        let start = *cursor;
        for symbol in symbols {
            cells[*cursor] = symbol;
            *cursor += 1;
        }
        self.length += (*cursor - start) as u64 * count;
        *cursor += 1;
    }

    /// How often the word that has this cell occurs.
    #[inline(always)]
    pub fn count_at(&self, at: usize) -> u64 {
        self.counts[at / STRIP]
    }

    /// The symbol of a character is its index in `chars` plus one. Any other character is a gap.
    pub fn of_chars<'a>(pieces: impl Iterator<Item = (&'a str, u64)> + Clone, chars: &[char]) -> Result<Self> {
        let symbols: HashMap<char, u32> = chars.iter().copied().zip(1..).collect();
        let mut words = Self::with_room(pieces.clone().map(|(piece, count)| (piece.chars().count(), count)))?;
        for (piece, count) in pieces {
            words.push(piece.chars().map(|char| symbols.get(&char).copied().unwrap_or(GAP)), count);
        }
        Ok(words)
    }
}
