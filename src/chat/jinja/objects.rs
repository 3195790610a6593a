//! Python's kinds of object that minijinja lacks.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use minijinja::Value;
use minijinja::value::{Enumerator, Object, ObjectRepr};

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
