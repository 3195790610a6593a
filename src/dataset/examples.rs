//! The ids and the mask of a row for fine-tuning, as TRL prepares them.

use std::sync::Arc;

use foldhash::HashSet;
use serde_json::value::RawValue;

use super::manifest::ChatSettings;
use crate::chat::{self, Chat, Clock, Told, Warning};
use crate::corpus::shapes::{Body, Message, Sample};
use crate::error::{Error, Result};
use crate::tokenizer::{Encoder, Options, Specials, Tokenizer};

/// In the mask of a pair, these say which of its three parts an id is of. With one answer they are the usual mask.
pub const PROMPT: u8 = 0;
pub const CHOSEN: u8 = 1;
pub const REJECTED: u8 = 2;

pub struct Example {
    pub ids: Vec<u32>,
    pub mask: Vec<u8>,
}

/// The prompt and the longer answer, which is the most that the model sees at once.
pub fn length_of_pair(mask: &[u8]) -> usize {
    let count = |kind| mask.iter().filter(|&&own| own == kind).count();
    count(PROMPT) + count(CHOSEN).max(count(REJECTED))
}

/// `wholes` are the prompt with each answer. An answer starts where its ids part from the prompt's own.
fn parted(prompt: &[u32], wholes: &[Vec<u32>]) -> Example {
    let common = |whole: &Vec<u32>| prompt.iter().zip(whole).take_while(|(own, other)| own == other).count();
    let start = wholes.iter().map(common).min().unwrap_or(0);
    let mut example = Example { ids: prompt[..start].into(), mask: vec![PROMPT; start] };
    for (whole, kind) in wholes.iter().zip([CHOSEN, REJECTED]) {
        example.ids.extend_from_slice(&whole[start..]);
        example.mask.resize(example.ids.len(), kind);
    }
    example
}

pub struct Preparer {
    /// Neither adds a token. The first finds all the special ones, and the second none.
    parsing: Encoder,
    literal: Encoder,
    special: HashSet<u32>,
    settings: ChatSettings,
    now: Clock,
    /// For a count that is an estimate for one of OpenAI's hosted models: its name, which may be empty.
    hosted: Option<String>,
}

impl Preparer {
    pub fn new(tokenizer: &Arc<Tokenizer>, settings: ChatSettings, now: Clock, hosted: Option<String>) -> Result<Self> {
        let encoder =
            |specials| Encoder::new(tokenizer.clone(), Options { bare: true, specials, ..Options::default() });
        let definition = tokenizer.definition();
        let special =
            definition.listed_tokens().filter(|token| token.special && Some(token.id) != definition.model.unk());
        let special = special.map(|token| token.id).collect();
        Ok(Self { parsing: encoder(Specials::All)?, literal: encoder(Specials::None)?, special, settings, now, hosted })
    }

    /// Fails if these need a template, and there is no sound one. Then no row is at fault, so none is skipped for it.
    pub fn check_template(&self, samples: &[Sample]) -> Result<()> {
        if self.hosted.is_some() || samples.iter().all(|sample| matches!(sample.body, Body::Texts { .. })) {
            return Ok(());
        }
        chat::check_template(self.parsing.tokenizer(), self.settings.template.as_deref())
    }

