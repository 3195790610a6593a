//! Tells from a row's columns what kind of example for fine-tuning it is, and brings it into one form.
//!
//! ```text
//! messages | conversations | contents      a chat
//! instruction, input, output               a chat (Alpaca)
//! prompt, completion                       a prompt and its answer
//! prompt, chosen, rejected                 a prompt and two answers, where the prompt may be their common start
//! ```

mod messages;

use std::collections::BTreeMap;

use serde::de::IgnoredAny;
use serde_json::value::RawValue;

use super::faults::{Place, SKIP};
use super::json;
pub use messages::Message;

const CHATS: [&str; 4] = ["messages", "conversations", "conversation", "contents"];
const SYSTEMS: [&str; 4] = ["system", "system_prompt", "systemInstruction", "system_instruction"];
const OTHERS: [&str; 11] = [
    "tools",
    "functions",
    "chat_template_kwargs",
    "prompt",
    "completion",
    "rejected",
    "input",
    "context",
    "output",
    "response",
    "history",
];

/// A row of any shape has one of these.
pub const SIGNS: [&str; 7] =
    ["messages", "conversations", "conversation", "contents", "instruction", "completion", "chosen"];

/// Whether any shape has a use for such a column.
pub fn may_use(column: &str) -> bool {
    SIGNS.iter().chain(&SYSTEMS).chain(&OTHERS).any(|name| *name == column)
}

pub enum Body {
    Chat(Vec<Message>),
    /// One answer, or the chosen one and the rejected one.
    Answered {
        prompt: Vec<Message>,
        answers: Vec<Vec<Message>>,
    },
    /// The same as text, which no template is put around.
    Texts {
        prompt: String,
        answers: Vec<String>,
    },
}

pub struct Sample {
    pub body: Body,
    /// These three are JSON: a list, what the chat calls take as `system`, and an object.
    pub tools: Option<String>,
    pub system: Option<String>,
    pub variables: Option<String>,
    pub place: Place,
}

impl Sample {
    pub fn is_pair(&self) -> bool {
        match &self.body {
            Body::Chat(_) => false,
            Body::Answered { answers, .. } => answers.len() == 2,
            Body::Texts { answers, .. } => answers.len() == 2,
        }
    }

    /// A checksum of what it says, which does not depend on how its file spells that.
    pub fn checksum(&self) -> u32 {
        let mut sum = crc32fast::Hasher::new();
        match &self.body {
            Body::Chat(messages) => messages.iter().for_each(|message| message.add_to(&mut sum)),
            Body::Answered { prompt, answers } => {
                prompt.iter().chain(answers.iter().flatten()).for_each(|message| message.add_to(&mut sum));
            }
            Body::Texts { prompt, answers } => {
                [prompt].into_iter().chain(answers).for_each(|text| sum.update(text.as_bytes()));
            }
        }
        sum.finalize()
    }
}

/// Each failure here is what is wrong, worded to follow "line N".
type Result<T> = std::result::Result<T, String>;

/// What a column holds.
enum Part {
    Messages(Vec<Message>),
    Text(String),
}

impl Part {
    fn into_messages(self, role: &str) -> Vec<Message> {
        match self {
            Self::Messages(messages) => messages,
            Self::Text(text) => vec![Message::new(role, &text)],
        }
    }
}

pub fn listed<'a>(names: impl Iterator<Item = &'a String>) -> String {
    names.take(20).map(|name| format!("{:?}", format!("{name:.40}"))).collect::<Vec<_>>().join(", ")
}

/// The text of a JSON string, or else the JSON itself. Tables, and some datasets, keep JSON inside a string.
fn unquoted(json: &str) -> String {
    match json.starts_with('"').then(|| serde_json::from_str::<String>(json)) {
        Some(Ok(text)) => json::lenient(text.trim()),
        _ => json.into(),
    }
}

/// A row's columns that are not null, and that have not been taken yet.
struct Columns<'a>(BTreeMap<String, &'a RawValue>);

impl<'a> Columns<'a> {
    fn of(object: &'a str) -> Option<Self> {
        let mut columns: BTreeMap<String, &RawValue> = serde_json::from_str(object).ok()?;
        columns.retain(|_, value| value.get() != "null");
        Some(Self(columns))
    }

    fn has(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    /// Dots lead into objects.
    fn take(&mut self, path: &str) -> Option<&'a str> {
        if let Some(value) = self.0.remove(path) {
            return Some(value.get());
        }
        let (first, rest) = path.split_once('.')?;
        let found = Self::of(self.0.get(first)?.get())?.take(rest)?;
        self.0.remove(first);
        Some(found)
    }

