//! The table and the cache against the model alone.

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
