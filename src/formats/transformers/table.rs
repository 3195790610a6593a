//! The classes that lexmill follows, as data. `docs/formats.md` has the same table for users.

use super::classes::{Bytes, Class, Extras, Frame, Source, Text};
use super::languages;

/// `PreTrainedTokenizerFast`, which also stands in for any class that is not followed.
pub static ANY_TOKENIZER_JSON: Class = ANY;

const ANY: Class = Class {
    names: "PreTrained TokenizersBackend",
    model_types: "",
    is_misnamed: false,
    source: Source::Nothing,
    roles: "",
    mask_takes_space: false,
    roles_take_spaces: false,
    extras: Extras::Usual(""),
    frame: Frame::Own,
    resets_frame: false,
    pads_left: false,
    pad_type_id: 0,
    max_length: None,
    lowercases: false,
    prefixes_later_splitter: false,
    caveat: None,
};

const GPT2: Class = Class {
    names: "GPT2 CodeGen",
    model_types: "gpt2 gpt_neo gptj gpt_bigcode opt codegen phi starcoder2 granite granitemoe dbrx blip-2 \
        instructblip instructblipvideo emu3 hyperclovax_vision_v2 jais2",
    source: Source::ByteLevel(Bytes::Gpt2),
    roles: "bos=<|endoftext|> eos=<|endoftext|> unk=<|endoftext|>",
    frame: Frame::OwnOrBos,
    ..ANY
};

const LLAMA: Class = Class {
    names: "Llama",
    model_types: "llama mistral ministral mixtral phi3 phimoe jamba llava llava_next idefics idefics2 deepseek_v2 \
        deepseek_v3 zamba zamba2",
    source: Source::Pieces { file: &["tokenizer.model"], leading: "", replaces: 0, text: Text::Llama },
    roles: "bos=<s> eos=</s> unk=<unk>",
    frame: Frame::Switches { bos: true },
    pads_left: true,
    ..ANY
};

const BERT_FRAME: Frame = Frame::Usual(["cls $A sep", "cls $A sep $B:1 sep:1"]);
const FAIRSEQ_ROLES: &str = "bos=<s> eos=</s> unk=<unk> sep=</s> pad=<pad> cls=<s> mask=<mask>";
const DEBERTA_ROLES: &str = "bos=[CLS] eos=[SEP] unk=[UNK] sep=[SEP] pad=[PAD] cls=[CLS] mask=[MASK]";
const GEMMA_5_ROLES: &str = "bos=<bos> eos=<eos> unk=<unk> pad=<pad> mask=<mask>";
const FAIRSEQ_FILE: &[&str; 1] = &["sentencepiece.bpe.model"];

const XLM_ROBERTA: Class = Class {
    names: "XLMRoberta",
    model_types: "xlm-roberta xlm-roberta-xl xmod gte jina_embeddings_v3 metaclip_2 trocr",
    source: Source::Pieces { file: FAIRSEQ_FILE, leading: "<s> <pad> </s> <unk>", replaces: 3, text: Text::Squeezed },
    roles: FAIRSEQ_ROLES,
    mask_takes_space: true,
    extras: Extras::ThenMask(["", ""]),
    frame: Frame::Usual(["bos $A eos", "bos $A eos eos $B eos"]),
    ..ANY
};

const GEMMA: Class = Class {
    names: "Gemma",
    model_types: "gemma gemma2 gemma3 gemma3_text gemma3n gemma3n_text recurrent_gemma shieldgemma2 t5gemma",
    source: Source::Pieces { file: &["tokenizer.model"], leading: "", replaces: 0, text: Text::Gemma },
    roles: "bos=<bos> eos=<eos> unk=<unk> pad=<pad>",
    ..LLAMA
};

const QWEN: Class = Class {
    names: "Qwen2",
    model_types: "qwen2 qwen2_moe qwen2_vl qwen2_5_vl qwen2_5_omni qwen2_audio qwen3 qwen3_moe qwen3_next qwen3_vl \
        qwen3_vl_moe qwen3_omni_moe qwen3_asr internvl audioflamingo3 colqwen2 cosmos3_omni dots3_note fun_asr_nano \
        hunyuan_vl lighton_ocr llava_onevision1_5 moss_transcribe_diarize ovis2 qianfan_ocr vibevoice",
    source: Source::ByteLevel(Bytes::Qwen),
    roles: "eos=<|endoftext|> unk=<|endoftext|> pad=<|endoftext|>",
    ..ANY
};

