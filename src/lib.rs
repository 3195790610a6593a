//! The engine of lexmill. A [`formats`] reader turns a file into a [`definition::Definition`], and
//! [`tokenizer::Tokenizer`] compiles that once into the stages that encode and decode.
//!
//! ```
//! use lexmill::formats::File;
//! use lexmill::tokenizer::{Encoder, Options, Tokenizer, read};
//!
//! let file = File { name: "vocab.txt".into(), bytes: "[UNK]\n[CLS]\n[SEP]\nlow\ntide\n##s\n".as_bytes().into() };
//! let tokenizer = Tokenizer::new(read(vec![file], &Default::default())?.definition, None)?;
//! assert_eq!(Encoder::new(tokenizer.into(), Options::default())?.encode("low tides")?, [1, 3, 4, 5, 2]);
//! # Ok::<(), lexmill::error::Error>(())
//! ```
//!
//! Each module imports only those above it here. docs/design.md explains them, and Cargo.toml the features.

#![deny(clippy::undocumented_unsafe_blocks)]
#![allow(clippy::precedence, reason = "bit algebra reads best with Rust's own precedence: shifts, then &, ^ and |")]
#![cfg_attr(feature = "lite", allow(unreachable_code, unused, reason = "see `platform::lite`"))]
#![cfg_attr(any(test, not(feature = "node")), allow(dead_code, reason = "part of the engine serves only a binding"))]

pub mod error;

mod limits;

mod platform;

mod text;

pub mod definition;

mod search;

pub mod formats;

mod stages;

pub mod tokenizer;

pub mod chat;

pub mod edit;

#[cfg(feature = "datasets")]
pub mod corpus;

#[cfg(feature = "datasets")]
pub mod dataset;

#[cfg(feature = "datasets")]
pub mod train;

#[cfg(any(feature = "node", feature = "web"))]
mod node;

#[cfg(all(feature = "floor", not(feature = "node")))]
#[path = "../benchmark/floor.rs"]
mod floor;

#[cfg(feature = "datasets")]
pub use platform::monitor::Monitor;
pub use stages::decode;
pub use text::{Buffer, Text};

/// The tests print nothing on WebAssembly. They run in the order of their names, and this tells that all have.
#[cfg(all(test, target_family = "wasm"))]
#[test]
fn when_all_others_have_passed() {
    #[link(wasm_import_module = "env")]
    unsafe extern "C" {
        safe fn finished();
    }
    finished();
}
