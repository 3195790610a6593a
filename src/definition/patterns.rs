//! The well-known split patterns. They are recognised by their text, in any of their usual spellings, so that
//! every tokenizer which uses one gets its dedicated splitter.

use super::{Behavior, Pattern, Splitter};

/// A pattern, or a fixed sequence of them, that has a dedicated splitter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Known {
    Gpt2,
    /// GPT-4's and its relatives, which differ in the longest run of digits, and in whether whitespace at the very
    /// end stays in one piece.
    Gpt4 {
        digits: u8,
        whole_ending: bool,
    },
    O200k,
    DeepSeek,
}

pub const GPT2: &str = r"'s|'t|'re|'ve|'m|'ll|'d| ?\p{L}+| ?\p{N}+| ?[^\s\p{L}\p{N}]+|\s+(?!\S)|\s+";

const R50K: &str = r"'(?:[sdmt]|ll|ve|re)| ?\p{L}++| ?\p{N}++| ?[^\s\p{L}\p{N}]++|\s++$|\s+(?!\S)|\s";

pub const CL100K: &str = concat!(
    r"'(?i:[sdmt]|ll|ve|re)|[^\r\n\p{L}\p{N}]?+\p{L}++|\p{N}{1,3}+| ?[^\s\p{L}\p{N}]++[\r\n]*+",
    r"|\s++$|\s*[\r\n]|\s+(?!\S)|\s",
);

/// [`CL100K`] as Oniguruma must be given it, where `{1,3}+` and `$` mean something else.
const CL100K_ONIGURUMA: &str = concat!(
    r"'(?i:[sdmt]|ll|ve|re)|[^\r\n\p{L}\p{N}]?+\p{L}++|(?>\p{N}{1,3})| ?[^\s\p{L}\p{N}]++[\r\n]*+",
    r"|\s++\z|\s*[\r\n]|\s+(?!\S)|\s",
);

pub const LLAMA3: &str = concat!(
    r"(?i:'s|'t|'re|'ve|'m|'ll|'d)|[^\r\n\p{L}\p{N}]?\p{L}+|\p{N}{1,3}| ?[^\s\p{L}\p{N}]+[\r\n]*",
    r"|\s*[\r\n]+|\s+(?!\S)|\s+",
);

pub const NANOCHAT: &str = concat!(
    r"'(?i:[sdmt]|ll|ve|re)|[^\r\n\p{L}\p{N}]?+\p{L}+|\p{N}{1,2}| ?[^\s\p{L}\p{N}]++[\r\n]*",
    r"|\s*[\r\n]|\s+(?!\S)|\s+",
);

pub const QWEN: &str = concat!(
    r"(?i:'s|'t|'re|'ve|'m|'ll|'d)|[^\r\n\p{L}\p{N}]?\p{L}+|\p{N}| ?[^\s\p{L}\p{N}]+[\r\n]*",
    r"|\s*[\r\n]+|\s+(?!\S)|\s+",
);

pub const O200K: &str = concat!(
    r"[^\r\n\p{L}\p{N}]?[\p{Lu}\p{Lt}\p{Lm}\p{Lo}\p{M}]*[\p{Ll}\p{Lm}\p{Lo}\p{M}]+(?i:'s|'t|'re|'ve|'m|'ll|'d)?",
    r"|[^\r\n\p{L}\p{N}]?[\p{Lu}\p{Lt}\p{Lm}\p{Lo}\p{M}]+[\p{Ll}\p{Lm}\p{Lo}\p{M}]*(?i:'s|'t|'re|'ve|'m|'ll|'d)?",
    r"|\p{N}{1,3}| ?[^\s\p{L}\p{N}]+[\r\n/]*|\s*[\r\n]+|\s+(?!\S)|\s+",
);

/// Three splits in a row, each isolating its matches.
pub const DEEPSEEK: [&str; 3] = [
    r"\p{N}{1,3}",
    "[\u{4E00}-\u{9FA5}\u{3040}-\u{309F}\u{30A0}-\u{30FF}]+",
    concat!(
        r##"[!"#$%&'()*+,\-./:;<=>?@\[\\\]^_`{|}~][A-Za-z]+|[^\r\n\p{L}\p{P}\p{S}]?[\p{L}\p{M}]+"##,
        r"| ?[\p{P}\p{S}]+[\r\n]*|\s*[\r\n]+|\s+(?!\S)|\s+",
    ),
];

