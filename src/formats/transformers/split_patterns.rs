//! Two families were published with another split pattern than they were trained with. Their configs say so.

use super::Config;
use super::classes::{Bytes, Class, Source};
use crate::definition::{Definition, Splitter, patterns};

/// The model types whose pattern transformers mends, and the vocabulary's size above which it does.
const MISTRAL_TYPES: [&str; 5] = ["mistral", "mistral3", "voxtral", "ministral", "pixtral"];
const MISTRAL_SIZE: usize = 100_000;

pub fn mend(definition: &mut Definition, class: &Class, config: &Config, warnings: &mut Vec<String>) {
    let [split @ Splitter::Split { .. }, _] = &definition.pipeline.splitters[..] else { return };
    let is = |regex: &str| is_same(split, regex);
    let right = match class.source {
        _ if config.is_callers("fix_mistral_regex") && config.flag("fix_mistral_regex") == Some(true) => {
            patterns::TEKKEN
        }
        // Version 5 saves the pattern of the class that the config names, which for Qwen 3.5 is Qwen 2's.
        Source::ByteLevel(Bytes::Qwen35) if is(patterns::QWEN) => patterns::QWEN35,
        Source::ByteLevel(Bytes::Qwen) => {
            let Some(regex) = config.string("pretokenize_regex").filter(|regex| !is(regex)) else { return };
            warnings.push(
                "texts are split by the config's pretokenize_regex, as the model was trained. transformers passes \
                 over that field unless config.json has the model's type, so put that file beside it"
                    .into(),
            );
            regex
        }
        _ if !is_of_mistral(definition, config) => return,
        _ => match config.flag("fix_mistral_regex") {
            Some(true) => patterns::TEKKEN,
            None if is(patterns::LLAMA3) => {
                return warnings.push(
                    "this vocabulary of Mistral's has Llama 3's split pattern, which gives other ids than the model \
                     was trained on. Load its tekken.json, or pass config: { fix_mistral_regex: true }"
                        .into(),
                );
            }
            _ => return,
        },
    };
    definition.pipeline.splitters[0] = patterns::isolating(right);
}

/// Whether a splitter has this regex, in whichever way it is written.
fn is_same(split: &Splitter, regex: &str) -> bool {
    let other = patterns::isolating(regex);
    let known = |splitter| patterns::recognise(std::slice::from_ref(splitter));
    *split == other || (known(split).is_some() && known(split) == known(&other))
}

/// With no config.json to say so, the first tokens of Mistral's Tekken do.
fn is_of_mistral(definition: &Definition, config: &Config) -> bool {
    let has_its_tokens = definition.spelled_id("<s>") == Some(1) && definition.spelled_id("[INST]") == Some(3);
    definition.vocab_size() > MISTRAL_SIZE
        && config.of_model("model_type").map_or(has_its_tokens, |model_type| MISTRAL_TYPES.contains(&model_type))
}
