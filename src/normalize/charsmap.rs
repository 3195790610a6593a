//! SentencePiece's precompiled character map: the size of a trie, the trie in darts-clone's layout, and then the
//! replacements, each ended by a zero byte.

use crate::error::{Result, invalid_model};
use crate::rewrite::Stops;

const HAS_LEAF: u32 = 1 << 8;
const IS_VALUE: u32 = 1 << 31;

pub struct CharsMap {
    units: Vec<u32>,
    replacements: String,
    /// Where a key can start.
    pub stops: Stops,
}

fn offset(unit: u32) -> usize {
    ((unit >> 10) << ((unit & 1 << 9) >> 6)) as usize
}

impl CharsMap {
    pub fn new(blob: &[u8]) -> Result<Self> {
        let damaged = |what: &str| invalid_model!("the precompiled character map is damaged: {what}");
        let (size, rest) = blob.split_first_chunk().ok_or_else(|| damaged("it is cut off"))?;
        let (trie, replacements) = (rest.split_at_checked(u32::from_le_bytes(*size) as usize))
            .ok_or_else(|| damaged("its trie is said to be larger than the whole"))?;
        let units: Vec<_> = trie.as_chunks().0.iter().map(|&unit| u32::from_le_bytes(unit)).collect();
        let replacements = std::str::from_utf8(replacements).map_err(|_| damaged("its text is not UTF-8"))?;
        let stray = units.iter().enumerate().position(|(at, &unit)| match unit & IS_VALUE {
            0 => at ^ offset(unit) >= units.len(),
            _ => !replacements.is_char_boundary((unit & !IS_VALUE) as usize),
        });
        if let Some(at) = stray.or(units.is_empty().then_some(0)) {
            return Err(damaged(&format!("unit {at} of its trie points outside it")));
        }
        let mut map = Self { units, replacements: replacements.into(), stops: Stops::NearUnprintable };
        // In the usual maps a printable ASCII character starts a key only together with a combining mark.
        let mut printable = (b' '..=b'~').filter_map(|byte| map.child(offset(map.units[0]), byte));
        if printable.any(|(node, unit)| unit & HAS_LEAF != 0 || (1..0x80).any(|next| map.child(node, next).is_some())) {
            map.stops = Stops::EveryChar;
        }
        Ok(map)
    }

    #[inline(always)]
    fn child(&self, node: usize, byte: u8) -> Option<(usize, u32)> {
        let at = node ^ usize::from(byte);
        let unit = *self.units.get(at).filter(|&unit| unit & (IS_VALUE | 0xFF) == u32::from(byte) && byte != 0)?;
        Some((at ^ offset(unit), unit))
    }

    /// The length and replacement of each key that `text` starts with, the shortest first.
    #[inline(always)]
    pub fn prefixes<'a>(&'a self, text: &'a str) -> impl Iterator<Item = (usize, &'a str)> {
        let path = text.bytes().scan(offset(self.units[0]), |node, byte| {
            let child = self.child(*node, byte)?;
            *node = child.0;
            Some(child)
        });
        path.zip(1..).filter(|((_, unit), len)| unit & HAS_LEAF != 0 && text.is_char_boundary(*len)).filter_map(
            |((node, _), len)| {
                let from = self.replacements.get((self.units.get(node)? & !IS_VALUE) as usize..)?;
                Some((len, &from[..from.bytes().take_while(|&byte| byte != 0).count()]))
            },
        )
    }
}
