//! Arguments as Python takes them: by position or by name.

use minijinja::Value;
use minijinja::value::ValueKind;

use super::collections::{self, Pairs};
use super::{Result, invalid};
use crate::chat::traced::Str;

/// The arguments given by position, and those given by name.
pub fn split(args: &[Value]) -> Result<(&[Value], Pairs)> {
    match args.split_last() {
        Some((last, rest)) if last.is_kwargs() => Ok((rest, collections::pairs(last)?)),
        _ => Ok((args, Vec::new())),
    }
}

/// One value for each name. A missing one is undefined.
pub fn named<const N: usize>(args: &[Value], names: [&str; N]) -> Result<[Value; N]> {
    let (given, keywords) = split(args)?;
    if given.len() > N {
        return Err(invalid(format!("{} arguments are too many, where {N} are taken", given.len())));
    }
    let mut values = std::array::from_fn(|at| given.get(at).cloned().unwrap_or_default());
    for (key, value) in keywords {
        let at = names.iter().position(|&name| Some(name) == key.as_str()).filter(|&at| at >= given.len());
        values[at.ok_or_else(|| invalid(format!("the argument {key} is not expected")))?] = value;
    }
    Ok(values)
}

/// The value, unless it is missing or none.
pub fn given(value: &Value) -> Option<&Value> {
    Some(value).filter(|value| !value.is_undefined() && !value.is_none())
}

pub fn string(value: &Value) -> Result<Str<'_>> {
    Str::of(value).ok_or_else(|| invalid(format!("expected a string, not {}", value.kind())))
}

/// A bool is a whole number too.
pub fn whole(value: &Value) -> Option<i128> {
    match value.kind() {
        ValueKind::Bool => Some(value.is_true().into()),
        _ if value.is_integer() => i128::try_from(value.clone()).ok(),
        _ => None,
    }
}

pub fn number(value: &Value) -> Option<f64> {
    whole(value).map(|whole| whole as f64).or_else(|| f64::try_from(value.clone()).ok())
}

/// A float without its fraction.
pub fn cut(number: f64) -> Result<i128> {
    let fits = number.abs() < i128::MAX as f64;
    fits.then_some(number as i128).ok_or_else(|| invalid(format!("{number:e} is too large for a whole number")))
}

/// A whole number, or `default` where it is missing or none.
pub fn whole_or(value: &Value, default: i64) -> Result<i64> {
    let Some(value) = given(value) else { return Ok(default) };
    let whole = whole(value).ok_or_else(|| invalid(format!("expected a whole number, not {}", value.kind())))?;
    Ok(whole.clamp((-i64::MAX).into(), i64::MAX.into()) as i64)
}

/// A count where a negative or missing one means no limit.
pub fn most(value: &Value) -> Result<usize> {
    Ok(usize::try_from(whole_or(value, -1)?).unwrap_or(usize::MAX))
}

/// A width, where a negative one is 0.
pub fn width_or(value: &Value, default: i64) -> Result<usize> {
    Ok(usize::try_from(whole_or(value, default)?.max(0)).unwrap_or(usize::MAX))
}
