//! The splitters, compiled into stages. Each stage takes all the pieces of a block and leaves finer ones; the few
//! that change the text too write it anew.

mod delimited;
mod known;
mod marked;
mod window;
mod words;

use crate::definition::patterns::{self, Known};
use crate::definition::{Behavior, Metaspace, Splitter, Storage, byte_alphabet};
use crate::error::{Result, invalid_model};
use crate::search::matcher::Matcher;
use crate::text::rewrite::{Edges, Rewritten, Source, Track};
use crate::text::unicode;
use crate::text::{Buffer, Span, Text};
use delimited::Delimited;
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

/// What a stage does where a text is cut between two characters.
pub enum Verdict {
    /// A piece ends there anyway.
    Restarts,
    /// The piece goes on, with these characters on each side, and nothing else changes.
    GoesOn(char, char),
    Unknown,
}

pub struct Splitters(Vec<Stage>);

#[derive(Default)]
pub struct Scratch<T> {
    texts: [Rewritten<T>; 2],
    spans: [Buffer<Span>; 2],
    known: known::Scratch,
}

impl<T: Track> Scratch<T> {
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
                    delimited(Matcher::Chars(char::is_numeric), behavior)
                }
                Splitter::Punctuation { behavior } => {
                    delimited(Matcher::Chars(|char| unicode::class(char.into()) & unicode::PUNCTUATION != 0), *behavior)
                }
                &Splitter::Split { ref pattern, behavior, invert } => {
                    Stage::Delimited(Delimited { matcher: Matcher::new(pattern)?, behavior, invert })
                }
            });
        }
        if stages.len() > usize::from(Edges::AFTER_RULE) {
            return Err(invalid_model!("there are {} splitting stages, over the limit of 254", stages.len()));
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

    /// The pattern, if a known one is all there is.
    pub fn only_known(&self) -> Option<Known> {
        if let [Stage::Known(known)] = self.0[..] { Some(known) } else { None }
    }

    /// Whether some stage needs a regex engine, which is several times slower than any other.
    pub fn runs_regex(&self) -> bool {
        self.0.iter().any(|stage| matches!(stage, Stage::Delimited(Delimited { matcher: Matcher::Regex(_), .. })))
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
        Scratch { texts: [current, other], spans: [pieces, finer], known }: &'a mut Scratch<T>,
    ) -> Result<(Source<'a, T>, &'a [Span])> {
        let mut rewritten = false;
        pieces.clear();
        pieces.push([0, source.text.len() as u32]);
        for (stage, index) in self.0.iter().zip(0..) {
            let input = if rewritten { current.source() } else { source };
            let resumed = edges.resumed.is_some_and(|stages| index < stages);
            finer.clear();
            other.clear();
            match stage {
                Stage::Metaspace(options) => {
                    let spaceless = matches!(self.0[..usize::from(index)], [.., Stage::Words(_)]);
                    marked::metaspace(options, input, pieces, [resumed, spaceless], other, finer);
                }
                Stage::PrefixSpace => marked::prefix_space(input, pieces, resumed, other, finer),
                Stage::Spell => marked::spell(input, pieces, other, finer),
                _ => pieces.iter().try_for_each(|&[start, end]| {
                    stage.split_piece(input.text.slice(start as usize..end as usize), start, known, finer)
                })?,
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

    /// Follows a cut between two characters through the stages. With `Restarts`, the number of stages that it took.
    pub fn verdict(&self, mut before: char, mut after: char) -> (Verdict, u8) {
        for (stage, count) in self.0.iter().zip(1..) {
            match stage.verdict(before, after) {
                Verdict::GoesOn(first, second) => (before, after) = (first, second),
                verdict => return (verdict, count),
            }
        }
        (Verdict::GoesOn(before, after), Edges::AT_JUNCTION)
    }

    /// The first stage, if it must read a text from its start to say where pieces end.
    pub fn searching_stage(&self) -> Option<&Delimited> {
        match self.0.first() {
            Some(Stage::Delimited(stage)) if stage.matcher.test(' ').is_none() => Some(stage),
            _ => None,
        }
    }
}

impl Stage {
    /// Appends the parts of `piece`, which lies at `base`.
    fn split_piece(&self, piece: Text, base: u32, scratch: &mut known::Scratch, out: &mut Buffer<Span>) -> Result<()> {
        match self {
            Self::Known(known) => _ = known::split(*known, (piece, piece.len()), base, scratch, out),
            Self::Words(isolated) => words::by_whitespace(piece, base, *isolated, &mut scratch.classes, out),
            Self::Delimited(delimited) => delimited.split(piece, base, out)?,
            Self::WordsAndSymbols => words::by_kind(&piece, base, out),
            Self::Scripts => words::by_script(&piece, base, out),
            Self::FixedLength(chars) => words::by_length(&piece, base, *chars, out),
            Self::Metaspace(_) | Self::PrefixSpace | Self::Spell => unreachable!("these rewrite all pieces at once"),
        }
        Ok(())
    }

    fn verdict(&self, before: char, after: char) -> Verdict {
        let restarts_if = |restarts| if restarts { Verdict::Restarts } else { Verdict::GoesOn(before, after) };
        let restarts_only_if = |restarts| if restarts { Verdict::Restarts } else { Verdict::Unknown };
        match self {
            Self::Known(known) => restarts_only_if(known::restarts_between(*known, before, after)),
            Self::Words(isolated) => {
                let classes = unicode::class(before.into()) | unicode::class(after.into());
                restarts_if(classes & (unicode::SPACE | isolated) != 0)
            }
            Self::Delimited(delimited) => delimited.verdict(before, after),
            Self::WordsAndSymbols => {
                restarts_if(words::kind(before).is_none_or(|kind| Some(kind) != words::kind(after)))
            }
            Self::Scripts => {
                restarts_only_if(unicode::script(before).zip(unicode::script(after)).is_some_and(|(a, b)| a != b))
            }
            Self::FixedLength(_) => Verdict::Unknown,
            Self::Metaspace(options) => {
                let [before, after] = [before, after].map(|char| if char == ' ' { options.replacement } else { char });
                if options.split && after == options.replacement {
                    Verdict::Restarts
                } else {
                    Verdict::GoesOn(before, after)
                }
            }
            Self::PrefixSpace => Verdict::GoesOn(before, after),
            Self::Spell => {
                let [before, after] = [before, after].map(|char| byte_alphabet::spell(char.to_string().as_bytes()));
                before.chars().last().zip(after.chars().next()).map_or(Verdict::Unknown, |(a, b)| Verdict::GoesOn(a, b))
            }
        }
    }
}
