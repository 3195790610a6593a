//! The splitters, compiled into stages. Each stage takes all the pieces of a block and leaves finer ones; the few
//! that change the text too write it anew.

mod delimited;
mod known;
mod marked;
mod restart;
mod window;
mod words;

use std::ops::Range;

use crate::definition::patterns::{self, Known};
use crate::definition::{Behavior, ByteLevel, Metaspace, Splitter, Storage};
use crate::error::{Error, Result, invalid_model};
use crate::platform::lite::IS_LITE;
use crate::search::matcher::Matcher;
use crate::text::rewrite::{Edges, FirstChar, Rewritten, Source, Track};
use crate::text::unicode;
use crate::text::{Buffer, Span, Text};
use delimited::Delimited;
pub use restart::Verdict;
pub use words::alphanumeric_runs;

enum Stage {
    Known(Known),
    /// Drops whitespace, and isolates the characters of this class.
    Words(u8),
    Delimited(Delimited),
    /// Runs of word characters, and runs of the others but whitespace.
    WordsAndSymbols,
    Scripts,
    FixedLength(usize),
    Metaspace(Metaspace),
    PrefixSpace,
    /// Writes each byte in the byte alphabet.
    Spell,
}

pub struct Splitters(Vec<Stage>);

#[derive(Default)]
pub struct SplitScratch<T> {
    texts: [Rewritten<T>; 2],
    spans: [Buffer<Span>; 2],
    known: known::KnownScratch,
}

impl<T: Track> SplitScratch<T> {
    /// The first pieces of a text under a known pattern, which cover `enough` of it or all, and their length.
    #[inline]
    pub fn first_pieces(&mut self, known: Known, text: Text, enough: usize) -> (&[Span], usize) {
        self.spans[0].clear();
        let len = known::split(known, (text, enough), 0, &mut self.known, &mut self.spans[0]);
        (&self.spans[0], len)
    }

    pub fn recycle(&mut self) {
        self.texts.iter_mut().for_each(Rewritten::recycle);
        self.spans.iter_mut().for_each(Buffer::recycle);
        self.known.classes.recycle();
    }
}

impl Splitters {
    pub fn new(mut splitters: &[Splitter], storage: Storage) -> Result<Self> {
        let mut stages = Vec::new();
        let delimited = |matcher, behavior| Stage::Delimited(Delimited { matcher, behavior, invert: false });
        while let Some(splitter) = splitters.first() {
            if let Some((known, count)) = patterns::recognise(splitters) {
                stages.push(Stage::Known(known));
                splitters = &splitters[count..];
                continue;
            }
            splitters = &splitters[1..];
            if IS_LITE && !matches!(splitter, Splitter::ByteLevel(ByteLevel { add_prefix_space: false, .. })) {
                return Err(Error::NeedsFull("a pattern that is none of the well-known ones".into()));
            }
            stages.push(match splitter {
                Splitter::ByteLevel(options) => {
                    stages.extend(options.add_prefix_space.then_some(Stage::PrefixSpace));
                    stages.extend(options.use_regex.then_some(Stage::Known(Known::Gpt2)));
                    stages.extend((storage == Storage::Text).then_some(Stage::Spell));
                    continue;
                }
                Splitter::Bert => Stage::Words(unicode::PUNCTUATION),
                Splitter::WhitespaceSplit => Stage::Words(0),
                Splitter::Whitespace => Stage::WordsAndSymbols,
                Splitter::UnicodeScripts => Stage::Scripts,
                Splitter::FixedLength { length: 0 } => {
                    return Err(invalid_model!("FixedLength needs a length above 0"));
                }
                Splitter::FixedLength { length } => Stage::FixedLength(*length),
                Splitter::Metaspace(options) => Stage::Metaspace(*options),
                Splitter::CharDelimiterSplit { delimiter } => delimited(Matcher::Char(*delimiter), Behavior::Removed),
                Splitter::Digits { individual_digits } => {
                    let behavior = if *individual_digits { Behavior::Isolated } else { Behavior::Contiguous };
                    delimited(Matcher::of_chars(char::is_numeric), behavior)
                }
                Splitter::Punctuation { behavior } => delimited(
                    Matcher::of_chars(|char| unicode::class(char.into()) & unicode::PUNCTUATION != 0),
                    *behavior,
                ),
                &Splitter::Split { ref pattern, behavior, invert } => {
                    Stage::Delimited(Delimited { matcher: Matcher::new(pattern)?, behavior, invert })
                }
            });
        }
        if stages.len() >= usize::from(Edges::AFTER_TOKEN) {
            return Err(invalid_model!("there are {} splitting stages, over the limit of 252", stages.len()));
        }
        Ok(Self(stages))
    }

