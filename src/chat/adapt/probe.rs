//! Finds out what a template takes, by rendering samples and comparing. Each question is asked once for a template,
//! and only when a conversation raises it.
//!
//! Most questions have one form: is there another way to give this that the template takes better? "Better" is a
//! higher [`Score`], so where two ways are as good, the caller's stays.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock};

use foldhash::HashMap;

use super::sample::{self, ARGUMENT, ARGUMENTS, CALL_ID, FUNCTION, Sample, Score, THOUGHT, json, parts, word};
use crate::chat::conversation::{Message, Speaker, call, function_of, function_of_mut, text_part};
use crate::chat::json::{Json, Object};
use crate::chat::template::Template;
use crate::error::Error;
use crate::platform::lock;

/// The forms of a message's content.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    String,
    OnePart,
    Parts,
    /// An object, or a list of anything but parts.
    Data,
    Absent,
}

/// Where a system or developer message stands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Position {
    First,
    /// Straight after the first.
    Second,
    Later,
    /// Later, in a chat that starts with one too.
    Again,
}

/// The ways to say that there is no text beside a call.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum NoText {
    Empty,
    Null,
    Absent,
}

impl NoText {
    pub fn give(self, message: &mut Message) {
        match self {
            Self::Empty => message.fields.set("content", ""),
            Self::Null => message.fields.set("content", Json::Null),
            Self::Absent => drop(message.fields.take("content")),
        }
    }
}

/// What has to change for a template to take calls and tools.
#[derive(Default)]
pub struct Calls {
    pub wants_object: bool,
    pub wants_text: bool,
    /// What to give in place of an empty content, and of none.
    pub for_empty: Option<NoText>,
    pub for_absent: Option<NoText>,
    pub wants_short_ids: bool,
    pub wants_named_results: bool,
    pub wants_one_at_a_time: bool,
    /// For calls with no `function` object around their name, or no `type`.
    pub wants_wrapped_calls: bool,
    pub wants_no_empty_list: bool,
    /// For `function_call` and the role `function`.
    pub wants_no_old_form: bool,
    /// It takes text or reasoning beside a call, but not both.
    pub wants_one_thought: bool,
}

#[derive(Clone, Copy, Default)]
pub struct Tools {
    pub wants_wrapped: bool,
    pub wants_bare: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reasoning {
    Nowhere,
    Field,
    /// As a part of the type `thinking`.
    Part,
}

#[derive(Clone, Copy)]
struct Base {
    needs_tools: bool,
    needs_system: bool,
    needs_parts: bool,
}

/// What is known of one template.
#[derive(Default)]
pub struct Answers {
    /// A template that runs into its limits would do so in every probe.
    is_runaway: AtomicBool,
    base: OnceLock<Option<Base>>,
    forms: [[OnceLock<bool>; 5]; 4],
    instructions: [[OnceLock<bool>; 4]; 2],
    roles: [OnceLock<bool>; ALIASES.len()],
    call: OnceLock<Sample>,
    calls: OnceLock<Calls>,
    tools: OnceLock<Tools>,
    reasoning: OnceLock<Reasoning>,
    parts: Mutex<HashMap<(usize, String), bool>>,
}

/// Other names for a role.
pub const ALIASES: [(&str, Speaker); 4] =
    [("human", Speaker::User), ("model", Speaker::Assistant), ("gpt", Speaker::Assistant), ("ipython", Speaker::Tool)];

#[derive(Clone, Copy)]
pub struct Probe<'t> {
    template: &'t Template,
    base: Base,
}

fn changed(sample: &Sample, change: impl FnOnce(&mut Sample)) -> Sample {
    let mut sample = sample.clone();
    change(&mut sample);
    sample
}

/// A sample's last message from this speaker.
fn last_of(sample: &mut Sample, speaker: Speaker) -> &mut Message<'static> {
    sample.messages.iter_mut().rfind(|message| message.speaker() == speaker).expect("the sample has such a message")
}

fn calls_of(sample: &mut Sample) -> &mut Vec<Json<'static>> {
    match last_of(sample, Speaker::Assistant).fields.get_mut("tool_calls") {
        Some(Json::List(calls)) => calls,
        _ => unreachable!("the sample has a call"),
    }
}

impl<'t> Probe<'t> {
    /// `None` if the template shows no user's text however it is given, so that nothing can be learned of it.
    pub fn of(template: &'t Template) -> Option<Self> {
        let find = || {
            let ways = (0..8).map(|way| Base {
                needs_parts: way & 1 > 0,
                needs_tools: way & 2 > 0,
                needs_system: way & 4 > 0,
            });
            let mut ways = ways.map(|base| Self { template, base });
            let shows_user = |probe: &Self| {
                probe.render(&probe.chat(vec![probe.user()])).is_some_and(|text| text.contains(word(Speaker::User)))
            };
            ways.find(shows_user).map(|probe| probe.base)
        };
        template.answers.base.get_or_init(find).map(|base| Self { template, base })
    }

