//! Which kind of value has which of Python's methods.

use minijinja::Value;
use minijinja::value::ValueKind;

use super::budget;

const OF_STRINGS: &str = "capitalize casefold center count endswith expandtabs find format format_map index isalnum \
    isalpha isascii isdecimal isdigit isidentifier islower isnumeric isprintable isspace istitle isupper join ljust \
    lower lstrip partition removeprefix removesuffix replace rfind rindex rjust rpartition rsplit rstrip split \
    splitlines startswith strip swapcase title upper zfill";

const OF_MAPPINGS: &str = "copy fromkeys get items keys values clear pop popitem setdefault update";
const OF_LISTS: &str = "copy count index append clear extend insert pop remove reverse sort";
const CHANGING: &str = "append clear extend insert pop popitem remove reverse setdefault sort update";

fn lists(names: &str, name: &str) -> bool {
    names.split(' ').any(|listed| listed == name)
}

/// Whether any kind of value has this method.
pub fn is_known(name: &str) -> bool {
    [OF_STRINGS, OF_MAPPINGS, OF_LISTS].iter().any(|names| lists(names, name))
}

pub fn has(value: &Value, name: &str) -> bool {
    match value.kind() {
        ValueKind::String => lists(OF_STRINGS, name),
        ValueKind::Map => lists(OF_MAPPINGS, name) && !budget::is_link(value),
        ValueKind::Seq => lists(OF_LISTS, name),
        _ => false,
    }
}

pub fn changes(name: &str) -> bool {
    lists(CHANGING, name)
}
