//! Goes on from a prompt and the ids that the model sampled, without the messages that they were made of.
//!
//! A short chat stands in for those. It ends with an answer, or with a call for each new result, and the new messages
//! follow. What the template writes from the end of that turn on is the bridge to the next prompt:
//!
//! ```text
//! … qzxanswer<|im_end|>\n<|im_start|>user\nAnd now?<|im_end|>\n<|im_start|>assistant\n
//!            '-------------------------- the bridge ---------------------------------'
//! ```
//!
//! If the bridge is another after a stand-in that is longer, or that says other things, it depends on the real chat,
//! and cannot be known.

use super::adapt::sample::{self, ARGUMENT, ARGUMENTS};
use super::adapt::{self, Images};
use super::conversation::{Conversation, Message, Speaker, call, tool};
use super::json::{Json, Object, shown};
use super::losses::Losses;
use super::renderer::Setup;
use super::template::{Switch, Template};
use super::traced::Tracing;
use super::{controls, turns};
use crate::error::{Error, Result};
use crate::tokenizer::Encoder;

/// The text of the stand-in for the sampled turn.
const ANSWER: &str = "qzxsampled";

/// No command in a message, such as `/no_think`, is longer.
const LONGEST_SWITCH: usize = 32;

/// What the stand-in has before the sampled turn.
#[derive(Clone, Copy)]
enum History<'s> {
    Short,
    /// It has a system message, other tools, and an earlier turn.
    Long,
    /// The same, with a call in each turn.
    WithCalls,
    Saying(&'s Switch),
}

struct Bridge {
    /// From the end of the sampled turn's own text.
    ids: Vec<u32>,
    /// The place among them of the token that the model stops at.
    stop: usize,
    opens_next: bool,
    /// The text from that token on.
    text: String,
    losses: Losses,
}

pub struct Continuer<'c> {
    pub encoder: &'c Encoder,
    pub setup: Setup<'c>,
    /// The messages of the `system` option, which the sampled ids have already. `None` if that option was not given.
    pub system: Option<Vec<Message<'c>>>,
    pub has_tools: bool,
    /// `None` if the messages are to go to the template as they are.
    pub images: Option<Images>,
}

fn unknown(reason: &str) -> Error {
    Error::ChatTemplate(format!("the chat cannot be continued from its ids, since {reason}"))
}

const USE_WHOLE: &str = "use encodeChat with all the messages";