/// The model types that are known to be just their tokenizer.json.
const PLAIN_TYPES: &str = "EvollaModel arctic aria beam bigbird_pegasus canary chatlm cohere_asr ernie4_5 \
    ernie4_5_moe flex_olmo fuyu glm glm4 glm4_moe glm4_moe_lite glm4v glm4v_moe glm_image glmasr got_ocr2 \
    gradium_phonon_tts granitemoehybrid granitemoeshared h2ovl_chat hyperclovax hyperclovax_vlm internlm2 internlm3 \
    iquestcoder kimi_k25 kimi_linear kosmos-2 mimo_v2_flash minicpm3 minicpm_ocr minicpmv minicpmv4_6 minicpmv4_7 \
    minimax_m2 ministral3 mistral3 mistral_large4 modernbert modernbert-decoder molmo molmo2 nemo_speechlm nemotron \
    nvfp4 nystromformer olmo2 olmo3 olmo_hybrid omniasr opencua openvla paddleocr_vl pegasus_x persimmon phi3_v \
    pix2struct pixtral pocket_tts smolvlm step3_vl vipllava voxtral voxtral_realtime";

static CLASSES: [Class; 34] = [
    Class { model_types: PLAIN_TYPES, ..ANY },
    LLAMA,
    Class {
        names: "CodeLlama",
        model_types: "code_llama",
        extras: Extras::Usual("▁<PRE> ▁<MID> ▁<SUF> ▁<EOT>"),
        resets_frame: true,
        caveat: Some((
            "fill_token",
            "<FILL_ME> is plain text here, where transformers makes a prompt for infilling of the text around it. \
             Write that prompt with ▁<PRE>, ▁<SUF> and ▁<MID>",
        )),
        ..LLAMA
    },
    GEMMA,
    // Only version 5 has these model types, and there the class has a mask token.
    Class { model_types: "diffusion_gemma zaya", roles: GEMMA_5_ROLES, ..GEMMA },
    Class {
        names: "Siglip2",
        model_types: "siglip2",
        is_misnamed: true,
        roles: GEMMA_5_ROLES,
        frame: Frame::SwitchesOrOwn,
        lowercases: true,
        ..GEMMA
    },
    QWEN,
    Class {
        names: "Qwen3_5",
        model_types: "qwen3_5 qwen3_5_text qwen3_5_moe qwen3_5_moe_text qwen4 qwen4_text qwen4_exp qwen4_moe \
            qwen4_moe_text",
        is_misnamed: true,
        source: Source::ByteLevel(Bytes::Qwen35),
        ..QWEN
    },
    Class {
        names: "Cohere",
        model_types: "cohere cohere2 aya_vision",
        roles: "bos=<BOS_TOKEN> eos=<|END_OF_TURN_TOKEN|> unk=<UNK>",
        frame: Frame::Switches { bos: true },
        pads_left: true,
        prefixes_later_splitter: true,
        ..ANY
    },
    Class {
        names: "Bloom",
        model_types: "bloom",
        roles: "bos=<s> eos=</s> unk=<unk> pad=<pad>",
        prefixes_later_splitter: true,
        ..ANY
    },
    GPT2,
    Class {
        names: "GPTNeoX",
        model_types: "gpt_neox mamba mamba2 falcon_mamba mpt olmo olmoe rwkv stablelm xlstm",
        source: Source::ByteLevel(Bytes::NeoX),
        frame: Frame::Switches { bos: false },
        resets_frame: true,
        ..GPT2
    },
    Class {
        names: "Bert DistilBert Electra ConvBert MobileBert SqueezeBert LayoutLM Lxmert DPRQuestionEncoder \
            DPRContextEncoder",
        model_types: "bert distilbert electra convbert mobilebert squeezebert layoutlm lxmert dpr ernie megatron-bert \
            nomic_bert blip chinese_clip align git grounding-dino vilt visual_bert bark bros flava \
            mm-grounding-dino nezha qdqbert realm retribert tvp",
        source: Source::WordPiece,
        roles: "unk=[UNK] sep=[SEP] pad=[PAD] cls=[CLS] mask=[MASK]",
        frame: BERT_FRAME,
        ..ANY
    },
    Class {
        names: "Funnel",
        model_types: "funnel",
        source: Source::WordPiece,
        roles: "bos=<s> eos=</s> unk=<unk> sep=<sep> pad=<pad> cls=<cls> mask=<mask>",
        frame: Frame::Usual(["cls:2 $A sep", "cls:2 $A sep $B:1 sep:1"]),
        ..ANY
    },
    Class {
        names: "Esm",
        model_types: "esm",
        source: Source::Residues,
        roles: "eos=<eos> unk=<unk> pad=<pad> cls=<cls> mask=<mask>",
        frame: Frame::Usual(["cls $A eos", "cls $A eos $B:1 eos:1"]),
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
        names: "Roberta Bart Longformer LED Mvp",
        model_types: "roberta roberta-prelayernorm bart longformer led data2vec-text ibert clap bridgetower \
            florence2 lilt mega mra mvp",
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
            leading: "<s>NOTUSED <pad> </s>NOTUSED <unk> <unk>NOTUSED",
            replaces: 1,
            text: Text::Squeezed,
        },
        extras: Extras::Usual("<s>NOTUSED </s>NOTUSED <unk>NOTUSED"),
        ..XLM_ROBERTA
    },
    Class {
        names: "Albert",
        model_types: "albert yoso",
        source: Source::Pieces {
            file: &["spiece.model"],
            leading: "",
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
        source: Source::Pieces { file: &["spm.model"], leading: "", replaces: 0, text: Text::Deberta },
        roles: DEBERTA_ROLES,
        frame: BERT_FRAME,
        ..ANY
    },
    Class {
        names: "XLNet",
        model_types: "xlnet",
        source: Source::Pieces {
            file: &["spiece.model"],
            leading: "",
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
        model_types: "t5 mt5 umt5 longt5 switch_transformers musicgen musicgen_melody",
        source: Source::Pieces { file: &["spiece.model"], leading: "", replaces: 0, text: Text::T5 },
        roles: "eos=</s> unk=<unk> pad=<pad>",
        extras: Extras::Sentinels,
        frame: Frame::Usual(["$A eos", "$A eos $B eos"]),
        ..ANY
    },
    Class {
        names: "ByT5",
        model_types: "byt5",
        source: Source::Bytes,
        roles: "eos=</s> unk=<unk> pad=<pad>",
        roles_take_spaces: true,
        extras: Extras::RisingSentinels,
        frame: Frame::Usual(["$A eos", "$A eos $B eos"]),
        ..ANY
    },
    Class {
        names: "Siglip",
        model_types: "siglip",
        source: Source::Canonical,
        roles: "eos=</s> unk=<unk> pad=</s>",
        roles_take_spaces: true,
        frame: Frame::Usual(["$A eos", "$A eos $B eos"]),
        max_length: Some(64.0),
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
        model_types: "clip clipseg owlvit owlv2 groupvit xclip oneformer aimv2 omdet-turbo sam3 sam3_video",
        source: Source::ByteLevel(Bytes::Clip),
        roles: "bos=<|startoftext|> eos=<|endoftext|> unk=<|endoftext|> pad=<|endoftext|>",
        frame: Frame::Roberta { ends: ["bos", "eos"], trims: false },
        ..ANY
    },
    Class { names: "Whisper", model_types: "whisper", frame: Frame::Whisper, ..GPT2 },
    Class {
        names: "Wav2Vec2CTC",
        model_types: "wav2vec2 wav2vec2-bert wav2vec2-conformer hubert data2vec-audio unispeech unispeech-sat",
        source: Source::Characters,
        roles: "bos=<s> eos=</s> unk=<unk> pad=<pad>",
        ..ANY
    },
];

/// The model types of the classes above for which version 5 takes the tokenizer.json as it is, whatever class is named.
const PLAIN_IN_VERSION_5: &str = "gpt_bigcode granite granitemoe jamba llava llava_next ministral mistral mixtral phi3 \
    phimoe stablelm umt5 xlm-roberta-xl";

pub fn is_plain_in_version_5(model_type: &str) -> bool {
    [PLAIN_TYPES, PLAIN_IN_VERSION_5].iter().flat_map(|types| types.split_whitespace()).any(|own| own == model_type)
}

/// A name without `Tokenizer` and `Fast` at its end.
pub fn short(name: &str) -> &str {
    name.trim_end_matches("Fast").trim_end_matches("Tokenizer")
}

pub fn named(name: &str) -> Option<&'static Class> {
    CLASSES.iter().find(|class| class.names.split_whitespace().any(|own| own == short(name)))
}

pub fn of_model_type(model_type: &str) -> Option<&'static Class> {
    CLASSES.iter().find(|class| class.model_types.split_whitespace().any(|own| own == model_type))
}
