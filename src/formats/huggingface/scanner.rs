//! A quick reader for just the two long lists of a tokenizer.json, as programs write them. It gives `None` for anything
//! else, and serde_json then reads the file, or says what is wrong with it.
//!
//! Two thirds of such a file is indentation, which a parser steps over a byte at a time. But what stands between two
//! tokens is the same each time, so here it is compared as a slab with what stood there before:
//!
//! ```text
//! "Ġ",⏎········"t"⏎······],⏎······[⏎········"i",⏎········"n"⏎······],⏎······[⏎········"e"
//!    └── parts ─┘ └──────── merges ─────────┘ └── same ──┘ └───────── same ──────────┘
//! ```

use std::borrow::Cow;

use crate::definition::{Kind, MergeTexts, Storage, Vocab, VocabBuilder};
use crate::text::{Span, same_bytes, slab};

/// Punctuation, with any whitespace around and inside it, and a place where it was found.
struct Gap {
    marks: &'static [u8],
    last: Option<Span>,
}

impl Gap {
    fn of(marks: &'static [u8]) -> Self {
        Self { marks, last: None }
    }
}

/// The text must be under 4 GB, which the limit on a model's size sees to.
pub struct Scanner<'a> {
    json: &'a str,
    pub at: usize,
}

impl<'a> Scanner<'a> {
    pub fn new(json: &'a str, at: usize) -> Self {
        Self { json, at }
    }

    /// An object of tokens and ids, with at least one.
    pub fn vocab(&mut self) -> Option<Vocab> {
        let mut builder = VocabBuilder::default();
        let mut colon = Gap::of(b":");
        let mut comma = Gap::of(b",");
        self.marks(b"{")?;
        loop {
            let token = self.string()?;
            self.gap(&mut colon)?;
            builder.push(self.id()?, token.as_bytes(), Kind::Normal);
            if self.gap(&mut comma).is_none() {
                self.marks(b"}")?;
                return builder.finish(Storage::Text).ok();
            }
        }
    }

    /// A list of merges, with at least one, that are all lists of two tokens or all strings.
    pub fn merges(&mut self) -> Option<MergeTexts> {
        let mut texts = MergeTexts::for_bytes(self.json.len() - self.at);
        let are_lists = self.marks(b"[[").is_some();
        if !are_lists {
            self.marks(b"[")?;
        }
        let mut between_parts = Gap::of(b",");
        let mut between_merges = Gap::of(if are_lists { b"],[" } else { b"," });
        loop {
            let first = self.string()?;
            if are_lists {
                self.gap(&mut between_parts)?;
                texts.push(first.as_bytes(), self.string()?.as_bytes());
            } else {
                let space = first.bytes().position(|byte| byte == b' ').filter(|_| !first.starts_with("#version"))?;
                let right = Some(&first.as_bytes()[space + 1..]).filter(|right| !right.contains(&b' '))?;
                texts.push(&first.as_bytes()[..space], right);
            }
            if self.gap(&mut between_merges).is_none() {
                return self.marks(if are_lists { b"]]" } else { b"]" }).map(|()| texts);
            }
        }
    }

    /// It stays where it is if the gap is not next.
    #[inline(always)]
    fn gap(&mut self, gap: &mut Gap) -> Option<()> {
        let bytes = self.json.as_bytes();
        if let Some(last) = gap.last {
            let end = self.at + (last[1] - last[0]) as usize;
            // More whitespace than last time must be stepped over too.
            let ends_there = bytes.get(end).is_some_and(|&next| next > b' ');
            if ends_there && same_bytes(bytes, last, bytes, [self.at as u32, end as u32]) {
                self.at = end;
                return Some(());
            }
        }
        let start = self.at;
        self.marks(gap.marks)?;
        gap.last = Some([start as u32, self.at as u32]);
        Some(())
    }

    /// The same, a byte at a time.
    fn marks(&mut self, marks: &[u8]) -> Option<()> {
        const WHITESPACE: [char; 4] = [' ', '\t', '\n', '\r'];
        let mut rest = self.json[self.at..].trim_start_matches(WHITESPACE);
        for &mark in marks {
            rest = rest.strip_prefix(char::from(mark))?.trim_start_matches(WHITESPACE);
        }
        self.at = self.json.len() - rest.len();
        Some(())
    }

