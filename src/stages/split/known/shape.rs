//! How the relatives of a pattern differ, in the terms that both the masks and their scalar twin go by.

use crate::definition::patterns::{Contractions, Known};
use crate::text::unicode::{HAN_BLOCKS, HAN_SCRIPT, LETTER, MARK, class, class_with_han};

/// A relative of GPT-4's pattern.
#[derive(Clone, Copy)]
pub struct Plain {
    pub digits: u8,
    pub whole_ending: bool,
    pub contractions: Contractions,
    /// The classes that words are made of.
    pub letters: u8,
}

/// A relative of GPT-4o's.
#[derive(Clone, Copy)]
pub struct Cased {
    pub digits: u8,
    pub contractions: Contractions,
    pub case: Case,
    /// Whether runs of Han stand apart, and symbols take no slash along behind a newline.
    pub is_kimi: bool,
}

/// Which letters are told apart as capital or small.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Case {
    All,
    Ascii,
    /// None, and marks are no part of words.
    Ignored,
}

#[derive(Clone, Copy)]
pub enum Shape {
    Gpt2,
    Plain(Plain),
    Cased(Cased),
    DeepSeek,
}

impl Shape {
    #[inline(always)]
    pub fn of(known: Known) -> Self {
        match known {
            Known::Gpt2 => Self::Gpt2,
            Known::Gpt4 { digits, whole_ending, contractions, marks } => Self::Plain(Plain {
                digits,
                whole_ending,
                contractions,
                letters: if marks { LETTER | MARK } else { LETTER },
            }),
            Known::O200k { digits, contractions, ascii_case } => {
                let case = if ascii_case { Case::Ascii } else { Case::All };
                Self::Cased(Cased { digits, contractions, case, is_kimi: false })
            }
            Known::Kimi { llama_cpp } => {
                let (contractions, case) =
                    if llama_cpp { (Contractions::Ascii, Case::Ignored) } else { (Contractions::AnyCase, Case::All) };
                Self::Cased(Cased { digits: 3, contractions, case, is_kimi: true })
            }
            Known::DeepSeek => Self::DeepSeek,
        }
    }
}

impl Cased {
    /// The class of the marks that belong to words, or none.
    #[inline(always)]
    pub fn marks(self) -> u8 {
        if self.case == Case::Ignored { 0 } else { MARK }
    }
}

/// A character's class, as this pattern sees it.
#[inline(always)]
pub fn class_for(known: Known, code: u32) -> u8 {
    match known {
        Known::Kimi { llama_cpp } => class_with_han(code, if llama_cpp { HAN_BLOCKS } else { HAN_SCRIPT }),
        _ => class(code),
    }
}
