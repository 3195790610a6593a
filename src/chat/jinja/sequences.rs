//! Jinja's filters on collections, with its names for their arguments.

use std::collections::HashSet;

use minijinja::value::ValueKind;
use minijinja::{State, Value};

use super::arguments::{given, named, string, width_or};
use super::collections::items;
use super::objects::Generator;
use super::{Result, access, budget, invalid, method_names, methods, objects, operators, print, strings};

pub type Filter = fn(&mut State, &Value, &[Value]) -> Result;

pub const FILTERS: [(&str, Filter); 21] = [
    ("attr", |_, value, args| attr(value, args)),
    ("batch", |_, value, args| batch(value, args)),
    ("dictsort", |_, value, args| dictsort(value, args)),
    ("first", |_, value, _| end(value, 0)),
    ("groupby", |_, value, args| groupby(value, args)),
    ("items", |_, value, _| {
        if value.is_undefined() { Ok(Vec::new()) } else { methods::pairs_as_list(value) }.map(Generator::of)
    }),
    ("join", |_, value, args| join(value, args)),
    ("last", |_, value, _| end(value, -1)),
    ("list", |_, value, _| items(value).map(Value::from)),
    ("map", map),
    ("max", |_, value, args| extreme(value, args, true)),
    ("min", |_, value, args| extreme(value, args, false)),
    ("reject", |state, value, args| select(state, value, None, args, false)),
    ("rejectattr", |state, value, args| select_by_attribute(state, value, args, false)),
    ("reverse", |_, value, _| reverse(value)),
    ("select", |state, value, args| select(state, value, None, args, true)),
    ("selectattr", |state, value, args| select_by_attribute(state, value, args, true)),
    ("slice", |_, value, args| slice(value, args)),
    ("sort", |_, value, args| sort(value, args)),
    ("sum", |_, value, args| sum(value, args)),
    ("unique", |_, value, args| unique(value, args)),
];

/// What a path such as `function.name` or `parts.0` leads to. With no path it is the item.
fn follow(item: &Value, path: &Value, default: &Value) -> Result {
    let step = |item: Value, key: Value| {
        let found = access::item(&item, &key)?;
        Ok(given(default).filter(|_| found.is_undefined()).cloned().unwrap_or(found))
    };
    let key = |name: &str| name.parse::<u32>().map_or_else(|_| name.into(), Value::from);
    match (given(path), path.as_str()) {
        (None, _) => Ok(item.clone()),
        (_, Some(path)) => path.split('.').map(key).try_fold(item.clone(), step),
        _ => step(item.clone(), path.clone()),
    }
}

/// What an item is compared by.
fn key(item: &Value, path: &Value, case_sensitive: &Value) -> Result {
    let key = follow(item, path, &Value::UNDEFINED)?;
    budget::work(key.as_str().map_or(0, str::len))?;
    Ok(key
        .as_str()
        .filter(|_| !case_sensitive.is_true())
        .map_or_else(|| key.clone(), |text| text.to_lowercase().into()))
}

/// The items with their keys, in the order of the keys. Equal ones keep their order.
fn sorted(items: Vec<Value>, reverse: bool, key: impl Fn(&Value) -> Result) -> Result<Vec<(Value, Value)>> {
    let keyed = items.into_iter().map(|item| Ok((budget::weigh(key(&item)?)?, item)));
    let mut keyed = keyed.collect::<Result<Vec<_>>>()?;
    budget::work(keyed.len() * budget::BYTES_IN_A_STEP * keyed.len().max(1).ilog2() as usize)?;
    keyed.sort_by(|(a, _), (b, _)| if reverse { b.cmp(a) } else { a.cmp(b) });
    Ok(keyed)
}

