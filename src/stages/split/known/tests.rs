//! The masks, the scalar twin and tiktoken's regex engine must all agree.

use fancy_regex::Regex;

use super::*;
use crate::definition::patterns::{self, Case, Contractions, Gpt4, Known, O200k};
use crate::text::testing::tricky_text;

fn cases() -> Vec<(Known, Vec<Regex>)> {
    let gpt4 = |digits, whole_ending| {
        Known::Gpt4(Gpt4 { digits, whole_ending, contractions: Contractions::AnyCase, marks: false })
    };
    let o200k = |digits, contractions| Known::O200k(O200k { digits, contractions, case: Case::All });
    let published: [(Known, &[&str]); 10] = [
        (Known::Gpt2, &[patterns::GPT2]),
        (gpt4(3, true), &[patterns::CL100K]),
        (gpt4(3, false), &[patterns::LLAMA3]),
        (gpt4(2, false), &[patterns::NANOCHAT]),
        (gpt4(1, false), &[patterns::QWEN]),
        (o200k(3, Contractions::AnyCase), &[patterns::O200K]),
        (o200k(1, Contractions::None), &[patterns::TEKKEN]),
        (
            Known::Gpt4(Gpt4 { digits: 1, whole_ending: false, contractions: Contractions::AnyCase, marks: true }),
            &[patterns::QWEN35],
        ),
        (Known::Kimi { llama_cpp: false }, &[patterns::KIMI]),
        (Known::DeepSeek, &patterns::DEEPSEEK),
    ];
    let others = Known::relatives(3)
        .chain([Known::Phrases { digits: 1 }])
        .filter(|known| published.iter().all(|case| case.0 != *known));
    let others = others.map(|known| (known, vec![Regex::new(&known.regex(true).unwrap()).unwrap()]));
    let compiled = |(known, regexes): &(Known, &[&str])| {
        (*known, regexes.iter().map(|regex| Regex::new(regex).unwrap()).collect())
    };
    published.iter().map(compiled).chain(others).collect()
}

fn by_regex<'a>(regexes: &[Regex], text: &'a str) -> Vec<&'a str> {
    regexes.iter().fold(vec![text], |pieces, regex| {
        let isolate = |piece: &'a str| {
            let matches = regex.find_iter(piece).map(Result::unwrap).flat_map(|found| [found.start(), found.end()]);
            let cuts: Vec<_> = [0].into_iter().chain(matches).chain([piece.len()]).collect();
            cuts.windows(2).map(|cut| &piece[cut[0]..cut[1]]).filter(|part| !part.is_empty()).collect::<Vec<_>>()
        };
        pieces.into_iter().flat_map(isolate).collect()
    })
}

fn by_scalar(known: Known, text: &str) -> Vec<&str> {
    let mut pieces = Vec::new();
    let mut at = 0;
    while at < text.len() {
        let end = scalar::piece_end(known, text.as_bytes(), at);
        assert!(end > at, "{known:?} is stuck at {at} in {text:?}");
        pieces.push(&text[at..end]);
        at = end;
    }
    pieces
}

/// It splits about `enough` bytes at a time.
fn by_masks<'a>(known: Known, text: Text<'a>, enough: usize) -> Vec<&'a str> {
    let mut spans = Buffer::default();
    let mut scratch = KnownScratch::default();
    let mut at = 0;
    while at < text.len() {
        at += split(known, (text.slice(at..text.len()), enough), at as u32, &mut scratch, &mut spans);
    }
    spans.iter().map(|&[start, end]| &text.as_str()[start as usize..end as usize]).collect()
}

#[test]
fn every_pattern_that_has_a_name_has_a_splitter() {
    for (name, _) in patterns::NAMED {
        assert!(patterns::recognise(&[patterns::tiktoken_splitter(name)]).is_some(), "{name}");
    }
}

#[test]
fn the_scalar_splitters_match_their_regexes() {
    let mut random = fastrand::Rng::with_seed(1);
    for (known, regexes) in cases() {
        for _ in 0..3000 {
            let text = tricky_text(&mut random, 30);
            assert_eq!(by_scalar(known, &text), by_regex(&regexes, &text), "{known:?}");
        }
    }
}

/// Only a processor that has AVX-512 can test that code, so a run says whether it has. Unlike `eprintln!`, this
/// shows when the test passes.
fn say_whether_avx512_runs() {
    use std::io::Write;
    let runs = crate::platform::simd::with_widest_simd!(simd => crate::platform::simd::compresses(simd));
    let verdict = if runs { "tested" } else { "NOT tested, as this processor lacks it" };
    writeln!(std::io::stderr(), "The AVX-512 splitter is {verdict}.").ok();
}

#[test]
fn the_masks_match_the_scalar_splitters_whatever_lies_behind_the_text() {
    say_whether_avx512_runs();
    let mut random = fastrand::Rng::with_seed(2);
    for (known, _) in cases() {
        for round in 0..30_000 {
            let text = tricky_text(&mut random, if round % 1000 < 4 { 2000 } else { 120 });
            let buffer = text.clone() + &tricky_text(&mut random, 40);
            crate::platform::simd::BASELINE.set(round % 4 == 0);
            crate::platform::simd::WITHOUT_AVX512.set(round % 2 == 1);
            let padded = Text::from(buffer.as_str()).slice(0..text.len());
            assert_eq!(
                by_masks(known, padded, if round % 3 == 0 { random.usize(1..200) } else { usize::MAX }),
                by_scalar(known, &text),
                "{known:?}"
            );
        }
    }
}

#[test]
fn a_text_cut_where_the_pattern_restarts_splits_the_same() {
    let mut random = fastrand::Rng::with_seed(3);
    for (known, _) in cases() {
        let mut cuts = 0;
        for _ in 0..5000 {
            let text = tricky_text(&mut random, 16);
            for ((_, before), (at, after)) in text.char_indices().zip(text.char_indices().skip(1)) {
                if restarts_between(known, before, after) {
                    let halves = [by_scalar(known, &text[..at]), by_scalar(known, &text[at..])].concat();
                    assert_eq!(halves, by_scalar(known, &text), "{known:?} cut at {at}");
                    cuts += 1;
                }
            }
        }
        assert!(cuts > 1000);
    }
}
