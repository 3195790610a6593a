//! What editing has taken out of a vocabulary, kept so that it can come back.

use serde::{Deserialize, Serialize};

/// The stored bytes of a token. In JSON they are spelled in the byte alphabet.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Stored(pub Vec<u8>);

impl From<Stored> for String {
    fn from(token: Stored) -> Self {
        super::byte_alphabet::spell(&token.0)
    }
}

impl TryFrom<String> for Stored {
    type Error = &'static str;

    fn try_from(spelled: String) -> Result<Self, Self::Error> {
        super::byte_alphabet::unspell(&spelled).map(Self).ok_or("a token is not spelled in the byte alphabet")
    }
}

/// A float as its 64 bits, since our JSON parser rounds decimals as Hugging Face's does, and not exactly.
mod bits {
    use serde::{Deserialize, Deserializer, Serializer};

    pub fn serialize<S: Serializer>(value: &f64, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_u64(value.to_bits())
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
        let value = f64::from_bits(u64::deserialize(deserializer)?);
        if value.is_nan() { Err(serde::de::Error::custom("a score is not a number")) } else { Ok(value) }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Shelved {
    pub token: Stored,
    /// None once the vocabulary has been renumbered.
    pub id: Option<u32>,
    #[serde(with = "bits")]
    pub score: f64,
    /// It was deleted by name, so growing does not bring it back.
    pub deleted: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Shelf {
    /// The last is the first to come back.
    pub tokens: Vec<Shelved>,
    /// The merges that lack a token: each with its place among all, and its left, right and merged token.
    pub merges: Vec<(usize, [Stored; 3])>,
}
