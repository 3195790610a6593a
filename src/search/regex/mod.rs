//! Regexes, for the patterns that have no dedicated splitter.

mod pcre2;

pub use pcre2::Regex;
