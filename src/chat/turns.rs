//! Finds each message in a rendered chat, and the tokens that the assistant generates.
//!
//! A message's turn is what the template wrote while its loop was at that message. The assistant generates its turn
//! from the end of the generation prompt to the end-of-turn token:
//!
//! ```text
//! <|im_start|>assistant\n Hello <|im_end|> \n
//! '-- generation prompt -' '--- mask ----'
//! ```

use std::ops::Range;

use minijinja::Value;

use super::renderer::Renderer;
use super::traced::{Origin, Traced};
use crate::error::{Error, Result};
use crate::text::Span;
use crate::tokenizer::Tokenizer;
use crate::tokenizer::offsets::Tracked;

/// The mask, and each message's range of tokens.
pub fn find(
    renderer: &Renderer,
    tokenizer: &Tokenizer,
    text: &Traced,
    tokens: &Tracked,
) -> Result<(Vec<u8>, Vec<Span>)> {
    let layout = Layout::new(renderer, tokenizer, text, tokens);
    let has_blocks = renderer.template.program.has_generation_blocks();
    let generated = if has_blocks {
        text.stretches(0..text.len()).filter(|(_, origin)| origin.generated).map(|(range, _)| range).collect()
    } else {
        layout.generated()?
    };
    let mut mask = vec![0; tokens.ids.len()];
    generated.into_iter().for_each(|range| mask[layout.tokens_in(range)].fill(1));
    if !mask.contains(&1) {
        let why = if has_blocks {
            "no generation block of the template wrote anything"
        } else {
            "no assistant's message is in the text"
        };
        return Err(Error::ChatTemplate(format!(
            "the assistant's mask would be empty, since {why}: add an assistant's message, or use encodeChat"
        )));
    }
    Ok((mask, layout.spans()))
}

/// Takes a message out of the mask, with the token that it stops at, which may be the first of the next turn.
pub fn unmask(mask: &mut [u8], [start, end]: Span) {
    let (own, later) = mask[start as usize..].split_at_mut((end - start) as usize);
    if own.last() == Some(&1) {
        later.iter_mut().take(1).for_each(|bit| *bit = 0);
    }
    own.fill(0);
}

/// The token at which the assistant stops.
pub struct Stop {
    /// Its place among the tokens.
    pub token: usize,
    /// It is the first token of the next turn, as GLM's `<|user|>` is.
    pub opens_next: bool,
}

/// Where the assistant stops in the turn of `message`, if that is at a control token. Its own text ends at the byte
/// `from`, and `tokens` need only cover the text from there to the next message's.
pub fn stop(
    renderer: &Renderer,
    tokenizer: &Tokenizer,
    text: &Traced,
    tokens: &Tracked,
    message: usize,
    from: usize,
) -> Option<Stop> {
    let layout = Layout::new(renderer, tokenizer, text, tokens);
    let part = layout.turns[message].parts.iter().find(|part| part.end >= from)?;
    let (end, late) = layout.end(message, from.max(part.start)..part.end, part).ok()?;
    let end = late.as_ref().map_or(end, |late| late.end);
    let token = layout.tokens_in(end.checked_sub(1)?..end).next().filter(|&token| layout.is_control(token))?;
    Some(Stop { token, opens_next: late.is_some() })
}

/// Where one message is in the text.
#[derive(Clone, Default)]
struct Turn {
    /// What was written for it, in order. Another message's turn may lie in between.
    parts: Vec<Range<usize>>,
    /// From the first of its own text to the last. Its role does not count.
    quoted: Option<Range<usize>>,
}

impl Turn {
    fn extent(&self) -> Option<Range<usize>> {
        Some(self.parts.first()?.start..self.parts.last()?.end)
    }
}

/// The message whose own text this is.
pub fn quoting(origin: Origin) -> Option<usize> {
    origin.quotes.filter(|_| !origin.trusted).map(|message| message as usize)
}

fn cover(covered: &mut Option<Range<usize>>, range: Range<usize>) {
    covered.get_or_insert(range.clone()).end = range.end;
}

