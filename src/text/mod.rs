//! Text and ids as the hot loops want them: with spare room behind, so that they can be read and written in
//! fixed-width slabs whatever their true length.

mod buffer;
pub mod positions;
pub mod rewrite;
pub mod scan;
mod slab;
pub mod spans;
#[cfg(test)]
pub mod testing;
pub mod unicode;
pub mod utf16;

pub use buffer::{Buffer, KEPT_BYTES};
pub use slab::{HEAD, char_at, char_len, copy_in_slabs, head_of, same_bytes, slab, slab_in};

/// A half-open range of bytes, or of ids.
pub type Span = [u32; 2];

/// The spare bytes behind a text that keep every slab read on the fast path.
pub const SLACK: usize = 128;

/// A string that remembers what lies behind it in its buffer. Those bytes may be read but never matter.
#[derive(Clone, Copy, Debug)]
pub struct Text<'a> {
    text: &'a str,
    padded: &'a [u8],
}

impl<'a> From<&'a str> for Text<'a> {
    fn from(text: &'a str) -> Self {
        Self { text, padded: text.as_bytes() }
    }
}

impl<'a> Text<'a> {
    /// Panics unless `text` is the start of `padded`: the stages copy from either, and trust the result to be UTF-8.
    #[inline(always)]
    pub fn with_padding(text: &'a str, padded: &'a [u8]) -> Self {
        assert!(text.as_ptr() == padded.as_ptr() && text.len() <= padded.len(), "the text must start its padding");
        Self { text, padded }
    }

    pub fn slice(self, range: std::ops::Range<usize>) -> Self {
        Self { padded: &self.padded[range.start..], text: &self.text[range] }
    }

    pub fn as_str(self) -> &'a str {
        self.text
    }

    pub fn padded(self) -> &'a [u8] {
        self.padded
    }
}

impl std::ops::Deref for Text<'_> {
    type Target = str;

    fn deref(&self) -> &str {
        self.text
    }
}

pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// The last place between two characters that is not after `at`.
pub fn floor_char(text: &str, at: usize) -> usize {
    (0..=at.min(text.len())).rfind(|&at| text.is_char_boundary(at)).unwrap_or(0)
}

/// The first that is not before it, or else the end.
pub fn ceil_char(text: &str, at: usize) -> usize {
    (at..text.len()).find(|&at| text.is_char_boundary(at)).unwrap_or(text.len())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[cfg_attr(target_family = "wasm", ignore = "a panic cannot be caught there")]
    fn padding_must_hold_the_text_itself() {
        let text = "low tide";
        assert_eq!(Text::with_padding(&text[..3], text.as_bytes()).padded(), b"low tide");
        for padded in [&[0xFF; 64], &text.as_bytes()[..3], &text.as_bytes()[1..]] {
            assert!(std::panic::catch_unwind(|| Text::with_padding(text, padded)).is_err());
        }
    }
}
