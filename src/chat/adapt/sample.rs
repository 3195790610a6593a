//! The small conversations that a template is probed with, and how well it takes one.

use crate::chat::conversation::{Conversation, Message, Speaker, call, text_part};
use crate::chat::jinja::Clock;
use crate::chat::json::{Json, Object};
use crate::chat::renderer::Setup;
use crate::chat::template::Template;
use crate::error::Result;

/// Each text of a sample is a word that starts so, and that no template has.
pub const MARK: &str = "qzx";

/// Mistral's templates take only ids of nine letters and digits.
pub const CALL_ID: &str = "call00001";
pub const FUNCTION: &str = "qzxfunction";
pub const ARGUMENT: &str = "qzxvalue";
pub const ARGUMENTS: &str = r#"{"qzxkey": "qzxvalue"}"#;
pub const NO_PARAMETERS: &str = r#"{"type": "object", "properties": {}, "required": []}"#;
pub const THOUGHT: &str = "qzxthought";

/// What shows that a text was printed as a value, or encoded twice.
const BLEMISHES: [&str; 9] = [
    "'type': '",
    "\"type\": \"text\"",
    "\"type\":\"text\"",
    "'qzxkey': 'qzxvalue'",
    "'qzxdata': ",
    "\\\"qzxkey\\\"",
    "{{\"qzxkey\"",
    "None",
    "<generator",
];

pub type Sample = Conversation<'static>;

/// A higher one is better: any render beats a refusal, then more words beat fewer, then fewer blemishes beat more.
pub type Score = Option<(usize, std::cmp::Reverse<usize>)>;

pub fn word(speaker: Speaker) -> &'static str {
    ["qzxsystem", "qzxuser", "qzxanswer", "qzxresult"][speaker as usize]
}

pub fn json(text: &'static str) -> Json<'static> {
    Json::read(text).expect("a sample is JSON")
}

pub fn parts(words: &[&'static str]) -> Json<'static> {
    Json::List(words.iter().map(|&word| text_part(word.into())).collect())
}

pub fn calling(arguments: Json<'static>) -> Message<'static> {
    Message::new("assistant", "").with("tool_calls", Json::List(vec![call(CALL_ID.into(), FUNCTION.into(), arguments)]))
}

/// The answers are kept with the template, so no variable of a caller's may change them.
pub fn render(template: &Template, sample: &Sample, prompt: bool) -> Result<String> {
    let flag = Json::Word(if prompt { "true" } else { "false" }.into());
    let mut variables = Object::of([("add_generation_prompt", flag)]);
    variables.set("documents", Json::Null);
    // A caller who brings the template may bring these too.
    for (name, usual) in [("bos_token", "<s>"), ("eos_token", "</s>")] {
        if !template.tokens.contains_key(name) {
            variables.set(name, usual);
        }
    }
    let now = Clock { year: 2025, month: 1, day: 1, day_of_year: 1, weekday: 3, ..Clock::default() };
    Setup { template, variables: &variables, now, shows_reasoning: false, call_ending: "" }.text(sample)
}

pub fn score(render: Option<&str>) -> Score {
    let render = render?;
    let word_at = |(at, _): (usize, &str)| render[at..].split(|char: char| !char.is_ascii_lowercase()).next();
    let words: foldhash::HashSet<_> = render.match_indices(MARK).filter_map(word_at).collect();
    let blemishes = BLEMISHES.iter().map(|blemish| render.matches(blemish).count()).sum();
    Some((words.len(), std::cmp::Reverse(blemishes)))
}
