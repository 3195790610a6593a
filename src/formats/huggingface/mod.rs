//! Hugging Face's tokenizer.json.

mod components;
mod model;
mod read;
mod version_2;
mod write;

pub(super) use model::VocabJson;
pub use read::read;
pub use write::write;
pub(super) use write::{score_json, token_json, vocab_json};
