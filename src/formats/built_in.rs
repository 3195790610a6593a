//! All of a built-in but its tokens and their merges, for the web. Its file in `vocab/` has the same as JSON, whose reader
//! would be a quarter of the small engine. A test holds the two together.

use std::sync::Arc;

use super::{known_ranks, openai, ranks};
use crate::definition::{
    AddedToken, Bpe, ByteLevel, Decoder, Definition, Merges, Model, Pipeline, Prepared, Processor, Roles, Splitter,
    Vocab, patterns,
};
use crate::error::Result;

/// `merges` are for a model that lists them.
pub fn definition(name: &str, vocab: Vocab, prepared: Arc<Prepared>, merges: Merges) -> Result<Definition> {
    let with = |bpe, pipeline| {
        let model = Arc::new(Model::Bpe(bpe));
        Definition { vocab: Arc::new(vocab), model, pipeline, prepared: Some(prepared), shelf: None }
    };
    if name == "deepseek_v3" {
        return with(Bpe { merges: Some(merges), ..Bpe::default() }, deepseek()).settled();
    }
    let pattern = match name {
        "r50k_base" | "p50k_base" => "gpt2",
        _ => name.trim_end_matches("_base"),
    };
    let ranked = with(Bpe { whole_pieces: true, ..Bpe::default() }, ranks::pipeline(pattern));
    match name {
        "llama3" => known_ranks::with_special_tokens(ranked, name),
        _ => openai::with_special_tokens(ranked, name),
    }
}

fn deepseek() -> Pipeline {
    const FIRST_ADDED: u32 = 128_000;
    const PLACE_HOLDERS: u32 = 800;
    const END_OF_TURN: &str = "<|EOT|>";
    const NAMED: &str = "fim▁hole fim▁begin fim▁end User Assistant - tool▁calls▁begin tool▁calls▁end tool▁call▁begin \
        tool▁call▁end tool▁outputs▁begin tool▁outputs▁end tool▁output▁begin tool▁output▁end tool▁sep";

    let mut added_tokens = Vec::new();
    for (name, id) in ["begin▁of▁sentence", "end▁of▁sentence", "▁pad▁"].into_iter().zip(0..) {
        added_tokens.push(AddedToken::special(format!("<｜{name}｜>"), id));
    }
    for number in 0..PLACE_HOLDERS {
        added_tokens.push(AddedToken::special(format!("<｜place▁holder▁no▁{number}｜>"), FIRST_ADDED + number));
    }
    for (name, id) in NAMED.split(' ').zip(FIRST_ADDED + PLACE_HOLDERS..) {
        let special = name == "-";
        let content = if special { END_OF_TURN.into() } else { format!("<｜{name}｜>") };
        added_tokens.push(AddedToken { id, content, special, normalized: true, ..AddedToken::default() });
    }

    let splits = patterns::DEEPSEEK.map(|regex| patterns::isolating(regex.replace(r"\r", "\r").replace(r"\n", "\n")));
    let to_bytes = Splitter::ByteLevel(ByteLevel { trim_offsets: true, ..ByteLevel::PLAIN });
    Pipeline {
        added_tokens,
        splitters: splits.into_iter().chain([to_bytes]).collect(),
        processors: vec![Processor::ByteLevel(ByteLevel { trim_offsets: false, ..ByteLevel::default() })],
        decoders: Some(vec![Decoder::ByteLevel(ByteLevel::default())]),
        roles: Roles { bos: Some(0), eos: Some(1), pad: Some(2), ..Roles::default() },
        ..Pipeline::default()
    }
}

#[cfg(all(test, feature = "vocabularies"))]
mod tests {
    use super::*;

    #[test]
    fn each_is_what_its_file_holds() {
        for name in ["r50k_base", "p50k_base", "cl100k_base", "o200k_base", "llama3", "deepseek_v3"] {
            let file = std::fs::read(format!("{}/{name}.lexmill", env!("OUT_DIR"))).unwrap();
            let expected = crate::formats::lexmill::read(&file).unwrap();
            let Model::Bpe(bpe) = &*expected.model else { panic!("{name} is not BPE") };
            let merges = bpe.merges.clone().unwrap_or_else(|| Vec::new().into());
            let made = definition(name, (*expected.vocab).clone(), expected.prepared.clone().unwrap(), merges).unwrap();
            assert_eq!(made.pipeline, expected.pipeline, "{name}");
            assert!(made.model == expected.model && made.prepared == expected.prepared, "{name}");
        }
    }
}
