//! The character maps that a SentencePiece model is trained with here. `scripts/charsmaps.py` has SentencePiece
//! compile them.

macro_rules! map {
    ($name:literal) => {
        include_bytes!(concat!(env!("OUT_DIR"), "/", $name, ".charsmap"))
    };
}

/// `spm_train`'s default, and the same with case folding.
pub static NMT_NFKC: &[u8] = map!("nmt_nfkc");
pub static NMT_NFKC_CF: &[u8] = map!("nmt_nfkc_cf");
/// Makes a space of each of [`SPACED`], and nothing else.
pub static WHITESPACE: &[u8] = map!("whitespace");
pub const SPACED: &str = r"[\t\n\f\r]";
