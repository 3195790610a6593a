//! The two long lists of a tokenizer.json, which are nearly all of it. Each token's text goes from the file straight
//! to the end of one buffer.

use std::borrow::Cow;
use std::fmt;

use serde::Deserialize;
use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};

use crate::definition::{Kind, Merge, MergeTexts, Storage, Vocab, VocabBuilder};
use crate::error::{Result, invalid_model};

/// It is borrowed from the file unless it has escapes.
#[derive(Deserialize)]
struct Token<'a>(#[serde(borrow)] Cow<'a, str>);

/// A map from token to id, or Unigram's list of tokens and scores.
pub struct VocabJson {
    /// What is wrong with the ids is told later than what is wrong with the JSON.
    pub vocab: Result<Vocab>,
    pub is_scored: bool,
}

impl VocabJson {
    pub fn into_vocab(self) -> Result<Vocab> {
        self.vocab
    }
}

impl<'de> Deserialize<'de> for VocabJson {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Entries)
    }
}

struct Entries;

impl<'de> Visitor<'de> for Entries {
    type Value = VocabJson;

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("a vocabulary: an object of tokens and ids, or a list of tokens and scores")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<VocabJson, A::Error> {
        let mut builder = VocabBuilder::default();
        while let Some((Token(token), id)) = map.next_entry()? {
            builder.push(id, token.as_bytes(), Kind::Normal);
        }
        Ok(VocabJson { vocab: builder.finish(Storage::Text), is_scored: false })
    }

    // A score is parsed by serde_json's default, inexact method, because the reference's is.
    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<VocabJson, A::Error> {
        let mut builder = VocabBuilder::default();
        let mut scores = Vec::new();
        while let Some((Token(token), score)) = list.next_element()? {
            builder.push(scores.len() as u32, token.as_bytes(), Kind::Normal);
            scores.push(score);
        }
        let vocab = builder.finish(Storage::Text).and_then(|vocab| vocab.with_scores(scores));
        Ok(VocabJson { vocab, is_scored: true })
    }
}

/// A list whose items are `"left right"` or `["left", "right"]`.
#[derive(Default)]
pub struct MergesJson {
    pub texts: MergeTexts,
    /// For each `#version` line that is left over from a merges.txt: how many merges come before it.
    comments: Vec<usize>,
}

impl From<MergeTexts> for MergesJson {
    fn from(texts: MergeTexts) -> Self {
        Self { texts, comments: Vec::new() }
    }
}

impl MergesJson {
    pub fn resolve(&self, vocab: &Vocab, prefix: &str) -> Result<Vec<Merge>> {
        self.texts.resolve_all(vocab, prefix).map_err(|(place, token)| {
            let at = place + self.comments.partition_point(|&before| before <= place);
            invalid_model!("model.merges[{at}] needs {token:?}, which is not in the vocabulary")
        })
    }
}

impl<'de> Deserialize<'de> for MergesJson {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_seq(Self::default())
    }
}

impl<'de> Visitor<'de> for MergesJson {
    type Value = Self;

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("a list of merges")
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut list: A) -> Result<Self, A::Error> {
        while list.next_element_seed(OneMerge(&mut self))?.is_some() {}
        Ok(self)
    }
}

/// Appends one item.
struct OneMerge<'a>(&'a mut MergesJson);

impl<'de> DeserializeSeed<'de> for OneMerge<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for OneMerge<'_> {
    type Value = ();

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("a merge: two tokens, in a list or with one space between them")
    }

    fn visit_str<E: de::Error>(self, line: &str) -> Result<(), E> {
        match line.split_once(' ') {
            _ if line.starts_with("#version") => self.0.comments.push(self.0.texts.count()),
            Some((left, right)) if !right.contains(' ') => self.0.texts.push(left.as_bytes(), right.as_bytes()),
            _ => return Err(E::invalid_value(de::Unexpected::Str(line), &self)),
        }
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<(), A::Error> {
        match (list.next_element()?, list.next_element()?) {
            (Some(Token(left)), Some(Token(right))) => self.0.texts.push(left.as_bytes(), right.as_bytes()),
            (first, _) => return Err(de::Error::invalid_length(first.iter().count(), &self)),
        }
        Ok(())
    }
}
