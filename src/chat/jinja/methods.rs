//! The methods of Python's dicts and lists.

use std::sync::Arc;

use minijinja::value::{Object, ObjectRepr, ValueKind};
use minijinja::{Error, ErrorKind, State, Value};

use super::arguments::{named, width_or};
use super::objects::{Method, View};
use super::{Result, budget, collections, invalid, method_names, strings};

pub fn call(_: &mut State, value: &Value, name: &str, args: &[Value]) -> Result {
    if !method_names::has(value, name) {
        return Err(Error::from(ErrorKind::UnknownMethod));
    } else if value.kind() == ValueKind::String {
        return strings::call(value, name, args);
    }
    let view = |items| Value::from_object(View { name: format!("dict_{name}"), items });
    match name {
        "get" => {
            let [key, default] = named(args, ["", ""])?;
            let default = if args.len() < 2 { ().into() } else { default };
            Ok(value.as_object().and_then(|map| map.get_value(&key)).unwrap_or(default))
        }
        "items" => pairs_as_list(value).map(view),
        "keys" => collections::items(value).map(view),
        "values" => Ok(view(collections::pairs(value)?.into_iter().map(|(_, item)| item).collect())),
        "fromkeys" => from_keys(args),
        "copy" => Ok(value.clone()),
        "count" => {
            let [wanted] = named(args, [""])?;
            Ok(collections::items(value)?.iter().filter(|&item| *item == wanted).count().into())
        }
        "index" => {
            let [wanted, start, end] = named(args, ["", "", ""])?;
            let items = collections::items(value)?;
            let start = width_or(&start, 0)?;
            let end = width_or(&end, i64::MAX)?;
            let found = items.iter().enumerate().take(end).skip(start).find(|(_, item)| **item == wanted);
            found.map(|(at, _)| at.into()).ok_or_else(|| invalid("the item is not in the list"))
        }
        _ => Err(invalid(format!("{name} would change a value, which transformers does not allow either"))),
    }
}

/// One level deeper than the mapping. To go deeper still takes another mapping, which is weighed when it is made.
pub fn pairs_as_list(value: &Value) -> Result<Vec<Value>> {
    let pairs = collections::pairs(value)?;
    budget::reserve(pairs.len(), 3 * budget::ITEM)?;
    Ok(pairs.into_iter().map(|(key, item)| collections::tuple([key, item])).collect())
}

pub fn from_keys(args: &[Value]) -> Result {
    let [keys, item] = named(args, ["", ""])?;
    let item = if item.is_undefined() { ().into() } else { item };
    budget::weigh(Value::from_pairs(collections::items(&keys)?.into_iter().map(|key| (key, item.clone()))))
}

impl Object for Method {
    fn repr(self: &Arc<Self>) -> ObjectRepr {
        ObjectRepr::Plain
    }

    fn call(self: &Arc<Self>, state: &mut State, args: &[Value]) -> Result {
        call(state, &self.of, &self.name, args)
    }
}
