//! The encoder's fast paths against their plain twins.

use std::ops::Range;

use super::*;
use crate::definition::byte_alphabet;
use crate::stages::model::{Encoded, Ruler, Work};
use crate::text::rewrite::EveryByte;
use crate::text::testing::tricky_text;
use crate::tokenizer::built_in;
use crate::tokenizer::inspect;
use crate::tokenizer::offsets::{self, Tracked};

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
            for spelled in inspect::split(&encoder, &text).unwrap() {
                let piece = byte_alphabet::unspell(&spelled).unwrap();
                let mut out = Encoded::default();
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
fn texts_that_share_their_waves_get_the_ids_that_each_gets_alone() {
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
fn the_stretches_between_added_tokens_get_the_ids_that_each_gets_alone() {
    let mut random = fastrand::Rng::with_seed(5);
    let tokenizer = built_in("o200k_base", None).unwrap();
    let parsing = Encoder::new(tokenizer.clone(), Options { specials: Specials::All, ..Options::default() }).unwrap();
    let plain = Encoder::new(tokenizer, Options::default()).unwrap();
    for round in 0..60 {
        let mut bytes = Vec::new();
        let mut expected = Buffer::default();
        // Enough of them fill a wave with pieces or with marks, and pass a block's end.
        for _ in 0..if round % 20 == 0 { 5000 } else { 12 } {
            let len = [0, 0, 3, 20, 20, 1500][random.usize(..if round % 20 == 0 { 5 } else { 6 })];
            let mut stretch = tricky_text(&mut random, len).into_bytes();
            stretch.extend((round % 3 == 1 && random.bool()).then_some(0xFF));
            let input = Input::Bytes { padded: &stretch, len: stretch.len() };
            plain.encode_to(input, None, &mut Output::keeping(&mut expected)).unwrap();
            expected.push(199_999);
            bytes.extend(stretch.iter().chain(b"<|endoftext|>"));
        }
        let mut ids = Buffer::default();
        parsing
            .encode_to(Input::Bytes { padded: &bytes, len: bytes.len() }, None, &mut Output::keeping(&mut ids))
            .unwrap();
        assert_eq!(ids[..], expected[..], "{:?}", String::from_utf8_lossy(&bytes));
    }
}

#[test]
fn the_direct_way_gives_what_the_stages_give() {
    let mut random = fastrand::Rng::with_seed(4);
    for (encoder, mut staged) in some_encoders().into_iter().zip(some_encoders()) {
        staged.direct = None;
        let mut taken = 0;
        for round in 0..400 {
            let text = text_with_tokens(&mut random, if round % 100 == 0 { 30_000 } else { round % 10 });
            let expected = staged.encode(&text).unwrap();
            let mut ids = Buffer::default();
            encoder.encode_short(text.as_str().into(), &mut ids).unwrap();
            assert_eq!(ids[..], expected, "{text:?}");
            assert_eq!(encoder.encode(&text).unwrap(), expected, "{text:?}");
            taken += usize::from(encoder.direct.as_ref().unwrap().takes(text.as_str().into()));
        }
        assert!(taken > 50, "{taken}");
    }
}

/// The plainest tracking: an origin for every byte, and each piece encoded and measured by itself.
struct PieceByPiece<'a> {
    encoder: &'a Encoder,
    word: u32,
    tokens: Vec<(u32, Span, u32)>,
}

impl Sink<EveryByte> for PieceByPiece<'_> {
    fn token(&mut self, id: u32, source: Source<EveryByte>, range: Range<usize>) -> Result<()> {
        self.tokens.push((id, source.origin(range), self.word));
        self.word += 1;
        Ok(())
    }

    fn pieces(&mut self, source: Source<EveryByte>, pieces: &[Span], _: Edges) -> Result<()> {
        let tokenizer = &self.encoder.tokenizer;
        for &[start, end] in pieces {
            let mut out = Encoded::default();
            out.expect(1);
            tokenizer.model.encode(source.text.as_bytes(), &[[start, end]], &mut Work::default(), &mut out)?;
            let piece = source.slice(start as usize..end as usize);
            let mut ids = out.of(0).iter();
            let place = |range| self.tokens.push((*ids.next().unwrap(), piece.origin(range), self.word));
            Ruler::new(tokenizer.definition()).lay(piece.text.as_bytes(), out.of(0), place);
            self.word += 1;
        }
        Ok(())
    }
}

/// A byte-level model and a WordPiece one, each behind stages that change the text in different ways.
fn rewriting_encoders() -> Vec<Encoder> {
    let stages = [
        (r#"[{"type": "NFKD"}, {"type": "StripAccents"}, {"type": "Lowercase"}]"#, r#"[{"type": "Whitespace"}]"#),
        (
            r#"[{"type": "Prepend", "prepend": "é"}, {"type": "Replace", "pattern": {"Regex": "\\s+"}, "content": "_"}]"#,
            "[]",
        ),
        (r#"[{"type": "NFC"}]"#, r#"[{"type": "Metaspace", "replacement": "▁", "prepend_scheme": "first"}]"#),
        (
            r#"[{"type": "BertNormalizer", "clean_text": true, "handle_chinese_chars": true, "lowercase": true}]"#,
            r#"[{"type": "BertPreTokenizer"}]"#,
        ),
    ];
    let byte_level = built_in("gpt2", None).unwrap();
    let words = "[UNK]\n[CLS]\n[SEP]\na\ne\ns\n##a\n##e\n##s\n▁\n_\n";
    let file = crate::formats::File { name: "vocab.txt".into(), bytes: words.as_bytes().into() };
    let word_piece = crate::tokenizer::read(vec![file], &Default::default()).unwrap().definition;
    let mut encoders = Vec::new();
    for (normalizers, splitters) in stages {
        for mut definition in [byte_level.prepared_definition(), word_piece.clone()] {
            definition.pipeline.normalizers = serde_json::from_str(normalizers).unwrap();
            definition.pipeline.splitters.splice(..0, serde_json::from_str::<Vec<_>>(splitters).unwrap());
            let tokenizer = Arc::new(Tokenizer::new(definition, None).unwrap());
            encoders.push(Encoder::new(tokenizer, Options { specials: Specials::All, ..Options::default() }).unwrap());
        }
    }
    encoders
}

#[test]
fn tracking_in_runs_finds_what_tracking_every_byte_finds() {
    let mut random = fastrand::Rng::with_seed(3);
    for encoder in some_encoders().into_iter().chain(rewriting_encoders()) {
        for round in 0..200 {
            let text = text_with_tokens(&mut random, if round == 0 { 10_000 } else { 30 });
            let mut plain = PieceByPiece { encoder: &encoder, word: 0, tokens: Vec::new() };
            let origins = EveryByte::of(&text);
            let source = Source::new(text.as_str().into(), &origins);
            let is_allowed = |start: usize| !start.is_multiple_of(3);
            let allowed = |_, source: Source<EveryByte>, range| is_allowed(source.origin(range)[0] as usize);
            encoder.run_stages(source, Edges::default(), allowed, &mut Default::default(), &mut plain).unwrap();

            let mut found = Tracked::default();
            offsets::track(&encoder, text.as_str().into(), None, &|_, range| is_allowed(range.start), &mut found)
                .unwrap();
            let tokens: Vec<_> =
                (0..found.ids.len()).map(|at| (found.ids[at], found.offsets[at], found.words[at])).collect();
            assert_eq!(tokens, plain.tokens, "{text:?}");
        }
    }
}
