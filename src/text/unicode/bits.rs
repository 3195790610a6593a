//! The bits of the character tables, which the build script fills.

// A character's class, for the splitters.

/// Lu, Lt, Lm and Lo. A letter without case has this bit and [`LOWER`].
pub const UPPER: u8 = 1;
/// Ll, Lm and Lo.
pub const LOWER: u8 = 2;
pub const LETTER: u8 = UPPER | LOWER;
pub const MARK: u8 = 4;
pub const NUMBER: u8 = 8;
/// White_Space.
pub const SPACE: u8 = 16;
/// P and S.
pub const SYMBOL: u8 = 32;
/// The ranges that DeepSeek cuts out first.
pub const KANA_OR_HAN: u8 = 64;
/// What BERT calls punctuation: all of ASCII's symbols, and P as of Unicode 8.
pub const PUNCTUATION: u8 = 128;

// Whether a character is Han, for Kimi's splitter.

/// `\p{Han}`.
pub const HAN_SCRIPT: u8 = 1;
/// What llama.cpp takes for it: [`HAN_RANGES`].
pub const HAN_BLOCKS: u8 = 2;
pub const HAN_RANGES: &str =
    r"\x{3400}-\x{4DBF}\x{4E00}-\x{9FFF}\x{F900}-\x{FAFF}\x{20000}-\x{2A6DF}\x{2A700}-\x{2EBEF}\x{2F800}-\x{2FA1F}";

// What may change a character, for the normalizers. Without its form's bit, a character is left alone and nothing
// moves across it.

pub const NFC: u8 = 1;
pub const NFD: u8 = 2;
pub const NFKC: u8 = 4;
pub const NFKD: u8 = 8;
pub const LOWERCASED: u8 = 16;
/// M, as of Unicode 9.
pub const ACCENT: u8 = 32;
/// Mn, as of Unicode 8.
pub const BERT_ACCENT: u8 = 64;
/// Removed or made a space.
pub const BERT_CLEANED: u8 = 128;
