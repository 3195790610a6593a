//! Changes to a template's source, made before minijinja parses it.

use minijinja::machinery::{self, Token};
use minijinja::syntax::SyntaxConfig;

use super::budget;
use crate::error::Result;

/// A variable whose value is 1.
pub const ONE: &str = "__lexmill_one";
/// The filter that a `generation` block becomes.
pub const GENERATION: &str = "__lexmill_generation";

pub fn syntax() -> SyntaxConfig {
    SyntaxConfig::builder().trim_blocks(true).lstrip_blocks(true).build().expect("the delimiters are the defaults")
}

/// Spells what Jinja and transformers accept so that minijinja does too. Also puts a variable into each product, or
/// the compiler would work out `'x' * 100000000` itself, with no budget.
pub fn respell(source: &str) -> Result<String> {
    budget::SOURCE_BYTES.check(source.len())?;
    let source = source.replace("\r\n", "\n").replace('\r', "\n");
    let (mut out, mut done) = (String::new(), 0);
    let (mut previous, mut in_tag, mut elifs) = (Token::BlockEnd, 0, 0);
    // The parser reports a token that is not valid, with its line.
    let mut tokens = machinery::tokenize(&source, false, syntax()).map_while(|token| token.ok()).peekable();
    while let Some((token, span)) = tokens.next() {
        in_tag = if matches!(token, Token::BlockStart | Token::VariableStart) { 0 } else { in_tag + 1 };
        elifs += usize::from(matches!(token, Token::Ident("elif")));
        budget::TAG_TOKENS.check(in_tag)?;
        budget::ELIFS.check(elifs)?;
        let spelling = match (&previous, &token) {
            // What is set inside the block stays inside it.
            (Token::BlockStart, Token::Ident("generation")) => Some(format!("with %}}{{% filter {GENERATION}")),
            (Token::BlockStart, Token::Ident("endgeneration")) => Some("endfilter %}{% endwith".into()),
            (_, Token::Colon) if matches!(tokens.peek(), Some((Token::BlockEnd, _))) => Some(" ".into()),
            (Token::ParenOpen | Token::Comma, Token::Mul) => None,
            (_, Token::Mul) => Some(format!("* {ONE} *")),
            _ => None,
        };
        if let Some(spelling) = spelling {
            out.extend([&source[done..span.start_offset as usize], &spelling]);
            done = span.end_offset as usize;
        }
        previous = token;
    }
    Ok(out + &source[done..])
}
