//! The limits on a template's work, as `docs/limits.md` states them. They grow with the conversation.
//!
//! Many templates search all messages for each message, or append to one ever longer string. To allow every template
//! that much would let a runaway one run for minutes on a long conversation. So those steps have to be earned, by
//! visiting messages and joining text, up to the square of the conversation.
//!
//! minijinja counts the steps, but pays for our own filters only afterwards and knows nothing of depth. So a large
//! value is reserved before it is made, and a nested one is weighed.

use std::cell::Cell;

use minijinja::value::ValueKind;
use minijinja::{State, Value};

use super::objects::{Generator, Method};
use super::{Result, carrying};
use crate::limits::Limit;

/// What minijinja is given. A run starts by burning all that it may not use.
pub const FUEL: u64 = 1 << 48;

/// minijinja's rate.
pub const BYTES_IN_A_STEP: usize = 64;
pub const STEPS_FOR_A_VISIT: usize = 128;

const FIX: &str = "check the chat template, or shorten the conversation";

pub const SOURCE_BYTES: Limit = Limit::new(1 << 20, "the size of the chat template in bytes", "check that it is one");
/// The parser and the compiler recurse on chains of operators and of `elif`.
pub const TAG_TOKENS: Limit = Limit::new(2000, "the number of tokens in one tag of the chat template", "split it up");
pub const ELIFS: Limit = Limit::new(2000, "the number of elif tags in the chat template", "use a mapping");
pub const DEPTH: Limit = Limit::new(100, "the nesting of a value in a chat", "flatten it");

/// These can change after they were weighed, or hide what they hold. A long chain of them would overflow the stack
/// when it is dropped.
const LINKS: Limit = Limit::new(20, "the number of namespaces, loops and macros that the chat template stores", FIX);

/// What an item of a list or a mapping counts for, beside its text.
pub const ITEM: usize = size_of::<Value>();

/// Of all that a template is given.
#[derive(Clone, Copy, Default)]
pub struct Size {
    pub bytes: usize,
    /// Messages, parts, calls, tools and so on.
    pub mappings: usize,
}

impl Size {
    fn plus(self, base: usize, for_a_byte: usize) -> usize {
        self.bytes.saturating_mul(for_a_byte).saturating_add(base)
    }

    fn free_steps(self) -> usize {
        self.plus(20_000_000, 16).saturating_add(self.mappings.saturating_mul(2000))
    }

    fn most_earned(self) -> usize {
        self.mappings.saturating_mul(self.plus(self.mappings.saturating_mul(4 * STEPS_FOR_A_VISIT), 1))
    }

    fn most_steps(self) -> u64 {
        (self.free_steps().saturating_add(self.most_earned()) as u64).min(FUEL)
    }
}

#[derive(Default)]
struct Budget {
    size: Cell<Size>,
    earned: Cell<usize>,
    work: Cell<usize>,
    written: Cell<usize>,
    links: Cell<usize>,
    /// Whether a list or a mapping has been seen to hold a link.
    has_hidden_links: Cell<bool>,
}

thread_local! {
    static BUDGET: Budget = Budget::default();
}

fn raise(cell: &Cell<usize>, amount: usize) -> usize {
    cell.set(cell.get().saturating_add(amount));
    cell.get()
}

impl Budget {
    fn steps(&self) -> usize {
        let size = self.size.get();
        size.free_steps().saturating_add(self.earned.get().min(size.most_earned()))
    }
}

pub fn reset(size: Size) {
    BUDGET.with(|budget| {
        budget.size.set(size);
        budget.has_hidden_links.set(false);
        [&budget.earned, &budget.work, &budget.written, &budget.links].into_iter().for_each(|count| count.set(0));
    });
}

pub fn start(state: &State) -> Result<()> {
    state.consume_fuel(FUEL - BUDGET.with(|budget| budget.size.get().most_steps()))
}

pub fn earn(steps: usize) {
    BUDGET.with(|budget| raise(&budget.earned, steps));
}

/// Pays for a string or a list that grew to this size, if it could be the conversation so far.
pub fn earn_for_joining(bytes: usize) {
    BUDGET.with(|budget| {
        if bytes <= budget.size.get().plus(0, 4) {
            raise(&budget.earned, 2 * bytes / BYTES_IN_A_STEP);
        }
    });
}

