//! Chooses a model's template, and keeps it compiled.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError, Weak};

use super::answers::Answers;
use super::controls::Controls;
use super::conversation::Speaker;
use super::jinja::Program;
use crate::definition::Definition;
use crate::error::{Error, Result};
use crate::formats::failed_download;
use crate::tokenizer::Tokenizer;

/// A template, compiled for one tokenizer.
pub struct Template {
    tokenizer: Weak<Tokenizer>,
    pub source: String,
    pub program: Program,
    pub controls: Controls,
    /// The variables such as `bos_token` and `image_token`.
    pub tokens: BTreeMap<String, String>,
    /// It is the same for the same source, so that a warning is given once for a template.
    pub number: u32,
    /// For chats without tools, and with them.
    pub answers: [Answers; 2],
    /// The words in an earlier message that change how the template goes on, once they have been looked for.
    pub switches: OnceLock<Vec<Switch>>,
}

/// A text that changes how the template goes on when an earlier message says it.
pub struct Switch {
    pub speaker: Speaker,
    pub text: String,
}

impl Template {
    pub fn get(tokenizer: &Arc<Tokenizer>, asked: Option<&str>, has_tools: bool) -> Result<Arc<Self>> {
        const KEPT: usize = 32;
        /// The most recently used is the last.
        static CACHE: Mutex<Vec<Arc<Template>>> = Mutex::new(Vec::new());
        let cache = || CACHE.lock().unwrap_or_else(PoisonError::into_inner);

        let source = choose(tokenizer, asked, has_tools)?;
        let definition = tokenizer.definition();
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
        check_source(source)?;
        let template = Arc::new(Self {
            tokenizer,
            source: source.into(),
            program: Program::new(source)?,
            controls: Controls::new(definition, source),
            tokens: tokens(definition),
            number: crc32fast::hash(source.as_bytes()),
            answers: Default::default(),
            switches: OnceLock::new(),
        });
        let mut cache = cache();
        cache.retain(|kept| kept.tokenizer.strong_count() > 0);
        if cache.len() == KEPT {
            cache.remove(0);
        }
        cache.push(template.clone());
        Ok(template)
    }
}

fn tokens(definition: &Definition) -> BTreeMap<String, String> {
    let mut tokens = definition.pipeline.settings.named_tokens.clone();
    let mut roles = definition.pipeline.roles;
    for (role, id) in roles.each() {
        let added = definition.pipeline.added_tokens.iter().find(|token| Some(token.id) == *id);
        let text = added.map(|token| Cow::from(&token.content)).or_else(|| definition.spelled((*id)?));
        tokens.extend(text.map(|text| (format!("{role}_token"), text.into())));
    }
    tokens
}

fn has_jinja(source: &str) -> bool {
    source.contains("{{") || source.contains("{%")
}

/// Text with no Jinja in it would render as itself, and drop every message. A model that has such a template still
/// loads, since its other calls need none.
fn check_source(source: &str) -> Result<()> {
    if has_jinja(source) {
        return Ok(());
    }
    let cause =
        failed_download(source.as_bytes()).unwrap_or("it has no Jinja in it, and would leave out every message");
    Err(Error::ChatTemplate(format!(
        "the model's chat template cannot be used, as {cause}. Fetch its chat_template.jinja or tokenizer_config.json \
         again, or pass Jinja source as `template`"
    )))
}

/// The source of the template to use.
fn choose<'a>(tokenizer: &'a Tokenizer, asked: Option<&'a str>, has_tools: bool) -> Result<&'a str> {
    let own = &tokenizer.definition().pipeline.settings.chat_templates;
    let named = |name: &str| own.get(name).map(String::as_str);
    let found = match asked {
        // Text with no Jinja in it can only be a misspelled name.
        Some(asked) => named(asked).or(has_jinja(asked).then_some(asked)),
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
