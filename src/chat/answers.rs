//! What `adapt` has found out about a template by probing it. It is kept with the compiled template.

use std::sync::atomic::AtomicBool;
use std::sync::{Mutex, OnceLock};

use foldhash::HashMap;

use super::conversation::{Conversation, Speaker};
use super::json::Json;

/// What is known of one template, for chats with tools or for those without. Many take another path for each.
#[derive(Default)]
pub struct Answers {
    /// A template that runs into its limits would do so in every probe.
    pub is_runaway: AtomicBool,
    pub base: OnceLock<Option<Base>>,
    pub forms: [[OnceLock<bool>; 5]; 4],
    pub forms_beside_calls: [OnceLock<bool>; 5],
    pub instructions: [[OnceLock<bool>; 4]; 2],
    pub roles: [OnceLock<bool>; ALIASES.len()],
    pub call: OnceLock<Conversation<'static>>,
    pub call_ending: OnceLock<Option<String>>,
    pub calls: OnceLock<Calls>,
    pub tools: OnceLock<Tools>,
    pub reasoning: OnceLock<Reasoning>,
    pub parts: Mutex<HashMap<(usize, String), bool>>,
}

/// Other names for a role.
pub const ALIASES: [(&str, Speaker); 4] =
    [("human", Speaker::User), ("model", Speaker::Assistant), ("gpt", Speaker::Assistant), ("ipython", Speaker::Tool)];

/// What the simplest chat needs for the template to show it.
#[derive(Clone, Copy)]
pub struct Base {
    /// Makes the tools that each sample has.
    pub tools: fn() -> Json<'static>,
    pub needs_system: bool,
    pub needs_parts: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reasoning {
    Nowhere,
    Field,
    /// Only as the field `reasoning`, which is not among the names that every template is given it under.
    OwnField,
    /// As a part of the type `thinking`.
    Part,
}

/// What has to change for a template to take calls and their results.
pub struct Calls {
    /// For the arguments.
    pub wants_object: bool,
    pub wants_text: bool,
    /// What to give in place of an empty content, and of none.
    pub for_empty: Option<NoText>,
    pub for_absent: Option<NoText>,
    pub wants_short_ids: bool,
    pub wants_named_results: bool,
    pub wants_one_at_a_time: bool,
    /// For calls with no `function` object around their name.
    pub wants_wrapped_calls: bool,
    pub wants_no_empty_list: bool,
    /// For `function_call` and the role `function`.
    pub wants_no_old_form: bool,
    /// It takes text or reasoning beside a call, but not both.
    pub wants_one_thought: bool,
}

impl Calls {
    pub fn wants_empty_part(&self) -> bool {
        matches!(self.for_empty, Some(NoText::EmptyPart))
    }
}

/// The ways to say that there is no text beside a call.
#[derive(Clone, Copy)]
pub enum NoText {
    Empty,
    Null,
    Absent,
    EmptyPart,
}

/// What has to change for a template to take tools.
#[derive(Clone, Copy)]
pub struct Tools {
    /// A tool needs the `function` object around it, or must not have one.
    pub wants_wrapped: bool,
    pub wants_bare: bool,
    /// It refuses a tool that has none.
    pub wants_description: bool,
    pub wants_parameters: bool,
}