    fn answers(self) -> &'t Answers {
        &self.template.answers
    }

    fn render(self, sample: &Sample) -> Option<String> {
        if self.answers().is_runaway.load(Relaxed) {
            return None;
        }
        let is_answered = sample.messages.last().is_some_and(|last| last.speaker() == Speaker::Assistant);
        let result = sample::render(self.template, sample, !is_answered);
        self.answers().is_runaway.fetch_or(matches!(result, Err(Error::Limit(_))), Relaxed);
        result.ok()
    }

    fn score(self, sample: &Sample) -> Score {
        sample::score(self.render(sample).as_deref())
    }

    fn shows(self, sample: &Sample, word: &str) -> bool {
        self.render(sample).is_some_and(|text| text.contains(word))
    }

    fn chat(self, mut messages: Vec<Message<'static>>) -> Sample {
        if self.base.needs_system && messages[0].speaker() != Speaker::System {
            messages.insert(0, self.plain("system", "qzxrules"));
        }
        let tools = if self.base.needs_tools { sample::tools(FUNCTION) } else { Json::Null };
        Sample { messages, tools, ..Sample::default() }
    }

    /// A message whose text is in the form that the template takes from a user.
    fn plain(self, role: &'static str, word: &'static str) -> Message<'static> {
        Message::new(role, if self.base.needs_parts { parts(&[word]) } else { word.into() })
    }

    fn user(self) -> Message<'static> {
        self.plain("user", word(Speaker::User))
    }

    /// A message whose text is in a form that the template takes from that speaker.
    fn saying(self, role: &'static str, speaker: Speaker, word: &'static str) -> Message<'static> {
        Message::new(role, if self.takes(speaker, Form::String) { word.into() } else { parts(&[word]) })
    }

    /// A chat in which the last message of `speaker` has this content.
    fn with_content(self, speaker: Speaker, content: Json<'static>) -> Sample {
        let mut sample = match speaker {
            Speaker::System => self.chat(vec![Message::new("system", ""), self.user()]),
            Speaker::User => self.chat(vec![self.user()]),
            Speaker::Assistant => {
                self.chat(vec![self.user(), Message::new("assistant", ""), self.plain("user", "qzxnext")])
            }
            Speaker::Tool => changed(self.call(), |sample| {
                sample.messages.pop_if(|last| last.speaker() == Speaker::Tool);
                sample.messages.push(result(CALL_ID, "".into()));
            }),
        };
        let message = last_of(&mut sample, speaker);
        message.fields.set("content", content);
        message.fields.drop_nulls();
        sample
    }

    /// Whether content in this form can stay. If not, a string is to become parts, and anything else a string.
    pub fn takes(self, speaker: Speaker, form: Form) -> bool {
        *self.answers().forms[speaker as usize][form as usize].get_or_init(|| {
            let word = word(speaker);
            let score = |content: Json<'static>| self.score(&self.with_content(speaker, content));
            let as_text = |text: &'static str| score(text.into()).max(score(parts(&[text])));
            match form {
                Form::String => score(word.into()) >= score(parts(&[word])),
                Form::OnePart => score(parts(&[word])) >= score(word.into()),
                Form::Parts => score(parts(&["qzxone", "qzxtwo"])) >= as_text("qzxone\nqzxtwo"),
                // A template that has a form of its own for it asks whether it is a mapping.
                Form::Data if speaker != Speaker::Tool && self.template.source.contains("content is mapping") => true,
                Form::Data => score(json(r#"{"qzxdata": "qzxone"}"#)) >= as_text(r#"{"qzxdata": "qzxone"}"#),
                Form::Absent => score(Json::Null) >= as_text(""),
            }
        })
    }

    /// Whether the template shows a system or developer message that stands there.
    pub fn shows_instruction(self, is_developer: bool, position: Position) -> bool {
        *self.answers().instructions[usize::from(is_developer)][position as usize].get_or_init(|| {
            let own = self.saying(if is_developer { "developer" } else { "system" }, Speaker::System, "qzxown");
            let first = self.saying("system", Speaker::System, word(Speaker::System));
            let answer = self.saying("assistant", Speaker::Assistant, word(Speaker::Assistant));
            let next = self.plain("user", "qzxnext");
            let messages = match position {
                Position::First => vec![own, self.user()],
                Position::Second => vec![first, own, self.user()],
                Position::Later => vec![self.user(), answer, own, next],
                Position::Again => vec![first, self.user(), answer, own, next],
            };
            let has_two = matches!(position, Position::Second | Position::Again);
            let text = self.render(&self.chat(messages)).unwrap_or_default();
            // Some templates show only the last of several.
            text.contains("qzxown") && (!has_two || text.contains(word(Speaker::System)))
        })
    }

    /// Whether the role with this number in [`ALIASES`] can stay.
    pub fn takes_role(self, alias: usize) -> bool {
        *self.answers().roles[alias].get_or_init(|| {
            let (role, speaker) = ALIASES[alias];
            let usual = self.with_content(speaker, self.saying(role, speaker, word(speaker)).content().clone());
            self.score(&changed(&usual, |sample| last_of(sample, speaker).fields.set("role", role)))
                >= self.score(&usual)
        })
    }

    /// Whether the template writes something of its own for a part of this type.
    pub fn marks(self, speaker: Speaker, kind: &str) -> bool {
        // This also bounds the number of answers.
        let kind = if self.template.source.contains(kind) && kind.len() < 40 { kind } else { "unknown" };
        let key = (speaker as usize, kind.to_owned());
        if let Some(&answer) = lock(&self.answers().parts).get(&key) {
            return answer;
        }
        let mut part = Object::of([("type", key.1.clone().into())]);
        let source = if kind.ends_with("_url") { json(r#"{"url": "source"}"#) } else { "source".into() };
        part.0.push((key.1.clone().into(), source));
        let text = text_part(word(speaker).into());
        let without = self.render(&self.with_content(speaker, Json::List(vec![text.clone()])));
        let with = self.render(&self.with_content(speaker, Json::List(vec![part.into(), text])));
        let visible = |text: &Option<String>| text.iter().flat_map(|text| text.split_whitespace()).collect::<String>();
        let answer = sample::score(with.as_deref()) >= sample::score(without.as_deref())
            && visible(&with) != visible(&without)
            && self.takes(speaker, Form::OnePart);
        lock(&self.answers().parts).insert(key, answer);
        answer
    }

    /// A call and its result, in the form that the template takes best.
    fn call(self) -> &'t Sample {
        self.answers().call.get_or_init(|| {
            let mut samples = Vec::new();
            for has_tools in [true, false] {
                for has_result in [true, false] {
                    for arguments in [json(ARGUMENTS), ARGUMENTS.into()] {
                        for no_text in [NoText::Empty, NoText::Null, NoText::Absent] {
                            let mut calling = sample::calling(arguments.clone());
                            no_text.give(&mut calling);
                            if no_text == NoText::Empty && !self.takes(Speaker::Assistant, Form::String) {
                                calling.fields.set("content", parts(&[""]));
                            }
                            let content = self.plain("tool", word(Speaker::Tool)).content().clone();
                            let mut sample = self.chat(vec![self.user(), calling]);
                            sample.messages.extend(has_result.then(|| result(CALL_ID, content)));
                            sample.tools = if has_tools { self.best_tools() } else { sample.tools };
                            samples.push(sample);
                        }
                    }
                }
            }
            // Of equals, this takes the last.
            samples.into_iter().rev().max_by_key(|sample| self.score(sample)).expect("there are samples")
        })
    }

    fn best_tools(self) -> Json<'static> {
        let wrapped = sample::tools(FUNCTION);
        if self.tools().wants_bare { Json::List(vec![function_of(&wrapped.items()[0]).clone()]) } else { wrapped }
    }

    pub fn tools(self) -> Tools {
        *self.answers().tools.get_or_init(|| {
            let wrapped = changed(&self.chat(vec![self.user()]), |sample| sample.tools = sample::tools(FUNCTION));
            let bare = changed(&wrapped, |sample| {
                sample.tools = Json::List(vec![function_of(&sample.tools.items()[0]).clone()])
            });
            let order = self.score(&wrapped).cmp(&self.score(&bare));
            Tools { wants_wrapped: order.is_gt(), wants_bare: order.is_lt() }
        })
    }

    pub fn calls(self) -> &'t Calls {
        self.answers().calls.get_or_init(|| self.ask_about_calls())
    }

    fn ask_about_calls(self) -> Calls {
        let base = self.call();
        let best = self.score(base);
        let is_worse = |change: &dyn Fn(&mut Sample)| self.score(&changed(base, change)) < best;
        let with_arguments = |arguments: Json<'static>| {
            is_worse(&|sample| {
                function_of_mut(&mut calls_of(sample)[0]).expect("it is a call").set("arguments", arguments.clone())
            })
        };
        let without_text = |no_text: NoText| is_worse(&|sample| no_text.give(last_of(sample, Speaker::Assistant)));
        let best_no_text = [NoText::Empty, NoText::Null, NoText::Absent].into_iter().find(|&one| !without_text(one));
        let each_result = |sample: &mut Sample, change: &dyn Fn(&mut Object<'static>)| {
            let results = sample.messages.iter_mut().filter(|message| message.speaker() == Speaker::Tool);
            results.for_each(|result| change(&mut result.fields));
        };
        const LONG_ID: &str = "call_0123456789abcdefghijklmn";
        let long_ids = |sample: &mut Sample| {
            calls_of(sample)[0].as_object_mut().expect("it is a call").set("id", LONG_ID);
            each_result(sample, &|result| result.set("tool_call_id", LONG_ID));
        };
        let old_form = |sample: &mut Sample| {
            let function = function_of(&calls_of(sample)[0]).clone();
            let calling = last_of(sample, Speaker::Assistant);
            calling.fields.take("tool_calls");
            calling.fields.set("function_call", function);
            each_result(sample, &|result| result.set("role", "function"));
        };
        let answer =
            self.with_content(Speaker::Assistant, self.saying("", Speaker::Assistant, "qzxanswer").content().clone());
        let with_empty_list = changed(&answer, |sample| {
            last_of(sample, Speaker::Assistant).fields.set("tool_calls", Json::List(Vec::new()))
        });
        let thinking =
            changed(base, |sample| last_of(sample, Speaker::Assistant).fields.set("reasoning_content", THOUGHT));
        let with_both =
            changed(&thinking, |sample| last_of(sample, Speaker::Assistant).fields.set("content", "qzxanswer"));
        Calls {
            wants_object: with_arguments(ARGUMENTS.into()),
            wants_text: with_arguments(json(ARGUMENTS)),
            for_empty: best_no_text.filter(|_| without_text(NoText::Empty)),
            for_absent: best_no_text.filter(|_| without_text(NoText::Absent)),
            wants_short_ids: is_worse(&long_ids),
            wants_named_results: is_worse(&|sample| each_result(sample, &|result| drop(result.take("name")))),
            wants_one_at_a_time: self.shows(base, ARGUMENT) && self.wants_one_at_a_time(base),
            wants_wrapped_calls: is_worse(&|sample| {
                let mut function = function_of(&calls_of(sample)[0]).clone().into_object();
                function.set("id", CALL_ID);
                calls_of(sample)[0] = function.into();
            }),
            wants_no_empty_list: self.score(&with_empty_list) < self.score(&answer),
            wants_no_old_form: is_worse(&old_form),
            wants_one_thought: self.render(&with_both).is_none() && self.shows(&thinking, THOUGHT),
        }
    }

    fn wants_one_at_a_time(self, base: &Sample) -> bool {
        const OTHER: &str = r#"{"qzxkey": "qzxother"}"#;
        let is_text = function_of(&calls_of(&mut base.clone())[0]).get("arguments").as_text().is_some();
        let other = call("call00002".into(), FUNCTION.into(), if is_text { OTHER.into() } else { json(OTHER) });
        let other_result = result("call00002", self.plain("tool", "qzxsecond").content().clone());
        let together = changed(base, |sample| {
            calls_of(sample).push(other.clone());
            sample.messages.push(other_result.clone());
        });
        let apart = changed(base, |sample| {
            let calling = last_of(sample, Speaker::Assistant).clone().with("tool_calls", Json::List(vec![other]));
            sample.messages.extend([calling, other_result]);
        });
        self.score(&together) < self.score(&apart)
    }

    pub fn reasoning(self) -> Reasoning {
        *self.answers().reasoning.get_or_init(|| {
            let answer = self.chat(vec![self.user(), self.saying("assistant", Speaker::Assistant, "qzxanswer")]);
            // Some templates show it only beside a call, and some only in the last answer.
            let shows = |change: &dyn Fn(&mut Message<'static>)| {
                let changed = |sample| changed(sample, |sample| change(last_of(sample, Speaker::Assistant)));
                let is_sound = |sample: &Sample| {
                    self.render(sample).is_some_and(|text| {
                        text.contains(THOUGHT) && !text.contains("\"thinking\": ") && !text.contains("'thinking': ")
                    })
                };
                is_sound(&changed(&answer)) || is_sound(&changed(self.call()))
            };
            let as_part = r#"[{"type": "thinking", "thinking": "qzxthought"}, {"type": "text", "text": "qzxanswer"}]"#;
            if shows(&|message| message.fields.set("reasoning_content", THOUGHT)) {
                Reasoning::Field
            } else if shows(&|message| message.fields.set("content", json(as_part))) {
                Reasoning::Part
            } else {
                Reasoning::Nowhere
            }
        })
    }
}

fn result(id: &'static str, content: Json<'static>) -> Message<'static> {
    Message::new("tool", content).with("tool_call_id", id).with("name", FUNCTION)
}
