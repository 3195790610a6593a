//! A regex as a tree whose leaves are sets of characters, for the code that works something out from its shape.

use fancy_regex::{Assertion, Expr, LookAround};
use regex_syntax::hir::{Class, HirKind};

use crate::definition::Pattern;
use crate::definition::dialect::Dialect;

/// Ranges of characters, in order, each with its first and its last.
pub type Chars = Vec<[char; 2]>;

pub enum Node {
    Char(Chars),
    Sequence(Vec<Node>),
    /// The first that leads to a match wins.
    Either(Vec<Node>),
    /// `most` is `usize::MAX` where there is no limit.
    Repeat {
        body: Box<Node>,
        least: usize,
        most: usize,
        is_greedy: bool,
    },
    /// Once it has matched, it gives nothing back. A possessive `a++` is one of these.
    Atomic(Box<Node>),
    Look {
        body: Box<Node>,
        is_ahead: bool,
        is_negated: bool,
    },
    /// Any other condition on just the two characters around a place, such as `\b`.
    Edge,
}

pub fn expr_of(pattern: &Pattern) -> Option<Expr> {
    let regex = pattern.translate(Dialect::Tiktoken).ok()?.regex;
    Some(Expr::parse_tree(&regex).ok()?.expr)
}

impl Node {
    /// `None` for a pattern with a part that has no place here, such as a back reference.
    pub fn of(pattern: &Pattern) -> Option<Self> {
        Self::of_expr(&expr_of(pattern)?)
    }

    fn of_expr(expr: &Expr) -> Option<Self> {
        let all = |children: &[Expr]| children.iter().map(Self::of_expr).collect::<Option<_>>();
        let no_char = |is_ahead| {
            let any = Self::Char(vec![['\0', char::MAX]]);
            Self::Look { body: any.into(), is_ahead, is_negated: true }
        };
        Some(match expr {
            Expr::Empty => Self::Sequence(Vec::new()),
            Expr::Any { .. } | Expr::Delegate { .. } | Expr::Literal { .. } => Self::Char(chars_of(expr)?),
            Expr::Concat(children) => Self::Sequence(all(children)?),
            Expr::Alt(children) => Self::Either(all(children)?),
            Expr::Group(body) => Self::of_expr(body)?,
            Expr::AtomicGroup(body) => Self::Atomic(Self::of_expr(body)?.into()),
            &Expr::Repeat { ref child, lo, hi, greedy } => {
                Self::Repeat { body: Self::of_expr(child)?.into(), least: lo, most: hi, is_greedy: greedy }
            }
            Expr::LookAround(body, kind) => Self::Look {
                body: Self::of_expr(body)?.into(),
                is_ahead: matches!(kind, LookAround::LookAhead | LookAround::LookAheadNeg),
                is_negated: matches!(kind, LookAround::LookAheadNeg | LookAround::LookBehindNeg),
            },
            Expr::Assertion(Assertion::StartText) => no_char(false),
            Expr::Assertion(Assertion::EndText) => no_char(true),
            Expr::Assertion(Assertion::WordBoundary | Assertion::NotWordBoundary) => Self::Edge,
            _ => return None,
        })
    }

    /// Whether some text lets it match and take nothing.
    pub fn may_be_empty(&self) -> bool {
        match self {
            Self::Char(_) => false,
            Self::Sequence(parts) => parts.iter().all(Self::may_be_empty),
            Self::Either(choices) => choices.iter().any(Self::may_be_empty),
            Self::Repeat { body, least, .. } => *least == 0 || body.may_be_empty(),
            Self::Atomic(body) => body.may_be_empty(),
            Self::Look { .. } | Self::Edge => true,
        }
    }
}

/// For a part that takes one character.
fn chars_of(expr: &Expr) -> Option<Chars> {
    let mut source = String::new();
    expr.to_str(&mut source, 0);
    match regex_syntax::parse(&source).ok()?.kind() {
        HirKind::Class(Class::Unicode(class)) => Some(class.iter().map(|range| [range.start(), range.end()]).collect()),
        HirKind::Literal(literal) => Some(vec![[std::str::from_utf8(&literal.0).ok()?.parse().ok()?; 2]]),
        _ => None,
    }
}
