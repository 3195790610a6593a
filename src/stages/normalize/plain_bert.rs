//! What llama.cpp does to text for a WordPiece model. It is near to BERT's normalizer, but takes each character
//! alone and gives at most one for it: a Hangul syllable becomes its first letter, and `İ` a plain `i`.

use std::sync::OnceLock;

use crate::text::rewrite::{Editor, Track};
use crate::text::scan::{ByteSet, scan_chars};
use crate::text::unicode::{self, Category};

pub struct PlainBert {
    lowercase: bool,
    strip_accents: bool,
    /// [`Self::work_out`] for the basic plane, once a text needs it.
    basic: OnceLock<Vec<Fate>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Fate {
    Kept,
    Dropped,
    Becomes(char),
    /// With a space on each side.
    Alone(char),
}

impl PlainBert {
    pub fn new(lowercase: bool, strip_accents: bool) -> Self {
        Self { lowercase, strip_accents, basic: OnceLock::new() }
    }

    fn work_out(&self, code: u32) -> Fate {
        let Some(given) = char::from_u32(code).filter(|_| unicode::category(code) != Category::Unassigned) else {
            return if super::is_bert_han(code) {
                char::from_u32(code).map_or(Fate::Kept, Fate::Alone)
            } else {
                Fate::Kept
            };
        };
        let mut first = None;
        if self.strip_accents {
            unicode_normalization::char::decompose_canonical(given, |part| first = first.or(Some(part)));
        }
        let base = first.unwrap_or(given);
        // A small letter that is younger than the tables is no mapping in them.
        let is_known = |char: &char| unicode::category((*char).into()) != Category::Unassigned;
        let new = base.to_lowercase().next().filter(|lower| self.lowercase && is_known(lower)).unwrap_or(base);
        let splits_anyway = unicode::class(new.into()) & unicode::PUNCTUATION != 0;
        match unicode::category(base.into()) {
            _ if base.is_whitespace() => Fate::Kept,
            _ if base == char::REPLACEMENT_CHARACTER => Fate::Dropped,
            Category::Control => Fate::Dropped,
            Category::Mark if self.strip_accents => Fate::Dropped,
            Category::Punctuation if !splits_anyway => Fate::Alone(new),
            _ if super::is_bert_han(base.into()) => Fate::Alone(new),
            _ if new == given => Fate::Kept,
            _ => Fate::Becomes(new),
        }
    }

    #[inline]
    fn fate(&self, code: u32) -> Fate {
        let basic = self.basic.get_or_init(|| (0..0x1_0000).map(|code| self.work_out(code)).collect());
        basic.get(code as usize).copied().unwrap_or_else(|| self.work_out(code))
    }

    pub fn apply<T: Track>(&self, edit: &mut Editor<T>) {
        // Tabs and line ends stay, as the splitter parts words at them too.
        const STOPS: ByteSet = ByteSet::NON_ASCII.with(0, 8).with(0x0E, 0x1F).with(0x7F, 0x7F);
        scan_chars(
            edit.source.text,
            STOPS,
            |code| self.fate(code) != Fate::Kept,
            |range, char| {
                let at = range.start;
                edit.remove(range);
                match self.fate(char.into()) {
                    Fate::Becomes(new) => edit.put_char(new, at),
                    Fate::Alone(new) => [' ', new, ' '].into_iter().for_each(|char| edit.put_char(char, at)),
                    Fate::Kept | Fate::Dropped => {}
                }
            },
        );
        if self.lowercase {
            edit.keep_rest();
            edit.out.make_ascii_lowercase();
        }
    }
}
