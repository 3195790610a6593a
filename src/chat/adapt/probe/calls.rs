//! The questions about calls, results and tools. First the sample of a call is found that the template takes best.
//! Then each question changes one thing in it, and asks whether the template takes that worse.

use super::{Probe, changed, last_of, with_field};
use crate::chat::adapt::sample::{self, ARGUMENT, ARGUMENTS, CALL_ID, FUNCTION, Sample, THOUGHT, json, parts, word};
use crate::chat::answers::{Calls, NoText, Tools};
use crate::chat::conversation::{Message, Speaker, call, function_of, function_of_mut, tool};
use crate::chat::json::{Json, Object};

const PARAMETERS: &str = r#"{"type": "object", "required": ["qzxkey"],
    "properties": {"qzxkey": {"type": "string", "description": "qzxmeaning"}}}"#;

/// As OpenAI's are.
const LONG_ID: &str = "call_0123456789abcdefghijklmn";

impl NoText {
    const ALL: [Self; 4] = [Self::Empty, Self::Null, Self::Absent, Self::EmptyPart];

    pub fn give(self, message: &mut Message) {
        match self {
            Self::Empty => message.fields.set("content", ""),
            Self::Null => message.fields.set("content", Json::Null),
            Self::Absent => drop(message.fields.take("content")),
            Self::EmptyPart => message.fields.set("content", parts(&[""])),
        }
    }
}

pub fn result(id: &'static str, content: Json<'static>) -> Message<'static> {
    Message::new("tool", content).with("tool_call_id", id).with("name", FUNCTION)
}

pub fn wrapped_tools() -> Json<'static> {
    let function = [("name", FUNCTION.into()), ("description", "qzxabout".into()), ("parameters", json(PARAMETERS))];
    Json::List(vec![tool(Object::of(function))])
}

pub fn bare_tools() -> Json<'static> {
    Json::List(wrapped_tools().items().iter().map(function_of).cloned().collect())
}

fn calls_of(sample: &mut Sample) -> &mut Vec<Json<'static>> {
    match last_of(sample, Speaker::Assistant).fields.get_mut("tool_calls") {
        Some(Json::List(calls)) => calls,
        _ => unreachable!("the sample has a call"),
    }
}

fn function_in(sample: &mut Sample) -> &mut Object<'static> {
    function_of_mut(&mut calls_of(sample)[0]).expect("a call is an object")
}

