//! Fits a chat to a budget of tokens by leaving out what is oldest.

use std::ops::Range;

use foldhash::HashMap;

use super::conversation::{Conversation, Message, Speaker, function_of, is_parts, text_of};
use super::json::{Json, Spacing};
use crate::error::{Error, Result};

/// A first guess at what a template adds to a message.
const FRAME_TOKENS: usize = 4;

/// How many counts follow the guesses, before every other one halves what is left to search.
const TRUSTED_GUESSES: usize = 4;

/// What may be left out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Unit {
    Turns,
    /// Also an assistant's message with the results of its calls, inside a turn.
    Steps,
}

/// The part of a chat that is kept beside its leading system messages. Both are ranges of the inner messages.
#[derive(Clone)]
struct Selection {
    /// The start of a turn whose older steps are left out, up to its first step.
    opening: Range<usize>,
    rest: Range<usize>,
}

/// Whether a message is a user's own, and no result in a user's message as Qwen has them.
fn is_users(message: &Message) -> bool {
    matches!(message.role(), "user" | "human") && !is_result(message)
}

fn is_result(message: &Message) -> bool {
    let is_wrapped = |text: &str| message.role() == "user" && text.starts_with("<tool_response>");
    message.speaker() == Speaker::Tool || message.content().as_text().is_some_and(is_wrapped)
}

/// For each message, whether the chat can be cut before it: no call and its result lie on both sides of the cut, and
/// no message of the caller's does.
fn cuts(messages: &[Message]) -> Vec<bool> {
    let mut callers = HashMap::default();
    let mut last_caller = usize::MAX;
    let mut answered = Vec::with_capacity(messages.len());
    for (at, message) in messages.iter().enumerate() {
        let caller = callers.get(&message.fields.get("tool_call_id").to_text(Spacing::COMPACT));
        answered.push(if is_result(message) { caller.copied().unwrap_or(last_caller) } else { usize::MAX });
        let ids = message.calls().iter().map(|call| call.get("id").to_text(Spacing::COMPACT));
        callers.extend(ids.filter(|id| !id.is_empty()).map(|id| (id, at)));
        if message.has_calls() {
            last_caller = at;
        }
    }
    let mut cuts = vec![false; messages.len()];
    let mut earliest = usize::MAX;
    for at in (0..messages.len()).rev() {
        earliest = earliest.min(answered[at]);
        cuts[at] = earliest >= at && (at == 0 || messages[at - 1].sources.end <= messages[at].sources.start);
    }
    cuts
}

/// The selections to choose from, the shortest first. Each has all that the one before it has.
fn selections(messages: &[Message], first: usize, unit: Unit) -> Vec<Selection> {
    let cuts = cuts(messages);
    let mut selections = Vec::new();
    // The turn that the loop is in, up to its first step if that has come.
    let mut turn = None;
    let mut opening = None;
    for (at, message) in messages.iter().enumerate().skip(first).filter(|&(at, _)| cuts[at]) {
        if is_users(message) {
            turn = Some(at);
            opening = None;
            selections.push(Selection { opening: at..at, rest: at..messages.len() });
        } else if message.speaker() == Speaker::Assistant && unit == Unit::Steps {
            match &opening {
                Some(opening) => {
                    selections.push(Selection { opening: Range::clone(opening), rest: at..messages.len() })
                }
                // An agent may be started by its system message alone.
                None => opening = Some(turn.unwrap_or(first)..at),
            }
        }
    }
    if turn.is_none() {
        selections.insert(0, Selection { opening: first..first, rest: first..messages.len() });
    }
    selections.reverse();
    selections
}

pub struct Fitter<'c, 'a> {
    whole: &'c Conversation<'a>,
    /// The number of leading system messages.
    first: usize,
    selections: Vec<Selection>,
    unit: Unit,
}

impl<'c, 'a> Fitter<'c, 'a> {
    pub fn new(whole: &'c Conversation<'a>, unit: Unit) -> Self {
        let first = whole.messages.iter().take_while(|message| message.speaker() == Speaker::System).count();
        Self { whole, first, selections: selections(&whole.messages, first, unit), unit }
    }

    /// The inner messages of a selection. A system message between the steps that are left out stays.
    fn ranges(&self, selection: usize) -> Vec<Range<usize>> {
        let Selection { opening, rest } = self.selections[selection].clone();
        let between = (opening.end..rest.start).filter(|&at| self.whole.messages[at].speaker() == Speaker::System);
        let ranges = [0..self.first, opening.clone()].into_iter().chain(between.map(|at| at..at + 1));
        ranges.chain([rest]).collect()
    }

    /// Which of the caller's messages a selection has. One that gave no inner message stays with the step that follows it.
    pub fn kept(&self, selection: usize) -> Vec<bool> {
        let messages = &self.whole.messages;
        let mut kept = vec![false; self.whole.given];
        for range in self.ranges(selection) {
            let after_last = range.start.checked_sub(1).map_or(0, |last| messages[last].sources.end);
            let is_turn = messages.get(range.start).is_some_and(is_users) && range.start > self.first;
            let start = if is_turn { messages[range.start].sources.start } else { after_last };
            if range.end == messages.len() {
                kept[start..].fill(true);
            } else if let Some(last) = range.last() {
                kept[start..messages[last].sources.end].fill(true);
            }
        }
        kept
    }

