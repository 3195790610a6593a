//! GPT-2's way of spelling any byte as one visible character: `Ġ` for a space, `Ċ` for a newline.

/// Visible Latin-1 characters stand for themselves. The other 68 bytes get U+0100 and up, in order.
pub const CHARS: [char; 256] = {
    let (mut chars, mut byte, mut spare) = (['\0'; 256], 0, 0x100);
    while byte < 256 {
        let visible = matches!(byte, 0x21..=0x7E | 0xA1..=0xAC | 0xAE..=0xFF);
        chars[byte] = char::from_u32(if visible { byte as u32 } else { spare }).unwrap();
        spare += !visible as u32;
        byte += 1;
    }
    chars
};

static BYTES: [Option<u8>; 0x144] = {
    let (mut bytes, mut byte) = ([None; 0x144], 0);
    while byte < 256 {
        bytes[CHARS[byte] as usize] = Some(byte as u8);
        byte += 1;
    }
    bytes
};

pub fn spell(bytes: &[u8]) -> String {
    bytes.iter().map(|&byte| CHARS[usize::from(byte)]).collect()
}

pub fn byte_of(char: char) -> Option<u8> {
    BYTES.get(char as usize).copied().flatten()
}

/// `None` if a character is not in the alphabet.
pub fn unspell(token: &str) -> Option<Vec<u8>> {
    token.chars().map(byte_of).collect()
}

/// The byte that a token such as `<0x0A>` stands for under byte fallback, the other way of spelling bytes.
pub fn fallback_byte(token: &[u8]) -> Option<u8> {
    let [b'<', b'0', b'x', digits @ .., b'>'] = token else { return None };
    u8::from_str_radix(std::str::from_utf8(digits).ok().filter(|digits| digits.len() == 2)?, 16).ok()
}
