//! What an instrumented template calls as it runs. They are filters whose names no template can spell.

use std::cell::RefCell;

use minijinja::value::{Rest, ValueKind, ValueOrKwargs};
use minijinja::{Environment, State, Value};

use super::objects::Disguised;
use super::source::GENERATION;
use super::{Result, access, budget, collections, operators, print};
use crate::chat::traced::{self, Origin, Str, TURN, Traced, Tracing};

macro_rules! hooks {
    ($($hook:ident => $function:expr,)*) => {
        #[derive(Clone, Copy)]
        pub enum Hook {
            $($hook,)*
        }

        impl Hook {
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$hook => concat!("(", stringify!($hook), ")"),)*
                }
            }
        }

        fn add_filters(env: &mut Environment) {
            $(env.add_filter(Hook::$hook.name(), $function);)*
        }
    };
}

hooks! {
    Start => budget::start,
    Weigh => budget::weigh,
    Store => budget::store,
    Stored => budget::stored,
    Add => operators::add,
    Concatenate => operators::concatenate,
    Multiply => operators::multiply,
    Remainder => operators::remainder,
    Slice => operators::slice,
    Attribute => access::attribute,
    Item => item,
    Iterable => iterable,
    EnterLoop => enter_loop,
    Iterate => iterate,
    LeaveLoop => leave_loop,
    Capture => capture,
    Captured => captured,
    Called => called,
    Disguise => disguise,
    Undisguise => undisguise,
}

pub fn add_to(env: &mut Environment) {
    add_filters(env);
    env.add_filter(GENERATION, generation);
    env.set_formatter(|_, _, value| {
        let text = print::str(value)?;
        budget::write(text.len())?;
        OUTPUT.with_borrow_mut(|output| write(&text, &mut output.text));
        Ok(())
    });
}

/// A template may prepare a message's text in an earlier loop, while it is at another message. It belongs to the turn
/// that writes it.
fn write(text: &Str, out: &mut Traced) {
    let turn = TURN.get();
    let mut quoted = None;
    if turn.is_some() {
        text.stretches(0..text.len(), |_, origin| quoted = quoted.or(origin.quotes));
    }
    if turn.is_none() || quoted != turn {
        return out.push(text);
    }
    text.stretches(0..text.len(), |range, origin| {
        out.write(Origin { turn, ..origin }, |out| out.push_str(&text[range]))
    });
}

#[derive(Default)]
struct Output {
    text: Traced,
    /// Where the text of each macro or block that is under way starts.
    captures: Vec<usize>,
    loops: Vec<Loop>,
}

struct Loop {
    /// The turn outside it.
    outer: Option<u32>,
    /// Whether this round of it has met its message.
    has_turn: bool,
}

thread_local! {
    static OUTPUT: RefCell<Output> = RefCell::default();
}

/// Runs a template, and gives what it wrote as well.
pub fn with_output<T>(bytes: usize, run: impl FnOnce() -> T) -> (T, Traced) {
    OUTPUT.set(Output { text: Traced::with_capacity(bytes + bytes / 8), ..Output::default() });
    TURN.set(None);
    (run(), OUTPUT.take().text)
}

fn capture() {
    OUTPUT.with_borrow_mut(|output| output.captures.push(output.text.len()));
}

fn captured() -> Result {
    let text =
        OUTPUT.with_borrow_mut(|Output { text, captures, .. }| text.split_off(captures.pop().unwrap_or(text.len())));
    budget::weigh(text)
}

/// The result of a macro is what it wrote, and that of a function is what it returned.
fn called(state: &State, returned: Value) -> Result {
    budget::check_steps(state)?;
    let written = captured()?;
    if written.is_true() { Ok(written) } else { budget::weigh(returned) }
}

fn generation(value: &Value) -> Result {
    let text = print::str(value)?;
    let mut out = Traced::default();
    text.stretches(0..text.len(), |range, origin| {
        out.write(Origin { generated: true, ..origin }, |out| out.push_str(&text[range]));
    });
    Ok(out.to_value())
}

/// A loop knows which item is its last only if it is given a collection.
fn iterable(value: Value) -> Result {
    match value.kind() {
        ValueKind::Seq | ValueKind::Map => Ok(value),
        ValueKind::Iterable if value.len().is_some() => Ok(value),
        _ => collections::items(&value).map(Value::from),
    }
}

fn enter_loop() {
    if traced::tracing() == Tracing::Messages {
        OUTPUT.with_borrow_mut(|output| output.loops.push(Loop { outer: TURN.get(), has_turn: false }));
    }
}

fn leave_loop() {
    if traced::tracing() == Tracing::Messages {
        TURN.set(OUTPUT.with_borrow_mut(|output| output.loops.pop()).and_then(|left| left.outer));
    }
}

fn iterate(state: &State, item: Value) -> Result {
    budget::check_steps(state)?;
    if traced::tracing() == Tracing::Messages {
        OUTPUT.with_borrow_mut(|output| {
            if let Some(current) = output.loops.last_mut() {
                current.has_turn = false;
                TURN.set(current.outer);
            }
        });
    }
    meet(&item);
    Ok(item)
}

fn item(value: &Value, key: &Value) -> Result {
    let item = access::item(value, key)?;
    if key.is_integer() {
        meet(&item);
    }
    Ok(item)
}

/// A round of a loop is the turn of the first message that it meets: its item, or one that it takes by number. A copy
/// that the template has made of a message is known by its role or its content.
fn meet(item: &Value) {
    if item.kind() != ValueKind::Map {
        return;
    }
    budget::earn(budget::STEPS_FOR_A_VISIT);
    if traced::tracing() != Tracing::Messages {
        return;
    }
    let quoted = |field| Str::of(&item.get_attr(field).ok()?)?.last_origin().quotes;
    OUTPUT.with_borrow_mut(|output| {
        let Some(current) = output.loops.last_mut().filter(|current| !current.has_turn) else { return };
        if let Some(message) = quoted("role").or_else(|| quoted("content")) {
            current.has_turn = true;
            TURN.set(Some(message));
        }
    });
}

fn disguise(args: Rest<ValueOrKwargs>) -> Value {
    let hide = |arg: Value| if arg.is_undefined() { Value::from_object(Disguised) } else { arg };
    let args = args.into_values().into_iter();
    args.map(|arg| if arg.is_kwargs() { collections::map_inside(&arg, hide) } else { hide(arg) }).rev().collect()
}

fn undisguise(value: Value) -> Value {
    if value.downcast_object_ref::<Disguised>().is_some() { Value::UNDEFINED } else { value }
}
