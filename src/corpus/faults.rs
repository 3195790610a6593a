//! What every message about a faulty record is made of.

/// Such as line 7, or row 7.
pub type Place = (&'static str, u64);

pub const SKIP: &str = "or set `onInvalid` to skip";
