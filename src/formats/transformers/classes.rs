//! transformers' tokenizer classes, as data. `docs/formats.md` has the same table for users.

use super::languages;
use crate::formats::Format;

pub struct Class {
    /// Without `Tokenizer` and `Fast` at their ends. This and the other lists have spaces between their items.
    names: &'static str,
    /// The values of `model_type` that have this class where none is named.
    model_types: &'static str,
    pub source: Source,
    /// The usual token of each role, as `role=token`.
    roles: &'static str,
    pub mask_takes_space: bool,
    pub extras: Extras,
    pub frame: Frame,
    pub pads_left: bool,
    pub pad_type_id: u32,
    pub max_length: Option<f64>,
}

/// What the model is made from where there is no tokenizer.json.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Source {
    Nothing,
    WordPiece,
    ByteLevel(Bytes),
    /// A SentencePiece model in Hugging Face's parts. `head` takes the place of its first `replaces` pieces.
    Pieces {
        file: &'static [&'static str; 1],
        head: &'static str,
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
}

/// What comes before byte-level BPE.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Bytes {
    Gpt2,
    /// The same, after NFC.
    NeoX,
    Qwen,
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

/// `PreTrainedTokenizerFast`, which also stands in for any class that is not known.
pub static ANY_TOKENIZER_JSON: Class = ANY;

const ANY: Class = Class {
    names: "PreTrained TokenizersBackend",
    model_types: "",
    source: Source::Nothing,
    roles: "",
    mask_takes_space: false,
    extras: Extras::Usual(""),
    frame: Frame::Own,
    pads_left: false,
    pad_type_id: 0,
    max_length: None,
};

const GPT2: Class = Class {
    names: "GPT2 CodeGen",
    model_types: "gpt2 gpt_neo gptj gpt_bigcode opt codegen phi starcoder2 granite granitemoe dbrx blip-2 instructblip",
    source: Source::ByteLevel(Bytes::Gpt2),
    roles: "bos=<|endoftext|> eos=<|endoftext|> unk=<|endoftext|>",
    frame: Frame::OwnOrBos,
    ..ANY
};

const LLAMA: Class = Class {
    names: "Llama",
    model_types: "llama mistral ministral mixtral phi3 phimoe jamba llava llava_next idefics idefics2 deepseek_v2 \
        deepseek_v3 zamba zamba2",
    source: Source::Pieces { file: &["tokenizer.model"], head: "", replaces: 0, text: Text::Llama },
    roles: "bos=<s> eos=</s> unk=<unk>",
    frame: Frame::Switches { bos: true },
    pads_left: true,
    ..ANY
};

const BERT_FRAME: Frame = Frame::Usual(["cls $A sep", "cls $A sep $B:1 sep:1"]);
const FAIRSEQ_ROLES: &str = "bos=<s> eos=</s> unk=<unk> sep=</s> pad=<pad> cls=<s> mask=<mask>";
const DEBERTA_ROLES: &str = "bos=[CLS] eos=[SEP] unk=[UNK] sep=[SEP] pad=[PAD] cls=[CLS] mask=[MASK]";
const FAIRSEQ_FILE: &[&str; 1] = &["sentencepiece.bpe.model"];

const XLM_ROBERTA: Class = Class {
    names: "XLMRoberta",
    model_types: "xlm-roberta xlm-roberta-xl xmod",
    source: Source::Pieces { file: FAIRSEQ_FILE, head: "<s> <pad> </s> <unk>", replaces: 3, text: Text::Squeezed },
    roles: FAIRSEQ_ROLES,
    mask_takes_space: true,
    extras: Extras::ThenMask(["", ""]),
    frame: Frame::Usual(["bos $A eos", "bos $A eos eos $B eos"]),
    ..ANY
};

