//! Reads the `model` of a tokenizer.json. Its tokens are borrowed from the file wherever they have no escapes.

use std::borrow::Cow;
use std::fmt;

use serde::Deserialize;
use serde::de::{self, Deserializer, MapAccess, SeqAccess, Visitor};

use crate::definition::{Bpe, Kind, Merge, Model, Storage, Vocab};
use crate::error::{Error, Result, invalid_model};

#[derive(Deserialize)]
pub struct ModelJson<'a> {
    #[serde(rename = "type")]
    name: Option<String>,
    #[serde(borrow)]
    vocab: Option<VocabJson<'a>>,
    #[serde(borrow)]
    merges: Option<Vec<MergeJson<'a>>>,
    dropout: Option<f32>,
    unk_token: Option<String>,
    unk_id: Option<u32>,
    continuing_subword_prefix: Option<String>,
    end_of_word_suffix: Option<String>,
    fuse_unk: Option<bool>,
    byte_fallback: Option<bool>,
    ignore_merges: Option<bool>,
    pub max_input_chars_per_word: Option<usize>,
    /// From version 2.0 on.
    pub byte_level: Option<bool>,
}

#[derive(Deserialize)]
struct Token<'a>(#[serde(borrow)] Cow<'a, str>);

/// A map from token to id, or Unigram's list of tokens and scores.
pub struct VocabJson<'a> {
    entries: Vec<(u32, Cow<'a, str>)>,
    scores: Option<Vec<f64>>,
}

/// `"left right"` or `["left", "right"]`. `None` is a `#version` line left over from a merges.txt.
struct MergeJson<'a>(Option<[Cow<'a, str>; 2]>);

impl VocabJson<'_> {
    pub fn into_vocab(self) -> Result<Vocab> {
        let entries = self.entries.iter().map(|(id, token)| (*id, token.as_bytes(), Kind::Normal));
        Vocab::from_entries(Storage::Text, entries)?.with_scores(self.scores.unwrap_or_default())
    }
}

impl ModelJson<'_> {
    pub fn into_parts(self) -> Result<(Vocab, Model)> {
        let scored = self.vocab.as_ref().is_some_and(|vocab| vocab.scores.is_some());
        let name = match self.name.as_deref() {
            Some(name @ ("BPE" | "Unigram" | "WordPiece" | "WordLevel")) => name,
            Some(name) => {
                return Err(Error::UnsupportedModel(format!(
                    "model is of the type {name:?}, which lexmill does not know"
                )));
            }
            None if self.merges.is_some() => "BPE",
            None if scored => "Unigram",
            None if self.continuing_subword_prefix.is_some() => "WordPiece",
            None => "WordLevel",
        };
        let vocab = self.vocab.ok_or_else(|| invalid_model!("model has no vocab"))?;
        if scored != (name == "Unigram") {
            let shape = if scored { "an object of tokens and ids" } else { "a list of tokens and scores" };
            return Err(invalid_model!("model.vocab of a {name} model must be {shape}"));
        }
        let vocab = vocab.into_vocab()?;
        let (unk, byte_fallback) =
            (self.unk_token.as_ref().and_then(|token| vocab.id(token.as_bytes())), self.byte_fallback == Some(true));
        let model = match name {
            "Unigram" => Model::Unigram { unk: self.unk_id, byte_fallback, whole_unk: false },
            "WordLevel" => Model::WordLevel { unk },
            "WordPiece" => Model::WordPiece {
                unk,
                prefix: self.continuing_subword_prefix.unwrap_or_else(|| "##".into()),
                max_word_chars: self.max_input_chars_per_word.unwrap_or(100),
                restart: None,
            },
            _ => {
                let prefix = self.continuing_subword_prefix.unwrap_or_default();
                let merges = self.merges.ok_or_else(|| invalid_model!("model is BPE, but has no merges"))?;
                let pairs = merges.iter().enumerate().filter_map(|(at, merge)| Some((at, merge.0.as_ref()?)));
                let mut joined = Vec::new();
                let merges = pairs.map(|(at, [left, right])| {
                    Merge::of(&vocab, left, right, &prefix, &mut joined).map_err(|token| {
                        invalid_model!("model.merges[{at}] needs {token:?}, which is not in the vocabulary")
                    })
                });
                Model::Bpe(Bpe {
                    merges: Some(merges.collect::<Result<_>>()?),
                    whole_pieces: self.ignore_merges == Some(true),
                    unk,
                    fuse_unk: self.fuse_unk == Some(true),
                    byte_fallback,
                    prefix,
                    suffix: self.end_of_word_suffix.unwrap_or_default(),
                    absent_unk: self.unk_token.filter(|_| unk.is_none()),
                    dropout: self.dropout,
                    ..Bpe::default()
                })
            }
        };
        Ok((vocab, model))
    }
}

impl<'de: 'a, 'a> Deserialize<'de> for VocabJson<'a> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Entries;
        impl<'de> Visitor<'de> for Entries {
            type Value = VocabJson<'de>;

            fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
                out.write_str("a vocabulary: an object of tokens and ids, or a list of tokens and scores")
            }

            fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
                let mut entries = Vec::new();
                while let Some((Token(token), id)) = map.next_entry()? {
                    entries.push((id, token));
                }
                Ok(VocabJson { entries, scores: None })
            }

            // A score is parsed by serde_json's default, inexact method, because the reference's is.
            fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Self::Value, A::Error> {
                let (mut entries, mut scores) = (Vec::new(), Vec::new());
                while let Some((Token(token), score)) = list.next_element()? {
                    entries.push((scores.len() as u32, token));
                    scores.push(score);
                }
                Ok(VocabJson { entries, scores: Some(scores) })
            }
        }
        deserializer.deserialize_any(Entries)
    }
}

impl<'de: 'a, 'a> Deserialize<'de> for MergeJson<'a> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Parts;
        impl Parts {
            fn of_line<E: de::Error>(self, line: &str) -> Result<Option<[&str; 2]>, E> {
                match line.split_once(' ') {
                    _ if line.starts_with("#version") => Ok(None),
                    Some((left, right)) if !right.contains(' ') => Ok(Some([left, right])),
                    _ => Err(E::invalid_value(de::Unexpected::Str(line), &self)),
                }
            }
        }
        impl<'de> Visitor<'de> for Parts {
            type Value = MergeJson<'de>;

            fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
                out.write_str("a merge: two tokens, in a list or with one space between them")
            }

            fn visit_borrowed_str<E: de::Error>(self, line: &'de str) -> Result<Self::Value, E> {
                Ok(MergeJson(self.of_line(line)?.map(|parts| parts.map(Cow::from))))
            }

            fn visit_str<E: de::Error>(self, line: &str) -> Result<Self::Value, E> {
                Ok(MergeJson(self.of_line(line)?.map(|parts| parts.map(|part| part.to_owned().into()))))
            }

            fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Self::Value, A::Error> {
                match (list.next_element()?, list.next_element()?) {
                    (Some(Token(left)), Some(Token(right))) => Ok(MergeJson(Some([left, right]))),
                    (first, _) => Err(de::Error::invalid_length(first.iter().count(), &self)),
                }
            }
        }
        deserializer.deserialize_any(Parts)
    }
}
