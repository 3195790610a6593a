//! Chats: renders a conversation as transformers does, and encodes it so that its control tokens come from the template
//! alone.
//!
//! ```text
//! an SDK's messages ─ shapes ─ the inner form ─┬─ adapt ─ values ─ the template ─ controls ─ ids
//!                                              └─ estimate ─ a count
//! ```
//!
//! Each stage lists what it has to leave out, and every call gives that list back as warnings.

mod adapt;
mod answers;
mod continuation;
mod controls;
mod conversation;
mod estimate;
mod fit;
mod jinja;
mod json;
mod losses;
mod prefill;
mod renderer;
mod request;
mod shapes;
mod template;
mod traced;
mod turns;
mod values;

use std::cell::RefCell;
use std::sync::Arc;

pub use fit::Unit;
pub use jinja::Clock;
pub use json::Contents;
pub use losses::{MOST_KINDS, Warning};
pub use request::{Chat, Settings};

use crate::error::Result;
use crate::text::{Buffer, Span};
use crate::tokenizer::{Encoder, Input, Output, Tokenizer};
use adapt::Images;
use continuation::Continuer;
use controls::Controls;
use conversation::{Conversation, Medium, is_parts};
use json::{Object, Spacing};
use losses::Losses;
use prefill::Prefill;
use renderer::{Renderer, Setup};
use template::Template;
use traced::{Traced, Tracing};

/// A result, and what was left out of it.
pub type Told<T> = (T, Vec<Warning>);

pub struct Detailed {
    pub text: String,
    pub ids: Vec<u32>,
    /// 1 for each id that the assistant generates.
    pub mask: Vec<u8>,
    /// For each message, its range of the ids.
    pub spans: Vec<Span>,
    /// Those of the messages whose `weight` is 0.
    pub untrained: Vec<Span>,
}

/// Fails if there is no such template, or it is not valid Jinja.
pub fn check_template(tokenizer: &Arc<Tokenizer>, template: Option<&str>) -> Result<()> {
    Template::get(tokenizer, template, true).map(drop)
}

/// The source of the template that a chat would be rendered with.
pub fn template_source(tokenizer: &Arc<Tokenizer>, template: Option<&str>, has_tools: bool) -> Result<String> {
    Template::get(tokenizer, template, has_tools).map(|template| template.source.clone())
}

/// The tokens that only a template and the model can write, each with its spelling.
pub fn control_tokens<'t>(tokenizer: &'t Tokenizer, source: &str) -> Vec<(u32, &'t str)> {
    let controls = Controls::new(tokenizer.definition(), source);
    let tokens = tokenizer.definition().listed_tokens().filter(|token| controls.has(token.id));
    tokens.map(|token| (token.id, token.content.as_str())).collect()
}

/// JSON of a chat's tools, in the one form that those of every SDK are read into.
pub fn tools(chat: &Chat) -> Result<String> {
    chat.read().map(|(conversation, _)| conversation.tools.written(Spacing::COMPACT))
}

pub fn render(tokenizer: &Arc<Tokenizer>, chat: &Chat) -> Result<Told<String>> {
    let (call, conversation) = Call::new(tokenizer, chat)?;
    let tracing = if chat.settings.finds_losses() { Tracing::Trust } else { Tracing::Nothing };
    call.told(call.render(conversation, tracing, false, |_, text, _| Ok(text.into_string()))?)
}

/// The ids of what [`render`] gives. Here and below, `encoder` must find all special tokens and add none.
pub fn encode(encoder: &Encoder, chat: &Chat) -> Result<Told<Buffer<u32>>> {
    let (call, conversation) = Call::new(encoder.tokenizer(), chat)?;
    call.told(call.encode(encoder, conversation, false)?)
}

/// The same ids, with what a trainer needs to know about them.
pub fn encode_detailed(encoder: &Encoder, chat: &Chat) -> Result<Told<Detailed>> {
    let (call, conversation) = Call::new(encoder.tokenizer(), chat)?;
    let detailed = call.render(conversation, Tracing::Messages, false, |renderer, text, conversation| {
        let tokens = controls::track(encoder, &renderer.template.controls, &text)?;
        let (mut mask, spans) = turns::find(renderer, encoder.tokenizer(), &text, &tokens)?;
        let spans = conversation.spans_of_given(&spans);
        let untrained: Vec<_> = conversation.untrained.iter().map(|&message| spans[message]).collect();
        untrained.iter().for_each(|&span| turns::unmask(&mut mask, span));
        Ok(Detailed { text: text.into_string(), ids: tokens.ids.into_vec(), mask, spans, untrained })
    });
    call.told(detailed?)
}

/// The number of ids, with the caller's figure for each image. With the setting `is_estimate` it is the estimate for
/// OpenAI's hosted models, and `encoder` must find no special tokens.
pub fn count(encoder: &Encoder, chat: &Chat) -> Result<Told<usize>> {
    let (call, conversation) = Call::new(encoder.tokenizer(), chat)?;
    call.told(call.count(encoder, conversation)?)
}

/// The places of the caller's messages that are kept so that [`count`] is within `limit`.
pub fn fit(encoder: &Encoder, chat: &Chat, limit: usize, unit: Unit) -> Result<Told<Vec<u32>>> {
    let (call, conversation) = Call::new(encoder.tokenizer(), chat)?;
    let fitter = fit::Fitter::new(&conversation, unit);
    // Each selection that fits is longer than those before it, and only what the last one loses matters.
    let mut losses = Losses::default();
    let count = |selection| {
        let (count, lost) = call.count(encoder, fitter.conversation(selection))?;
        if count <= limit {
            losses = lost;
        }
        Ok(count)
    };
    let selection = fitter.longest(limit, count, |text| count_text(encoder, text))?;
    let kept = (0..).zip(fitter.kept(selection)).filter_map(|(at, is_kept)| is_kept.then_some(at));
    call.told((kept.collect(), losses))
}

