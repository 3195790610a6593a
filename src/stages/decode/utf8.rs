//! Makes text of decoded bytes, which may stop in the middle of a character or not be UTF-8 at all.

use std::borrow::Cow;

/// How many U+FFFD stand for bytes that are not UTF-8.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Repair {
    /// One for each broken sequence, as tiktoken and the byte-level decoder give.
    BySequence,
    /// One for each byte, as SentencePiece gives.
    ByByte,
}

pub fn repaired(bytes: &[u8], repair: Repair) -> Cow<'_, str> {
    if let Ok(text) = simdutf8::basic::from_utf8(bytes) {
        return text.into();
    }
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        let most = if repair == Repair::ByByte { usize::MAX } else { 1 };
        text.push_str(chunk.valid());
        text.extend(std::iter::repeat_n(char::REPLACEMENT_CHARACTER, chunk.invalid().len().min(most)));
    }
    text.into()
}

/// The length of `bytes` without a character at the end that has begun and may yet be completed.
pub fn settled_len(bytes: &[u8]) -> usize {
    let unfinished = |&at: &usize| {
        std::str::from_utf8(&bytes[at..]).is_err_and(|error| error.valid_up_to() == 0 && error.error_len().is_none())
    };
    (bytes.len().saturating_sub(3)..bytes.len()).find(unfinished).unwrap_or(bytes.len())
}
