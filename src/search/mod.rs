//! Finding a definition's strings and patterns in text.

pub mod literals;
pub mod matcher;
pub mod regex;