/// The ids that lead from a prompt and what the model sampled, which end with `last_ids`, to the next prompt.
pub fn continuation(encoder: &Encoder, chat: &Chat, last_ids: &[u32]) -> Result<Told<Vec<u32>>> {
    let (call, mut conversation) = Call::new(encoder.tokenizer(), chat)?;
    let from_option = conversation.messages.iter().take_while(|message| message.sources.is_empty()).count();
    let new = conversation.messages.split_off(from_option);
    let continuer = Continuer {
        encoder,
        setup: call.setup(false),
        system: chat.settings.system.is_some().then_some(conversation.messages),
        has_tools: !conversation.tools.is_null(),
        images: (!chat.settings.verbatim).then(|| call.images(false)),
    };
    let (ids, losses) = continuer.ids_after(last_ids, &new)?;
    if chat.settings.finds_losses() {
        conversation.losses.0.extend(losses.0);
    }
    call.told((ids, conversation.losses))
}

fn count_text(encoder: &Encoder, text: &str) -> Result<usize> {
    thread_local! {
        static IDS: RefCell<Buffer<u32>> = RefCell::default();
    }
    IDS.with_borrow_mut(|ids| {
        ids.recycle();
        let mut out = Output::counting(ids, usize::MAX);
        encoder.encode_to(Input::Text(text.into()), None, &mut out).map(|()| out.count())
    })
}

/// All of one call but its conversation.
struct Call<'a> {
    chat: &'a Chat,
    /// An estimate has none.
    template: Option<Arc<Template>>,
    variables: Object<'a>,
}

impl<'a> Call<'a> {
    fn new(tokenizer: &Arc<Tokenizer>, chat: &'a Chat) -> Result<(Self, Conversation<'a>)> {
        let (conversation, variables) = chat.read()?;
        let get = || Template::get(tokenizer, chat.template.as_deref(), !conversation.tools.is_null());
        let template = if chat.settings.is_estimate { None } else { Some(get()?) };
        Ok((Self { chat, template, variables }, conversation))
    }

    fn told<T>(&self, (result, losses): (T, Losses)) -> Result<Told<T>> {
        let template = self.template.as_ref().map_or(0, |template| template.number);
        Ok((result, losses.into_warnings(template, self.chat.settings.strict)?))
    }

    fn setup(&self, shows_reasoning: bool) -> Setup<'_> {
        let template = self.template.as_ref().expect("only a count can be an estimate");
        Setup { template, variables: &self.variables, now: self.chat.now, shows_reasoning, call_ending: "" }
    }

    fn images(&self, is_count: bool) -> Images {
        match self.chat.settings.image_tokens {
            None => Images::Warn,
            Some(_) if is_count => Images::Counted,
            Some(_) => Images::AllowedFor,
        }
    }

    fn render<T>(
        &self,
        mut conversation: Conversation<'a>,
        tracing: Tracing,
        is_count: bool,
        work: impl FnOnce(&Renderer, Traced, &Conversation) -> Result<T>,
    ) -> Result<(T, Losses)> {
        let settings = &self.chat.settings;
        let template = self.setup(false).template;
        let mut shows_reasoning = true;
        if !settings.verbatim {
            shows_reasoning = adapt::to_template(template, &mut conversation, self.images(is_count));
        } else if settings.strict {
            shows_reasoning = adapt::shows_reasoning(template);
            adapt::warn_of_media(&mut conversation, self.images(is_count));
        }
        let prefill = |field| Prefill::new(conversation.messages.last_mut(), field, &template.source);
        let prefill = settings.continued.as_deref().map(prefill).transpose()?;
        let mut losses = std::mem::take(&mut conversation.losses);
        let has_mask = tracing == Tracing::Messages;
        let call_ending = if has_mask { adapt::call_ending_for(template, &conversation) } else { "" };
        let result = Setup { call_ending, ..self.setup(shows_reasoning) }.run(&conversation, tracing, |renderer| {
            let mut text = renderer.with([])?;
            let end = prefill.map_or(Ok(text.len()), |prefill| prefill.cut_at_tag(&mut text))?;
            if settings.finds_losses() {
                renderer.values.add_losses(&text, &mut losses);
            }
            text.truncate(end);
            work(renderer, text, &conversation)
        })?;
        Ok((result, losses))
    }

    fn encode(
        &self,
        encoder: &Encoder,
        conversation: Conversation<'a>,
        is_count: bool,
    ) -> Result<(Buffer<u32>, Losses)> {
        self.render(conversation, Tracing::Trust, is_count, |renderer, text, _| {
            controls::encode(encoder, &renderer.template.controls, &text)
        })
    }

    fn count(&self, encoder: &Encoder, mut conversation: Conversation<'a>) -> Result<(usize, Losses)> {
        let settings = &self.chat.settings;
        if settings.is_estimate {
            let Conversation { messages, tools, losses, .. } = &mut conversation;
            return Ok((estimate::count(encoder, messages, tools, settings, losses)?, conversation.losses));
        }
        let with_parts = conversation.messages.iter().filter(|message| is_parts(message.content(), message.speaker()));
        let parts = with_parts.flat_map(|message| message.content().items());
        let images = parts.filter(|part| Medium::of(part) == Some(Medium::Image)).count();
        let of_images = images.saturating_mul(settings.image_tokens.unwrap_or(0));
        self.encode(encoder, conversation, true).map(|(ids, losses)| (ids.len().saturating_add(of_images), losses))
    }
}
