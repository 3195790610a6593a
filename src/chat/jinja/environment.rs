//! Puts together the filters, tests and functions that a template sees.

use std::sync::LazyLock;

use minijinja::value::{Rest, ValueKind, ValueOrKwargs};
use minijinja::{Environment, State, Value};

use super::objects::Generator;
use super::{Result, budget, collections, filters, globals, hooks, methods, print, prose, sequences, strings};

pub static ENVIRONMENT: LazyLock<Environment<'static>> = LazyLock::new(|| {
    let mut env = Environment::new();
    env.set_debug(false);
    env.set_fuel(Some(budget::FUEL));
    env.set_unknown_method_callback(methods::call);
    hooks::add_to(&mut env);
    globals::add_to(&mut env);
    add_filters(&mut env);
    add_tests(&mut env);
    env
});

fn add_filters(env: &mut Environment) {
    for (name, filter) in filters::FILTERS.into_iter().chain(prose::FILTERS) {
        env.add_filter(name, move |value: &Value, args: Rest<ValueOrKwargs>| filter(value, &args.into_values()));
    }
    for (name, filter) in sequences::FILTERS {
        env.add_filter(name, move |state: &mut State, value: &Value, args: Rest<ValueOrKwargs>| {
            filter(state, value, &args.into_values())
        });
    }
    // Jinja lacks these, but templates that were written for minijinja have them.
    for (name, method) in [("split", "split"), ("lines", "splitlines")] {
        env.add_filter(name, move |value: &Value, args: Rest<ValueOrKwargs>| {
            strings::call(value, method, &args.into_values())
        });
    }
    let lazy = [
        ("chain", Value::from_function(minijinja::filters::chain)),
        ("zip", Value::from_function(minijinja::filters::zip)),
    ];
    for (name, filter) in lazy {
        env.add_filter(name, move |state: &mut State, args: Rest<Value>| -> Result {
            let made = budget::weigh(filter.call(state, &args)?)?;
            // A chain of lazy values would be as deep as it is long.
            Ok(collections::map_inside(&made, |item| item))
        });
    }
}

fn add_tests(env: &mut Environment) {
    fn is_iterable(value: &Value) -> bool {
        use ValueKind::{Iterable, Map, Seq, String, Undefined};
        matches!(value.kind(), Undefined | String | Seq | Map | Iterable) && !budget::is_link(value)
    }
    env.add_test("iterable", is_iterable);
    env.add_test("sequence", |value: &Value| is_iterable(value) && value.downcast_object_ref::<Generator>().is_none());
    env.add_test("mapping", |value: &Value| value.kind() == ValueKind::Map && !budget::is_link(value));
    env.add_test("number", |value: &Value| matches!(value.kind(), ValueKind::Number | ValueKind::Bool));
    env.add_test("callable", |value: &Value| {
        let is_macro = value.as_object().is_some_and(|object| object.type_name().ends_with("::Macro"));
        is_macro || value.is_undefined() || value.kind() == ValueKind::Plain
    });
    for (test, method) in [("lower", "islower"), ("upper", "isupper")] {
        env.add_test(test, move |value: &Value| print::str(value).map(|text| strings::is(&text, method)));
    }
}