static CLASSES: [Class; 24] = [
    ANY,
    LLAMA,
    Class {
        names: "Gemma",
        model_types: "gemma gemma2 gemma3 gemma3_text gemma3n gemma3n_text recurrent_gemma shieldgemma2 t5gemma",
        source: Source::Pieces { file: &["tokenizer.model"], head: "", replaces: 0, text: Text::Gemma },
        roles: "bos=<bos> eos=<eos> unk=<unk> pad=<pad>",
        ..LLAMA
    },
    Class {
        names: "Qwen2",
        model_types: "qwen2 qwen2_moe qwen2_vl qwen2_5_vl qwen2_5_omni qwen2_audio qwen3 qwen3_moe qwen3_next \
            qwen3_vl qwen3_vl_moe qwen3_omni_moe internvl",
        source: Source::ByteLevel(Bytes::Qwen),
        roles: "eos=<|endoftext|> unk=<|endoftext|> pad=<|endoftext|>",
        ..ANY
    },
    GPT2,
    Class {
        names: "GPTNeoX",
        model_types: "gpt_neox mamba mamba2 falcon_mamba mpt olmo olmoe rwkv stablelm",
        source: Source::ByteLevel(Bytes::NeoX),
        frame: Frame::Switches { bos: false },
        ..GPT2
    },
    Class {
        names: "Bert DistilBert Electra ConvBert MobileBert SqueezeBert LayoutLM Lxmert DPRQuestionEncoder \
            DPRContextEncoder",
        model_types: "bert distilbert electra convbert mobilebert squeezebert layoutlm lxmert dpr ernie megatron-bert \
            nomic_bert blip chinese_clip align git grounding-dino vilt visual_bert",
        source: Source::WordPiece,
        roles: "unk=[UNK] sep=[SEP] pad=[PAD] cls=[CLS] mask=[MASK]",
        frame: BERT_FRAME,
        ..ANY
    },
    Class {
        names: "MPNet",
        model_types: "mpnet",
        source: Source::WordPiece,
        roles: "bos=<s> eos=</s> unk=[UNK] sep=</s> pad=<pad> cls=<s> mask=<mask>",
        mask_takes_space: true,
        frame: Frame::Roberta { ends: ["cls", "sep"], trims: false },
        ..ANY
    },
    Class {
        names: "Roberta Bart Longformer LED",
        model_types: "roberta roberta-prelayernorm bart longformer led data2vec-text ibert clap",
        source: Source::ByteLevel(Bytes::Gpt2),
        roles: FAIRSEQ_ROLES,
        mask_takes_space: true,
        frame: Frame::Roberta { ends: ["cls", "sep"], trims: true },
        ..ANY
    },
    XLM_ROBERTA,
    Class {
        names: "Camembert",
        model_types: "camembert",
        source: Source::Pieces {
            file: FAIRSEQ_FILE,
            head: "<s>NOTUSED <pad> </s>NOTUSED <unk> <unk>NOTUSED",
            replaces: 1,
            text: Text::Squeezed,
        },
        ..XLM_ROBERTA
    },
    Class {
        names: "Albert",
        model_types: "albert",
        source: Source::Pieces {
            file: &["spiece.model"],
            head: "",
            replaces: 0,
            text: Text::Albert { lowercase: true },
        },
        roles: "bos=[CLS] eos=[SEP] unk=<unk> sep=[SEP] pad=<pad> cls=[CLS] mask=[MASK]",
        mask_takes_space: true,
        frame: BERT_FRAME,
        ..ANY
    },
    Class {
        names: "Deberta",
        model_types: "deberta",
        source: Source::ByteLevel(Bytes::Gpt2),
        roles: DEBERTA_ROLES,
        mask_takes_space: true,
        frame: BERT_FRAME,
        ..ANY
    },
    Class {
        names: "DebertaV2",
        model_types: "deberta-v2",
        source: Source::Pieces { file: &["spm.model"], head: "", replaces: 0, text: Text::Deberta },
        roles: DEBERTA_ROLES,
        frame: BERT_FRAME,
        ..ANY
    },
    Class {
        names: "XLNet",
        model_types: "xlnet",
        source: Source::Pieces {
            file: &["spiece.model"],
            head: "",
            replaces: 0,
            text: Text::Albert { lowercase: false },
        },
        roles: "bos=<s> eos=</s> unk=<unk> sep=<sep> pad=<pad> cls=<cls> mask=<mask>",
        mask_takes_space: true,
        extras: Extras::Usual("<eop> <eod>"),
        frame: Frame::Usual(["$A sep cls:2", "$A sep $B:1 sep:1 cls:2"]),
        pads_left: true,
        pad_type_id: 3,
        ..ANY
    },
    Class {
        names: "T5 MT5",
        model_types: "t5 mt5 umt5 longt5 switch_transformers musicgen",
        source: Source::Pieces { file: &["spiece.model"], head: "", replaces: 0, text: Text::T5 },
        roles: "eos=</s> unk=<unk> pad=<pad>",
        extras: Extras::Sentinels,
        frame: Frame::Usual(["$A eos", "$A eos $B eos"]),
        ..ANY
    },
    Class {
        names: "Marian",
        model_types: "marian",
        source: Source::Renumbered { files: &["source.spm", "vocab.json"], tag: Some([">>", "<<"]) },
        roles: "eos=</s> unk=<unk> pad=<pad>",
        frame: Frame::Usual(["$A eos", "$A $B eos"]),
        max_length: Some(512.0),
        ..ANY
    },
    Class {
        names: "MBart",
        model_types: "mbart",
        extras: Extras::ThenMask([languages::MBART, ""]),
        frame: Frame::Translation { language: "en_XX", is_first: false },
        ..XLM_ROBERTA
    },
    Class {
        names: "MBart50",
        model_types: "mbart50",
        roles: "eos=</s> unk=<unk> sep=</s> pad=<pad> cls=<s> mask=<mask>",
        extras: Extras::ThenMask([languages::MBART, languages::MBART_50]),
        frame: Frame::Translation { language: "en_XX", is_first: true },
        ..XLM_ROBERTA
    },
    Class {
        names: "Nllb",
        model_types: "nllb nllb-moe",
        extras: Extras::Usual(languages::NLLB),
        frame: Frame::Translation { language: "eng_Latn", is_first: true },
        ..XLM_ROBERTA
    },
    Class {
        names: "M2M100",
        model_types: "m2m_100",
        source: Source::Renumbered { files: &["sentencepiece.bpe.model", "vocab.json"], tag: None },
        roles: "bos=<s> eos=</s> unk=<unk> sep=</s> pad=<pad>",
        extras: Extras::Underscored,
        frame: Frame::Translation { language: "en", is_first: true },
        ..ANY
    },
    Class {
        names: "CLIP",
        model_types: "clip clipseg owlvit owlv2 groupvit xclip oneformer",
        source: Source::ByteLevel(Bytes::Clip),
        roles: "bos=<|startoftext|> eos=<|endoftext|> unk=<|endoftext|> pad=<|endoftext|>",
        frame: Frame::Roberta { ends: ["bos", "eos"], trims: false },
        ..ANY
    },
    Class { names: "Whisper", model_types: "whisper", frame: Frame::Whisper, ..GPT2 },
    Class {
        names: "Wav2Vec2CTC",
        model_types: "wav2vec2 wav2vec2-bert wav2vec2-conformer hubert data2vec-audio",
        source: Source::Characters,
        roles: "bos=<s> eos=</s> unk=<unk> pad=<pad>",
        ..ANY
    },
];

