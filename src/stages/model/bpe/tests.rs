//! The fast merging against the plainest BPE there is, on small vocabularies made to be awkward.

use std::collections::HashMap;

use fastrand::Rng;

use super::*;
use crate::definition::{Bpe as Rules, ByteLevel, Pipeline, Splitter};
use crate::stages::model::lookup::{self, Cache, Lookup};

/// Merges the first of the pairs with the lowest rank until none has one.
fn naive(piece: &[u8], rank: impl Fn(&[u8], &[u8]) -> Option<usize>) -> Vec<Vec<u8>> {
    let mut parts: Vec<_> = piece.iter().map(|&byte| vec![byte]).collect();
    let mut ranks: Vec<_> = parts.windows(2).map(|pair| rank(&pair[0], &pair[1])).collect();
    while let Some((_, at)) = ranks.iter().enumerate().filter_map(|(at, rank)| Some(((*rank)?, at))).min() {
        let right = parts.remove(at + 1);
        parts[at].extend(right);
        ranks.remove(at);
        for near in at.saturating_sub(1)..ranks.len().min(at + 1) {
            ranks[near] = rank(&parts[near], &parts[near + 1]);
        }
    }
    parts
}

fn spans_of(pieces: &[String]) -> Vec<Span> {
    let ends = pieces.iter().scan(0, |end, piece| {
        *end += piece.len() as u32;
        Some([*end - piece.len() as u32, *end])
    });
    ends.collect()
}

fn encode_all(model: &dyn Model, pieces: &[String]) -> Vec<Vec<u32>> {
    let mut out = Encoded::default();
    out.expect(pieces.len());
    model.encode(pieces.concat().as_bytes(), &spans_of(pieces), &mut Work::default(), &mut out).unwrap();
    (0..pieces.len()).map(|piece| out.of(piece).to_vec()).collect()
}

/// The same by words and then late merges, twice, so that the cache answers too.
fn encode_as_phrases(model: &Bpe, pieces: &[String]) -> Vec<Vec<u32>> {
    let cache = Cache::new(1 << 20).unwrap();
    let lookup = Lookup { model, table: &model.table, cache: cache.as_ref() };
    let mut scratch = lookup::LookupScratch::default();
    let [first, second] = [(); 2].map(|()| {
        let mut ids = Buffer::default();
        lookup.encode(pieces.concat().as_bytes(), &spans_of(pieces), &mut scratch, &mut ids).unwrap();
        let mut ids = ids.iter().copied();
        scratch.misses().map(|(_, count)| ids.by_ref().take(count).collect()).collect::<Vec<Vec<_>>>()
    });
    assert_eq!(first, second);
    first
}

/// Characters that share bytes, so that merges which cut through them compete with those that complete them.
const CHARS: [char; 9] = ['a', 'b', ' ', 'é', 'è', 'д', '中', '丸', '🦊'];

fn word(random: &mut Rng, chars: &[char], len: usize) -> String {
    (0..len).map(|_| chars[random.usize(..chars.len())]).collect()
}

#[test]
fn any_merges_in_any_order_give_what_the_naive_merge_gives() {
    let mut random = Rng::with_seed(1);
    let mut with_late_merges = 0;
    for round in 0..1600 {
        crate::platform::simd::BASELINE.set(round % 8 == 7);
        let mut chars: Vec<_> = (0..random.usize(1..5)).map(|_| CHARS[random.usize(..CHARS.len())]).collect();
        // In the last rounds the first merges stay within words, as those of superwords do.
        let within_words = if round < 1200 { 0 } else { random.usize(1..30) };
        chars.extend(['a', ' ', ','].into_iter().filter(|_| within_words > 0));
        // Each merge joins two neighbours in a random text, as a trainer's would, or any two halves of a token.
        let mut pairs: Vec<(Vec<u8>, Vec<u8>)> = Vec::new();
        for _ in 0..random.usize(1..60) {
            let text = word(&mut random, &chars, 6);
            let parts = naive(text.as_bytes(), |a, b| pairs.iter().position(|pair| pair.0 == a && pair.1 == b));
            let at = random.usize(..parts.len());
            let may_merge = |right: &&Vec<u8>| pairs.len() >= within_words || !matches!(right[0], b' ' | b',');
            pairs.extend(parts.get(at + 1).filter(may_merge).map(|right| (parts[at].clone(), right.clone())));
        }
        for _ in 0..round % 3 * pairs.len() / 3 {
            let a = random.usize(..pairs.len());
            let b = random.usize(..pairs.len());
            pairs.swap(a, b);
        }
        let mut tokens: Vec<_> = (0..=255).map(|byte| vec![byte]).collect();
        for token in
            pairs.iter().map(|(left, right)| [&left[..], right].concat()).chain([word(&mut random, &chars, 3).into()])
        {
            if !tokens.contains(&token) {
                tokens.push(token);
            }
        }
        let listed = round % 2 == 0;
        let whole_pieces = round % 4 != 0;
        if listed {
            random.shuffle(&mut tokens);
        }
        let ids: HashMap<&[u8], u32> = tokens.iter().map(Vec::as_slice).zip(0..).collect();
        let merge = |(left, right): &(Vec<u8>, Vec<u8>)| Merge {
            left: ids[&left[..]],
            right: ids[&right[..]],
            merged: ids[&[&left[..], right].concat()[..]],
        };
        let rules =
            Rules { merges: listed.then(|| pairs.iter().map(merge).collect()), whole_pieces, ..Rules::default() };
        let vocab =
            Vocab::from_entries(Storage::Bytes, (0..).zip(&tokens).map(|(id, token)| (id, token, Kind::Normal)))
                .unwrap();
        let pipeline = Pipeline { splitters: vec![Splitter::ByteLevel(ByteLevel::PLAIN)], ..Pipeline::default() };
        let model =
            Bpe::for_phrases(&Definition::new(vocab, definition::Model::Bpe(rules), pipeline).unwrap()).unwrap();

        let longest = [3, 8, 20, 70, 200, if round % 30 < 2 { 2500 } else { 3 }];
        let pieces: Vec<_> = (0..36)
            .map(|at| {
                let len = random.usize(1..=longest[at % 6]);
                word(&mut random, &chars, len)
            })
            .collect();
        let places: HashMap<_, _> = pairs.iter().map(|(left, right)| (&left[..], &right[..])).zip(0..).collect();
        let rank = |left: &[u8], right: &[u8]| match listed {
            true => places.get(&(left, right)).copied(),
            false => ids.get(&[left, right].concat()[..]).map(|&id| id as usize),
        };
        for (piece, actual) in pieces.iter().zip(encode_all(&model, &pieces)) {
            let expected = match ids.get(piece.as_bytes()).filter(|_| whole_pieces) {
                Some(&id) => vec![id],
                None => naive(piece.as_bytes(), rank).iter().map(|part| ids[&part[..]]).collect(),
            };
            assert_eq!(actual, expected, "round {round}, {piece:?}");
        }
        if let Some(superwords) = model.superwords() {
            // A piece that is a token, and one with more words than a wave has.
            let more = [String::from_utf8_lossy(tokens.last().unwrap()).into(), word(&mut random, &chars, 30_000)];
            let pieces = [&pieces[..], &more[..if round % 20 == 0 { 2 } else { 1 }]].concat();
            assert_eq!(encode_as_phrases(&model, &pieces), encode_all(&model, &pieces), "round {round}");
            with_late_merges += usize::from(superwords.early().merges() != model.merges());
        }
        // The table answers for a token whose text merges into itself, so each of those must be known as such.
        for (token, id) in tokens.iter().zip(0..) {
            let is_reached = model.alphabet.reaches(&model.joins, id, token);
            assert_eq!(is_reached, naive(token, rank).len() == 1, "round {round}, {token:?}");
        }
    }
    assert!(with_late_merges > 100, "{with_late_merges}");
}

