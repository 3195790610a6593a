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
pub mod corpus;
pub mod dataset;
pub mod definition;
pub mod edit;
pub mod error;
pub mod formats;
mod limits;
#[cfg(feature = "node")]
#[cfg_attr(test, allow(dead_code, reason = "napi registers nothing in a test build"))]
mod node;
mod platform;
mod search;
mod stages;
mod text;
pub mod tokenizer;
pub mod train;

pub use platform::monitor::Monitor;
pub use stages::decode;
pub use text::{Buffer, Text};
