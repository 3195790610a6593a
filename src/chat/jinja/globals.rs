//! The functions that a template can call, beside minijinja's `range`.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use minijinja::value::{Enumerator, Object, ObjectRepr, Rest, ValueKind, ValueOrKwargs};
use minijinja::{Environment, Error, ErrorKind, State, Value};

use super::arguments::{self, named};
use super::{Result, carrying, clock, collections, invalid, methods, print};

pub fn add_to(env: &mut Environment) {
    env.remove_global("debug");
    env.add_global("dict", Value::from_object(Dict));
    let namespace = Value::from_function(minijinja::functions::namespace);
    env.add_function("namespace", move |state: &mut State, args: Rest<ValueOrKwargs>| match &args.into_values()[..] {
        args @ ([] | [_]) => namespace.call(state, args),
        args => namespace.call(state, &[dict(args)?]),
    });
    env.add_function("strftime_now", |format: &str| clock::NOW.get().format(format));
    env.add_function("raise_exception", |message: &Value| -> Result {
        let message = format!("the chat template refuses this conversation: {}", &*print::str(message)?);
        Err(carrying(crate::error::Error::ChatTemplate(message)))
    });
    env.add_function("joiner", |args: Rest<ValueOrKwargs>| -> Result {
        let [separator] = named(&args.into_values(), ["sep"])?;
        let is_used = AtomicBool::new(false);
        let separator = if separator.is_undefined() { ", ".into() } else { separator };
        arguments::string(&separator)?;
        Ok(Value::from_function(move || if is_used.swap(true, Relaxed) { separator.clone() } else { "".into() }))
    });
    env.add_function("cycler", |items: Rest<Value>| match items.0 {
        items if items.is_empty() => Err(invalid("a cycler needs an item")),
        items => Ok(Value::from_object(Cycler { items, at: AtomicUsize::new(0) })),
    });
}

fn dict(args: &[Value]) -> Result {
    let (given, keywords) = arguments::split(args)?;
    let pairs = match named(given, [""])? {
        [map] if map.kind() == ValueKind::Map => collections::pairs(&map)?,
        [pairs] => collections::items(&pairs)?.iter().map(collections::pair).collect::<Result<_>>()?,
    };
    Ok(Value::from_pairs(pairs.into_iter().chain(keywords)))
}

#[derive(Debug)]
struct Dict;

impl Object for Dict {
    fn repr(self: &Arc<Self>) -> ObjectRepr {
        ObjectRepr::Plain
    }

    fn call(self: &Arc<Self>, _: &mut State, args: &[Value]) -> Result {
        dict(args)
    }

    fn call_method(self: &Arc<Self>, _: &mut State, name: &str, args: &[Value]) -> Result {
        if name == "fromkeys" { methods::from_keys(args) } else { Err(Error::from(ErrorKind::UnknownMethod)) }
    }
}

#[derive(Debug)]
struct Cycler {
    items: Vec<Value>,
    at: AtomicUsize,
}

impl Object for Cycler {
    fn repr(self: &Arc<Self>) -> ObjectRepr {
        ObjectRepr::Iterable
    }

    /// So that it is weighed with what it holds.
    fn enumerate(self: &Arc<Self>) -> Enumerator {
        Enumerator::Values(self.items.clone())
    }

    fn get_value(self: &Arc<Self>, key: &Value) -> Option<Value> {
        (key.as_str()? == "current").then(|| self.items[self.at.load(Relaxed) % self.items.len()].clone())
    }

    fn call_method(self: &Arc<Self>, _: &mut State, name: &str, _: &[Value]) -> Result {
        match name {
            "next" => Ok(self.items[self.at.fetch_add(1, Relaxed) % self.items.len()].clone()),
            "reset" => {
                self.at.store(0, Relaxed);
                Ok(().into())
            }
            _ => Err(Error::from(ErrorKind::UnknownMethod)),
        }
    }
}