    /// The first of these that it has and that is not empty.
    fn take_any(&mut self, names: &[&str]) -> Option<&'a str> {
        names.iter().find_map(|name| self.take(name).filter(|json| !["\"\"", "[]", "{}"].contains(json)))
    }

    fn part(&mut self, name: &str) -> Result<Part> {
        let Some(json) = self.take(name) else {
            return Err(format!(
                "has no field {name:?}, only {}: set `field` to one of these, {SKIP}",
                listed(self.0.keys())
            ));
        };
        let Ok(text) = serde_json::from_str::<String>(json) else {
            return messages::read(json).map(Part::Messages).ok_or_else(no_messages);
        };
        let inside = text.trim_start().starts_with('[').then(|| messages::read(&json::lenient(&text))).flatten();
        // An answer may well be JSON, so only what has roles counts as messages.
        let has_roles = |messages: &Vec<Message>| !messages.is_empty() && messages.iter().any(Message::has_role);
        Ok(inside.filter(has_roles).map_or(Part::Text(text), Part::Messages))
    }

    fn chat(&mut self, name: &str) -> Result<Vec<Message>> {
        match self.part(name)? {
            Part::Messages(messages) => Ok(messages),
            Part::Text(text) => messages::read(&json::lenient(&text)).ok_or_else(no_messages),
        }
    }

    /// A number is its digits, as in an answer to a sum.
    fn text(&mut self, names: &[&str]) -> Result<Option<String>> {
        match self.take_any(names) {
            Some(json) if json.starts_with(['[', '{']) => {
                Err(format!("has {:?} that is no string: fix it, {SKIP}", names[0]))
            }
            json => Ok(json.map(|json| serde_json::from_str(json).unwrap_or_else(|_| json.into()))),
        }
    }

    /// Alpaca's earlier turns, and then its instruction and its input as one message.
    fn instruction(&mut self) -> Result<Vec<Message>> {
        let history = self.take_any(&["history"]).map_or(Ok(Vec::new()), |json| serde_json::from_str(&unquoted(json)));
        let history: Vec<[String; 2]> =
            history.map_err(|_| format!("has a \"history\" that is no list of pairs: fix it, {SKIP}"))?;
        let turns =
            history.iter().flat_map(|[asked, answer]| [Message::new("user", asked), Message::new("assistant", answer)]);
        let texts: Vec<_> =
            [self.text(&["instruction"])?, self.text(&["input", "context"])?].into_iter().flatten().collect();
        Ok(turns.chain([Message::new("user", &texts.join("\n\n"))]).collect())
    }

    /// The prompt of a row whose answers have columns of their own.
    fn prompt(&mut self) -> Result<Option<Part>> {
        Ok(match CHATS.iter().find(|name| self.has(name)) {
            _ if self.has("prompt") => Some(self.part("prompt")?),
            Some(name) if *name != "messages" => Some(Part::Messages(self.chat(name)?)),
            _ if self.has("instruction") => Some(Part::Messages(self.instruction()?)),
            _ => None,
        })
    }

    fn pair(&mut self) -> Result<Body> {
        let answers = vec![self.part("chosen")?, self.part("rejected")?];
        Ok(answered(self.prompt()?, answers))
    }

    fn body_by_names(&mut self) -> Result<Option<Body>> {
        let is_pair = self.has("chosen") && self.has("rejected");
        Ok(Some(match CHATS.iter().find(|name| self.has(name)) {
            _ if is_pair && !self.has("messages") => self.pair()?,
            Some(name) => Body::Chat(self.chat(name)?),
            None if self.has("prompt") && self.has("completion") => {
                answered(Some(self.part("prompt")?), vec![self.part("completion")?])
            }
            None if self.has("instruction") && (self.has("output") || self.has("response")) => {
                let mut messages = self.instruction()?;
                messages.push(Message::new("assistant", &self.text(&["output", "response"])?.unwrap_or_default()));
                Body::Chat(messages)
            }
            None => return Ok(None),
        }))
    }

    fn body_of(&mut self, fields: &[String]) -> Result<Body> {
        match fields {
            [first, second] if first == "chosen" && second == "rejected" => self.pair(),
            [only] if ["chosen", "rejected", "completion"].contains(&only.as_str()) => {
                let answer = self.part(only)?;
                match (self.prompt()?, answer) {
                    (None, Part::Text(_)) => Err(no_messages()),
                    (prompt, answer) => Ok(answered(prompt, vec![answer])),
                }
            }
            [first, rest @ ..] if !rest.is_empty() => {
                let prompt = self.part(first)?;
                // Only under TRL's name for it is a string ready as it is. Under another it is what a user has asked.
                let prompt = if first == "prompt" { prompt } else { Part::Messages(prompt.into_messages("user")) };
                Ok(answered(Some(prompt), rest.iter().map(|name| self.part(name)).collect::<Result<_>>()?))
            }
            _ => self.chat(&fields[0]).map(Body::Chat),
        }
    }

    fn tools(&mut self) -> Result<Option<String>> {
        let tools = self
            .take_any(&["tools", "functions"])
            .map(unquoted)
            .filter(|json| !["", "null", "[]"].contains(&&json[..]));
        let Some(tools) = tools else { return Ok(None) };
        let items: Vec<&RawValue> =
            serde_json::from_str(&tools).map_err(|_| format!("has `tools` that are no list: fix it, {SKIP}"))?;
        let items: Vec<_> = items.iter().map(|item| unquoted(item.get())).collect();
        match items.iter().all(|item| serde_json::from_str::<IgnoredAny>(item).is_ok()) {
            true => Ok(Some(format!("[{}]", items.join(",")))),
            false => Ok(Some(tools)),
        }
    }

    fn variables(&mut self) -> Result<Option<String>> {
        let Some(json) = self.take_any(&["chat_template_kwargs"]).map(unquoted) else { return Ok(None) };
        match Columns::of(&json) {
            None => Err(format!("has \"chat_template_kwargs\" that are no object: fix it, {SKIP}")),
            Some(variables) if variables.has("chat_template") => {
                Err(format!("has a template of its own, and a row's is never run: take it out, {SKIP}"))
            }
            Some(variables) => Ok((!variables.0.is_empty()).then(|| json.clone())),
        }
    }
}

