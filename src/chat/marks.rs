//! Tells the template's own control tokens from look-alikes. The template is run a second time with a mark before
//! each character of the control tokens in its literals. The mark is a character that occurs nowhere in the chat, so
//! no message can supply it, however the template cuts and joins the messages.

use std::cell::RefCell;
use std::collections::HashSet;
use std::ops::Range;
use std::sync::Arc;

use minijinja::Value;
use minijinja::value::{Kwargs, Tuple, ValueKind};

use super::budget;
use super::controls::Controls;
use crate::error::{Error, Result};

/// The roles that may be the middle of a token whose two ends are the template's.
const ROLES: [&str; 12] = [
    "system",
    "developer",
    "user",
    "human",
    "assistant",
    "model",
    "bot",
    "chatbot",
    "tool",
    "function",
    "ipython",
    "observation",
];

/// Private use: no case mapping or trimming makes or changes these.
const CANDIDATES: Range<char> = '\u{f0000}'..'\u{10fffe}';

thread_local! {
    /// The marker of the template that is running, on its second run.
    pub static MARKER: RefCell<Option<Marker>> = const { RefCell::new(None) };
}

#[derive(Clone)]
pub struct Marker {
    mark: char,
    controls: Arc<Controls>,
}

pub fn current() -> Option<char> {
    MARKER.with_borrow(|marker| marker.as_ref().map(|marker| marker.mark))
}

/// A literal of the template's, as this run is to see it.
pub fn literal(value: &Value) -> Result<Value, minijinja::Error> {
    budget::work(value.as_str().map_or_else(|| budget::size(value), |text| Ok(text.len()))?)?;
    Ok(MARKER.with_borrow(|marker| marker.as_ref().map_or_else(|| value.clone(), |marker| marker.mark(value))))
}

/// A string, or a list of strings, without marks: for comparing.
pub fn plain(value: &Value) -> Value {
    let Some(mark) = current() else { return value.clone() };
    let unmarked = |value: Value| match value.as_str() {
        Some(text) if text.contains(mark) => text.replace(mark, "").into(),
        _ => value,
    };
    match value.kind() {
        ValueKind::Seq => map_items(value, unmarked),
        _ => unmarked(value.clone()),
    }
}

fn map_items(sequence: &Value, change: impl Fn(Value) -> Value) -> Value {
    let items: Vec<_> = sequence.try_iter().into_iter().flatten().map(change).collect();
    if sequence.is_tuple() { Tuple::new(items).into() } else { items.into() }
}

impl Marker {
    pub fn new(controls: Arc<Controls>, texts: &[&str]) -> Result<Self> {
        let chars = texts.iter().flat_map(|text| text.chars());
        let taken: HashSet<_> = chars.filter(|char| CANDIDATES.contains(char)).collect();
        let mark = { CANDIDATES }.find(|char| !taken.contains(char)).ok_or_else(|| {
            Error::ChatTemplate("the chat holds every private-use character, and one must be free: remove some".into())
        })?;
        Ok(Self { mark, controls })
    }

    pub fn mark(&self, value: &Value) -> Value {
        let keys = || value.try_iter().into_iter().flatten();
        let pairs = || keys().map(|key| (key.clone(), self.mark(&value.get_item(&key).unwrap_or_default())));
        match value.kind() {
            ValueKind::String => self.mark_text(value.as_str().unwrap_or_default()).unwrap_or_else(|| value.clone()),
            ValueKind::Seq => map_items(value, |item| self.mark(&item)),
            ValueKind::Map if value.is_kwargs() => {
                pairs().map(|(key, item)| (key.to_string(), item)).collect::<Kwargs>().into()
            }
            ValueKind::Map => Value::from_pairs(pairs()),
            _ => value.clone(),
        }
    }

    fn mark_text(&self, text: &str) -> Option<Value> {
        let found = Some(self.controls.find(text)).filter(|found| !found.is_empty())?;
        let mut is_marked = vec![false; text.len()];
        found.into_iter().for_each(|range| is_marked[range].fill(true));
        let chars = text.char_indices().flat_map(|(at, char)| [is_marked[at].then_some(self.mark), Some(char)]);
        Some(chars.flatten().collect::<String>().into())
    }

    /// Reads the marks off the second run, which must otherwise have given the `text` of the first.
    pub fn origins<'a>(&self, marked: &str, text: &'a str) -> Result<Origins<'a>> {
        let (mut is_marked, mut rest) = (vec![false; text.len()], Some(text));
        for (index, part) in marked.split(self.mark).enumerate() {
            let Some(after) = rest.and_then(|rest| rest.strip_prefix(part)) else {
                rest = None;
                break;
            };
            let at = text.len() - after.len() - part.len();
            let len = part.chars().next().filter(|_| index > 0).map_or(0, char::len_utf8);
            is_marked[at..at + len].fill(true);
            rest = Some(after);
        }
        if rest == Some("") {
            return Ok(Origins { text, is_marked });
        }
        Err(Error::ChatTemplate(
            "this chat template takes control tokens apart, so its own cannot be told from those in messages: \
            if you trust the messages, encode applyChatTemplate's text with parseSpecialTokens"
                .into(),
        ))
    }
}

/// For each byte of a rendered text, whether the template wrote it as part of a control token.
pub struct Origins<'a> {
    text: &'a str,
    is_marked: Vec<bool>,
}

impl Origins<'_> {
    /// Whether the token found at `range` is the template's.
    pub fn is_templates(&self, range: Range<usize>) -> bool {
        let Some(token) = self.text.get(range.clone()) else { return false };
        // A token may have taken the whitespace beside it.
        let start = range.end - token.trim_start().len();
        let range = if start == range.end { range } else { start..start + token.trim().len() };
        let (token, is_marked) = (&self.text[range.clone()], &self.is_marked[range]);
        let (Some(first), Some(last)) = (is_marked.iter().position(|&is| !is), is_marked.iter().rposition(|&is| !is))
        else {
            return !token.is_empty();
        };
        first > 0 && last + 1 < token.len() && ROLES.iter().any(|role| role.eq_ignore_ascii_case(&token[first..=last]))
    }
}
