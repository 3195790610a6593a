//! unigram.tsv: a token, a tab and its score on each line, as in the `.vocab` file that SentencePiece writes.

use super::huggingface::score_json;
use super::{cannot_save, conventions, text};
use crate::definition::{
    Decoder, Definition, Kind, Metaspace, Model, Pipeline, Splitter, Storage, Vocab, byte_alphabet,
};
use crate::error::Result;

pub fn read(text: &str) -> Result<Definition> {
    let (mut entries, mut scores) = (Vec::new(), Vec::new());
    for line in text::filled_lines(text) {
        let (token, score) = line.text.rsplit_once('\t').ok_or_else(|| line.fault("has no tab before a score"))?;
        // As a tokenizer.json's would be parsed, so that a model has the same scores in both.
        let score = score.trim().replace(',', ".");
        let Some(score) =
            serde_json::from_str(&score).ok().or(score.parse().ok()).filter(|score: &f64| score.is_finite())
        else {
            if entries.is_empty()
                && line.number == 1
                && ["score", "logprob", "log_prob"].contains(&&*score.to_lowercase())
            {
                continue;
            }
            return Err(line.fault("does not end with a score"));
        };
        entries.push((entries.len() as u32, token, Kind::Normal));
        scores.push(score);
    }
    let vocab = Vocab::from_entries(Storage::Text, entries)?.with_scores(scores)?;
    let byte_fallback =
        vocab.iter().filter(|(_, token, _)| byte_alphabet::fallback_byte(token).is_some()).count() == 256;
    let marked = vocab.iter().any(|(_, token, _)| token.starts_with("▁".as_bytes()));
    let mut pipeline = Pipeline { added_tokens: conventions::special_tokens(&vocab, |_| true), ..Pipeline::default() };
    pipeline.splitters = vec![Splitter::WhitespaceSplit];
    if marked {
        pipeline.splitters.push(Splitter::Metaspace(Metaspace::default()));
        let fallback = byte_fallback.then_some(Decoder::ByteFallback);
        pipeline.decoders = Some([Decoder::Metaspace(Metaspace::default())].into_iter().chain(fallback).collect());
    }
    let model = Model::Unigram { unk: conventions::unk_of(&vocab), byte_fallback };
    Definition::new(vocab, model, pipeline)
}

pub fn write(definition: &Definition) -> Result<String> {
    if !matches!(*definition.model, Model::Unigram { .. }) {
        return cannot_save("its model is not a Unigram model that follows Hugging Face's");
    }
    let (vocab, mut text) = (&definition.vocab, String::new());
    for ((_, token, _), &score) in vocab.iter().zip(vocab.scores()) {
        let token = String::from_utf8_lossy(token);
        if token.contains('\n') {
            return cannot_save(format!("the token {token:?} holds a newline"));
        }
        text.extend([&*token, "\t", &score_json(score), "\n"]);
    }
    Ok(text)
}