    /// Whether a text goes to the model in one piece.
    pub fn never_split(&self) -> bool {
        let whole = |stage: &Stage| {
            matches!(stage, Stage::PrefixSpace | Stage::Spell | Stage::Metaspace(Metaspace { split: false, .. }))
        };
        self.0.iter().all(whole)
    }

    /// Whether words with a space between them stay in one piece.
    pub fn leave_phrases(&self) -> bool {
        match self.0.first() {
            Some(Stage::Known(known)) if !matches!(known, Known::Phrases { .. }) => false,
            _ => {
                let source = Source::new("of the".into(), &FirstChar(0));
                let mut scratch = SplitScratch::default();
                self.split(source, Edges::default(), &mut scratch).is_ok_and(|(_, pieces)| pieces.len() == 1)
            }
        }
    }

    /// The pattern, if a known one is all there is.
    pub fn only_known(&self) -> Option<Known> {
        if let [Stage::Known(known)] = self.0[..] { Some(known) } else { None }
    }

    /// Whether some stage has a regex engine read all the text, which is several times slower than any other way.
    pub fn is_slow(&self) -> bool {
        self.0.iter().any(|stage| matches!(stage, Stage::Delimited(delimited) if delimited.matcher.is_slow()))
    }

    /// Whether the pieces come out in the byte alphabet.
    pub fn spell_bytes(&self) -> bool {
        self.0.iter().any(|stage| matches!(stage, Stage::Spell))
    }

    /// The pieces of a text that is not empty, none of them empty, and the text that they are pieces of.
    pub fn split<'a, T: Track>(
        &self,
        source: Source<'a, T>,
        edges: Edges,
        scratch: &'a mut SplitScratch<T>,
    ) -> Result<(Source<'a, T>, &'a [Span])> {
        self.split_by(0..self.0.len(), source, edges, scratch)
    }

    /// The same by some of the stages.
    fn split_by<'a, T: Track>(
        &self,
        stages: Range<usize>,
        source: Source<'a, T>,
        edges: Edges,
        SplitScratch { texts: [current, other], spans: [pieces, finer], known }: &'a mut SplitScratch<T>,
    ) -> Result<(Source<'a, T>, &'a [Span])> {
        let mut rewritten = false;
        pieces.clear();
        pieces.push([0, source.text.len() as u32]);
        for (stage, index) in self.0[stages.clone()].iter().zip(stages.start as u8..) {
            let input = if rewritten { current.source() } else { source };
            let resumed = edges.resumed.is_some_and(|stages| index < stages);
            finer.clear();
            other.clear();
            match stage {
                _ if IS_LITE && !matches!(stage, Stage::Known(_)) => unreachable!("`new` refuses the others"),
                Stage::Metaspace(options) => {
                    let spaceless = matches!(self.0[..usize::from(index)], [.., Stage::Words(_)]);
                    marked::metaspace(options, input, pieces, [resumed, spaceless], other, finer);
                }
                Stage::PrefixSpace => marked::prefix_space(input, pieces, resumed, other, finer),
                Stage::Spell => marked::spell(input, pieces, other, finer),
                Stage::Delimited(delimited) => delimited.split_all(input.text, pieces, finer)?,
                _ => pieces.iter().for_each(|&[start, end]| {
                    stage.split_piece(input.text.slice(start as usize..end as usize), start, known, finer);
                }),
            }
            if !other.is_empty() {
                other.finish()?;
                std::mem::swap(current, other);
                rewritten = true;
            }
            std::mem::swap(pieces, finer);
        }
        Ok((if rewritten { current.source() } else { source }, pieces))
    }
}

impl Stage {
    /// Appends the parts of `piece`, which lies at `base`.
    fn split_piece(&self, piece: Text, base: u32, scratch: &mut known::KnownScratch, out: &mut Buffer<Span>) {
        match self {
            Self::Known(known) => _ = known::split(*known, (piece, piece.len()), base, scratch, out),
            _ if IS_LITE => {}
            Self::Words(isolated) => words::by_whitespace(piece, base, *isolated, &mut scratch.classes, out),
            Self::WordsAndSymbols => words::by_kind(&piece, base, out),
            Self::Scripts => words::by_script(&piece, base, out),
            Self::FixedLength(chars) => words::by_length(&piece, base, *chars, out),
            Self::Metaspace(_) | Self::PrefixSpace | Self::Spell | Self::Delimited(_) => {
                unreachable!("these take all pieces at once")
            }
        }
    }
}
