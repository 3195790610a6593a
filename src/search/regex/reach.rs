//! How far around its own text a match may look, worked out from the regex's syntax.

use fancy_regex::{Expr, LookAround};

use super::syntax::expr_of;
use crate::definition::Pattern;
use crate::definition::dialect::Dialect;

/// A number of characters that no attempt looks further back than. `None` if there is no such number.
pub fn chars_behind(pattern: &Pattern) -> Option<usize> {
    if !pattern.translate(Dialect::Pcre2).ok()?.looks_behind {
        return Some(0);
    }
    // The one more is for `^` and `\b`, which look at a character or at its absence.
    Some(lookbehinds(&expr_of(pattern)?)?.saturating_add(1))
}

/// The lengths of all the lookbehinds together, since one may stand inside another.
fn lookbehinds(expr: &Expr) -> Option<usize> {
    let own = match expr {
        Expr::LookAround(body, LookAround::LookBehind | LookAround::LookBehindNeg) => longest(body)?,
        _ => 0,
    };
    expr.children_iter().try_fold(own, |sum, child| sum.checked_add(lookbehinds(child)?))
}

/// No match has more characters.
fn longest(expr: &Expr) -> Option<usize> {
    match expr {
        Expr::Empty | Expr::Assertion(_) | Expr::LookAround(..) => Some(0),
        Expr::Any { .. } | Expr::Delegate { .. } => Some(1),
        Expr::Literal { val, .. } => Some(val.chars().count()),
        Expr::Repeat { child, hi, .. } => longest(child)?.checked_mul(*hi).filter(|_| *hi != usize::MAX),
        Expr::Concat(_) | Expr::Alt(_) | Expr::Group(_) | Expr::AtomicGroup(_) => {
            expr.children_iter().try_fold(0usize, |sum, child| sum.checked_add(longest(child)?))
        }
        _ => None,
    }
}

/// A regex that matches wherever an attempt of the pattern could run into the end of the text, and so might come out
/// otherwise if more text followed. It lets every character also be the end: `ab+` becomes `(?:a|\z)(?:b|\z)+\z`.
///
/// It drops the pattern's conditions, so it may match at more places than that, and never at fewer.
#[cfg(any(test, not(feature = "pcre2")))]
pub fn unfinished(pattern: &Pattern) -> Option<String> {
    Some(format!(r"(?:{})\z", or_end(&expr_of(pattern)?)?))
}

#[cfg(any(test, not(feature = "pcre2")))]
fn or_end(expr: &Expr) -> Option<String> {
    use fancy_regex::Assertion;
    let children = || expr.children_iter().map(or_end).collect::<Option<Vec<_>>>();
    let character = |atom: &Expr| {
        let mut source = String::new();
        atom.to_str(&mut source, 0);
        format!(r"(?:{source}|\z)")
    };
    Some(match expr {
        Expr::Any { .. } | Expr::Delegate { .. } => character(expr),
        Expr::Literal { val, casei } => {
            val.chars().map(|char| character(&Expr::Literal { val: char.into(), casei: *casei })).collect()
        }
        Expr::Assertion(Assertion::EndTextIgnoreTrailingNewlines { .. }) => r"(?:[\r\n]*\z|)".into(),
        Expr::Empty | Expr::Assertion(_) => String::new(),
        Expr::Concat(_) | Expr::Group(_) | Expr::AtomicGroup(_) => children()?.concat(),
        Expr::Alt(_) => format!("(?:{})", children()?.join("|")),
        Expr::Repeat { hi: usize::MAX, .. } => format!("(?:{})*", children()?.concat()),
        Expr::Repeat { hi, .. } => format!("(?:{}){{0,{hi}}}", children()?.concat()),
        // Either the look ahead itself runs into the end, or the attempt goes on from where it was.
        Expr::LookAround(body, LookAround::LookAhead | LookAround::LookAheadNeg) => {
            format!(r"(?:{}\z|)", or_end(body)?)
        }
        Expr::LookAround(body, _) if !looks_around(body) => String::new(),
        _ => return None,
    })
}

#[cfg(any(test, not(feature = "pcre2")))]
fn looks_around(expr: &Expr) -> bool {
    matches!(expr, Expr::LookAround(..)) || expr.children_iter().any(looks_around)
}
