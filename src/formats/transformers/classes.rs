//! What one of transformers' tokenizer classes may say. [`super::table`] has the classes.

use crate::definition::Definition;
use crate::formats::Format;

pub struct Class {
    /// Without `Tokenizer` and `Fast` at their ends. This and the other lists have spaces between their items.
    pub names: &'static str,
    /// The values of `model_type` that have this class where none is named.
    pub model_types: &'static str,
    /// Whether those types have it even where another is named, since their published configs name the wrong one.
    pub is_misnamed: bool,
    pub source: Source,
    /// The usual token of each role, as `role=token`.
    pub roles: &'static str,
    pub mask_takes_space: bool,
    /// Whether the token of each role takes the whitespace on both its sides.
    pub roles_take_spaces: bool,
    pub extras: Extras,
    pub frame: Frame,
    /// Whether version 5 gives it the usual template, whatever a tokenizer.json has and the config beside that says.
    pub resets_frame: bool,
    pub pads_left: bool,
    pub pad_type_id: u32,
    pub max_length: Option<f64>,
    pub lowercases: bool,
    /// Whether `add_prefix_space` reaches a byte-level splitter that comes after other splitters.
    pub prefixes_later_splitter: bool,
    /// A field that must be null for the ids to be transformers' for every text, and what differs otherwise.
    pub caveat: Option<(&'static str, &'static str)>,
}

/// What the model is made from where there is no tokenizer.json.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Source {
    Nothing,
    WordPiece,
    ByteLevel(Bytes),
    /// A SentencePiece model in Hugging Face's parts. `leading` takes the place of its first `replaces` pieces.
    Pieces {
        file: &'static [&'static str; 1],
        leading: &'static str,
        replaces: usize,
        text: Text,
    },
    /// A SentencePiece model as it is, whose pieces are looked up in a vocab.json.
    Renumbered {
        files: &'static [&'static str; 2],
        tag: Option<[&'static str; 2]>,
    },
    /// A token for each character, for speech models.
    Characters,
    /// Each line of a vocab.txt is found wherever it stands, for proteins.
    Residues,
    /// No file: each byte is a token.
    Bytes,
    /// A SentencePiece model as it is, given text without capitals and punctuation.
    Canonical,
}

/// What comes before byte-level BPE.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Bytes {
    Gpt2,
    /// The same, after NFC.
    NeoX,
    Qwen,
    Qwen35,
    Clip,
}

/// What comes before a SentencePiece model.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Text {
    /// The character map, and single spaces.
    Squeezed,
    /// The same, with `legacy` and `add_prefix_space`.
    T5,
    /// The same, with `do_lower_case` and `split_by_punct`.
    Deberta,
    /// Plain quotes, no accents, small letters by default or not, and a comma parted from its number.
    Albert {
        lowercase: bool,
    },
    /// Only `▁` for a space, with byte fallback, and a prefix or none.
    Llama,
    Gemma,
}

/// The special tokens that have no role.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extras {
    /// Unless the config lists others.
    Usual(&'static str),
    /// T5's `<extra_id_0>` and so on, which end the vocabulary in falling order.
    Sentinels,
    /// ByT5's, which are named alike and follow the vocabulary in rising order, unless the config lists others.
    RisingSentinels,
    /// These come after the pieces, and then `<mask>`.
    ThenMask([&'static str; 2]),
    /// M2M-100's codes, which come after the vocab.json.
    Underscored,
}

/// The tokens around a text and a pair. In a template, `language` is the source language's token.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Frame {
    /// What tokenizer.json says, or nothing.
    Own,
    /// What tokenizer.json says, or else `add_bos_token`.
    OwnOrBos,
    /// `add_bos_token`, with this default, and `add_eos_token`.
    Switches {
        bos: bool,
    },
    /// The same if the config has either, and else what tokenizer.json says.
    SwitchesOrOwn,
    /// What tokenizer.json says, or else this.
    Usual([&'static str; 2]),
    /// The same with RoBERTa's template, between these roles, which also trims offsets.
    Roberta {
        ends: [&'static str; 2],
        trims: bool,
    },
    Translation {
        language: &'static str,
        is_first: bool,
    },
    Whisper,
}

impl Class {
    pub fn name(&self) -> String {
        let name = self.names.split(' ').next().unwrap_or_default();
        format!("{name}Tokenizer{}", if self.source == Source::Nothing { "Fast" } else { "" })
    }

    /// Whether this is the class for any tokenizer.json.
    pub fn is_plain(&self) -> bool {
        self.names.starts_with("PreTrained ")
    }

    /// Whether it has special tokens beside those of its roles, where a config lists none.
    pub fn has_usual_extras(&self) -> bool {
        !matches!(self.extras, Extras::Usual("") | Extras::Underscored)
    }

    /// Whether this is Llama 2's class named for a byte-level vocabulary, whose tokens are not the class's usual ones.
    pub fn is_lent_to(&self, definition: &Definition) -> bool {
        matches!(self.source, Source::Pieces { text: Text::Llama, .. }) && !definition.model.has_byte_fallback()
    }

    pub fn usual_token(&self, role: &str) -> Option<&'static str> {
        self.roles.split(' ').find_map(|entry| entry.strip_prefix(role)?.strip_prefix('='))
    }
}

impl Source {
    pub fn files(self) -> &'static [&'static str] {
        match self {
            Self::Nothing | Self::Bytes => &[],
            Self::Canonical => &["spiece.model"],
            Self::WordPiece | Self::Residues => &["vocab.txt"],
            Self::ByteLevel(_) => &["vocab.json", "merges.txt"],
            Self::Pieces { file, .. } => file,
            Self::Renumbered { files, .. } => files,
            Self::Characters => &["vocab.json"],
        }
    }

    /// These classes are Python's alone, so a tokenizer.json beside them is some other program's imitation.
    pub fn ignores_tokenizer_json(self) -> bool {
        matches!(self, Self::Renumbered { .. } | Self::Characters | Self::Residues | Self::Bytes | Self::Canonical)
    }

    /// Whether it can be made from this many files of this format.
    pub fn takes(self, format: Format, files: usize) -> bool {
        files == self.files().len()
            && format
                == match self {
                    Self::Nothing | Self::Bytes => return false,
                    Self::WordPiece | Self::Residues => Format::WordPiece,
                    Self::ByteLevel(_) => Format::Gpt2,
                    Self::Pieces { .. } | Self::Renumbered { .. } | Self::Canonical => Format::SentencePiece,
                    Self::Characters => Format::VocabJson,
                }
    }
}
