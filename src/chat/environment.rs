//! The filters, tests and functions that a template sees: minijinja's, changed where Python's Jinja differs and
//! where one call could allocate without bound.

use std::sync::LazyLock;

use minijinja::value::{Rest, ValueKind, ValueOrKwargs};
use minijinja::{Environment, Error, ErrorKind, State, Value, filters};

use super::{budget, clock, marks, python, strings};

pub const CONCAT: &str = "(concat)";
pub const ITERABLE: &str = "(iterable)";
pub const LITERAL: &str = "(literal)";
pub const MULTIPLY: &str = "(multiply)";
pub const PLAIN: &str = "(plain)";
pub const STORE: &str = "(store)";
pub const WEIGH: &str = "(weigh)";
/// A variable whose value is 1.
pub const ONE: &str = "__lexmill_one";

pub static ENVIRONMENT: LazyLock<Environment<'static>> = LazyLock::new(|| {
    let mut env = Environment::new();
    env.set_debug(false);
    env.set_fuel(Some(budget::FUEL));
    env.set_unknown_method_callback(strings::method);
    env.set_formatter(|out, _, value| {
        let text = python::str(value)?;
        budget::write(text.len())?;
        Ok(out.write_str(&text)?)
    });

    env.add_filter(CONCAT, |a: &Value, b: &Value| Ok::<_, Error>([python::str(a)?, python::str(b)?].concat()));
    env.add_filter(ITERABLE, |value: Value| match value.as_str() {
        _ if value.is_none() => Err(invalid("cannot loop over none")),
        text => budget::work(text.map_or(0, str::len)).map(|()| value.clone()),
    });
    env.add_filter(LITERAL, |value: ValueOrKwargs| marks::literal(&value.into_value()));
    env.add_filter(MULTIPLY, multiply);
    env.add_filter(PLAIN, |value: &Value| {
        // Comparing is several times as quick as copying.
        budget::work(value.as_str().map_or(value.len().unwrap_or(0), |text| text.len() / 8))?;
        Ok::<_, Error>(marks::plain(value))
    });
    env.add_filter(STORE, budget::store);
    env.add_filter(WEIGH, budget::weigh);

    env.add_filter("tojson", |value: &Value, args: Rest<ValueOrKwargs>| python::to_json(value, &args.into_values()));
    env.add_filter("indent", |value: &Value, args: Rest<ValueOrKwargs>| strings::indent(value, &args.into_values()));
    env.add_filter("string", |value: &Value| python::str(value).map(Value::from));
    for (filter, method) in [("trim", "strip"), ("replace", "replace"), ("lower", "lower"), ("upper", "upper")] {
        env.add_filter(filter, move |state: &mut State, value: &Value, args: Rest<ValueOrKwargs>| {
            budget::weigh(strings::method(state, &python::str(value)?.into(), method, &args.into_values())?)
        });
    }
    for name in ["length", "count"] {
        env.add_filter(name, |value: &Value| {
            budget::work(value.as_str().map_or(0, str::len) / 8)?;
            if value.is_undefined() { Ok(0) } else { filters::length(&marks::plain(value)) }
        });
    }
    env.add_filter(
        "items",
        |value: &Value| {
            if value.is_undefined() { Ok(Vec::<Value>::new().into()) } else { filters::items(value) }
        },
    );
    add_growing_filters(&mut env);
    env.remove_filter("pprint");
    env.remove_global("debug");

    env.add_test("iterable", |value: &Value| !value.is_none() && value.try_iter().is_ok());
    env.add_test("sequence", |value: &Value| !value.is_none() && value.try_iter().is_ok());
    env.add_test("number", |value: &Value| matches!(value.kind(), ValueKind::Number | ValueKind::Bool));

    env.add_function("strftime_now", |format: &str| clock::NOW.get().format(format));
    env.add_function("raise_exception", |message: &Value| -> Result<Value, Error> {
        let message = format!("the chat template refuses this conversation: {}", python::str(message)?);
        Err(invalid("raised").with_source(crate::error::Error::ChatTemplate(message)))
    });
    env
});

pub fn invalid(reason: impl Into<String>) -> Error {
    Error::new(ErrorKind::InvalidOperation, reason.into())
}

/// The filters whose result can be far larger than their arguments, each with an estimate that is checked first.
fn add_growing_filters(env: &mut Environment) {
    type Estimate = fn(&Value, &[Value]) -> Result<(), Error>;
    /// The largest number among the arguments, by position or by keyword.
    fn largest(args: &[Value]) -> usize {
        let keywords = args.iter().filter(|arg| arg.is_kwargs()).filter_map(|arg| arg.as_object()?.try_iter_pairs());
        let all = args.iter().cloned().chain(keywords.flatten().map(|(_, value)| value));
        all.filter_map(|arg| arg.as_usize()).max().unwrap_or(4)
    }
    let items: Estimate = |_, args| budget::reserve(largest(args), 4 * budget::ITEM);
    let chars: Estimate = |value, _| budget::reserve(value.as_str().map_or(0, str::len), budget::ITEM);
    let growing: [(_, _, Estimate); 5] = [
        ("batch", Value::from_function(filters::batch), items),
        ("slice", Value::from_function(filters::slice), items),
        ("list", Value::from_function(filters::list), chars),
        ("join", Value::from_function(filters::join), |value, args| strings::reserve_join(value, args.first())),
        ("format", Value::from_function(filters::format), strings::reserve_format),
    ];
    for (name, filter, estimate) in growing {
        env.add_filter(name, move |state: &mut State, args: Rest<ValueOrKwargs>| {
            let args = args.into_values();
            args.split_first().map_or(Ok(()), |(value, rest)| estimate(value, rest))?;
            budget::weigh(filter.call(state, &args)?)
        });
    }
}

fn multiply(a: &Value, b: &Value) -> Result<Value, Error> {
    let is_number = |value: &Value| matches!(value.kind(), ValueKind::Number | ValueKind::Bool);
    let is_whole = |value: &Value| value.is_integer() || value.kind() == ValueKind::Bool;
    let (value, times) = if is_number(a) && !is_whole(b) { (b, a) } else { (a, b) };
    let whole = |value: &Value| i128::try_from(value.clone());
    if is_whole(value) && is_whole(times) {
        return whole(a)?.checked_mul(whole(b)?).map(Value::from).ok_or_else(|| invalid("the product is too large"));
    } else if is_number(value) && is_number(times) {
        return Ok((f64::try_from(a.clone())? * f64::try_from(b.clone())?).into());
    } else if !is_whole(times) || !matches!(value.kind(), ValueKind::String | ValueKind::Seq) {
        return Err(invalid(format!("cannot multiply {} by {}", a.kind(), b.kind())));
    }
    let times = usize::try_from(whole(times)?.max(0)).unwrap_or(usize::MAX);
    if let Some(text) = value.as_str() {
        return budget::reserve(times, text.len()).map(|()| text.repeat(times).into());
    }
    let items: Vec<_> = value.try_iter()?.collect();
    budget::reserve(times, items.len() * budget::ITEM)?;
    Ok(items.iter().cycle().take(times * items.len()).cloned().collect())
}
