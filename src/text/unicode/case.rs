//! The classes and the one-to-one changes of case that capcode goes by.

use super::{LETTER, LOWER, MARK, NUMBER, UPPER, class};

#[inline]
pub fn is_lower(char: char) -> bool {
    class(char.into()) & LETTER == LOWER
}

/// Not the title-case letters, such as `ǅ`.
#[inline]
pub fn is_upper(char: char) -> bool {
    class(char.into()) & LETTER == UPPER && char.is_uppercase()
}

#[inline]
pub fn is_number(char: char) -> bool {
    class(char.into()) & NUMBER != 0
}

#[inline]
pub fn is_mark(char: char) -> bool {
    class(char.into()) & MARK != 0
}

pub fn is_apostrophe(char: char) -> bool {
    matches!(char, '\'' | '’')
}

pub fn to_lower(char: char) -> char {
    char.to_lowercase().next().unwrap_or(char)
}

/// A letter whose capital is two letters, such as `ß`, stays as it is. Greek has one for some with an iota under them.
pub fn to_upper(char: char) -> char {
    let mut upper = char.to_uppercase();
    let shifted = |by| char::from_u32(u32::from(char) + by).unwrap_or(char);
    match char {
        _ if upper.len() == 1 => upper.next().unwrap_or(char),
        'ᾀ'..='ᾇ' | 'ᾐ'..='ᾗ' | 'ᾠ'..='ᾧ' => shifted(8),
        'ᾳ' | 'ῃ' | 'ῳ' => shifted(9),
        _ => char,
    }
}
