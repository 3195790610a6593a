//! Python's kinds of object that minijinja lacks, and what all collections have in common.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use minijinja::value::{Enumerator, Kwargs, Object, ObjectRepr, Tuple, ValueKind};
use minijinja::{State, Value};

use super::{Result, budget, invalid, methods};
use crate::chat::traced::Str;
use crate::platform::lock;

/// What `select`, `map` and their kin give. It is true even when it is empty, and gives each item only once.
#[derive(Debug)]
pub struct Generator(Mutex<VecDeque<Value>>);

impl Generator {
    pub fn of(items: Vec<Value>) -> Value {
        Value::from_object(Self(Mutex::new(items.into())))
    }

    pub fn peek_all(&self) -> Vec<Value> {
        lock(&self.0).iter().cloned().collect()
    }
}

impl Object for Generator {
    fn repr(self: &Arc<Self>) -> ObjectRepr {
        ObjectRepr::Iterable
    }

    fn enumerate(self: &Arc<Self>) -> Enumerator {
        let this = self.clone();
        Enumerator::Iter(Box::new(std::iter::from_fn(move || lock(&this.0).pop_front())))
    }

    fn is_true(self: &Arc<Self>) -> bool {
        true
    }
}

/// A method that was named and not called. `schema.items` is one, whether or not the schema has `items`.
#[derive(Debug)]
pub struct Method {
    pub of: Value,
    pub name: String,
}

impl Object for Method {
    fn repr(self: &Arc<Self>) -> ObjectRepr {
        ObjectRepr::Plain
    }

    fn call(self: &Arc<Self>, state: &mut State, args: &[Value]) -> Result {
        methods::call(state, &self.of, &self.name, args)
    }
}

/// A mapping's keys, values or items: a list that prints under a name, such as `dict_keys`.
#[derive(Debug)]
pub struct View {
    pub name: String,
    pub items: Vec<Value>,
}

impl Object for View {
    fn repr(self: &Arc<Self>) -> ObjectRepr {
        ObjectRepr::Seq
    }

    fn get_value(self: &Arc<Self>, key: &Value) -> Option<Value> {
        self.items.get(key.as_usize()?).cloned()
    }

    fn enumerate(self: &Arc<Self>) -> Enumerator {
        Enumerator::Seq(self.items.len())
    }
}

/// One of `groupby`'s groups: a pair whose two items also have names.
#[derive(Debug)]
pub struct Group(pub [Value; 2]);

impl Object for Group {
    fn repr(self: &Arc<Self>) -> ObjectRepr {
        ObjectRepr::Seq
    }

    fn get_value(self: &Arc<Self>, key: &Value) -> Option<Value> {
        let named = ["grouper", "list"].iter().position(|&name| key.as_str() == Some(name));
        self.0.get(named.or(key.as_usize())?).cloned()
    }

    fn enumerate(self: &Arc<Self>) -> Enumerator {
        Enumerator::Seq(2)
    }
}

/// An undefined argument, on its way to a macro that has defaults.
#[derive(Debug)]
pub struct Disguised;

impl Object for Disguised {}

/// What a loop over the value would get.
pub fn items(value: &Value) -> Result<Vec<Value>> {
    if let Some(text) = Str::of(value) {
        budget::reserve(text.len(), budget::ITEM)?;
        return Ok(text.char_indices().map(|(at, char)| text.part(at..at + char.len_utf8())).collect());
    } else if value.is_none() {
        return Err(invalid("cannot loop over none"));
    }
    budget::reserve(value.len().unwrap_or(0), budget::ITEM)?;
    Ok(value.try_iter()?.collect())
}

pub type Pairs = Vec<(Value, Value)>;

pub fn pairs(value: &Value) -> Result<Pairs> {
    let pairs = value.as_object().filter(|_| value.kind() == ValueKind::Map).and_then(|map| map.try_iter_pairs());
    Ok(pairs.ok_or_else(|| invalid(format!("expected a mapping, not {}", value.kind())))?.collect())
}

pub fn pair(value: &Value) -> Result<(Value, Value)> {
    <[Value; 2]>::try_from(items(value)?).map(Into::into).map_err(|_| invalid("expected a pair"))
}

pub fn tuple(items: impl Into<Vec<Value>>) -> Value {
    Tuple::new(items.into()).into()
}

/// A tuple if `model` is one, and otherwise a list.
pub fn sequence_like(model: &Value, items: Vec<Value>) -> Value {
    if model.is_tuple() { tuple(items) } else { items.into() }
}

/// A collection of the same kind, with each key and item changed.
pub fn map_inside(value: &Value, mut change: impl FnMut(Value) -> Value) -> Value {
    match pairs(value) {
        Ok(pairs) if value.is_kwargs() => {
            pairs.into_iter().map(|(key, item)| (key.to_string(), change(item))).collect::<Kwargs>().into()
        }
        Ok(pairs) => Value::from_pairs(pairs.into_iter().map(|(key, item)| (change(key), change(item)))),
        Err(_) => sequence_like(value, value.try_iter().into_iter().flatten().map(change).collect()),
    }
}
