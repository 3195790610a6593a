//! What the caller says about one corpus.

use serde::Deserialize;

#[derive(Clone, Default, Deserialize)]
#[serde(default)]
pub struct Label {
    pub weight: Option<f64>,
    pub language: Option<String>,
    /// It says the same in every language, and only measures which of them is worst off.
    pub parallel: bool,
}

impl Label {
    pub fn weight(&self) -> f64 {
        self.weight.unwrap_or(1.0)
    }
}