fn turns(text: &Traced, count: usize) -> Vec<Turn> {
    // Each stretch with the message that it was written for, and whether any of that message's own text is in it.
    let mut stretches: Vec<(Range<usize>, Option<usize>, bool)> = Vec::new();
    for (range, origin) in text.stretches(0..text.len()) {
        let owner = origin.turn.map(|message| message as usize).or(quoting(origin));
        let has_own = owner.is_some() && quoting(origin) == owner;
        match stretches.last_mut() {
            Some(last) if last.1 == owner => (last.0.end, last.2) = (range.end, last.2 || has_own),
            _ => stretches.push((range, owner, has_own)),
        }
    }
    // In one message's turn, a template may look through the others for a call's name or number. What it writes then
    // is part of that turn, unless it is all that is written of the other message.
    let mut longest = vec![0; count];
    for (range, owner, _) in &stretches {
        owner.iter().for_each(|&owner| longest[owner] = longest[owner].max(range.len()));
    }
    for at in 1..stretches.len().saturating_sub(1) {
        let [(_, before, _), (range, Some(owner), has_own), (_, after, _)] = &stretches[at - 1..=at + 1] else {
            continue;
        };
        if before.is_some() && before == after && !(*has_own && range.len() == longest[*owner]) {
            stretches[at].1 = *before;
        }
    }

    let mut turns = vec![Turn::default(); count];
    for (range, owner) in stretches.into_iter().filter_map(|(range, owner, _)| Some((range, owner?))) {
        let Turn { parts, quoted } = &mut turns[owner];
        let own = text.stretches(range.clone()).filter(|&(_, origin)| quoting(origin) == Some(owner));
        own.for_each(|(range, _)| cover(quoted, range));
        match parts.last_mut() {
            Some(last) if last.end == range.start => last.end = range.end,
            _ => parts.push(range),
        }
    }
    // A message with no turn of its own may be quoted in another's, as a system message is in the first user's.
    for (range, origin) in text.stretches(0..text.len()) {
        if let Some(turn) = quoting(origin).map(|message| &mut turns[message]).filter(|turn| turn.parts.is_empty()) {
            cover(&mut turn.quoted, range);
        }
    }
    turns
}

fn common_prefix(a: &[u8], b: &[u8]) -> usize {
    a.iter().zip(b).take_while(|(a, b)| a == b).count()
}

struct Layout<'a> {
    renderer: &'a Renderer<'a>,
    tokenizer: &'a Tokenizer,
    text: &'a Traced,
    tokens: &'a Tracked,
    messages: Vec<Value>,
    turns: Vec<Turn>,
}

impl<'a> Layout<'a> {
    fn new(renderer: &'a Renderer, tokenizer: &'a Tokenizer, text: &'a Traced, tokens: &'a Tracked) -> Self {
        let messages = renderer.variables.get("messages").and_then(|list| list.try_iter().ok());
        let messages: Vec<_> = messages.into_iter().flatten().collect();
        let turns = turns(text, messages.len());
        Self { renderer, tokenizer, text, tokens, messages, turns }
    }

    fn render_first(&self, count: usize, prompt: bool) -> Option<Traced> {
        let messages = Value::from(self.messages[..count].to_vec());
        self.renderer.with([("messages", messages), ("add_generation_prompt", prompt.into())]).ok()
    }

    fn follows_result(&self, message: usize) -> bool {
        message > 0 && self.has_role(message - 1, &["tool", "function", "ipython", "observation"])
    }

    fn bytes_of(&self, token: usize) -> Range<usize> {
        let [start, end] = self.tokens.offsets[token];
        start as usize..end as usize
    }

    fn field(&self, message: usize, name: &str) -> Value {
        self.messages[message].get_attr(name).unwrap_or_default()
    }

    fn has_role(&self, message: usize, roles: &[&str]) -> bool {
        self.field(message, "role")
            .as_str()
            .is_some_and(|role| roles.iter().any(|known| known.eq_ignore_ascii_case(role)))
    }

    fn assistants(&self) -> impl Iterator<Item = usize> {
        (0..self.messages.len()).filter(|&message| self.has_role(message, &["assistant", "model", "chatbot", "bot"]))
    }

    fn calls(&self, message: usize) -> bool {
        ["tool_calls", "function_call"].iter().any(|name| self.field(message, name).is_true())
    }

    /// The tokens that have a byte of `range`.
    fn tokens_in(&self, range: Range<usize>) -> Range<usize> {
        let offsets = &self.tokens.offsets;
        let first = offsets.partition_point(|&[_, end]| end as usize <= range.start);
        let end = offsets.partition_point(|&[start, _]| (start as usize) < range.end);
        first..if range.is_empty() { first } else { end.max(first) }
    }

