//! A file for each format, each only to and from a [`Definition`](crate::definition::Definition).

pub mod huggingface;
pub mod lexmill;
pub mod openai;
pub mod ranks;
