//! The operators that make or take apart strings and lists.

use minijinja::Value;
use minijinja::value::ValueKind;

use super::arguments::{given, number, whole, whole_or};
use super::text::{byte_of, repeat};
use super::{Result, budget, collections, format, invalid, print};
use crate::chat::traced::{Str, Traced};

fn mismatch(sign: &str, a: &Value, b: &Value) -> minijinja::Error {
    invalid(format!("cannot use {sign} on {} and {}", a.kind(), b.kind()))
}

/// The operation on two numbers. `exact` is for two whole ones.
fn arithmetic(
    sign: &str,
    a: &Value,
    b: &Value,
    exact: fn(i128, i128) -> Option<i128>,
    float: fn(f64, f64) -> f64,
) -> Result {
    if let (Some(a), Some(b)) = (whole(a), whole(b)) {
        let result = exact(a, b).ok_or_else(|| invalid(format!("cannot work out {a} {sign} {b}")))?;
        return Ok(i64::try_from(result).map_or_else(|_| result.into(), Value::from));
    }
    number(a).zip(number(b)).map(|(a, b)| float(a, b).into()).ok_or_else(|| mismatch(sign, a, b))
}

fn joined(a: &Str, b: &Str) -> Result {
    let len = a.len() + b.len();
    budget::earn_for_joining(len);
    budget::reserve(1, len)?;
    let mut out = Traced::with_capacity(len);
    out.push(a);
    out.push(b);
    budget::allow(out.size()).map(|()| out.to_value())
}

pub fn add(a: &Value, b: &Value) -> Result {
    if let (Some(a), Some(b)) = (Str::of(a), Str::of(b)) {
        return joined(&a, &b);
    } else if a.kind() == ValueKind::Seq && b.kind() == ValueKind::Seq {
        let len = a.len().unwrap_or(0) + b.len().unwrap_or(0);
        budget::earn_for_joining(len * budget::ITEM);
        budget::reserve(len, budget::ITEM)?;
        return Ok(collections::sequence_like(a, a.try_iter()?.chain(b.try_iter()?).collect()));
    }
    arithmetic("+", a, b, i128::checked_add, |a, b| a + b)
}

pub fn concatenate(a: &Value, b: &Value) -> Result {
    joined(&print::str(a)?, &print::str(b)?)
}

pub fn multiply(a: &Value, b: &Value) -> Result {
    let repeats = |value: &Value| matches!(value.kind(), ValueKind::String | ValueKind::Seq);
    let (value, times) = if repeats(b) { (b, a) } else { (a, b) };
    let Some(times) = whole(times).filter(|_| repeats(value)) else {
        return arithmetic("*", a, b, i128::checked_mul, |a, b| a * b);
    };
    let times = usize::try_from(times.max(0)).unwrap_or(usize::MAX);
    if let Some(text) = Str::of(value) {
        return repeat(&text, times).map(|text| text.to_value());
    }
    let items = collections::items(value)?;
    budget::reserve(times, items.len() * budget::ITEM)?;
    Ok(collections::sequence_like(value, items.iter().cycle().take(times * items.len()).cloned().collect()))
}

/// The remainder has the sign of the divisor. On a string, `%` formats.
pub fn remainder(a: &Value, b: &Value) -> Result {
    if let Some(pattern) = Str::of(a) {
        return format::percent(&pattern, b);
    } else if number(b) == Some(0.0) {
        return Err(invalid("cannot divide by zero"));
    }
    let exact = |a: i128, b: i128| {
        a.checked_rem(b).map(|rest| if rest != 0 && (rest < 0) != (b < 0) { rest + b } else { rest })
    };
    let float = |a: f64, b: f64| match a % b {
        0.0 => 0f64.copysign(b),
        rest if (rest < 0.0) != (b < 0.0) => rest + b,
        rest => rest,
    };
    arithmetic("%", a, b, exact, float)
}

/// The places that `[start:stop:step]` takes of `len`.
fn places(len: usize, [start, stop]: [&Value; 2], step: i64) -> Result<impl ExactSizeIterator<Item = usize>> {
    let len = len as i64;
    let (first, last) = if step < 0 { (-1, len - 1) } else { (0, len) };
    let bound = |value: &Value, default: i64| match given(value) {
        None => Ok(default),
        Some(value) => whole_or(value, 0).map(|at| if at < 0 { at + len } else { at }.clamp(first, last)),
    };
    let start = bound(start, if step < 0 { last } else { 0 })?;
    let stop = bound(stop, if step < 0 { -1 } else { len })?;
    let count = ((stop - start) * step.signum()).max(0).unsigned_abs().div_ceil(step.unsigned_abs());
    Ok((0..count as usize).map(move |at| (start + at as i64 * step) as usize))
}

pub fn slice(value: &Value, start: &Value, stop: &Value, step: &Value) -> Result {
    let step =
        Some(whole_or(step, 1)?).filter(|&step| step != 0).ok_or_else(|| invalid("a slice's step cannot be 0"))?;
    if let Some(text) = Str::of(value) {
        let mut places = places(text.chars().count(), [start, stop], step)?;
        if step == 1 {
            let count = places.len();
            let first = byte_of(&text, places.next().unwrap_or(0));
            return Ok(text.part(first..first + byte_of(&text[first..], count)));
        }
        budget::reserve(text.len(), size_of::<(usize, char)>())?;
        let chars: Vec<_> = text.char_indices().collect();
        let mut out = Traced::default();
        places.map(|at| chars[at]).for_each(|(at, char)| out.push_part(&text, at..at + char.len_utf8()));
        return Ok(out.to_value());
    }
    let len = value.len().filter(|_| matches!(value.kind(), ValueKind::Seq | ValueKind::Iterable));
    let places = places(len.ok_or_else(|| invalid(format!("cannot slice {}", value.kind())))?, [start, stop], step)?;
    budget::earn_for_joining(places.len() * budget::ITEM);
    budget::reserve(places.len(), budget::ITEM)?;
    let list = if value.kind() == ValueKind::Seq { value.clone() } else { collections::items(value)?.into() };
    Ok(collections::sequence_like(value, places.map(|at| list.get_item_by_index(at)).collect::<Result<_>>()?))
}