fn change_result(sample: &mut Sample, change: impl FnOnce(&mut Object<'static>)) {
    if let Some(result) = sample.messages.last_mut().filter(|last| last.speaker() == Speaker::Tool) {
        change(&mut result.fields);
    }
}

fn give_long_ids(sample: &mut Sample) {
    calls_of(sample)[0].as_object_mut().expect("a call is an object").set("id", LONG_ID);
    change_result(sample, |result| result.set("tool_call_id", LONG_ID));
}

fn give_old_form(sample: &mut Sample) {
    let function = function_in(sample).clone();
    let calling = last_of(sample, Speaker::Assistant);
    calling.fields.take("tool_calls");
    calling.fields.set("function_call", function);
    change_result(sample, |result| result.set("role", "function"));
}

fn give_bare_call(sample: &mut Sample) {
    let mut function = function_in(sample).clone();
    function.set("id", CALL_ID);
    calls_of(sample)[0] = function.into();
}

impl<'t> Probe<'t> {
    /// A call and its result, in the form that the template takes best.
    pub(super) fn call(self) -> &'t Sample {
        self.answers.call.get_or_init(|| {
            let tools = if self.tools().wants_bare { bare_tools() } else { wrapped_tools() };
            let answered = result(CALL_ID, self.plain("tool", word(Speaker::Tool)).content().clone());
            let mut samples = Vec::new();
            for (has_tools, has_result) in [(true, true), (true, false), (false, true), (false, false)] {
                for arguments in [json(ARGUMENTS), ARGUMENTS.into()] {
                    for no_text in NoText::ALL {
                        let mut calling = sample::calling(arguments.clone());
                        no_text.give(&mut calling);
                        let mut sample = self.chat(vec![self.user(), calling]);
                        sample.messages.extend(has_result.then(|| answered.clone()));
                        if has_tools {
                            sample.tools = tools.clone();
                        }
                        samples.push(sample);
                    }
                }
            }
            // Of equals, `max_by_key` takes the last.
            samples.into_iter().rev().max_by_key(|sample| self.score(sample)).expect("there are samples")
        })
    }

    /// What the template writes for a call that has no result yet, from its arguments on. `None` if it shows no calls.
    pub fn call_ending(self) -> Option<&'t str> {
        let find = || {
            let mut sample = self.call().clone();
            sample.messages.pop_if(|last| last.speaker() == Speaker::Tool);
            self.render(&sample)?.rsplit_once(ARGUMENT).map(|(_, ending)| ending.to_owned())
        };
        self.answers.call_ending.get_or_init(find).as_deref()
    }

    pub fn tools(self) -> Tools {
        *self.answers.tools.get_or_init(|| {
            let score = |tools| self.score(&Sample { tools, ..self.chat(vec![self.user()]) });
            let order = score(wrapped_tools()).cmp(&score(bare_tools()));
            let best = if order.is_lt() { bare_tools() } else { wrapped_tools() };
            let needs = |field: &str| {
                let mut tools = best.clone().into_items();
                function_of_mut(&mut tools[0]).expect("a tool is an object").take(field);
                score(Json::List(tools)).is_none() && score(best.clone()).is_some()
            };
            Tools {
                wants_wrapped: order.is_gt(),
                wants_bare: order.is_lt(),
                wants_description: needs("description"),
                wants_parameters: needs("parameters"),
            }
        })
    }

    pub fn calls(self) -> &'t Calls {
        self.answers.calls.get_or_init(|| {
            let best = self.score(self.call());
            let is_worse = |change: &dyn Fn(&mut Sample)| self.score(&changed(self.call(), change)) < best;
            let is_worse_with = |no_text: NoText| is_worse(&|sample| no_text.give(last_of(sample, Speaker::Assistant)));
            let best_no_text = NoText::ALL.into_iter().find(|&no_text| !is_worse_with(no_text));
            Calls {
                wants_object: is_worse(&|sample| function_in(sample).set("arguments", ARGUMENTS)),
                wants_text: is_worse(&|sample| function_in(sample).set("arguments", json(ARGUMENTS))),
                for_empty: best_no_text.filter(|_| is_worse_with(NoText::Empty)),
                for_absent: best_no_text.filter(|_| is_worse_with(NoText::Absent)),
                wants_short_ids: is_worse(&give_long_ids),
                wants_named_results: is_worse(&|sample| change_result(sample, |result| drop(result.take("name")))),
                wants_one_at_a_time: self.wants_one_at_a_time(),
                wants_wrapped_calls: is_worse(&give_bare_call),
                wants_no_empty_list: self.wants_no_empty_list(),
                wants_no_old_form: is_worse(&give_old_form),
                wants_one_thought: self.wants_one_thought(),
            }
        })
    }

    fn wants_no_empty_list(self) -> bool {
        let content = self.saying("assistant", Speaker::Assistant, word(Speaker::Assistant)).content().clone();
        let answer = self.with_content(Speaker::Assistant, content);
        self.score(&with_field(&answer, Speaker::Assistant, "tool_calls", Json::List(Vec::new()))) < self.score(&answer)
    }

    fn wants_one_thought(self) -> bool {
        let saying = with_field(self.call(), Speaker::Assistant, "content", word(Speaker::Assistant));
        let with_both = with_field(&saying, Speaker::Assistant, "reasoning_content", THOUGHT);
        self.render(&with_both).is_none() && self.shows(&saying, word(Speaker::Assistant))
    }

    fn wants_one_at_a_time(self) -> bool {
        const OTHER: &str = r#"{"qzxkey": "qzxother"}"#;
        let is_text = function_in(&mut self.call().clone()).get("arguments").as_text().is_some();
        let other = call("call00002".into(), FUNCTION.into(), if is_text { OTHER.into() } else { json(OTHER) });
        let other_result = result("call00002", self.plain("tool", "qzxsecond").content().clone());
        let together = changed(self.call(), |sample| {
            calls_of(sample).push(other.clone());
            sample.messages.push(other_result.clone());
        });
        let apart = changed(self.call(), |sample| {
            let calling = last_of(sample, Speaker::Assistant).clone().with("tool_calls", Json::List(vec![other]));
            sample.messages.extend([calling, other_result]);
        });
        self.shows(self.call(), ARGUMENT) && self.score(&together) < self.score(&apart)
    }
}