/// The names that stand for a pattern wherever one is asked for, with its text in tiktoken's dialect.
pub const NAMED: [(&str, &str); 6] =
    [("gpt2", GPT2), ("cl100k", CL100K), ("o200k", O200K), ("llama3", LLAMA3), ("qwen", QWEN), ("nanochat", NANOCHAT)];

/// The splitter for a pattern's name or a regex in tiktoken's dialect. As there, text between matches is dropped.
pub fn tiktoken_splitter(pattern: &str) -> Splitter {
    let regex = NAMED.iter().find(|(name, _)| *name == pattern).map_or(pattern, |(_, regex)| regex);
    Splitter::Split { pattern: Pattern::TiktokenRegex(regex.into()), behavior: Behavior::Removed, invert: true }
}

/// The known pattern that `splitters` starts with, and how many of them it takes the place of.
pub fn recognise(splitters: &[Splitter]) -> Option<(Known, usize)> {
    let isolates = |splitter: &Splitter, regex: &str| {
        matches!(splitter, Splitter::Split { pattern: Pattern::Regex(text), behavior: Behavior::Isolated, .. }
            if escape_newlines(text) == regex)
    };
    if splitters.len() >= 3 && splitters.iter().zip(DEEPSEEK).all(|(splitter, regex)| isolates(splitter, regex)) {
        return Some((Known::DeepSeek, 3));
    }
    // These patterns match every character, so keeping the matches alone is the same as isolating them.
    let (Splitter::Split { pattern, behavior: Behavior::Isolated, .. }
    | Splitter::Split { pattern, behavior: Behavior::Removed, invert: true }) = splitters.first()?
    else {
        return None;
    };
    let (text, tiktoken) = match pattern {
        Pattern::Regex(text) => (escape_newlines(text), false),
        Pattern::TiktokenRegex(text) => (escape_newlines(text), true),
        Pattern::String(_) => return None,
    };
    let gpt4 = |digits, whole_ending| Known::Gpt4 { digits, whole_ending };
    let known = match text.as_str() {
        GPT2 => Known::Gpt2,
        R50K if tiktoken => Known::Gpt2,
        CL100K if tiktoken => gpt4(3, true),
        CL100K_ONIGURUMA => gpt4(3, true),
        O200K => Known::O200k,
        QWEN => gpt4(1, false),
        _ => (1..=9).find_map(|digits| {
            let run = format!("{{1,{digits}}}");
            (text == LLAMA3.replace("{1,3}", &run) || text == NANOCHAT.replace("{1,2}", &run))
                .then(|| gpt4(digits, false))
        })?,
    };
    Some((known, 1))
}

impl Known {
    /// The pattern in its usual spelling, for tiktoken or else for Oniguruma. DeepSeek's is no single regex.
    fn regex(self, tiktoken: bool) -> Option<String> {
        Some(match self {
            Self::Gpt2 => GPT2.into(),
            Self::Gpt4 { whole_ending: true, .. } => if tiktoken { CL100K } else { CL100K_ONIGURUMA }.into(),
            Self::Gpt4 { digits: 1, .. } => QWEN.into(),
            Self::Gpt4 { digits, .. } => LLAMA3.replace("{1,3}", &format!("{{1,{digits}}}")),
            Self::O200k => O200K.into(),
            Self::DeepSeek => return None,
        })
    }
}

/// A split by a known pattern, as tokenizer.json usually has it.
pub fn in_oniguruma(splitter: &Splitter) -> Option<Splitter> {
    let regex = recognise(std::slice::from_ref(splitter))?.0.regex(false)?;
    Some(Splitter::Split { pattern: Pattern::Regex(regex), behavior: Behavior::Isolated, invert: false })
}

/// The one regex that tiktoken would need in order to split like this, if there is one.
pub fn for_tiktoken(splitters: &[Splitter]) -> Option<String> {
    match splitters {
        [Splitter::ByteLevel(_)] => Some(GPT2.into()),
        [Splitter::Split { pattern: Pattern::TiktokenRegex(regex), .. }, _] => Some(regex.clone()),
        _ => recognise(splitters)?.0.regex(true),
    }
}

/// Files write these two both as escapes and as the characters themselves.
fn escape_newlines(regex: &str) -> String {
    regex.replace('\r', r"\r").replace('\n', r"\n")
}
