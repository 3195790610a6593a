//! Seeded text for the property tests.

use fastrand::Rng;

/// One or more of every class that a splitter tells apart, in each width of UTF-8.
const PARTS: &[&str] = &[
    " ", " ", " ", "\n", "\n", "\r", "\t", "\u{B}", "\u{85}", "\u{A0}", "\u{3000}", "\u{2028}", "\u{180E}", "'", "'", "'s",
    "'T", "'re", "'Ve", "'lL", "'ll", "'ſ", "'d", "'m", "a", "e", "s", "the", "ing", "A", "S", "É", "é", "ǅ", "ʰ", "я",
    "Я", "中", "文", "あ", "ー", "・", "゛", "\u{3099}", "\u{3040}", "한", "ก", "\u{E31}", "\u{301}", "\u{FE0F}", "𝐀", "𝐚",
    "𠀀", "1", "0", "23", "²", "٣", "Ⅷ", "𝟘", ".", ",", "/", "!", "_", "-", "<", "|", "“", "，", "€", "▁", "🦊", "\0",
    "\u{1F}", "\u{200B}", "\u{200D}", "\u{FFFD}", "\u{E000}", "\u{10FFFF}",
];

/// Up to `most` parts. Each text draws on a few parts only, so that rare neighbours and long runs turn up.
pub fn tricky_text(random: &mut Rng, most: usize) -> String {
    let parts: Vec<_> = (0..random.usize(2..14)).map(|_| PARTS[random.usize(..PARTS.len())]).collect();
    let part = |random: &mut Rng| {
        let times = if random.usize(..60) == 0 { random.usize(2..70) } else { 1 };
        parts[random.usize(..parts.len())].repeat(times)
    };
    (0..random.usize(..=most)).map(|_| part(random)).collect()
}
