//! The encoder's fast paths against their plain twins.

use super::*;
use crate::stages::model::{Encoded, Work};
use crate::text::testing::tricky_text;
use crate::tokenizer::built_in;

#[test]
fn the_table_and_a_cache_of_any_size_give_what_the_model_gives() {
    let mut random = fastrand::Rng::with_seed(1);
    for (name, cache_bytes) in [("o200k_base", 1 << 20), ("llama3", 4 << 10), ("deepseek_v3", 0), ("gpt2", 64)] {
        let tokenizer = built_in(name, Some(cache_bytes)).unwrap();
        let encoder = Encoder::new(tokenizer.clone(), Options { bare: true, ..Options::default() }).unwrap();
        for round in 0..1500 {
            crate::platform::simd::BASELINE.set(round % 4 == 0);
            crate::platform::simd::WITHOUT_AVX512.set(round % 4 == 1);
            let text = tricky_text(&mut random, if round % 100 == 0 { 5000 } else { 40 });
            let mut expected = Vec::<u32>::new();
            for spelled in encoder.split(&text).unwrap() {
                let (piece, mut out) = (byte_alphabet::unspell(&spelled).unwrap(), Encoded::default());
                out.expect(1);
                tokenizer.model.encode(&piece, &[[0, piece.len() as u32]], &mut Work::default(), &mut out).unwrap();
                expected.extend(out.of(0));
            }
            assert_eq!(encoder.encode(&text).unwrap(), expected, "{name}, {text:?}");
        }
    }
}

/// Built-ins as they are, and with the stages that a text may or may not pass unchanged.
fn some_encoders() -> Vec<Encoder> {
    let mut tokenizers =
        ["o200k_base", "llama3", "deepseek_v3", "gpt2"].map(|name| built_in(name, None).unwrap()).to_vec();
    let mut normalizing = tokenizers[1].definition().clone();
    normalizing.pipeline.normalizers = vec![definition::Normalizer::Nfc];
    tokenizers.push(Arc::new(tokenizers[1].derive(normalizing, None).unwrap()));
    let options = [Options::default(), Options { specials: Specials::All, eos: Some(true), ..Options::default() }];
    let with_each =
        |tokenizer: Arc<Tokenizer>| options.clone().map(|one| Encoder::new(tokenizer.clone(), one).unwrap());
    tokenizers.into_iter().flat_map(with_each).collect()
}

fn text_with_tokens(random: &mut fastrand::Rng, len: usize) -> String {
    let token = ["", "", "<|endoftext|>", "<|eot_id|>", "<｜User｜>"][random.usize(..5)];
    tricky_text(random, len) + token + &tricky_text(random, len / 4)
}

#[test]
fn texts_that_share_their_runs_get_the_ids_that_each_gets_alone() {
    let mut random = fastrand::Rng::with_seed(2);
    for encoder in some_encoders() {
        let some_text =
            |at: usize| if at.is_multiple_of(7) { String::new() } else { text_with_tokens(&mut random, at % 40) };
        let texts: Vec<_> = (0..1200).map(some_text).collect();
        let expected: Vec<_> = texts.iter().map(|text| encoder.encode(text).unwrap()).collect();
        for is_counting in [false, true] {
            let mut ids = Buffer::default();
            let mut counts = Vec::new();
            let mut out = if is_counting { Output::counting(&mut ids, usize::MAX) } else { Output::keeping(&mut ids) };
            let each = texts.iter().map(|text| text.as_str().into());
            encoder.encode_together(each, &mut out, |count| counts.push(count)).unwrap();
            assert_eq!(counts, expected.iter().map(Vec::len).collect::<Vec<_>>());
            assert!(is_counting || ids[..] == expected.concat());
        }
    }
}

#[test]
fn offsets_by_address_are_those_that_tracking_finds() {
    let mut random = fastrand::Rng::with_seed(3);
    for encoder in some_encoders() {
        let mut in_place = 0;
        for round in 0..400 {
            let text = text_with_tokens(&mut random, if round % 100 == 0 { 10_000 } else { 12 });
            let allowed = |_, range: Range<usize>| !range.start.is_multiple_of(3);
            let [mut found, mut expected] = [Tracked::default(), Tracked::default()];
            encoder.track_origins(text.as_str().into(), None, &allowed, &mut expected).unwrap();
            if !encoder.track_in_place(text.as_str().into(), &allowed, &mut found).unwrap() {
                assert!(found.ids.is_empty() && found.offsets.is_empty() && found.words.is_empty());
                continue;
            }
            in_place += 1;
            assert_eq!(found.ids[..], expected.ids[..], "{text:?}");
            assert_eq!(found.offsets[..], expected.offsets[..], "{text:?}");
            assert_eq!(found.words[..], expected.words[..], "{text:?}");
        }
        assert!(in_place > 40);
    }
}