    fn is_control(&self, token: usize) -> bool {
        self.renderer.template.controls.has(self.tokens.ids[token])
    }

    fn is_special(&self, token: usize) -> bool {
        let id = self.tokens.ids[token];
        self.tokenizer.kind_of(id) == Some("special") || self.tokenizer.definition().pipeline.roles.eos == Some(id)
    }

    /// A tag such as `</tool_call>` cannot, even if it is flagged special.
    fn can_end_turn(&self, token: usize) -> bool {
        let id = self.tokens.ids[token];
        let definition = self.tokenizer.definition();
        let [start, end] = self.tokens.offsets[token].map(|at| at as usize);
        let is_tag =
            self.text.get(start..end).is_some_and(|text| text.trim().starts_with("</") && text.trim() != "</s>");
        definition.pipeline.roles.eos == Some(id) || (self.is_special(token) && !is_tag)
    }

    fn spans(&self) -> Vec<Span> {
        let mut extents: Vec<_> = self.turns.iter().map(|turn| turn.extent().or_else(|| turn.quoted.clone())).collect();
        // What comes before the loop is the frame of the system message that stands in it.
        if let [Some(first), others @ ..] = &mut extents[..]
            && self.has_role(0, &["system", "developer"])
            && let Some(next) = others.iter().flatten().map(|other| other.start).min().filter(|&next| next >= first.end)
        {
            *first = 0..next;
        }
        let mut end = 0;
        let span = |extent: Option<Range<usize>>| {
            let tokens = extent.map_or(end..end, |extent| self.tokens_in(extent));
            end = tokens.end;
            [tokens.start as u32, tokens.end as u32]
        };
        extents.into_iter().map(span).collect()
    }

    /// What the template writes to make the assistant speak, as it does before this answer.
    fn generation_prompt(&self, answer: usize) -> Option<Vec<u8>> {
        let without = self.render_first(answer, false)?;
        let with = self.render_first(answer, true)?;
        // Some templates write it whether they are asked to or not, and some inside the last turn.
        let turns = with.stretches(0..with.len()).filter(|(_, origin)| origin.turn.is_some());
        let after_turns = turns.last().map_or(with.len(), |(range, _)| range.end);
        let start = common_prefix(without.as_bytes(), with.as_bytes()).min(after_turns);
        Some(with.as_bytes()[start..].to_vec()).filter(|prompt| !prompt.is_empty())
    }

    /// For a template with no generation prompt: what it writes in front of an answer that is only text.
    fn header(&self) -> Option<Vec<u8>> {
        self.assistants().filter(|&message| message > 0 && !self.calls(message)).find_map(|message| {
            let turn = &self.turns[message];
            Some(self.text.as_bytes()[turn.extent()?.start..turn.quoted.as_ref()?.start].to_vec())
        })
    }

    /// The bytes that the assistant generates.
    fn generated(&self) -> Result<Vec<Range<usize>>> {
        let first = self.assistants().find(|&message| message > 0);
        let prompt =
            first.and_then(|first| self.generation_prompt(first)).or_else(|| self.header()).unwrap_or_default();
        // After results it may be another: DeepSeek's is the token that closes them.
        let after_results = self.assistants().find(|&message| self.follows_result(message));
        let after_results = after_results.and_then(|answer| self.generation_prompt(answer));
        let mut generated: Vec<Range<usize>> = Vec::new();
        for message in self.assistants() {
            let Turn { parts, quoted } = &self.turns[message];
            let Some(mut extent) = self.turns[message].extent() else {
                // A template may leave a message out, or join it to the answer before it.
                let is_masked = |own: &Range<usize>| {
                    generated.last().is_some_and(|last| last.contains(&own.start) && own.end <= last.end)
                };
                if !quoted.as_ref().is_none_or(is_masked) {
                    return Err(unknown(message));
                }
                continue;
            };
            let own = quoted.clone().unwrap_or(extent.end..extent.start);
            let after = &self.text.as_bytes()[own.end..];
            if self.renderer.variables.get("add_generation_prompt").is_some_and(Value::is_true)
                && after.ends_with(&prompt)
                && after.len() > prompt.len()
            {
                extent.end = extent.end.min(self.text.len() - prompt.len()).max(extent.start);
            }
            let lead = extent.start..own.start.min(extent.end);
            let mut start = self.start(message, lead.clone(), &prompt)?;
            if let Some(prompt) = after_results.as_ref().filter(|_| self.follows_result(message)) {
                start = start.max(self.start(message, lead, prompt).unwrap_or(start));
            }
            let (end, late) = self.end(message, own.end.max(start).min(extent.end)..extent.end, &extent)?;
            // Results may lie inside the turn of their call, and the assistant stops for them too.
            let inner = parts.iter().filter(|part| part.end < end);
            generated.extend(inner.filter_map(|part| self.asks_for_result(message, part.end)));
            generated.extend(parts.iter().map(|part| part.start.max(start)..part.end.min(end)).chain(late));
        }
        Ok(generated)
    }

