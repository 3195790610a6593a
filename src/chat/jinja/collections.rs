//! What lists, tuples, mappings and strings have in common.

use minijinja::Value;
use minijinja::value::{Kwargs, Tuple, ValueKind};

use super::{Result, budget, invalid};
use crate::chat::traced::Str;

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
