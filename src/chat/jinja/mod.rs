//! Python's Jinja, as transformers sets it up, on top of minijinja. All that lexmill adds to minijinja is here.
//!
//! - `source` and `compile` turn a template into instructions, with calls to `hooks` between them.
//! - `operators`, `access`, `filters`, `sequences`, `methods`, `strings`, `format` and `print` behave as Python does, and keep
//!   the origins of the text that passes through them.
//! - `prose` has the filters for web pages, and `globals` and `clock` the functions.
//! - `objects`, `collections`, `text`, `arguments` and `method_names` are what those share.
//! - `budget` limits the work.

mod access;
mod arguments;
mod budget;
mod clock;
mod collections;
mod compile;
mod environment;
mod filters;
mod format;
mod globals;
mod hooks;
mod method_names;
mod methods;
mod objects;
mod operators;
mod print;
mod prose;
mod sequences;
mod source;
mod strings;
mod text;

use minijinja::{Error, ErrorKind};

pub use budget::{DEPTH, Size};
pub use clock::Clock;
pub use compile::{Program, Variables};
pub use strings::is_space;

type Result<T = minijinja::Value> = std::result::Result<T, Error>;

fn invalid(reason: impl Into<String>) -> Error {
    Error::new(ErrorKind::InvalidOperation, reason.into())
}

/// Our own error travels as the source of minijinja's.
fn carrying(error: crate::error::Error) -> Error {
    Error::from(ErrorKind::InvalidOperation).with_source(error)
}