    pub fn conversation(&self, selection: usize) -> Conversation<'a> {
        let messages = self.ranges(selection).into_iter().flat_map(|range| self.whole.messages[range].iter().cloned());
        let mut losses = self.whole.losses.clone();
        if !losses.0.is_empty() {
            let kept = self.kept(selection);
            losses.0.retain(|loss| loss.at.is_none_or(|at| kept[at]));
        }
        Conversation {
            untrained: Vec::new(),
            messages: messages.collect(),
            tools: self.whole.tools.clone(),
            given: self.whole.given,
            losses,
        }
    }

    /// The longest selection that `count` finds within the limit.
    ///
    /// Only the template knows what a selection costs, and asking costs a render. So each message is weighed by its own
    /// text, a line through the counts so far says at which weight the limit lies, and that selection is counted next.
    pub fn longest(
        &self,
        limit: usize,
        mut count: impl FnMut(usize) -> Result<usize>,
        count_text: impl Fn(&str) -> Result<usize>,
    ) -> Result<usize> {
        let least = count(0)?;
        if least > limit {
            let (what, fix) = match self.unit {
                Unit::Turns => ("the last turn", "shorten them, raise it, or pass drop: 'steps'"),
                Unit::Steps => ("the last turn's user message and newest step", "shorten them, or raise it"),
            };
            let message = format!("the system messages and {what} take {least} tokens, over the {limit} of maxTokens");
            return Err(Error::Limit(format!("{message}: {fix}")));
        }
        // For each selection, the weight that it adds to the shortest. Older messages are weighed only if they are reached.
        let mut weights = vec![0];
        let mut weight = |selection: usize| {
            while weights.len() <= selection {
                let added = self.selections[weights.len()].rest.start..self.selections[weights.len() - 1].rest.start;
                let added = self.whole.messages[added].iter().map(|message| weigh(message, &count_text));
                weights.push(weights[weights.len() - 1] + added.sum::<Result<usize>>()?);
            }
            Ok(weights[selection] as f64)
        };
        search(self.selections.len(), limit, least, &mut count, &mut weight)
    }
}

fn weigh(message: &Message, count_text: &impl Fn(&str) -> Result<usize>) -> Result<usize> {
    let content = message.content();
    let of_value =
        |value: &Json| value.as_text().map_or_else(|| count_text(&value.to_text(Spacing::COMPACT)), count_text);
    let own = match is_parts(content, message.speaker()) {
        true => content.items().iter().filter_map(text_of).map(count_text).sum::<Result<usize>>()?,
        false => of_value(content)?,
    };
    let calls = message.calls().iter().map(|call| of_value(function_of(call)));
    Ok(FRAME_TOKENS + own + calls.sum::<Result<usize>>()?)
}

/// A selection with its count.
#[derive(Clone, Copy)]
struct Counted {
    selection: usize,
    tokens: usize,
}

/// The last of `selections` selections whose count is within the limit. The first has `least` tokens, and is within it.
fn search(
    selections: usize,
    limit: usize,
    least: usize,
    count: &mut dyn FnMut(usize) -> Result<usize>,
    weight: &mut dyn FnMut(usize) -> Result<f64>,
) -> Result<usize> {
    let shortest = Counted { selection: 0, tokens: least };
    let mut fits = shortest;
    let mut over: Option<Counted> = None;
    for round in 0.. {
        let end = over.map_or(selections, |over| over.selection);
        if fits.selection + 1 >= end {
            break;
        }
        let [from, to] = over.map_or([shortest, fits], |over| [fits, over]);
        let rise = to.tokens as f64 - from.tokens as f64;
        let slope =
            if from.selection == to.selection { 1.0 } else { rise / (weight(to.selection)? - weight(from.selection)?) };
        let room = (limit - fits.tokens) as f64;
        let mut selection = fits.selection + 1;
        while selection + 1 < end && slope * (weight(selection + 1)? - weight(fits.selection)?) <= room {
            selection += 1;
        }
        if round >= TRUSTED_GUESSES && round % 2 == 0 {
            selection = ((fits.selection + end) / 2).min(2 * fits.selection + 1);
        }
        let counted = Counted { selection, tokens: count(selection)? };
        if counted.tokens <= limit { fits = counted } else { over = Some(counted) }
    }
    Ok(fits.selection)
}

#[cfg(test)]
mod tests {
    use super::search;

    #[test]
    fn the_search_takes_a_few_counts_and_a_few_more_where_the_weights_mislead() {
        let mut random = fastrand::Rng::with_seed(16);
        let weights: Vec<usize> = (0..1000).map(|_| random.usize(5..300)).collect();
        let framed: Vec<usize> = weights.iter().map(|weight| weight + 3).collect();
        let unrelated: Vec<usize> = weights.iter().map(|_| random.usize(1..900)).collect();
        for (costs, most) in [(framed, 4), (unrelated, 20)] {
            let total = |costs: &[usize], selection: usize| costs[..=selection].iter().sum::<usize>();
            for percent in [1, 10, 50, 99, 100] {
                let limit = total(&costs, 999) * percent / 100;
                let mut counts = 0;
                let mut count = |selection| {
                    counts += 1;
                    Ok(total(&costs, selection))
                };
                let found =
                    search(1000, limit, costs[0], &mut count, &mut |selection| Ok(total(&weights, selection) as f64));
                assert_eq!(found.ok(), (0..1000).rfind(|&selection| total(&costs, selection) <= limit));
                assert!(counts <= most, "{counts} counts");
            }
        }
    }
}
