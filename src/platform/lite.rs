//! The small engine of `lexmill/web/lite` is this same crate with the `lite` feature. It has byte-level BPE under the
//! well-known patterns, and no JSON, regexes, normalizers or chat templates.
//!
//! Nothing is cut out by hand. Where a part that it lacks would be made, it gives [`Error::NeedsFull`]. The compiler and
//! the linker then leave out whatever they can see is never run, and these two items let them see it.

use crate::error::{Error, Result};

pub const IS_LITE: bool = cfg!(feature = "lite");

/// A field for a type that only the full engine has. In the small one that type then has no values, and so each branch
/// that would handle one falls away.
#[derive(Clone, Copy)]
pub enum Full {
    #[cfg(not(feature = "lite"))]
    Engine,
}

/// Fails in the small engine. `what` is the subject of a sentence.
#[inline(always)]
pub fn needs_full(what: &str) -> Result<Full> {
    #[cfg(not(feature = "lite"))]
    let engine = Some(Full::Engine);
    #[cfg(feature = "lite")]
    let engine = None;
    engine.ok_or_else(|| Error::NeedsFull(what.into()))
}
