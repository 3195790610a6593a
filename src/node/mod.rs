//! The Node-API bindings: glue, no logic. `lib/` is their only caller, and checks the arguments first.
//!
//! They are free functions over [`handle::Handle`]s. A method of a napi-rs class takes a process-wide lock on
//! every call, for which worker threads would queue.

#[cfg(feature = "node")]
mod addon;
#[cfg(not(feature = "lite"))]
mod changes;
#[cfg(not(feature = "lite"))]
mod chat;
mod chunk;
mod decode;
mod detailed;
mod encode;
mod files;
mod guard;
mod handle;
mod job;
mod json;
mod layout;
mod tokenizer;
mod values;
mod vocabulary;
#[cfg(not(feature = "node"))]
mod web;

#[cfg(feature = "node")]
use addon::{external, promise, when_ready};
use guard::guard;
#[cfg(not(feature = "node"))]
use web::{external, promise, when_ready};
