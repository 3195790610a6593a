//! Hugging Face's tokenizer.json.

mod components;
mod model;
mod read;

pub use read::read;
