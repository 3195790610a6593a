//! Our own part: rules that find things in the text before it is normalized.

use serde::{Deserialize, Serialize};

use super::{AddedToken, Definition};
use crate::error::Result;

/// What it finds: `pattern`, `terms` and `abbreviations`. What becomes of a match: its `token`, or else its
/// expansion, or else it is kept as one piece.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Rule {
    /// The class that its matches are counted under.
    pub name: String,
    /// In tiktoken's dialect.
    pub pattern: Option<String>,
    pub terms: Vec<String>,
    pub abbreviations: Vec<(String, String)>,
    /// The content of an added token.
    pub token: Option<String>,
    pub expansion: Option<String>,
    pub priority: i32,
    pub ignore_case: bool,
}

impl Definition {
    /// This definition with more rules, and with their tokens added where it lacks them.
    pub fn with_rules(&self, rules: Vec<Rule>) -> Result<Self> {
        let token = |content: &String| (AddedToken { content: content.clone(), ..AddedToken::default() }, None);
        let mut next = self.with_tokens(rules.iter().filter_map(|rule| rule.token.as_ref().map(token)).collect())?;
        next.pipeline.rules.extend(rules);
        Ok(next)
    }
}
