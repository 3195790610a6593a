//! Chat templates: renders a conversation as transformers does, and encodes it so that its control tokens come
//! from the template alone.

mod controls;
mod jinja;
mod json;
mod template;
mod traced;
mod turns;

use std::sync::Arc;

pub use jinja::Clock;

use crate::error::{Error, Result};
use crate::text::{Buffer, Span};
use crate::tokenizer::{Encoder, Tokenizer};
use controls::Guard;
use jinja::{Size, Variables};
use template::Template;
use traced::{Origin, Traced, Tracing};

#[derive(Default)]
pub struct Chat {
    /// A JSON object of the template's variables, `messages` and `tools` among them, as `JSON.stringify` writes it.
    pub variables: String,
    /// A message whose `content` is a number has the text of that number here, which saves escaping it and back.
    pub contents: Contents,
    /// Jinja source, or the name of one of the model's templates.
    pub template: Option<String>,
    pub has_tools: bool,
    pub prefill: Option<Prefill>,
    pub now: Clock,
}

/// Texts that lie end to end.
#[derive(Default)]
pub struct Contents {
    pub text: String,
    pub ends: Vec<usize>,
}

impl Contents {
    fn get(&self, at: usize) -> Option<&str> {
        let end = *self.ends.get(at)?;
        self.text.get(at.checked_sub(1).map_or(0, |before| self.ends[before])..end)
    }

    fn bytes(&self) -> usize {
        self.text.len()
    }
}

/// The final message is to be continued. It has `tag` behind its `text`, and the render is cut there.
#[cfg_attr(any(feature = "node", feature = "web"), napi_derive::napi(object))]
pub struct Prefill {
    pub text: String,
    pub tag: String,
    /// The template must name one of these.
    pub fields: Vec<String>,
}

pub struct Detailed {
    pub text: String,
    pub ids: Vec<u32>,
    /// 1 for each id that the assistant generates.
    pub mask: Vec<u8>,
    /// For each message, its range of the ids.
    pub spans: Vec<Span>,
}

/// Fails if there is no such template, or it is not valid Jinja.
pub fn check_template(tokenizer: &Arc<Tokenizer>, template: Option<&str>) -> Result<()> {
    Template::get(tokenizer, template, true).map(drop)
}

pub fn render(tokenizer: &Arc<Tokenizer>, chat: &Chat) -> Result<String> {
    with_renderer(tokenizer, chat, Tracing::Nothing, |renderer| renderer.whole().map(Traced::into_string))
}

/// The ids of what [`render`] gives. `encoder` must find all special tokens and add none.
pub fn encode(encoder: &Encoder, chat: &Chat) -> Result<Buffer<u32>> {
    with_renderer(encoder.tokenizer(), chat, Tracing::Trust, |renderer| {
        let (text, controls) = (renderer.whole()?, &renderer.template.controls);
        let guard = Guard::new(controls, &text);
        let ids = encoder.encode_guarded(&text, |id| controls.has(id), |id, range| guard.allows(id, range))?;
        guard.check(encoder.tokenizer().definition(), &ids).map(|()| ids)
    })
}

/// The same ids, with what a trainer needs to know about them.
pub fn encode_detailed(encoder: &Encoder, chat: &Chat) -> Result<Detailed> {
    with_renderer(encoder.tokenizer(), chat, Tracing::Messages, |renderer| {
        let text = renderer.whole()?;
        let guard = Guard::new(&renderer.template.controls, &text);
        let tokens = encoder.track_trimmed(&text, &|id, range| guard.allows(id, range))?;
        guard.check(encoder.tokenizer().definition(), &tokens.ids)?;
        let (mask, spans) = turns::find(renderer, encoder.tokenizer(), &text, &tokens)?;
        Ok(Detailed { text: text.into_string(), ids: tokens.ids.into_vec(), mask, spans })
    })
}

/// A template with one chat's variables.
struct Renderer<'a> {
    chat: &'a Chat,
    template: &'a Template,
    variables: Variables,
    size: Size,
}

fn with_renderer<T>(
    tokenizer: &Arc<Tokenizer>,
    chat: &Chat,
    tracing: Tracing,
    work: impl FnOnce(&Renderer) -> Result<T>,
) -> Result<T> {
    let template = Template::get(tokenizer, chat.template.as_deref(), chat.has_tools)?;
    traced::with_record(tracing, template.program.literals(), || {
        let (mut variables, size) = json::read(chat)?;
        for (name, token) in &template.tokens {
            variables.entry(name.clone()).or_insert_with(|| traced::string(token, Origin::TEMPLATE));
        }
        work(&Renderer { chat, template: &template, variables, size })
    })
}

impl Renderer<'_> {
    /// The text with some variables changed.
    fn with<const N: usize>(&self, changes: [(&str, minijinja::Value); N]) -> Result<Traced> {
        let mut variables = self.variables.clone();
        variables.extend(changes.map(|(name, value)| (name.into(), value)));
        self.template.program.run(variables, self.size, self.chat.now)
    }

    fn whole(&self) -> Result<Traced> {
        let Some(Prefill { text: last, tag, fields }) = &self.chat.prefill else { return self.with([]) };
        if !fields.iter().any(|field| self.template.source.contains(field)) {
            return Err(Error::ChatTemplate(format!(
                "continueFinalMessage names {fields:?}, which the chat template does not read: name a field that it does"
            )));
        }
        let mut text = self.with([])?;
        let place = text.rfind(tag.trim_end()).filter(|_| text.contains(last.trim_matches(jinja::is_space)));
        let place = place.ok_or_else(|| {
            Error::ChatTemplate(
                "the final message cannot be continued, since the chat template drops or changes it: continue another \
                 field, or use addGenerationPrompt"
                    .into(),
            )
        })?;
        // A template that trims the tag's space would have trimmed the message's too.
        let is_trimmed = !text[place..].starts_with(tag);
        text.truncate(if is_trimmed { text[..place].trim_end_matches(jinja::is_space).len() } else { place });
        Ok(text)
    }
}