#[cfg(feature = "vocabularies")]
#[test]
fn starting_from_whole_characters_is_exact_in_every_built_in_vocabulary() {
    let mut random = Rng::with_seed(2);
    for name in ["r50k_base", "p50k_base", "cl100k_base", "o200k_base", "llama3", "deepseek_v3"] {
        let definition = crate::tokenizer::built_in(name, None).unwrap().prepared_definition();
        let vocab = &definition.vocab;
        let model = Bpe::new(&definition).unwrap();
        let definition::Model::Bpe(rules) = &*definition.model else { unreachable!() };
        let places: Option<HashMap<_, _>> =
            rules.merges.as_ref().map(|merges| merges.iter().map(|m| (m.left, m.right)).zip(0..).collect());
        let rank = |left: &[u8], right: &[u8]| match &places {
            Some(places) => places.get(&(vocab.id(left)?, vocab.id(right)?)).copied(),
            None => vocab.id(&[left, right].concat()).map(|id| id as usize),
        };
        // Every character that is a token, among neighbours that are likely to compete for its bytes.
        let texts =
            vocab.iter().filter_map(|(_, token, _)| std::str::from_utf8(token).ok()).filter(|text| !text.is_ascii());
        let (chars, words): (Vec<_>, Vec<_>) = texts.partition(|text| text.chars().count() == 1);
        let mut pieces = Vec::new();
        for (at, char) in chars.iter().enumerate().flat_map(|entry| [entry; 4]) {
            let mut neighbour = || match random.usize(..5) {
                0 => " ".into(),
                1 => words[random.usize(..words.len())].into(),
                2 => crate::text::testing::tricky_text(&mut random, 1),
                _ => chars[(at + random.usize(..40)) % chars.len()].to_owned(),
            };
            pieces.push(neighbour() + char + &neighbour());
        }
        pieces.retain(|piece| vocab.id(piece.as_bytes()).is_none());
        assert!(pieces.len() > 200);
        for (piece, actual) in pieces.iter().zip(encode_all(&model, &pieces)) {
            let expected: Vec<_> = naive(piece.as_bytes(), rank).iter().map(|part| vocab.id(part).unwrap()).collect();
            assert_eq!(actual, expected, "{name}, {piece:?}");
        }
    }
}

/// Every two neighbours here merge, the last two first, so the piece's very last character decides how it
/// starts. No section can know that, and the sections have to widen.
#[test]
fn a_piece_whose_end_changes_its_start_is_merged_right() {
    let chars: Vec<char> = ('\u{4E00}'..).take(3000).collect();
    let pairs = chars.windows(2).rev().map(String::from_iter);
    let tokens: Vec<String> = chars.iter().map(char::to_string).chain(pairs).collect();
    let vocab =
        Vocab::from_entries(Storage::Text, (0..).zip(&tokens).map(|(id, token)| (id, token, Kind::Normal))).unwrap();
    let definition = Definition::new(vocab, definition::Model::Bpe(Rules::default()), Pipeline::default()).unwrap();
    let model = Bpe::new(&definition).unwrap();
    for len in [2999, 3000] {
        let expected =
            chars[..len].rchunks(2).rev().map(|part| definition.vocab.id(String::from_iter(part).as_bytes()).unwrap());
        assert_eq!(encode_all(&model, &[String::from_iter(&chars[..len])]), [expected.collect::<Vec<_>>()]);
    }
}
