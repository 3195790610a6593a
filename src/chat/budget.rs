//! The limits on a template's work, as `docs/limits.md` states them. Fuel bounds the total, but pays for our own
//! filters only afterwards and knows nothing of depth, so every value that a template makes is weighed as well.

use std::cell::Cell;

use minijinja::value::ValueKind;
use minijinja::{Error, ErrorKind, Value};

use crate::limits::Limit;

pub const FUEL: u64 = 20_000_000;

const FIX: &str = "check the chat template, or shorten the conversation";

pub const SOURCE_BYTES: Limit = Limit::new(1 << 20, "the size of the chat template in bytes", "check that it is one");
/// The parser and the compiler recurse on chains of operators and of `elif`.
pub const TAG_TOKENS: Limit = Limit::new(2000, "the number of tokens in one tag of the chat template", "split it up");
pub const ELIFS: Limit = Limit::new(2000, "the number of elif tags in the chat template", "use a mapping");
pub const DEPTH: Limit = Limit::new(100, "the nesting of a value in a chat", "flatten it");
const VALUE_BYTES: Limit = Limit::new(1 << 25, "the size in bytes of a value in the chat template", FIX);
const WRITTEN_BYTES: Limit = Limit::new(1 << 27, "the number of bytes that the chat template writes", FIX);
const WORK_BYTES: Limit = Limit::new(1 << 30, "the number of bytes that the chat template works through", FIX);

/// These can change after they were weighed, or hide what they hold. A long chain of them would overflow the stack
/// when it is dropped.
const LINKS: Limit = Limit::new(20, "the number of namespaces, loops and macros that the chat template stores", FIX);

/// What an item of a list or a mapping counts for, beside its text.
pub const ITEM: usize = size_of::<Value>();

thread_local! {
    static WORK: Cell<usize> = const { Cell::new(0) };
    static WRITTEN: Cell<usize> = const { Cell::new(0) };
    static LINKED: Cell<usize> = const { Cell::new(0) };
}

pub fn reset() {
    WORK.set(0);
    WRITTEN.set(0);
    LINKED.set(0);
}

/// Our own error travels as the source of minijinja's.
fn check(limit: &Limit, value: usize) -> Result<(), Error> {
    limit.check(value).map_err(|error| Error::from(ErrorKind::InvalidOperation).with_source(error))
}

pub fn work(bytes: usize) -> Result<(), Error> {
    WORK.set(WORK.get().saturating_add(bytes));
    check(&WORK_BYTES, WORK.get())
}

pub fn write(bytes: usize) -> Result<(), Error> {
    WRITTEN.set(WRITTEN.get().saturating_add(bytes));
    check(&WRITTEN_BYTES, WRITTEN.get())
}

/// Whether one value may be this large.
pub fn allow(bytes: usize) -> Result<(), Error> {
    check(&VALUE_BYTES, bytes)
}

/// Comes before making a value of `count` times `each` bytes.
pub fn reserve(count: usize, each: usize) -> Result<(), Error> {
    allow(count.saturating_mul(each))?;
    work(count * each)
}

pub fn descend(depth: usize) -> Result<usize, Error> {
    check(&DEPTH, depth + 1).map(|()| depth + 1)
}

/// Charges for a new value. A lazy sequence becomes a list, since a chain of them is as deep as it is long.
pub fn weigh(mut value: Value) -> Result<Value, Error> {
    if let Some(text) = value.as_str() {
        reserve(1, text.len())?;
        return Ok(value);
    }
    if value.kind() == ValueKind::Iterable {
        let items = value.try_iter()?.enumerate().map(|(at, item)| allow(at * ITEM).map(|()| item));
        value = items.collect::<Result<Vec<_>, _>>()?.into();
    }
    size(&value).map(|_| value)
}

/// Comes before a value is stored in a namespace.
pub fn store(value: Value) -> Result<Value, Error> {
    fn is_link(value: &Value) -> bool {
        let Some(object) = value.as_object() else { return false };
        if ["::Namespace", "::Loop", "::Macro"].iter().any(|name| object.type_name().ends_with(name)) {
            true
        } else if value.kind() == ValueKind::Map {
            object.try_iter_pairs().into_iter().flatten().any(|(key, item)| is_link(&key) || is_link(&item))
        } else {
            object.try_iter().into_iter().flatten().any(|item| is_link(&item))
        }
    }
    LINKED.set(LINKED.get() + usize::from(is_link(&value)));
    check(&LINKS, LINKED.get()).map(|()| value)
}

/// The bytes of a value, with a shared part counted each time that it occurs.
pub fn size(value: &Value) -> Result<usize, Error> {
    fn add(value: &Value, depth: usize, total: &mut usize) -> Result<(), Error> {
        *total += ITEM + value.as_str().map_or(0, str::len);
        allow(*total)?;
        work(ITEM)?;
        let Some(object) = value.as_object() else { return Ok(()) };
        let depth = descend(depth)?;
        if value.kind() == ValueKind::Map {
            let mut pairs = object.try_iter_pairs().into_iter().flatten();
            pairs.try_for_each(|(key, item)| add(&key, depth, total).and_then(|()| add(&item, depth, total)))
        } else {
            object.try_iter().into_iter().flatten().try_for_each(|item| add(&item, depth, total))
        }
    }
    let mut total = 0;
    add(value, 0, &mut total).map(|()| total)
}