fn no_messages() -> String {
    format!("has no list of messages that each have a role, or a `from` and a `value`: choose another `field`, {SKIP}")
}

/// Where two answers part. The last item stays theirs even if it is common, as in TRL.
fn common_start<T: PartialEq>(first: impl Iterator<Item = T>, second: impl Iterator<Item = T>) -> usize {
    let mut common: usize = 0;
    for (own, other) in first.zip(second) {
        if own != other {
            return common;
        }
        common += 1;
    }
    common.saturating_sub(1)
}

fn plain(prompt: Option<String>, mut answers: Vec<String>) -> Body {
    let prompt = prompt.unwrap_or_else(|| {
        let common = common_start(answers[0].chars(), answers[answers.len() - 1].chars());
        let start: String = answers[0].chars().take(common).collect();
        // A space belongs to the word after it.
        let start = start.strip_suffix(' ').unwrap_or(&start);
        answers.iter_mut().for_each(|answer| drop(answer.drain(..start.len())));
        start.into()
    });
    Body::Texts { prompt, answers }
}

fn answered(prompt: Option<Part>, answers: Vec<Part>) -> Body {
    let text_of = |part: &Part| if let Part::Text(text) = part { Some(text.clone()) } else { None };
    if let Some(texts) = answers.iter().map(text_of).collect::<Option<Vec<_>>>()
        && !matches!(prompt, Some(Part::Messages(_)))
    {
        return plain(prompt.as_ref().and_then(text_of), texts);
    }
    let mut answers: Vec<_> = answers.into_iter().map(|answer| answer.into_messages("assistant")).collect();
    // Many datasets have the whole chat as the answer, and its prompt once more in a column.
    let is_whole = match &prompt {
        None => true,
        Some(Part::Text(_)) => answers[0].first().is_some_and(|first| !first.is_assistants()),
        Some(Part::Messages(prompt)) => !prompt.is_empty() && answers.iter().all(|answer| answer.starts_with(prompt)),
    };
    match (prompt, &answers[..]) {
        (Some(prompt), _) if !is_whole => Body::Answered { prompt: prompt.into_messages("user"), answers },
        (_, [chosen, rejected]) => {
            let common = common_start(chosen.iter(), rejected.iter());
            let prompt = answers[0].drain(..common).collect();
            answers[1].drain(..common);
            Body::Answered { prompt, answers }
        }
        _ => Body::Chat(answers.swap_remove(0)),
    }
}

/// Also gives the names of the columns that it has no use for. `unread` are those that `record` comes without.
pub fn read(record: &str, fields: &[String], unread: &[String], place: Place) -> Result<(Sample, Vec<String>)> {
    let record = json::lenient(record);
    let Some(mut columns) = Columns::of(&record) else {
        return Err(json::texts(&record, "messages", false).err().unwrap_or_default());
    };
    let body = if fields.is_empty() { columns.body_by_names()? } else { Some(columns.body_of(fields)?) };
    let body = body.ok_or_else(|| {
        let shapes = "messages, conversations, instruction and output, prompt and completion, or chosen and rejected";
        let names = listed(columns.0.keys().chain(unread));
        format!("fits no shape of chat: it has {names}, and not {shapes}. Name its columns as `field`, {SKIP}")
    })?;
    let mut sample = Sample { body, tools: None, system: None, variables: None, place };
    if let Body::Chat(messages) | Body::Answered { prompt: messages, .. } = &sample.body {
        if !messages.first().is_some_and(Message::is_systems) {
            sample.system = columns.take_any(&SYSTEMS).map(String::from);
        }
        sample.tools = columns.tools()?;
        sample.variables = columns.variables()?;
    }
    Ok((sample, columns.0.into_keys().chain(unread.iter().cloned()).collect()))
}
