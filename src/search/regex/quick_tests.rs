//! The quick ways against the engine alone, on patterns that are made up at random.

use fastrand::Rng;

use super::*;
use crate::definition::patterns::NAMED;
use crate::text::testing::tricky_text;

const SETS: [&str; 16] = [
    "a",
    "b",
    " ",
    "@",
    "1",
    "é",
    "[ab@]",
    "[^a]",
    r"\s",
    r"\S",
    r"\p{L}",
    r"\d",
    "(?i:s)",
    "(?i:K)",
    "[🦊-🦋中]",
    ".",
];
const CHARS: [char; 14] = ['a', 'a', 'b', ' ', '\n', '@', '1', 'é', 'ſ', 'k', 'K', '٣', '中', '🦊'];

fn pick<T: Copy>(random: &mut Rng, items: &[T]) -> T {
    items[random.usize(..items.len())]
}

fn made_up(random: &mut Rng, depth: u8) -> String {
    let part = |random: &mut Rng| {
        let atom = match random.u8(..14) {
            0 => return format!("(?{}{})", pick(random, &["=", "!", "<=", "<!"]), pick(random, &SETS)),
            1 if random.bool() => return pick(random, &["^", "$", r"\b"]).into(),
            2 if depth > 0 && random.bool() => {
                return format!("(?{}{})", pick(random, &["=", "!"]), made_up(random, 0));
            }
            3 | 4 if depth > 0 => format!("(?{}{})", pick(random, &[":", ":", ">"]), made_up(random, depth - 1)),
            _ => pick(random, &SETS).into(),
        };
        atom + pick(
            random,
            &["", "", "", "", "", "+", "+", "*", "?", "+?", "??", "++", "*+", "?+", "{2}", "{1,3}", "{0,2}+"],
        )
    };
    let choice = |random: &mut Rng| (0..random.usize(1..5)).map(|_| part(random)).collect::<String>();
    (0..random.usize(1..4)).map(|_| choice(random)).collect::<Vec<_>>().join("|")
}

fn assert_same_matches(regex: &Regex, source: &str, text: &str) {
    let mut expected = Vec::new();
    if regex.engine.for_each(text, 0, |one| expected.push(one)).is_ok() {
        let mut found = Vec::new();
        regex.for_each(text, |one| found.push(one)).unwrap();
        assert_eq!(found, expected, "{source:?} on {text:?}");
    }
}

#[test]
fn any_pattern_has_the_matches_that_the_engine_finds() {
    let mut random = Rng::with_seed(1);
    let mut automata = 0;
    let mut with_candidates = 0;
    for round in 0..2_500 {
        crate::platform::simd::BASELINE.set(round % 4 == 0);
        let source = made_up(&mut random, 1);
        let Ok(regex) = Regex::new(&Pattern::TiktokenRegex(source.clone())) else { continue };
        automata += usize::from(regex.automaton.is_some());
        with_candidates += usize::from(regex.candidates.is_some());
        for len in [0, 1, 3, 5, 10, 10, 30, 30, 90, 200] {
            let chars: Vec<_> = (0..random.usize(1..12)).map(|_| pick(&mut random, &CHARS)).collect();
            assert_same_matches(&regex, &source, &(0..len).map(|_| pick(&mut random, &chars)).collect::<String>());
        }
    }
    assert!(automata > 600 && with_candidates > 600, "{automata} and {with_candidates}");
}

#[test]
fn the_usual_split_patterns_become_automata() {
    let mut random = Rng::with_seed(2);
    for (name, source) in NAMED {
        let regex = Regex::new(&Pattern::TiktokenRegex(source.into())).unwrap();
        assert!(regex.automaton.is_some(), "{name}");
        (0..500).for_each(|_| assert_same_matches(&regex, name, &tricky_text(&mut random, 80)));
    }
}

#[test]
fn an_automaton_that_reads_the_same_text_too_often_hands_over_to_the_engine() {
    let source = "a+b|a|c";
    let regex = Regex::new(&Pattern::TiktokenRegex(source.into())).unwrap();
    let text = format!("ab{}cab", "a".repeat(500));
    assert!(regex.automaton.as_ref().unwrap().for_each(&text, 0, drop).is_some());
    assert_same_matches(&regex, source, &text);
}