pub fn named(name: &str) -> Option<&'static Class> {
    let name = name.trim_end_matches("Fast").trim_end_matches("Tokenizer");
    CLASSES.iter().find(|class| class.names.split_whitespace().any(|own| own == name))
}

pub fn of_model_type(model_type: &str) -> Option<&'static Class> {
    CLASSES.iter().find(|class| class.model_types.split_whitespace().any(|own| own == model_type))
}

impl Class {
    pub fn name(&self) -> String {
        let name = self.names.split(' ').next().unwrap_or_default();
        format!("{name}Tokenizer{}", if self.source == Source::Nothing { "Fast" } else { "" })
    }

    pub fn usual_token(&self, role: &str) -> Option<&'static str> {
        self.roles.split(' ').find_map(|entry| entry.strip_prefix(role)?.strip_prefix('='))
    }
}

impl Source {
    pub fn files(self) -> &'static [&'static str] {
        match self {
            Self::Nothing => &[],
            Self::WordPiece => &["vocab.txt"],
            Self::ByteLevel(_) => &["vocab.json", "merges.txt"],
            Self::Pieces { file, .. } => file,
            Self::Renumbered { files, .. } => files,
            Self::Characters => &["vocab.json"],
        }
    }

    /// These classes are Python's alone, so a tokenizer.json beside them is some other program's imitation.
    pub fn ignores_tokenizer_json(self) -> bool {
        matches!(self, Self::Renumbered { .. } | Self::Characters)
    }

    /// Whether it can be made from this many files of this format.
    pub fn takes(self, format: Format, files: usize) -> bool {
        files == self.files().len()
            && format
                == match self {
                    Self::Nothing => return false,
                    Self::WordPiece => Format::WordPiece,
                    Self::ByteLevel(_) => Format::Gpt2,
                    Self::Pieces { .. } | Self::Renumbered { .. } => Format::SentencePiece,
                    Self::Characters => Format::VocabJson,
                }
    }
}
