//! Which of a tokenizer's added tokens are control tokens, and the guard that lets only a template write them.

use std::cell::{Cell, RefCell};
use std::ops::Range;

use foldhash::HashMap;

use super::traced::Traced;
use crate::definition::Definition;
use crate::error::{Error, Result};
use crate::text::Buffer;
use crate::tokenizer::Encoder;
use crate::tokenizer::offsets;
use crate::tokenizer::offsets::Tracked;
use crate::tokenizer::offsets::detailed;

const BRACKETS: [(char, char); 6] = [('<', '>'), ('[', ']'), ('◁', '▷'), ('⟨', '⟩'), ('【', '】'), ('＜', '＞')];

const BARS: [char; 2] = ['|', '｜'];

/// Tags that a vocabulary adds in order to write web pages with.
const HTML: &str = "a b blockquote body br caption code div em h1 h2 h3 h4 h5 h6 hr html i img li ol p pre s span \
    strong sub sup table tbody td tfoot th thead tr u ul";

/// For each id, whether it is a control token.
pub struct Controls(Vec<bool>);

impl Controls {
    pub fn new(definition: &Definition, template: &str) -> Self {
        let added = &definition.pipeline.added_tokens;
        let roles = { definition.pipeline.roles }.each().map(|(_, id)| *id);
        // `</s>` ends a sequence, unless it comes with the rest of HTML.
        let knows_html = added.iter().any(|token| token.content == "<b>");
        let is_marker = |text: &str| {
            let tag = text.strip_prefix('<').and_then(|text| text.strip_suffix('>'));
            let tag = tag.map(|tag| tag.trim_matches('/')).filter(|&tag| knows_html || tag != "s");
            if tag.is_some_and(|tag| HTML.split(' ').any(|name| name == tag)) {
                return false;
            }
            let is_in_brackets = BRACKETS.iter().any(|&(open, close)| text.starts_with(open) && text.ends_with(close));
            if !text.contains(char::is_alphanumeric) {
                // Gemma 4 quotes with `<|"|>`. Without a bar it is an operator, such as `<=>`.
                return is_in_brackets && text.contains(BARS);
            }
            // DeepSeek V4 puts its tags together from `｜DSML｜` and `<dsml:`.
            is_in_brackets
                || text.matches(BARS).count() >= 2
                || (text.starts_with('<') && text.ends_with(':'))
                || (text.contains(|char: char| char.is_ascii_punctuation()) && template.contains(text))
        };
        let mut flags = vec![false; added.iter().map(|token| token.id as usize + 1).max().unwrap_or(0)];
        for token in added {
            flags[token.id as usize] |=
                token.special || roles.contains(&Some(token.id)) || is_marker(token.content.trim());
        }
        Self(flags)
    }

    pub fn has(&self, id: u32) -> bool {
        self.0.get(id as usize) == Some(&true)
    }
}

/// The ids of a rendered chat. `encoder` must find all special tokens and add none.
pub fn encode(encoder: &Encoder, controls: &Controls, text: &Traced) -> Result<Buffer<u32>> {
    let guard = Guard::new(controls, text);
    let ids = offsets::encode_guarded(encoder, text, |id| controls.has(id), |id, range| guard.allows(id, range))?;
    guard.check(encoder.tokenizer().definition(), &ids).map(|()| ids)
}

/// The same ids, with their offsets.
pub fn track(encoder: &Encoder, controls: &Controls, text: &Traced) -> Result<Tracked> {
    let guard = Guard::new(controls, text);
    let tokens = detailed::track_trimmed(encoder, text, &|id, range| guard.allows(id, range))?;
    guard.check(encoder.tokenizer().definition(), &tokens.ids).map(|()| tokens)
}

/// Watches over the encoding of one rendered chat.
struct Guard<'a> {
    controls: &'a Controls,
    text: &'a Traced,
    /// The control tokens that it has let through, and where each starts.
    granted: RefCell<Vec<(u32, usize)>>,
    /// Where in the text's origins it has looked last.
    run: Cell<usize>,
}

impl<'a> Guard<'a> {
    fn new(controls: &'a Controls, text: &'a Traced) -> Self {
        Self { controls, text, granted: RefCell::default(), run: Cell::new(0) }
    }

    /// Whether the added token that was found at `range` may be a token.
    fn allows(&self, id: u32, range: Range<usize>) -> bool {
        if !self.controls.has(id) {
            return true;
        }
        let Some(token) = self.text.get(range.clone()) else { return false };
        // A normalizer may have given the token the whitespace beside it.
        let start = range.end - token.trim_start().len();
        let bare = if start == range.end { range.clone() } else { start..start + token.trim().len() };
        let is_trusted = !bare.is_empty() && self.text.is_trusted(bare, &self.run);
        self.granted.borrow_mut().extend(is_trusted.then_some((id, range.start)));
        is_trusted
    }

    /// Some models have their control tokens as ordinary pieces too, and make them out of plain text.
    fn check(self, definition: &Definition, ids: &[u32]) -> Result<()> {
        let mut granted = self.granted.into_inner();
        let found = ids.iter().filter(|&&id| self.controls.has(id) && Some(id) != definition.pipeline.roles.unk);
        // As a rule each token was asked about once, in the order of the text, and no other is among the ids.
        if granted.is_sorted_by(|a, b| a.1 < b.1) && found.clone().eq(granted.iter().map(|(id, _)| id)) {
            return Ok(());
        }
        let mut left = HashMap::<u32, usize>::default();
        granted.sort_unstable();
        granted.dedup();
        granted.into_iter().for_each(|(id, _)| *left.entry(id).or_default() += 1);
        for &id in found {
            let count = left.entry(id).or_default();
            *count = count.checked_sub(1).ok_or_else(|| {
                Error::ChatTemplate(format!(
                    "a message holds {:?}, which this model cannot encode except as a control token: remove it",
                    definition.spelled(id).unwrap_or_default()
                ))
            })?;
        }
        Ok(())
    }
}
