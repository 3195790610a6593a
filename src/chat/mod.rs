//! Chat templates: renders a conversation as transformers does, and encodes it so that its control tokens come
//! from the template alone.

mod budget;
mod clock;
mod compile;
mod controls;
mod environment;
mod json;
mod marks;
mod python;
mod strings;

use std::borrow::Cow;
use std::cell::RefCell;
use std::collections::{BTreeMap, HashSet};
use std::sync::{Arc, Mutex, OnceLock, PoisonError, Weak};

use minijinja::Value;

pub use clock::Clock;

use crate::error::{Error, Result};
use crate::tokenizer::{Encoder, Options, Specials, Tokenizer};
use compile::Program;
use controls::Controls;
use marks::Marker;

pub struct Chat<'a> {
    /// A JSON object of the template's variables, `messages` and `tools` among them, as `JSON.stringify` writes it.
    pub variables: &'a str,
    /// Jinja source, or the name of one of the model's templates.
    pub template: Option<&'a str>,
    pub now: Clock,
}

type Variables = BTreeMap<String, Value>;

pub fn render(tokenizer: &Arc<Tokenizer>, chat: &Chat) -> Result<String> {
    let (template, variables) = prepare(tokenizer, chat)?;
    template.program.run(variables, chat.now, None)
}

/// The ids of what [`render`] gives.
pub fn encode(tokenizer: &Arc<Tokenizer>, chat: &Chat) -> Result<Vec<u32>> {
    let (template, mut variables) = prepare(tokenizer, chat)?;
    let text = template.program.run(variables.clone(), chat.now, None)?;

    let controls = template.controls.get_or_init(|| Controls::new(tokenizer.definition(), &template.source));
    let controls = controls.clone()?;
    let marker = Marker::new(controls.clone(), &[chat.variables, &template.source, &text])?;
    for (_, value) in variables.iter_mut().filter(|(name, _)| name.ends_with("_token")) {
        *value = marker.mark(value);
    }
    let marked = template.program.run(variables, chat.now, Some(marker.clone()))?;
    let origins = marker.origins(&marked, &text)?;

    let granted = RefCell::new(HashSet::new());
    let encoder =
        Encoder::new(tokenizer.clone(), Options { bare: true, specials: Specials::All, ..Options::default() })?;
    let ids = encoder.encode_guarded(&text, &|id, range| {
        if !controls.has(id) {
            return true;
        }
        let is_own = origins.is_templates(range.clone());
        granted.borrow_mut().extend(is_own.then_some((id, range.start)));
        is_own
    })?;
    controls.check_granted(tokenizer.definition(), &ids, granted.into_inner().into_iter().map(|(id, _)| id))?;
    Ok(ids)
}

fn prepare(tokenizer: &Arc<Tokenizer>, chat: &Chat) -> Result<(Arc<Template>, Variables)> {
    let definition = tokenizer.definition();
    let mut variables = json::read_object(chat.variables)?;
    let mut roles = definition.pipeline.roles;
    for (role, id) in roles.each() {
        let added = definition.pipeline.added_tokens.iter().find(|token| Some(token.id) == *id);
        let text = added.map(|token| Cow::from(&token.content)).or_else(|| definition.spelled((*id)?));
        if let Some(text) = text {
            variables.entry(format!("{role}_token")).or_insert_with(|| text.into());
        }
    }
    let has_tools = variables.get("tools").is_some_and(|tools| !tools.is_none());
    Ok((Template::cached(tokenizer, choose(tokenizer, chat.template, has_tools)?)?, variables))
}

/// The source of the template to use.
fn choose<'a>(tokenizer: &'a Tokenizer, asked: Option<&'a str>, has_tools: bool) -> Result<&'a str> {
    let own = &tokenizer.definition().pipeline.settings.chat_templates;
    let named = |name: &str| own.get(name).map(String::as_str);
    let found = match asked {
        // Text with no Jinja in it would drop every message, so it can only be a misspelled name.
        Some(asked) => named(asked).or((asked.contains("{{") || asked.contains("{%")).then_some(asked)),
        None => named("tool_use").filter(|_| has_tools).or_else(|| named("default")),
    };
    found.ok_or_else(|| {
        let names: Vec<_> = own.keys().collect();
        Error::ChatTemplate(match asked {
            None if own.is_empty() => "this tokenizer has no chat template: pass Jinja source as `template`, or load \
                the model's folder with its tokenizer_config.json. For OpenAI's hosted models use estimateChatTokens"
                .into(),
            _ => format!(
                "there is no chat template named {:?}: pass as `template` Jinja source, or one of the names {names:?}",
                asked.unwrap_or("default")
            ),
        })
    })
}

/// A template, compiled for one tokenizer.
struct Template {
    tokenizer: Weak<Tokenizer>,
    source: String,
    program: Program,
    controls: OnceLock<Result<Arc<Controls>>>,
}

impl Template {
    fn cached(tokenizer: &Arc<Tokenizer>, source: &str) -> Result<Arc<Self>> {
        const KEPT: usize = 32;
        /// The most recently used is the last.
        static CACHE: Mutex<Vec<Arc<Template>>> = Mutex::new(Vec::new());
        let cache = || CACHE.lock().unwrap_or_else(PoisonError::into_inner);

        let tokenizer = Arc::downgrade(tokenizer);
        {
            let mut cache = cache();
            if let Some(at) = cache.iter().rposition(|kept| kept.tokenizer.ptr_eq(&tokenizer) && kept.source == source)
            {
                let template = cache[at].clone();
                cache[at..].rotate_left(1);
                return Ok(template);
            }
        }
        let program = Program::new(source)?;
        let template = Arc::new(Self { tokenizer, source: source.into(), program, controls: OnceLock::new() });
        let mut cache = cache();
        cache.retain(|kept| kept.tokenizer.strong_count() > 0);
        if cache.len() == KEPT {
            cache.remove(0);
        }
        cache.push(template.clone());
        Ok(template)
    }
}