    fn chat(&self, sample: &Sample, first: &[Message], then: &[Message], is_prompt: bool) -> Chat {
        let fields_of = |object: &'_ str| object.trim()[1..object.trim().len() - 1].to_owned();
        // Of two fields with one name the later counts. So a row's own come after the caller's, and cannot set the rest.
        let mut variables = format!("{{{},", fields_of(&self.settings.variables));
        if let Some(own) = &sample.variables {
            variables += &format!("{},", fields_of(own));
        }
        if is_prompt {
            variables += r#""add_generation_prompt":true,"#;
        }
        variables += r#""messages":["#;
        for (at, message) in first.iter().chain(then).enumerate() {
            variables += if at > 0 { "," } else { "" };
            variables += &message.json;
        }
        variables += &format!(r#"],"tools":{}}}"#, sample.tools.as_deref().unwrap_or("null"));
        let settings = chat::Settings {
            system: sample.system.clone().and_then(|json| RawValue::from_string(json).ok()),
            verbatim: self.settings.verbatim,
            strict: self.settings.strict,
            is_estimate: self.hosted.is_some(),
            model: self.hosted.clone().unwrap_or_default(),
            ..chat::Settings::default()
        };
        Chat { variables, template: self.settings.template.clone(), now: self.now, settings, ..Chat::default() }
    }

    /// A text with what the model's template adds, unless it starts with the BOS. An answer also ends with the EOS.
    fn plain(&self, text: &str, is_answered: bool, warnings: &mut Vec<Warning>) -> Result<Vec<u32>> {
        let tokenizer = self.parsing.tokenizer();
        let definition = tokenizer.definition();
        let roles = definition.pipeline.roles;
        let bos = roles.bos.and_then(|id| definition.named(id)).filter(|(bos, _)| text.starts_with(bos));
        let eos = roles.eos.and_then(|id| definition.named(id)).filter(|_| is_answered);
        if is_answered && eos.is_none() {
            return Err(Error::InvalidArgument("this tokenizer has no EOS to end an answer: use withEosToken".into()));
        }
        let [start, end] = [&bos, &eos].map(|token| token.as_ref().map_or("", |(spelled, _)| spelled));
        let body = &text[start.len()..];
        let body = body.strip_suffix(end).unwrap_or(body);

        let mut ids = self.parsing.encode(&[start, body, end].concat())?;
        let found = ids.iter().filter(|id| self.special.contains(id)).count();
        if found > bos.iter().chain(&eos).count() && !self.settings.parses_plain_text {
            let message =
                "a special token in its text stays text: if it is meant as the token, set `parseSpecialTokens`";
            warnings.push(Warning {
                template: 0,
                kind: "a special token in a plain text".into(),
                message: message.into(),
            });
            let id_of = |token: &Option<(String, u32)>| token.as_ref().map(|(_, id)| *id);
            ids = id_of(&bos).into_iter().chain(self.literal.encode(body)?).chain(id_of(&eos)).collect();
        }
        let frame = tokenizer.template().frame();
        Ok(if bos.is_some() { ids } else { [frame.before, ids, frame.after].concat() })
    }

    fn answered(&self, sample: &Sample, prompt: &[Message], answers: &[Vec<Message>]) -> Result<Told<Example>> {
        let (alone, _) = chat::encode(&self.parsing, &self.chat(sample, prompt, &[], true))?;
        let mut warnings = Vec::new();
        let mut wholes = Vec::new();
        for answer in answers {
            let (ids, more) = chat::encode(&self.parsing, &self.chat(sample, prompt, answer, false))?;
            wholes.push(ids.into_vec());
            warnings.extend(more);
        }
        let mut example = parted(&alone, &wholes);
        if let [answer] = answers
            && answer.iter().any(|message| message.json.contains("\"weight\""))
        {
            let (detailed, _) = chat::encode_detailed(&self.parsing, &self.chat(sample, prompt, answer, false))?;
            for [start, end] in detailed.untrained {
                example.mask[start as usize..end as usize].fill(PROMPT);
            }
        }
        Ok((example, warnings))
    }

    pub fn example(&self, sample: &Sample) -> Result<Told<Example>> {
        match &sample.body {
            Body::Chat(messages) => {
                let (chat, warnings) = chat::encode_detailed(&self.parsing, &self.chat(sample, messages, &[], false))?;
                Ok((Example { ids: chat.ids, mask: chat.mask }, warnings))
            }
            Body::Answered { prompt, answers } => self.answered(sample, prompt, answers),
            Body::Texts { prompt, answers } => {
                let mut warnings = Vec::new();
                let alone = self.plain(prompt, false, &mut warnings)?;
                let wholes = answers.iter().map(|answer| self.plain(&format!("{prompt}{answer}"), true, &mut warnings));
                let wholes: Vec<_> = wholes.collect::<Result<_>>()?;
                Ok((parted(&alone, &wholes), warnings))
            }
        }
    }

    /// What counts against `sequenceLength`. It needs no mask, so a chat need not have an answer.
    pub fn length(&self, sample: &Sample) -> Result<Told<usize>> {
        let encoder = if self.hosted.is_some() { &self.literal } else { &self.parsing };
        match &sample.body {
            Body::Chat(messages) => chat::count(encoder, &self.chat(sample, messages, &[], false)),
            Body::Answered { prompt, answers } => {
                answers.iter().try_fold((0, Vec::new()), |(most, warnings), answer| {
                    let (count, more) = chat::count(encoder, &self.chat(sample, prompt, answer, false))?;
                    Ok((count.max(most), [warnings, more].concat()))
                })
            }
            Body::Texts { .. } => {
                self.example(sample).map(|(example, warnings)| (length_of_pair(&example.mask), warnings))
            }
        }
    }
}

/// The first warning of each kind, with the place that it is from.
#[derive(Default)]
pub struct Warnings(pub Vec<Warning>);

impl Warnings {
    pub fn add(&mut self, warnings: Vec<Warning>, place: impl Fn() -> String) {
        for warning in warnings {
            if self.0.len() < chat::MOST_KINDS && self.0.iter().all(|old| old.kind != warning.kind) {
                self.0.push(Warning { message: format!("{}: {}", place(), warning.message), ..warning });
            }
        }
    }
}

/// For a message. `number` counts the chats of the file.
pub fn place_of(sample: &Sample, number: u64, path: &str) -> String {
    match sample.place {
        (_, own) if own == number => format!("chat {number} of {path}"),
        (unit, own) => format!("chat {number} of {path}, in {unit} {own}"),
    }
}