fn sort(value: &Value, args: &[Value]) -> Result {
    let [reverse, case_sensitive, paths] = named(args, ["reverse", "case_sensitive", "attribute"])?;
    let paths: Vec<_> =
        paths.as_str().map_or_else(|| vec![paths.clone()], |paths| paths.split(',').map(Value::from).collect());
    let keys = |item: &Value| paths.iter().map(|path| key(item, path, &case_sensitive)).collect();
    Ok(sorted(items(value)?, reverse.is_true(), keys)?.into_iter().map(|(_, item)| item).collect())
}

fn dictsort(value: &Value, args: &[Value]) -> Result {
    let [case_sensitive, by, reverse] = named(args, ["case_sensitive", "by", "reverse"])?;
    let place = ["key", "value"].iter().position(|&name| name == by.as_str().unwrap_or("key"));
    let place = Value::from(place.ok_or_else(|| invalid("dictsort sorts by key or by value"))?);
    let pairs = sorted(methods::pairs_as_list(value)?, reverse.is_true(), |pair| key(pair, &place, &case_sensitive))?;
    Ok(pairs.into_iter().map(|(_, pair)| pair).collect())
}

fn groupby(value: &Value, args: &[Value]) -> Result {
    let [path, default, case_sensitive] = named(args, ["attribute", "default", "case_sensitive"])?;
    let grouper = |item: &Value| follow(item, &path, &default);
    let keyed = sorted(items(value)?, false, |item| key(&grouper(item)?, &Value::UNDEFINED, &case_sensitive))?;
    let group = |group: &[(Value, Value)]| {
        let list = group.iter().map(|(_, item)| item.clone()).collect();
        Ok(Value::from_object(objects::Group([grouper(&group[0].1)?, list])))
    };
    budget::weigh(keyed.chunk_by(|(a, _), (b, _)| a == b).map(group).collect::<Result>()?)
}

fn unique(value: &Value, args: &[Value]) -> Result {
    let [case_sensitive, path] = named(args, ["case_sensitive", "attribute"])?;
    let mut seen = HashSet::new();
    let mut kept = Vec::new();
    for item in items(value)? {
        kept.extend(seen.insert(budget::weigh(key(&item, &path, &case_sensitive)?)?).then_some(item));
    }
    Ok(Generator::of(kept))
}

fn extreme(value: &Value, args: &[Value], largest: bool) -> Result {
    let [case_sensitive, path] = named(args, ["case_sensitive", "attribute"])?;
    let keyed = sorted(items(value)?, largest, |item| key(item, &path, &case_sensitive))?;
    Ok(keyed.into_iter().next().map(|(_, item)| item).unwrap_or_default())
}

fn sum(value: &Value, args: &[Value]) -> Result {
    let [path, start] = named(args, ["attribute", "start"])?;
    let add = |total: Value, item: &Value| operators::add(&total, &follow(item, &path, &Value::UNDEFINED)?);
    items(value)?.iter().try_fold(given(&start).cloned().unwrap_or(0.into()), add)
}

fn join(value: &Value, args: &[Value]) -> Result {
    let [separator, path] = named(args, ["d", "attribute"])?;
    let items = items(value)?.iter().map(|item| follow(item, &path, &Value::UNDEFINED)).collect::<Result<Vec<_>>>()?;
    strings::join(&print::str(&separator)?, items.iter().map(print::str))
}

/// The first item, at 0, or the last, at -1.
fn end(value: &Value, at: i64) -> Result {
    match value.kind() {
        ValueKind::String | ValueKind::Seq => access::item(value, &at.into()),
        ValueKind::Iterable if at == 0 => Ok(value.try_iter()?.next().unwrap_or_default()),
        _ => Value::from(items(value)?).get_item(&at.into()),
    }
}

fn reverse(value: &Value) -> Result {
    if value.kind() == ValueKind::String {
        return operators::slice(value, &().into(), &().into(), &(-1).into());
    }
    let reversed = items(value)?.into_iter().rev().collect();
    // Python can walk a generator backwards only by making a list of it.
    Ok(if value.downcast_object_ref::<Generator>().is_some() { Value::from(reversed) } else { Generator::of(reversed) })
}