    #[inline(always)]
    fn string(&mut self) -> Option<Cow<'a, str>> {
        let bytes = self.json.as_bytes();
        if bytes.get(self.at) != Some(&b'"') {
            return None;
        }
        let start = self.at + 1;
        let mut end = start;
        loop {
            // Past the text's end it reads zeros, and so stops there.
            let plain = plain_bytes(u128::from_le_bytes(slab(bytes, end)));
            end += plain;
            if plain < size_of::<u128>() {
                break;
            }
        }
        if bytes.get(end) != Some(&b'"') {
            return self.escaped_string().map(Cow::Owned);
        }
        self.at = end + 1;
        Some(Cow::Borrowed(&self.json[start..end]))
    }

    #[cold]
    fn escaped_string(&mut self) -> Option<String> {
        let mut values = serde_json::Deserializer::from_str(&self.json[self.at..]).into_iter();
        let string = values.next()?.ok()?;
        self.at += values.byte_offset();
        Some(string)
    }

    /// A whole number of up to nine digits. Anything more of it is then found where a gap should be.
    #[inline(always)]
    fn id(&mut self) -> Option<u32> {
        let rest = &self.json.as_bytes()[self.at..];
        let mut id = 0;
        let mut len = 0;
        while let Some(digit) = rest.get(len).filter(|byte| byte.is_ascii_digit() && len < 9) {
            id = id * 10 + u32::from(digit - b'0');
            len += 1;
        }
        self.at += len;
        // JSON has no zero in front of a number.
        (len == 1 || (len > 1 && rest[0] != b'0')).then_some(id)
    }
}

/// How many of these bytes, from the lowest, come before the first quote, backslash or control character.
#[inline(always)]
fn plain_bytes(bytes: u128) -> usize {
    let each = |byte: u8| u128::from_le_bytes([byte; 16]);
    // Subtracting sets the top bit of a byte that is too small. Its borrow spoils only the bytes after that one.
    let below = |bytes: u128, limit: u8| bytes.wrapping_sub(each(limit)) & !bytes;
    let stops = below(bytes, b' ') | below(bytes ^ each(b'"'), 1) | below(bytes ^ each(b'\\'), 1);
    (stops & each(0x80)).trailing_zeros() as usize / 8
}

#[cfg(test)]
mod tests {
    use super::super::lists::{MergesJson, VocabJson};
    use super::*;
    use crate::text::testing::tricky_text;

    /// A list as one of several programs might write it, and every third time with a character changed.
    fn written(random: &mut fastrand::Rng, value: &serde_json::Value) -> String {
        let indent = ["\n", "\r\n\t", "\n                                     "][random.usize(..3)];
        let text = if random.bool() { value.to_string() } else { format!("{value:#}").replace('\n', indent) };
        let mut chars: Vec<_> = text.chars().collect();
        if random.u8(..3) == 0 {
            let at = random.usize(..chars.len());
            let others: Vec<_> = " \n\u{C}\"\\,:[]{}0-.e".chars().collect();
            chars.splice(at..at + random.usize(..2), random.bool().then(|| others[random.usize(..others.len())]));
        }
        chars.into_iter().collect()
    }

    #[test]
    fn what_it_reads_is_what_serde_reads() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut read = [0; 2];
        for round in 0..20_000 {
            let tokens: Vec<_> = (0..1 + round % 7).map(|_| tricky_text(&mut random, 8).replace(' ', "")).collect();
            let ids = tokens.iter().zip((0..).step_by(1 + round % 40));
            let json = written(&mut random, &ids.map(|(token, id): (_, u32)| (token.clone(), id)).collect());
            let mut scanner = Scanner::new(&json, 0);
            if let Some(vocab) = scanner.vocab() {
                let plain = serde_json::from_str::<VocabJson>(&json[..scanner.at]).unwrap().into_vocab().unwrap();
                assert!(vocab.iter().eq(plain.iter()), "{json}");
                read[0] += 1;
            }

            let merge = |token: &String| match round % 2 {
                0 => serde_json::json!([token, tokens[0]]),
                _ => serde_json::json!(format!("{token} {}", tokens[0])),
            };
            let json = written(&mut random, &tokens.iter().map(merge).collect());
            let mut scanner = Scanner::new(&json, 0);
            if let Some(texts) = scanner.merges() {
                assert_eq!(texts, serde_json::from_str::<MergesJson>(&json[..scanner.at]).unwrap().texts, "{json}");
                read[1] += 1;
            }
        }
        assert!(read.iter().all(|&count| count > 14_000), "{read:?}");
    }
}
