//! GPT-2's way of spelling any byte as one visible character: `Ġ` for a space, `Ċ` for a newline.

use std::hint::select_unpredictable;

use crate::text::slab;

/// Visible Latin-1 characters stand for themselves. The other 68 bytes get U+0100 and up, in order.
pub const CHARS: [char; 256] = {
    let mut chars = ['\0'; 256];
    let mut byte = 0;
    let mut spare = 0x100;
    while byte < 256 {
        let visible = matches!(byte, 0x21..=0x7E | 0xA1..=0xAC | 0xAE..=0xFF);
        chars[byte] = char::from_u32(if visible { byte as u32 } else { spare }).unwrap();
        spare += !visible as u32;
        byte += 1;
    }
    chars
};

/// The alphabet ends at U+0143, which starts with this byte.
const LAST_LEAD: u8 = 0xC5;

const NO_BYTE: u16 = 0x100;

/// By code point. Those from U+00C0 to U+00FF are all in the alphabet, so a lead byte that is read as one does no harm.
static BYTES: [u16; 0x200] = {
    let mut bytes = [NO_BYTE; _];
    let mut byte = 0;
    while byte < 256 {
        bytes[CHARS[byte] as usize] = byte as u16;
        byte += 1;
    }
    bytes
};

pub fn spell(bytes: &[u8]) -> String {
    bytes.iter().map(|&byte| CHARS[usize::from(byte)]).collect()
}

pub fn byte_of(char: char) -> Option<u8> {
    u8::try_from(*BYTES.get(char as usize)?).ok()
}

/// `None` if a character is not in the alphabet.
pub fn unspell(token: &str) -> Option<Vec<u8>> {
    token.chars().map(byte_of).collect()
}

/// The same for the first `len` of some bytes, which are valid UTF-8. It writes to `room`, which needs 16 bytes to spare,
/// and returns the count.
#[inline(always)]
pub fn unspell_to(padded: &[u8], len: usize, room: &mut [u8]) -> Option<usize> {
    // Most tokens are a few visible ASCII characters, after a space or not. Those are checked and copied as one number.
    let has_space = len >= 2 && padded.starts_with("Ġ".as_bytes());
    let skipped = usize::from(has_space);
    let bytes = u128::from_le_bytes(slab(padded, skipped));
    let each = |byte: u8| u128::from_le_bytes([byte; 16]);
    // In the space's place stands `!`, which is one more than a space, and passes the check.
    let word = if has_space { bytes & !0xFF | u128::from(b'!') } else { bytes };
    // A carry or a borrow spoils only the bytes after the first that is out of range.
    let invisible = (word.wrapping_sub(each(b'!')) | word.wrapping_add(each(0x7F - b'~'))) & each(0x80);
    if len - skipped <= invisible.trailing_zeros() as usize / 8 {
        room[..16].copy_from_slice(&(word - u128::from(has_space)).to_le_bytes());
        return Some(len - skipped);
    }
    unspell_bytewise(&padded[..len], room)
}

/// It takes no branch on the length of a character, since those of one and of two bytes mix at random.
fn unspell_bytewise(token: &[u8], room: &mut [u8]) -> Option<usize> {
    let mut count = 0;
    let mut seen = 0;
    // The bits that the byte before has for a character of two bytes, if it starts one.
    let mut high = 0;
    for &byte in token {
        let is_lead = byte >= 0xC0;
        let code = select_unpredictable(byte & 0xC0 == 0x80, high | usize::from(byte & 0x3F), usize::from(byte));
        let stands_for = BYTES[code];
        // A lead byte writes something too, and the byte after it writes over that.
        room[count] = stands_for as u8;
        count += usize::from(!is_lead);
        seen |= select_unpredictable(byte > LAST_LEAD, NO_BYTE, stands_for);
        high = usize::from(byte & 0x07) << 6;
    }
    (seen & NO_BYTE == 0).then_some(count)
}

/// The byte that a token such as `<0x0A>` stands for under byte fallback, the other way of spelling bytes.
pub fn fallback_byte(token: &[u8]) -> Option<u8> {
    let [b'<', b'0', b'x', digits @ .., b'>'] = token else { return None };
    u8::from_str_radix(std::str::from_utf8(digits).ok().filter(|digits| digits.len() == 2)?, 16).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_ways_to_unspell_agree() {
        let mut random = fastrand::Rng::with_seed(1);
        for round in 0..20_000 {
            let bytes = [0..=255, b' '..=b'#', b'a'..=0x80][round % 7 % 3].clone();
            let mut token =
                spell(&std::iter::repeat_with(|| random.u8(bytes.clone())).take(round % 19).collect::<Vec<_>>());
            token.extend((round % 2 == 0).then(|| random.char(..['\u{220}', '\u{900}', char::MAX][round % 3])));
            token.extend((round % 5 == 0).then_some('a'));
            let mut room = vec![0; token.len() + 16];
            let found =
                unspell_to(format!("{token}Ġa").as_bytes(), token.len(), &mut room).map(|count| room[..count].to_vec());
            assert_eq!(found, unspell(&token), "{token:?}");
        }
    }
}
