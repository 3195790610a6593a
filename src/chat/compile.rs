//! Compiles a template and runs it. minijinja has no hooks on its operators, so its instructions are copied with
//! calls between them: to weigh new values, to mark literals, and to behave as Python does. The calls are to filters
//! whose names no template can spell.

use std::collections::BTreeMap;

use minijinja::machinery::{self, CodeGenerator, Instruction, Instructions, Token};
use minijinja::syntax::SyntaxConfig;
use minijinja::{AutoEscape, ErrorKind, Value};

use super::environment::{CONCAT, ENVIRONMENT, ITERABLE, LITERAL, MULTIPLY, ONE, PLAIN, STORE, WEIGH};
use super::marks::{MARKER, Marker};
use super::{Clock, Variables, budget, clock};
use crate::error::{Error, Result};

const NAME: &str = "template";

/// Room for the deepest recursion that the limits on the source allow, whatever the caller's stack.
const COMPILER_STACK: usize = 64 << 20;

pub struct Program {
    /// They borrow from `_source`, and so come first, to be dropped first.
    instructions: Instructions<'static>,
    _source: String,
}

impl Program {
    pub fn new(source: &str) -> Result<Self> {
        budget::SOURCE_BYTES.check(source.len())?;
        let source = respell(&source.replace("\r\n", "\n").replace('\r', "\n"))?;
        // SAFETY: the bytes are on the heap and never change, they outlive the instructions, and no borrow of them
        // leaves `run`.
        let text: &'static str = unsafe { &*std::ptr::from_ref(source.as_str()) };
        let compile = || {
            let tree = machinery::parse(text, NAME, syntax()).map_err(failure)?;
            let mut generator = CodeGenerator::new(NAME, text);
            generator.compile_stmt(&tree);
            instrument(&generator.finish().0)
        };
        let instructions = std::thread::scope(|scope| {
            let thread = std::thread::Builder::new().stack_size(COMPILER_STACK);
            let thread = thread.spawn_scoped(scope, || Error::catch(compile));
            let thread = thread.map_err(|error| Error::Limit(format!("cannot start a thread: {error}")))?;
            thread.join().expect("its panics are caught")
        })?;
        Ok(Self { instructions, _source: source })
    }

    pub fn run(&self, mut variables: Variables, now: Clock, marker: Option<Marker>) -> Result<String> {
        budget::reset();
        clock::NOW.set(now);
        MARKER.set(marker);
        variables.insert(ONE.into(), 1.into());
        let (mut text, blocks) = (String::new(), BTreeMap::new());
        let mut out = machinery::make_string_output(&mut text);
        let result =
            machinery::eval(&ENVIRONMENT, &self.instructions, variables.into(), &blocks, &mut out, AutoEscape::None)
                .map(drop);
        MARKER.set(None);
        result.map_err(failure).map(|()| text)
    }
}

fn syntax() -> SyntaxConfig {
    SyntaxConfig::builder().trim_blocks(true).lstrip_blocks(true).build().expect("the delimiters are the defaults")
}

/// Makes a `generation` block, which only labels its text, a plain one. Also puts a variable into each product, or
/// the compiler would work out `'x' * 100000000` itself, with no budget.
fn respell(source: &str) -> Result<String> {
    let (mut out, mut done) = (String::new(), 0);
    let (mut previous, mut in_tag, mut elifs) = (Token::BlockEnd, 0, 0);
    for token in machinery::tokenize(source, false, syntax()) {
        // The parser reports it, with its line.
        let Ok((token, span)) = token else { break };
        in_tag = if matches!(token, Token::BlockStart | Token::VariableStart) { 0 } else { in_tag + 1 };
        elifs += usize::from(matches!(token, Token::Ident("elif")));
        budget::TAG_TOKENS.check(in_tag)?;
        budget::ELIFS.check(elifs)?;
        let spelling = match (&previous, &token) {
            (Token::BlockStart, Token::Ident("generation")) => Some("if true".into()),
            (Token::BlockStart, Token::Ident("endgeneration")) => Some("endif".into()),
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

fn instrument(original: &Instructions<'static>) -> Result<Instructions<'static>> {
    use Instruction::*;
    // The last field is a slot in a cache of filters, and this value means none.
    let call = |name, count| ApplyFilter(name, Some(count), !0);
    let mut out = Instructions::new(NAME, original.source());
    let (mut places, mut count) = (Vec::new(), 0);
    for (at, instruction) in (0..).map_while(|at| Some((at, original.get(at)?))) {
        let same = instruction.clone();
        let steps = match instruction {
            EmitRaw(text) => vec![LoadConst(Value::from(*text)), call(LITERAL, 1), Emit],
            LoadConst(value) if value.as_str().is_some() || value.as_object().is_some() => vec![same, call(LITERAL, 1)],
            Eq | Ne | In | CompareAndPreserve(_) => vec![call(PLAIN, 1), Swap, call(PLAIN, 1), Swap, same],
            Mul => vec![call(MULTIPLY, 2), call(WEIGH, 1)],
            StringConcat => vec![call(CONCAT, 2), call(WEIGH, 1)],
            PushLoop(_) => vec![call(ITERABLE, 1), same],
            Add | Slice | BuildList(_) | BuildTuple(_) | BuildMap(_) | EndCapture | ApplyFilter(..)
            | CallFunction(..) | CallMethod(..) | CallObject(_) => vec![same, call(WEIGH, 1)],
            // Weighing the namespace afterwards finds one that holds itself.
            SetAttr(_) => match original.get(at - 1) {
                Some(namespace @ Lookup(_)) => {
                    vec![Swap, call(STORE, 1), Swap, same, namespace.clone(), call(WEIGH, 1), DiscardTop]
                }
                _ => return Err(unsupported("assign to an attribute of anything but a namespace")),
            },
            CallBlock(_) | LoadBlocks | Include(_) => return Err(unsupported("use block, extends, include or import")),
            _ => vec![same],
        };
        places.push(count);
        for step in steps {
            count = 1 + out.add_with_line(step, original.get_line(at).unwrap_or(1) as u16);
        }
    }
    places.push(count);
    for at in 0..count {
        if let Some(
            Iterate(to)
            | Jump(to)
            | JumpIfFalse(to)
            | JumpIfFalseOrPop(to)
            | JumpIfTrueOrPop(to)
            | BuildMacro(_, to, _),
        ) = out.get_mut(at)
        {
            *to = places[*to as usize];
        }
    }
    Ok(out)
}

fn unsupported(what: &str) -> Error {
    Error::ChatTemplate(format!("a chat template cannot {what}"))
}

fn failure(error: minijinja::Error) -> Error {
    let causes = std::iter::successors(Some(&error as &dyn std::error::Error), |cause| cause.source());
    if let Some(own) = causes.filter_map(|cause| cause.downcast_ref::<Error>()).last() {
        return own.clone();
    }
    let reason =
        error.detail().map_or_else(|| error.kind().to_string(), |detail| format!("{}: {detail}", error.kind()));
    let line = error.line().map_or(String::new(), |line| format!(" at line {line}"));
    match error.kind() {
        ErrorKind::OutOfFuel => Error::Limit(format!(
            "the chat template takes over {} steps: check it, or shorten the conversation",
            budget::FUEL
        )),
        _ if reason.contains("recursion limit") => Error::Limit(format!("the chat template nests too deeply{line}")),
        ErrorKind::SyntaxError => Error::ChatTemplate(format!("the chat template is not valid Jinja{line}: {reason}")),
        _ => Error::ChatTemplate(format!(
            "the chat template failed{line} ({reason}): check that the messages and tools have the shape it expects"
        )),
    }
}
