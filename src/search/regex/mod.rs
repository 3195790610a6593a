//! Regexes, for the patterns that have no dedicated splitter. Two engines have the same methods and the same matches.

#[cfg(feature = "pcre2")]
mod pcre2;
#[cfg(any(test, not(feature = "pcre2")))]
mod pure;
mod reach;

#[cfg(feature = "pcre2")]
pub use pcre2::Regex;
#[cfg(not(feature = "pcre2"))]
pub use pure::Regex;
pub use reach::chars_behind;

/// The backtracking steps that one attempt may take on a text of this length.
fn steps_for(bytes: usize) -> usize {
    bytes.saturating_mul(16).saturating_add(10_000_000)
}

#[cfg(all(test, feature = "pcre2"))]
mod tests {
    use super::*;
    use crate::definition::Pattern;
    use crate::error::Error;

    const PATTERNS: &[&str] = &[
        r"(?i:'s|'t|'re|'ll)|[^\r\n\p{L}\p{N}]?[\p{L}\p{M}]+|\p{N}| ?[^\s\p{L}\p{M}\p{N}]+[\r\n]*|\s*[\r\n]+|\s+(?!\S)|\s+",
        r"[\p{Han}]+|[\p{Lu}\p{Lo}&&[^\p{Han}]]*\p{Ll}++|\d{1,3}(?=(?:\d{3})*\b)",
        r"(?<=[[^\p{L}]e])[^\p{L}&&[^a-f]]+|(?<![\W\d])[\s[\w&&[^\p{Ll}]]]{1,2}",
        r"\w+|[^\w\s]+",
        r"^ +| +$|\A.|(?<=\n)\S",
        r"[[:alpha:]]{2,}|[[:punct:]]|(\s)\1",
        r"e*|\B",
        r"\s*?",
    ];

    #[test]
    fn both_engines_find_the_same() {
        let mut random = fastrand::Rng::with_seed(1);
        let dialects = [Pattern::Regex, Pattern::TiktokenRegex];
        for pattern in PATTERNS.iter().flat_map(|&source| dialects.map(|dialect| dialect(source.into()))) {
            let (first, second) = (pcre2::Regex::new(&pattern).unwrap(), pure::Regex::new(&pattern).unwrap());
            for _ in 0..1_000 {
                let text = crate::text::testing::tricky_text(&mut random, 30);
                let (mut expected, mut found) = (Vec::new(), Vec::new());
                first.for_each(&text, |one| expected.push(one)).unwrap();
                second.for_each(&text, |one| found.push(one)).unwrap();
                assert_eq!(found, expected, "{pattern:?} on {text:?}");
            }
        }
    }

    #[test]
    fn what_either_calls_settled_stays_so_however_the_text_goes_on() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut settled_bytes = [0; 2];
        for pattern in PATTERNS.iter().map(|&source| Pattern::Regex(source.into())) {
            let first = pcre2::Regex::new(&pattern).unwrap();
            let second = pure::Regex::new(&pattern).unwrap();
            for _ in 0..1_000 {
                let start = crate::text::testing::tricky_text(&mut random, 20);
                let whole = start.clone() + &crate::text::testing::tricky_text(&mut random, 5);
                let mut all = Vec::new();
                first.for_each(&whole, |one| all.push(one)).unwrap();
                for (engine, answer) in [first.settled(&start), second.settled(&start)].into_iter().enumerate() {
                    let (matches, until) = answer.unwrap();
                    let expected: Vec<_> = all.iter().filter(|one| one.start < until).cloned().collect();
                    assert_eq!(matches, expected, "engine {engine}, {pattern:?} on {start:?} of {whole:?}");
                    settled_bytes[engine] += until;
                }
            }
        }
        assert!(settled_bytes[1] > settled_bytes[0] / 2 && settled_bytes[0] > 50_000, "{settled_bytes:?}");
    }

    #[test]
    fn both_give_up_on_endless_backtracking() {
        let (pattern, text) = (Pattern::Regex(r"(?:(?=a)a+)+(?!a)\d".into()), "a".repeat(60));
        let results = [
            pcre2::Regex::new(&pattern).unwrap().for_each(&text, drop),
            pure::Regex::new(&pattern).unwrap().for_each(&text, drop),
        ];
        assert!(results.iter().all(|result| matches!(result, Err(Error::PatternLimit(_)))), "{results:?}");
    }
}
