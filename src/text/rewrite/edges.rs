//! Where a block lies in its text.

use std::ops::Range;

/// How a block of text lies in the whole. Text is cut into blocks for threads, for streams, and to stay in cache.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Edges {
    /// If text came before: how many splitters, from the first, see the block's first piece as the rest of one.
    pub resumed: Option<u8>,
    /// Whether text follows.
    pub more: bool,
}

impl Edges {
    /// The model too sees the rest of a piece.
    pub const AT_JUNCTION: u8 = u8::MAX;
    /// Every splitter does, and the model does not.
    pub const AFTER_RULE: u8 = u8::MAX - 1;
    /// The block before ended with an added token, so for every stage this one starts a text of its own.
    pub const AFTER_TOKEN: u8 = u8::MAX - 2;

    /// The edges as the stages are to see them. Only the template still knows that text came before an added token.
    pub fn for_stages(self) -> Self {
        Self { resumed: self.resumed.filter(|&stages| stages != Self::AFTER_TOKEN), ..self }
    }

    /// The edges of a part of the block. Other parts are set off by added tokens, and are texts of their own.
    pub fn of_part(self, part: &Range<usize>, len: usize) -> Self {
        Self { resumed: self.resumed.filter(|_| part.start == 0), more: self.more && part.end == len }
    }
}