pub fn check_steps(state: &State) -> Result<()> {
    let left = state.fuel_levels().map_or(0, |(_, left)| left);
    let is_over = BUDGET.with(|budget| budget.size.get().most_steps().saturating_sub(left) > budget.steps() as u64);
    if is_over { Err(carrying(out_of_steps())) } else { Ok(()) }
}

pub fn out_of_steps() -> crate::error::Error {
    crate::error::Error::Limit(format!("the chat template takes over {} steps: {FIX}", BUDGET.with(Budget::steps)))
}

fn check(value: usize, max: usize, what: &'static str) -> Result<()> {
    Limit::new(max, what, FIX).check(value).map_err(carrying)
}

pub fn work(bytes: usize) -> Result<()> {
    let (done, steps) = BUDGET.with(|budget| (raise(&budget.work, bytes), budget.steps()));
    check(done, steps.saturating_mul(BYTES_IN_A_STEP), "the number of bytes that the chat template works through")
}

pub fn write(bytes: usize) -> Result<()> {
    let (done, size) = BUDGET.with(|budget| (raise(&budget.written, bytes), budget.size.get()));
    check(done, size.plus(1 << 27, 32), "the number of bytes that the chat template writes")
}

/// Whether one value may be this large.
pub fn allow(bytes: usize) -> Result<()> {
    let size = BUDGET.with(|budget| budget.size.get());
    check(bytes, size.plus(1 << 25, 16), "the size in bytes of a value in the chat template")
}

/// Comes before making a value of `count` times `each` bytes.
pub fn reserve(count: usize, each: usize) -> Result<()> {
    allow(count.saturating_mul(each))?;
    work(count * each)
}

pub fn descend(depth: usize) -> Result<usize> {
    DEPTH.check(depth + 1).map(|()| depth + 1).map_err(carrying)
}

/// Charges for a new value that may be nested more deeply than what it was made from. A shared part counts each time
/// that it occurs.
pub fn weigh(value: Value) -> Result {
    fn add(value: &Value, depth: usize, total: &mut usize) -> Result<()> {
        *total += ITEM + value.as_str().map_or(0, str::len);
        allow(*total)?;
        if value.as_object().is_none() {
            return Ok(());
        } else if depth > 0 && is_link(value) {
            BUDGET.with(|budget| budget.has_hidden_links.set(true));
        }
        let depth = descend(depth)?;
        inside(value).try_for_each(|item| work(ITEM).and_then(|()| add(&item, depth, total)))
    }
    add(&value, 0, &mut 0).map(|()| value)
}

/// The items of a value, or its keys and items, without using any up.
fn inside(value: &Value) -> Box<dyn Iterator<Item = Value>> {
    if let Some(method) = value.downcast_object_ref::<Method>() {
        return Box::new(std::iter::once(method.of.clone()));
    }
    match (value.downcast_object_ref::<Generator>(), value.as_object()) {
        (Some(generator), _) => Box::new(generator.peek_all().into_iter()),
        (_, Some(object)) if value.kind() == ValueKind::Map => {
            Box::new(object.try_iter_pairs().into_iter().flatten().flat_map(<[Value; 2]>::from))
        }
        (_, object) => Box::new(object.and_then(|object| object.try_iter()).into_iter().flatten()),
    }
}

pub fn is_link(value: &Value) -> bool {
    let name = value.as_object().map_or("", |object| object.type_name());
    ["::Namespace", "::Loop", "::Macro"].iter().any(|link| name.ends_with(link))
}

/// Comes before a value is stored in a namespace.
pub fn store(value: Value) -> Result {
    fn holds_link(value: &Value) -> Result<bool> {
        work(ITEM)?;
        let look = |found, item| Ok(found || holds_link(&item)?);
        if is_link(value) { Ok(true) } else { inside(value).try_fold(false, look) }
    }
    let may_hold = BUDGET.with(|budget| budget.has_hidden_links.get());
    if is_link(&value) || (may_hold && holds_link(&value)?) {
        LINKS.check(BUDGET.with(|budget| raise(&budget.links, 1))).map_err(carrying)?;
    }
    Ok(value)
}

/// Comes after it, and finds a namespace that holds itself.
pub fn stored(namespace: Value) -> Result {
    if BUDGET.with(|budget| budget.links.get()) == 0 { Ok(namespace) } else { weigh(namespace) }
}