    /// Where the assistant starts to generate in `lead`, the part of its turn before its own text. An earlier turn may
    /// have only the start of the prompt: without the `<think>`, say.
    fn start(&self, message: usize, lead: Range<usize>, prompt: &[u8]) -> Result<usize> {
        let bytes = &self.text.as_bytes()[..lead.end];
        let others = self.text.stretches(lead.clone()).filter(|&(_, origin)| quoting(origin).is_some());
        let after_others = others.last().map(|(range, _)| range.end);
        // The prompt may begin with the end of the turn before.
        let from = after_others.unwrap_or(lead.start.saturating_sub(prompt.len()));
        // A match that is not whole counts at the start, or if it is most of the prompt.
        let matches = (from..lead.end).map(|at| (common_prefix(&bytes[at..], prompt), at));
        let matches = matches
            .filter(|&(len, at)| len > 0 && at + len > lead.start && (at == lead.start || 2 * len > prompt.len()));
        match matches.min_by_key(|&(len, _)| std::cmp::Reverse(len)) {
            Some((len, at)) => Ok(at + len),
            None if after_others.is_some() => Err(unknown(message)),
            None => Ok(lead.start),
        }
    }

    /// The token at the byte `at`, if it is the one that the template ends a call with while the call has no result.
    /// The model writes Gemma 4's `<|tool_response>`, though it is the start of the result.
    fn asks_for_result(&self, message: usize, at: usize) -> Option<Range<usize>> {
        let next = self.tokens_in(at..at + 1).next().filter(|&token| self.calls(message) && self.is_control(token))?;
        let bytes = self.bytes_of(next);
        let is_asked = bytes.start == at && self.renderer.call_ending.ends_with(self.text.get(bytes.clone())?);
        is_asked.then_some(bytes)
    }

    /// Where the assistant stops in `closing`, the part of its turn after its own text. Some models end a turn with the
    /// token that starts the next, and then that is given too.
    fn end(&self, message: usize, closing: Range<usize>, turn: &Range<usize>) -> Result<(usize, Option<Range<usize>>)> {
        if let Some(late) = self.asks_for_result(message, closing.end) {
            return Ok((closing.end, Some(late)));
        }
        let written = self.text.get(closing.clone()).map_or(closing.len(), |closing| closing.trim_end().len());
        // A tag that closes a call is a control token too, but does not end the turn.
        let last = self.tokens_in(closing.clone()).rfind(|&token| self.is_control(token));
        if let Some(last) = last.filter(|&last| !self.calls(message) || self.can_end_turn(last)) {
            return Ok((self.bytes_of(last).end, None));
        }
        let rest = self.text.get(closing.end..).unwrap_or_default();
        let next = self.text.len() - rest.trim_start().len();
        if let Some(next) = self.tokens_in(next..next + 1).next().filter(|&token| self.is_special(token)) {
            return Ok((closing.end, Some(closing.end..self.bytes_of(next).end)));
        }
        // Outside a loop over the messages, nothing tells the end of this turn from the start of the next.
        let is_in_loop = self.text.stretches(turn.clone()).any(|(_, origin)| origin.turn.is_some());
        if !is_in_loop && !rest.is_empty() {
            return Err(unknown(message));
        }
        Ok((if written == 0 { closing.end } else { closing.start + written }, None))
    }
}

fn unknown(message: usize) -> Error {
    Error::ChatTemplate(format!(
        "the chat template does not show where the turn of messages[{message}] starts and ends: put \
         {{% generation %}} and {{% endgeneration %}} around what the assistant generates"
    ))
}
