//! A regex as a table of states, for the patterns that split a text. It has no call for each match, and no branch.
//!
//! The plain algorithm starts an attempt, steps through the characters until no match can go on, takes the last match
//! that it passed, and starts the next attempt there. Each of those loops ends where no processor can foresee. But a
//! piece nearly always ends just in front of the character that stops the attempt. So in that case the table's entry
//! holds the first step of the *next* attempt, with a flag that notes the place:
//!
//! ```text
//! pattern    \p{L}+|\s+(?!\S)|\s
//! text       a      b      ␣       c      ␣       ␣       d
//! state      word   word   space   word   space   spaces  -
//! flag       start         match   match  match           stuck: the match ended a character earlier
//! ```
//!
//! Only an attempt that is stuck is run again in the plain way.

mod program;
mod states;

use std::ops::Range;

use super::syntax::Node;
use crate::text::char_at;
use program::Program;

/// What one step says of the place in front of its character. Some match of the attempt ends there.
const MATCHES: u8 = 1;
/// No match goes on over the character.
const ENDS: u8 = 2;
/// The step is the first of an attempt, and what lies between the last match and here has none.
const STARTS: u8 = 4;
/// The place is to be noted: an attempt starts there, or one ends there with a match.
const IS_NOTED: u8 = 8;
/// The attempt ends, and its match, if it has one, lies further back.
const IS_STUCK: u8 = 16;

/// So many bytes are stepped through before their matches are handed over.
const SLAB: usize = 63;

/// Sorts the characters into kinds, such that the pattern treats all of a kind alike.
struct Kinds {
    /// For each character of the basic plane.
    basic: Box<[u8; 0x1_0000]>,
    /// For the others: the first character of each run of one kind.
    runs: Vec<(u32, u8)>,
    /// One more kind, for the absence of a character at each end of the text.
    nothing: u8,
}

impl Kinds {
    /// The kind of the character that starts at `at`, and its length.
    #[inline(always)]
    fn at(&self, text: &[u8], at: usize) -> (usize, usize) {
        let (code, len) = if text[at].is_ascii() { (text[at].into(), 1) } else { char_at(text, at) };
        let kind = match self.basic.get(code as usize) {
            Some(&kind) => kind,
            None => self.runs[self.runs.partition_point(|run| run.0 <= code) - 1].1,
        };
        (kind.into(), len)
    }
}

pub struct Automaton {
    kinds: Kinds,
    /// A state is the place of its row here, and a row has an entry for each kind.
    next: Vec<u16>,
    flags: Vec<u8>,
    /// For the kind of the character in front of a place: the state where no attempt is under way.
    idle: Vec<u16>,
}

impl Automaton {
    /// `None` if the pattern may match nothing, looks at more than one character beside a place, or is too large.
    pub fn new(pattern: &Node) -> Option<Self> {
        states::build(&Program::new(pattern)?)
    }

    /// Calls `found` with each match from `from` on. If the pattern makes it read the same text too often, it gives up,
    /// and returns the place where the search is to go on.
    #[inline]
    pub fn for_each(&self, text: &str, from: usize, mut found: impl FnMut(Range<usize>)) -> Option<usize> {
        let bytes = text.as_bytes();
        let mut spare_steps = 8 * (bytes.len() as u64) + 4096;
        // Each is a place, above a bit that says that an attempt starts there and no match ends.
        let mut notes = [0u32; SLAB + 1];
        let mut last_noted = from;
        let mut at = from;
        let mut state = self.idle_at(text, at);
        loop {
            let end = bytes.len().min(at + SLAB);
            let mut count = 0;
            let mut flags = 0;
            while at < end {
                let (kind, len) = self.kinds.at(bytes, at);
                flags = self.flags[state + kind];
                if flags & IS_STUCK != 0 {
                    break;
                }
                notes[count % (SLAB + 1)] = (at as u32) << 1 | u32::from(flags & STARTS != 0);
                count += usize::from(flags & IS_NOTED != 0);
                state = self.next[state + kind].into();
                at += len;
            }
            for note in &notes[..count] {
                let place = (note >> 1) as usize;
                if note & 1 == 0 {
                    found(last_noted..place);
                }
                last_noted = place;
            }
            if at == bytes.len() {
                flags = self.flags[state + usize::from(self.kinds.nothing)];
                if flags & MATCHES != 0 {
                    found(last_noted..at);
                }
                if flags & IS_STUCK == 0 {
                    return None;
                }
            } else if flags & IS_STUCK == 0 {
                continue;
            }

            let Some(left) = spare_steps.checked_sub((at - last_noted) as u64) else { return Some(last_noted) };
            spare_steps = left;
            at = match self.match_at(text, last_noted) {
                Some(end) => {
                    found(last_noted..end);
                    end
                }
                None => last_noted + self.kinds.at(bytes, last_noted).1,
            };
            state = self.idle_at(text, at);
        }
    }

    #[inline]
    fn idle_at(&self, text: &str, at: usize) -> usize {
        let before = text[..at].char_indices().next_back();
        self.idle[before.map_or(self.kinds.nothing.into(), |(at, _)| self.kinds.at(text.as_bytes(), at).0)].into()
    }

    /// The plain way, for an attempt that is known to get stuck: where its match ends.
    fn match_at(&self, text: &str, mut at: usize) -> Option<usize> {
        let mut state = self.idle_at(text, at);
        let mut end = None;
        while at < text.len() {
            let (kind, len) = self.kinds.at(text.as_bytes(), at);
            let flags = self.flags[state + kind];
            if flags & ENDS != 0 {
                break;
            }
            end = if flags & MATCHES != 0 { Some(at) } else { end };
            state = self.next[state + kind].into();
            at += len;
        }
        end
    }
}