fn attr(value: &Value, args: &[Value]) -> Result {
    let [name] = named(args, ["name"])?;
    let name = string(&name)?;
    let is_item = value.kind() == ValueKind::Map && !budget::is_link(value) && !method_names::has(value, &name);
    if is_item { Ok(Value::UNDEFINED) } else { access::attribute(value, &name) }
}

fn batch(value: &Value, args: &[Value]) -> Result {
    let [size, fill] = named(args, ["linecount", "fill_with"])?;
    let size = width_or(&size, 1)?.max(1);
    budget::reserve(size, budget::ITEM)?;
    let row = |row: &[Value]| row.iter().chain(given(&fill).into_iter().cycle()).take(size).cloned().collect();
    budget::weigh(Generator::of(items(value)?.chunks(size).map(row).collect()))
}

fn slice(value: &Value, args: &[Value]) -> Result {
    let [count, fill] = named(args, ["slices", "fill_with"])?;
    let count = width_or(&count, 1)?.max(1);
    let items = items(value)?;
    budget::reserve(count, 4 * budget::ITEM)?;
    let size = items.len() / count;
    let longer = items.len() % count;
    let start = |column: usize| column * size + column.min(longer);
    let column =
        |at| items[start(at)..start(at + 1)].iter().chain(given(&fill).filter(|_| at >= longer)).cloned().collect();
    budget::weigh(Generator::of((0..count).map(column).collect()))
}

/// These filters take none, and whatever else is false, as empty.
fn items_if_any(value: &Value) -> Result<Vec<Value>> {
    let items = if value.is_true() { items(value)? } else { Vec::new() };
    budget::earn(items.iter().filter(|item| item.kind() == ValueKind::Map).count() * budget::STEPS_FOR_A_VISIT);
    budget::work(items.len() * budget::BYTES_IN_A_STEP).map(|()| items)
}

fn map(state: &mut State, value: &Value, args: &[Value]) -> Result {
    let items = items_if_any(value)?.into_iter();
    let mapped: Result<_> = match args.split_first().filter(|(first, _)| !first.is_kwargs()) {
        Some((name, rest)) => {
            let name = string(name)?;
            let args = |item| [item].into_iter().chain(rest.iter().cloned()).collect::<Vec<_>>();
            // A name from a message must not reach the hooks.
            let name = Some(&*name).filter(|name| !name.starts_with(['(', '_'])).unwrap_or("?");
            items.map(|item| state.apply_filter(name, &args(item))).collect()
        }
        None => {
            let [path, default] = named(args, ["attribute", "default"])?;
            items.map(|item| follow(&item, &path, &default)).collect()
        }
    };
    let mapped = Generator::of(mapped?);
    if args.first().is_some_and(Value::is_kwargs) { Ok(mapped) } else { budget::weigh(mapped) }
}

fn select_by_attribute(state: &mut State, value: &Value, args: &[Value], keep: bool) -> Result {
    let (path, args) = args.split_first().ok_or_else(|| invalid("the name of an attribute is missing"))?;
    select(state, value, Some(path), args, keep)
}

fn select(state: &mut State, value: &Value, path: Option<&Value>, args: &[Value], keep: bool) -> Result {
    let test = args.first().map(string).transpose()?;
    // The item goes in the place of the test's name.
    let mut test_args = args.to_vec();
    let mut kept = Vec::new();
    for item in items_if_any(value)? {
        let tested = follow(&item, path.unwrap_or(&Value::UNDEFINED), &Value::UNDEFINED)?;
        let passes = match &test {
            Some(test) => {
                test_args[0] = tested;
                state.perform_test(test, &test_args)?
            }
            None => tested.is_true(),
        };
        kept.extend((passes == keep).then_some(item));
    }
    Ok(Generator::of(kept))
}
