//! Runs a template on a conversation in the inner form.

use minijinja::Value;

use super::conversation::Conversation;
use super::jinja::{Clock, Variables};
use super::json::Object;
use super::template::Template;
use super::traced::{self, Origin, Traced, Tracing};
use super::values::Values;
use crate::error::Result;

/// A template, and all that it is given beside the conversation.
#[derive(Clone, Copy)]
pub struct Setup<'c> {
    pub template: &'c Template,
    pub variables: &'c Object<'c>,
    pub now: Clock,
    /// Whether the template has a place for reasoning.
    pub shows_reasoning: bool,
    /// For [`Renderer::call_ending`].
    pub call_ending: &'c str,
}

/// A template with one chat's variables.
pub struct Renderer<'c> {
    pub template: &'c Template,
    pub variables: Variables,
    pub values: Values<'c>,
    /// For a mask: how the template ends a call that has no result yet.
    pub call_ending: &'c str,
    now: Clock,
}

impl<'c> Setup<'c> {
    /// The origins of the texts are known only until `work` returns, and it must not start another renderer.
    pub fn run<T>(
        self,
        conversation: &'c Conversation<'c>,
        tracing: Tracing,
        work: impl FnOnce(&Renderer) -> Result<T>,
    ) -> Result<T> {
        let Self { template, variables: given, now, shows_reasoning, call_ending } = self;
        traced::with_record(tracing, template.program.literals(), conversation.messages.len(), || {
            let mut values = Values::new(&template.source);
            values.shows_reasoning = shows_reasoning;
            let mut variables = Variables::new();
            for (name, value) in &given.0 {
                variables.insert(name.to_string(), values.variable(name, value)?);
            }
            variables.insert("tools".into(), values.tools(&conversation.tools)?);
            variables.insert("messages".into(), values.messages(&conversation.messages)?);
            for (name, token) in &template.tokens {
                variables.entry(name.clone()).or_insert_with(|| traced::string(token, Origin::TEMPLATE));
            }
            work(&Renderer { template, variables, values, call_ending, now })
        })
    }

    /// Only the text.
    pub fn text(self, conversation: &'c Conversation<'c>) -> Result<String> {
        self.run(conversation, Tracing::Nothing, |renderer| renderer.with([]).map(Traced::into_string))
    }
}

impl Renderer<'_> {
    /// The text with some variables changed.
    pub fn with<const N: usize>(&self, changes: [(&str, Value); N]) -> Result<Traced> {
        let mut variables = self.variables.clone();
        variables.extend(changes.map(|(name, value)| (name.into(), value)));
        self.template.program.run(variables, self.values.size, self.now)
    }
}
