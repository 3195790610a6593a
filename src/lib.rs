//! The engine of lexmill. A [`formats`] reader turns a file into a [`definition::Definition`], and
//! [`tokenizer::Tokenizer`] compiles that once into the stages that encode and decode:
//!
//! ```text
//! text ─ added tokens ─ rules ─ normalize ─ split ─ model ─ template ─ ids
//! ```
//!
//! ```
//! use lexmill::tokenizer::{Encoder, Options, built_in};
//!
//! let encoder = Encoder::new(built_in("cl100k_base", None)?, Options::default())?;
//! assert_eq!(encoder.encode("Hello world!")?, [9906, 1917, 0]);
//! # Ok::<(), lexmill::error::Error>(())
//! ```

#![deny(clippy::undocumented_unsafe_blocks)]
#![allow(clippy::precedence, reason = "bit algebra reads best with Rust's own precedence: shifts, then &, ^ and |")]

pub mod chat;
pub mod chunk;
pub mod corpus;
pub mod dataset;
pub mod decode;
pub mod definition;
mod disk;
pub mod edit;
pub mod error;
pub mod formats;
pub mod limits;
mod matcher;
mod memory;
mod model;
pub mod monitor;
#[cfg(feature = "node")]
pub mod node;
mod normalize;
mod parallel;
mod regex;
mod rewrite;
mod rules;
mod scan;
mod search;
mod simd;
mod split;
pub mod template;
#[cfg(test)]
mod testing;
pub mod text;
pub mod tokenizer;
pub mod train;
mod unicode;
pub mod utf16;
