//! The steps that skip ahead or work in bulk, against plain string functions.

use unicode_normalization_alignments::UnicodeNormalization;

use super::*;
use crate::definition::Pattern;
use crate::text::testing::tricky_text;

#[test]
fn decomposing_gives_what_the_library_gives_for_the_whole_text() {
    let mut random = fastrand::Rng::with_seed(1);
    let nfd = Normalizers::alone(&[Normalizer::Nfd]).unwrap();
    let korean = ('\u{ABFF}'..='\u{D7A4}').flat_map(|char| [char, ' ']).collect();
    for text in (0..3000).map(|_| tricky_text(&mut random, 60)).chain([korean]) {
        assert_eq!(nfd.normalize(&text).unwrap(), text.nfd().map(|(char, _)| char).collect::<String>());
    }
}

#[test]
fn replacing_in_bulk_gives_what_the_standard_library_gives() {
    let mut random = fastrand::Rng::with_seed(2);
    for content in ["_", "é", "▁", "🦊"] {
        let step = Normalizer::Replace { pattern: Pattern::String(" ".into()), content: content.into() };
        let replace = Normalizers::alone(&[step]).unwrap();
        for round in 0..2000 {
            crate::platform::simd::BASELINE.set(round % 4 == 0);
            let text = tricky_text(&mut random, 120) + &" ".repeat(round % 140);
            let first_char = FirstChar(text.chars().take(round % 3).map(char::len_utf8).sum());
            let mut scratch = NormalizeScratch::default();
            let replaced =
                replace.apply(Source::new(text.as_str().into(), &first_char), Edges::default(), &mut scratch).unwrap();
            assert_eq!(*replaced.text, text.replace(' ', content));
            assert_eq!(replaced.track.0, text[..first_char.0].replace(' ', content).len());
        }
    }
}