impl<'c> Continuer<'c> {
    /// The ids that go after a prompt and what was sampled, which end with `last_ids`.
    pub fn ids_after(&self, last_ids: &[u32], new: &[Message<'c>]) -> Result<(Vec<u32>, Losses)> {
        let Some(first) = new.first().filter(|first| first.speaker() != Speaker::Assistant) else {
            return Err(Error::InvalidArgument(
                "messages must start with what came after the sampled turn, a user's message or a result: leave out \
                 the messages that the ids have already"
                    .into(),
            ));
        };
        // A template that shows no calls has them as the text of an answer.
        let has_calls = first.speaker() == Speaker::Tool && adapt::call_ending(self.setup.template).is_some();
        let bridge = self.bridge(has_calls, new)?;
        self.check_that_history_is_no_matter(&bridge, has_calls, new)?;
        let skipped = self.sampled_part(&bridge, last_ids, has_calls)?;
        Ok((bridge.ids[skipped..].to_vec(), bridge.losses))
    }

    fn text(&self, mut conversation: Conversation<'c>) -> Result<String> {
        self.adapt(&mut conversation);
        self.setup.text(&conversation)
    }

    fn adapt(&self, conversation: &mut Conversation) -> bool {
        self.images.is_some_and(|images| adapt::to_template(self.setup.template, conversation, images))
    }

    fn stand_in(&self, history: History, has_calls: bool, new: &[Message<'c>]) -> Conversation<'c> {
        let is_long = matches!(history, History::Long | History::WithCalls);
        let said = |speaker: Speaker| match history {
            History::Saying(switch) if switch.speaker == speaker => Some(switch.text.clone()),
            _ => None,
        };
        let mut messages = self.system.clone().unwrap_or_else(|| {
            let text = said(Speaker::System).or(is_long.then(|| "qzxrules".into()));
            text.map(|text| Message::new("system", text)).into_iter().collect()
        });
        let step = |id: &'static str| {
            let calls = Json::List(vec![call(id.into(), "qzxold".into(), sample::json(r#"{"qzxkey": "qzxold"}"#))]);
            let result = Message::new("tool", "qzxold").with("tool_call_id", id).with("name", "qzxold");
            let step = [Message::new("assistant", "").with("tool_calls", calls), result];
            step.into_iter().filter(|_| matches!(history, History::WithCalls))
        };
        if is_long {
            messages.push(Message::new("user", "qzxbefore"));
            messages.extend(step("earlier01"));
            messages.push(Message::new("assistant", "qzxreply"));
        }
        let question = said(Speaker::User).unwrap_or_else(|| if is_long { "qzxsecond" } else { "qzxfirst" }.into());
        messages.push(Message::new("user", question));
        messages.extend(step("earlier02"));

        // What a result does not say of its call differs between the stand-ins, so that a template that shows it is
        // found out.
        let other = if is_long { 'b' } else { 'a' };
        let mut new = new.to_vec();
        let mut calls = Vec::new();
        for (at, result) in new.iter_mut().take_while(|new| has_calls && new.speaker() == Speaker::Tool).enumerate() {
            if !result.fields.has("tool_call_id") {
                result.fields.set("tool_call_id", format!("{other}{at:08}"));
            }
            let own = Some(result.fields.get("name").clone()).filter(|name| !name.is_null());
            let name = own.or(result.tool_name.clone().map(Json::Text)).unwrap_or(format!("qzxname{other}").into());
            calls.push(call(result.fields.get("tool_call_id").clone(), name, sample::json(ARGUMENTS)));
        }
        messages.push(match has_calls {
            true => Message::new("assistant", "").with("tool_calls", Json::List(calls)),
            false => Message::new("assistant", ANSWER),
        });
        messages.extend(new);
        let tools = if self.has_tools { stand_in_tools(is_long) } else { Json::Null };
        Conversation { messages, tools, ..Conversation::default() }
    }

    fn bridge(&self, has_calls: bool, new: &[Message<'c>]) -> Result<Bridge> {
        let mut chat = self.stand_in(History::Short, has_calls, new);
        let shows_reasoning = self.adapt(&mut chat);
        let is_sampled = |message: &Message| message.sources.is_empty() && message.speaker() == Speaker::Assistant;
        let sampled = chat.messages.iter().position(is_sampled).expect("the stand-in has the sampled turn");
        if chat.messages[sampled + 1..].iter().any(is_sampled) {
            return Err(unknown("the chat template takes one call at a time: give one result"));
        }
        let call_ending = adapt::call_ending_for(self.setup.template, &chat);
        Setup { shows_reasoning, call_ending, ..self.setup }.run(&chat, Tracing::Messages, |renderer| {
            let text = renderer.with([])?;
            let controls = &renderer.template.controls;
            let mut stretches = text.stretches(0..text.len());
            let first_new =
                stretches.find(|&(_, origin)| origin.text.is_some() && turns::quoting(origin) > Some(sampled));
            let first_new = first_new.map_or(text.len(), |(range, _)| range.start);

            let word = if has_calls { ARGUMENT } else { ANSWER };
            let from = text[..first_new].rfind(word).map(|at| at + word.len()).ok_or_else(|| {
                unknown(&format!("the chat template does not put the new messages after the sampled turn: {USE_WHOLE}"))
            })?;
            // With the word before them, the tokens are cut as they are after an answer.
            let mut tokens = controls::track(self.encoder, controls, &text.part(from - word.len()..first_new))?;
            tokens.offsets.iter_mut().flatten().for_each(|offset| *offset += (from - word.len()) as u32);
            let stop =
                turns::stop(renderer, self.encoder.tokenizer(), &text, &tokens, sampled, from).ok_or_else(|| {
                    unknown(&format!("the chat template does not end a turn with a control token: {USE_WHOLE}"))
                })?;

            // What closes a call is the model's to write, but an answer's closing is the template's.
            let after_word = tokens.offsets.partition_point(|&[start, _]| (start as usize) < from).min(stop.token);
            let mut ids = tokens.ids[if has_calls { stop.token } else { after_word }..stop.token].to_vec();
            let place = ids.len();
            let rest = text.part(tokens.offsets[stop.token][0] as usize..text.len());
            ids.extend_from_slice(&controls::encode(self.encoder, controls, &rest)?);

            let mut losses = chat.losses.clone();
            renderer.values.add_losses(&rest, &mut losses);
            losses.0.retain(|loss| loss.at.is_some());
            Ok(Bridge { ids, stop: place, opens_next: stop.opens_next, text: rest.into_string(), losses })
        })
    }

    fn check_that_history_is_no_matter(&self, bridge: &Bridge, has_calls: bool, new: &[Message<'c>]) -> Result<()> {
        let text_after = |history: History| self.text(self.stand_in(history, has_calls, new));
        let long = text_after(History::WithCalls).or_else(|_| text_after(History::Long));
        if !long.is_ok_and(|text| text.ends_with(&bridge.text)) {
            return Err(unknown(&if bridge.text.contains("qzxname") {
                "the chat template writes the name of the tool with its result: give each result a `name`".into()
            } else {
                format!("what the chat template writes next depends on the earlier messages or the tools: {USE_WHOLE}")
            }));
        }
        let switches = self.setup.template.switches.get_or_init(|| switches(self.setup.template));
        for switch in switches.iter().filter(|switch| switch.speaker != Speaker::System || self.system.is_none()) {
            if !text_after(History::Saying(switch)).is_ok_and(|text| text.ends_with(&bridge.text)) {
                let fix = match switch.speaker {
                    Speaker::System => "pass that message as `system`, or '' if there is none",
                    _ => USE_WHOLE,
                };
                return Err(unknown(&format!(
                    "what the chat template writes next depends on whether an earlier {} message says {}: {fix}",
                    switch.speaker.role(),
                    shown(&switch.text),
                )));
            }
        }
        Ok(())
    }

    /// How many of the bridge's first ids the sampled ones stand for already.
    fn sampled_part(&self, bridge: &Bridge, last_ids: &[u32], has_calls: bool) -> Result<usize> {
        let Bridge { ids, stop, .. } = bridge;
        // The ids may be those of a whole chat, which has a line break after the token that ends a turn.
        let blanks = ids[stop + 1..].iter().take_while(|&&id| self.is_blank(id)).count();
        if let Some(end) = (stop + 1..=stop + 1 + blanks).rfind(|&end| last_ids.ends_with(&ids[*stop..end])) {
            return Ok(end);
        }
        let last = last_ids.last().copied().filter(|&id| self.setup.template.controls.has(id));
        match last.and_then(|id| self.other_stop(id, has_calls)) {
            Some(true) => Err(unknown(
                "the ids end with the token that opens another kind of message than the first of the new ones: give \
                 that kind, or leave the token out",
            )),
            Some(false) => Ok(if bridge.opens_next { *stop } else { stop + 1 }),
            // The turn was cut short, or a server has left out the token that it stopped at.
            None => Ok((0..=*stop).rfind(|&end| last_ids.ends_with(&ids[..end])).unwrap_or(0)),
        }
    }

    fn is_blank(&self, id: u32) -> bool {
        self.encoder
            .tokenizer()
            .decoder()
            .bytes_of(id)
            .ok()
            .flatten()
            .is_some_and(|bytes| bytes.trim_ascii().is_empty())
    }

    /// If the model may stop at `id` too, whether that token opens the next turn.
    fn other_stop(&self, id: u32, has_calls: bool) -> Option<bool> {
        let definition = self.encoder.tokenizer().definition();
        let next = if has_calls { Message::new("user", "qzxnext") } else { Message::new("tool", "qzxnext") };
        let next = [Message { sources: 0..1, ..next }];
        // An answer that ends the chat may end otherwise than an earlier one, as with harmony's `<|return|>`.
        let no_prompt = {
            let mut variables = self.setup.variables.clone();
            variables.set("add_generation_prompt", Json::Word("false".into()));
            variables
        };
        let setup = Setup { variables: &no_prompt, ..self.setup };
        let at_end = Continuer { setup, system: self.system.clone(), ..*self };
        let others = [self.bridge(!has_calls, &next), at_end.bridge(false, &[])];
        let found = others.into_iter().flatten().find(|other| other.ids[other.stop] == id);
        // Llama 3 ends a call to a built-in tool with `<|eom_id|>`.
        let ends_message = definition.spelled(id).is_some_and(|token| token.contains("eom"));
        let is_end = definition.pipeline.roles.eos == Some(id) || definition.stop_ids().contains(&id) || ends_message;
        found.map(|other| other.opens_next).or(is_end.then_some(false))
    }
}

/// The caller's tools are among the ids already, and would only take time to render again.
fn stand_in_tools(is_other: bool) -> Json<'static> {
    let name = if is_other { "qzxother" } else { "qzxtool" };
    let parameters = sample::json(sample::NO_PARAMETERS);
    Json::List(vec![tool(Object::of([
        ("name", name.into()),
        ("description", name.into()),
        ("parameters", parameters),
    ]))])
}

/// Tries each short text that the template spells out in an earlier message.
fn switches(template: &Template) -> Vec<Switch> {
    let bridge = |speaker: Speaker, text: &str| {
        let own = |of: Speaker| if of == speaker { format!("qzxsaid {text}") } else { "qzxsaid".into() };
        let messages = vec![
            Message::new("system", own(Speaker::System)),
            Message::new("user", own(Speaker::User)),
            Message::new("assistant", ANSWER),
            Message::new("user", "qzxnext"),
        ];
        let mut chat = Conversation { messages, ..Conversation::default() };
        adapt::to_template(template, &mut chat, Images::Warn);
        let render = sample::render(template, &chat, true).ok()?;
        // A template that repeats the message is found out by the longer stand-in.
        render.split_once(ANSWER).map(|(_, bridge)| bridge.to_owned()).filter(|bridge| !bridge.contains("qzxsaid"))
    };
    let Some(usual) = bridge(Speaker::User, "") else { return Vec::new() };
    let is_short = |text: &&str| (2..=LONGEST_SWITCH).contains(&text.len()) && !text.contains('\n');
    let texts: std::collections::BTreeSet<_> = template.program.literals().texts().filter(is_short).collect();
    let tries = texts.into_iter().flat_map(|text| [Speaker::System, Speaker::User].map(|speaker| (speaker, text)));
    let found = tries.filter(|&(speaker, text)| bridge(speaker, text).is_some_and(|bridge| bridge != usual));
    found.map(|(speaker, text)| Switch { speaker, text: text.into() }).collect()
}
