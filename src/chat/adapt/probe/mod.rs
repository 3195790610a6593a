//! Finds out what a template takes, by rendering samples and comparing. Each question is asked once for a template,
//! and only when a conversation raises it.
//!
//! Most questions have one form: is there another way to give this that the template takes better? "Better" is a
//! higher [`Score`], so where two ways are as good, the caller's stays.

mod calls;

use std::sync::atomic::Ordering::Relaxed;

use super::sample::{self, CALL_ID, Sample, Score, THOUGHT, json, parts, word};
use crate::chat::answers::{ALIASES, Answers, Base, Reasoning};
use crate::chat::conversation::{Message, Speaker, text_part};
use crate::chat::json::{Json, Object};
use crate::chat::template::Template;
use crate::error::Error;
use crate::platform::lock;
use calls::{bare_tools, result, wrapped_tools};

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

#[derive(Clone, Copy)]
pub struct Probe<'t> {
    template: &'t Template,
    answers: &'t Answers,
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

/// A sample with one field of that message changed.
fn with_field(sample: &Sample, speaker: Speaker, field: &'static str, value: impl Into<Json<'static>>) -> Sample {
    changed(sample, |sample| last_of(sample, speaker).fields.set(field, value))
}

impl<'t> Probe<'t> {
    /// `None` if the template shows no user's text however it is given, so that nothing can be learned of it.
    pub fn of(template: &'t Template, has_tools: bool) -> Option<Self> {
        let answers = &template.answers[usize::from(has_tools)];
        let find = || {
            let mut tool_forms: [fn() -> Json<'static>; 3] = [wrapped_tools, bare_tools, Json::default];
            if !has_tools {
                tool_forms.rotate_right(1);
            }
            for needs_system in [false, true] {
                for (tools, needs_parts) in tool_forms.into_iter().flat_map(|tools| [(tools, false), (tools, true)]) {
                    let probe = Self { template, answers, base: Base { tools, needs_system, needs_parts } };
                    if probe.shows(&probe.chat(vec![probe.user()]), word(Speaker::User)) {
                        return Some(probe.base);
                    }
                }
            }
            None
        };
        answers.base.get_or_init(find).map(|base| Self { template, answers, base })
    }

    fn render(self, sample: &Sample) -> Option<String> {
        if self.answers.is_runaway.load(Relaxed) {
            return None;
        }
        let is_answered = sample.messages.last().is_some_and(|last| last.speaker() == Speaker::Assistant);
        let result = sample::render(self.template, sample, !is_answered);
        self.answers.is_runaway.fetch_or(matches!(result, Err(Error::Limit(_))), Relaxed);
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
        Sample { messages, tools: (self.base.tools)(), ..Sample::default() }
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
        let ask = || self.can_stay(speaker, form, |content| self.with_content(speaker, content));
        *self.answers.forms[speaker as usize][form as usize].get_or_init(ask)
    }

    /// The same for an assistant's message that has calls, which many templates write by other code.
    pub fn takes_beside_calls(self, form: Form) -> bool {
        let sample = |content| with_field(self.call(), Speaker::Assistant, "content", content);
        *self.answers.forms_beside_calls[form as usize].get_or_init(|| self.can_stay(Speaker::Assistant, form, sample))
    }

    fn can_stay(self, speaker: Speaker, form: Form, sample: impl Fn(Json<'static>) -> Sample) -> bool {
        const DATA: &str = r#"{"qzxdata": "qzxone"}"#;
        let word = word(speaker);
        let score = |content: Json<'static>| self.score(&sample(content));
        let as_text = |text: &'static str| score(text.into()).max(score(parts(&[text])));
        match form {
            Form::String => score(word.into()) >= score(parts(&[word])),
            Form::OnePart => score(parts(&[word])) >= score(word.into()),
            Form::Parts => score(parts(&["qzxone", "qzxtwo"])) >= as_text("qzxone\nqzxtwo"),
            // A template that has a form of its own for it asks whether it is a mapping.
            Form::Data if speaker != Speaker::Tool && self.template.source.contains("content is mapping") => true,
            Form::Data => score(json(DATA)) >= as_text(DATA),
            Form::Absent => score(Json::Null) >= as_text(""),
        }
    }

    /// Whether the template shows a system or developer message that stands there.
    pub fn shows_instruction(self, is_developer: bool, position: Position) -> bool {
        *self.answers.instructions[usize::from(is_developer)][position as usize].get_or_init(|| {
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
            let is_shown = text.contains("qzxown") && (!has_two || text.contains(word(Speaker::System)));
            is_shown || self.answers.is_runaway.load(Relaxed)
        })
    }

    /// Whether the role with this number in [`ALIASES`] can stay.
    pub fn takes_role(self, alias: usize) -> bool {
        *self.answers.roles[alias].get_or_init(|| {
            let (role, speaker) = ALIASES[alias];
            let usual = self.with_content(speaker, self.saying(role, speaker, word(speaker)).content().clone());
            self.score(&with_field(&usual, speaker, "role", role)) >= self.score(&usual)
        })
    }

    /// Whether the template writes something of its own for a part of this type.
    pub fn marks(self, speaker: Speaker, kind: &str) -> bool {
        // This also bounds the number of answers.
        let kind = if self.template.source.contains(kind) && kind.len() < 40 { kind } else { "unknown" };
        let key = (speaker as usize, kind.to_owned());
        if let Some(&answer) = lock(&self.answers.parts).get(&key) {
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
        lock(&self.answers.parts).insert(key, answer);
        answer
    }

    pub fn reasoning(self) -> Reasoning {
        const AS_PART: &str =
            r#"[{"type": "thinking", "thinking": "qzxthought"}, {"type": "text", "text": "qzxanswer"}]"#;
        *self.answers.reasoning.get_or_init(|| {
            let answer = self.chat(vec![self.user(), self.saying("assistant", Speaker::Assistant, "qzxanswer")]);
            // Some templates show it only in the last answer, and some only beside a call.
            let shows = |field: &'static str, value: Json<'static>| {
                [&answer, self.call()].into_iter().any(|sample| {
                    let text = self.render(&with_field(sample, Speaker::Assistant, field, value.clone()));
                    let is_printed = |text: &str| text.contains("\"thinking\": ") || text.contains("'thinking': ");
                    text.is_some_and(|text| text.contains(THOUGHT) && !is_printed(&text))
                })
            };
            if shows("reasoning_content", THOUGHT.into()) {
                Reasoning::Field
            } else if shows("reasoning", THOUGHT.into()) {
                Reasoning::OwnField
            } else if shows("content", json(AS_PART)) {
                Reasoning::Part
            } else {
                Reasoning::Nowhere
            }
        })
    }
}
