//! `value[key]` and `value.name`.

use minijinja::Value;

use super::arguments::whole;
use super::objects::Method;
use super::{Result, budget, method_names};
use crate::chat::traced::Str;

/// `value[key]`: the item, or else the method of that name.
pub fn item(value: &Value, key: &Value) -> Result {
    if let (Some(text), Some(index)) = (Str::of(value), whole(key)) {
        let mut chars = text.char_indices();
        let skipped = usize::try_from(if index < 0 { !index } else { index });
        let found =
            skipped.ok().and_then(|skipped| if index < 0 { chars.nth_back(skipped) } else { chars.nth(skipped) });
        return Ok(found.map(|(at, char)| text.part(at..at + char.len_utf8())).unwrap_or_default());
    }
    let item = value.get_item(key)?;
    match key.as_str() {
        Some(name) if item.is_undefined() && method_names::has(value, name) => bound(value, name),
        _ => Ok(item),
    }
}

/// `value.name`: the method, or else the item of that name.
pub fn attribute(value: &Value, name: &str) -> Result {
    if method_names::has(value, name) { bound(value, name) } else { value.get_attr(name) }
}

fn bound(value: &Value, name: &str) -> Result {
    // The sandbox hides the methods that would change a value.
    if method_names::changes(name) {
        return Ok(Value::UNDEFINED);
    }
    budget::weigh(Value::from_object(Method { of: value.clone(), name: name.into() }))
}
