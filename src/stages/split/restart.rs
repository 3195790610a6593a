//! What the splitters do where a text is cut in two. Each stage ends a piece there anyway, or leaves the question
//! to the next stage, or cannot tell.

use super::{SplitScratch, Splitters, Stage, known, words};
use crate::definition::byte_alphabet;
use crate::error::Result;
use crate::platform::lite::IS_LITE;
use crate::text::rewrite::{Edges, FirstChar, Source};
use crate::text::unicode;

/// What a stage does where a text is cut between two characters.
#[derive(PartialEq, Eq)]
pub enum Verdict {
    /// A piece ends there anyway.
    Restarts,
    /// The piece goes on, with these characters on each side, and nothing else changes.
    GoesOn(char, char),
    Unknown,
}

impl Splitters {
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

    /// Whether [`Self::verdict`] can never tell, since the first stage has to search the text from its start.
    pub fn start_with_search(&self) -> bool {
        matches!(self.0.first(), Some(Stage::Delimited(stage)) if stage.searches())
    }

    /// [`Self::verdict`] for any stages. `left` is all that they are given in front of the cut, and has these edges.
    /// `right` is a start of what follows.
    pub fn searched_verdict(&self, left: &str, right: &str, edges: Edges) -> Result<(Verdict, u8)> {
        let verdict = self.follow_piece(left, right, edges, false)?;
        // Metaspace may give a prefix only to what comes from the text's first character. That is not tracked here,
        // so the verdict must hold whether or not the piece does.
        let may_be_first = edges.resumed.is_none() && self.0.iter().any(|stage| matches!(stage, Stage::Metaspace(_)));
        if may_be_first && self.follow_piece(left, right, edges, true)? != verdict {
            return Ok((Verdict::Unknown, 0));
        }
        Ok(verdict)
    }

    /// Narrows the two sides, stage by stage, to the one piece that the cut lies in.
    fn follow_piece(&self, left: &str, right: &str, mut edges: Edges, is_first: bool) -> Result<(Verdict, u8)> {
        let mut left = left.to_owned();
        let mut right = right.to_owned();
        let mut scratch = SplitScratch::default();
        let touching = |left: &str, right: &str| left.chars().next_back().zip(right.chars().next());
        for (index, stage) in self.0.iter().enumerate() {
            let Some((before, after)) = touching(&left, &right) else { break };
            let verdict = match stage {
                Stage::Delimited(stage) if !IS_LITE && stage.searches() => {
                    stage.searched_verdict(&left, &mut right, before, after)?
                }
                _ => stage.verdict(before, after),
            };
            if !matches!(verdict, Verdict::GoesOn(..)) {
                return Ok((verdict, index as u8 + 1));
            }

            let first_char = FirstChar(if is_first { left.len() } else { 0 });
            let source = Source::new(left.as_str().into(), &first_char);
            let (source, pieces) = self.split_by(index..index + 1, source, edges, &mut scratch)?;
            let [start, end] = pieces.last().copied().unwrap_or_default();
            // Only a block's first piece can be the rest of an earlier one.
            edges.resumed = edges.resumed.filter(|_| start == 0);
            left = source.text[start as usize..end as usize].to_owned();

            let source = Source::new(right.as_str().into(), &FirstChar(0));
            let resumed = Edges { resumed: Some(Edges::AT_JUNCTION), more: true };
            let (source, pieces) = self.split_by(index..index + 1, source, resumed, &mut scratch)?;
            let [start, end] = pieces.first().copied().unwrap_or_default();
            right = source.text[start as usize..end as usize].to_owned();
        }
        let verdict =
            touching(&left, &right).map_or(Verdict::Unknown, |(before, after)| Verdict::GoesOn(before, after));
        Ok((verdict, Edges::AT_JUNCTION))
    }
}

impl Stage {
    fn verdict(&self, before: char, after: char) -> Verdict {
        let restarts_if = |restarts| if restarts { Verdict::Restarts } else { Verdict::GoesOn(before, after) };
        let restarts_only_if = |restarts| if restarts { Verdict::Restarts } else { Verdict::Unknown };
        match self {
            Self::Known(known) if known::goes_on_between(*known, before, after) => Verdict::GoesOn(before, after),
            Self::Known(known) => restarts_only_if(known::restarts_between(*known, before, after)),
            _ if IS_LITE => Verdict::Unknown,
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
