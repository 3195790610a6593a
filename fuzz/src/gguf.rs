//! Small GGUF headers to start from, with each kind of vocabulary. They are run as any other model's file is.

/// A value after the number of its type.
type Value = (u32, Vec<u8>);

fn string(text: &str) -> Value {
    (8, [&(text.len() as u64).to_le_bytes(), text.as_bytes()].concat())
}

fn number(number: u32) -> Value {
    (4, number.to_le_bytes().into())
}

fn array(items: impl IntoIterator<Item = Value>) -> Value {
    let (kinds, items): (Vec<_>, Vec<_>) = items.into_iter().unzip();
    (9, [&kinds[0].to_le_bytes()[..], &(items.len() as u64).to_le_bytes(), &items.concat()].concat())
}

/// `tokens` come after three special ones and a user-defined one.
fn header(model: &str, tokens: &str, more: Vec<(&str, Value)>) -> Vec<u8> {
    let tokens: Vec<_> = ["<unk>", "<s>", "</s>", "fox"].into_iter().chain(tokens.split(' ')).collect();
    let ids = || 0..tokens.len();
    let kind =
        |id: usize| [2, 3, 3, 4].get(id).copied().unwrap_or(if tokens[id].starts_with("<0x") { 6i32 } else { 1 });
    let own = [
        ("model", string(model)),
        ("tokens", array(tokens.iter().map(|token| string(token)))),
        ("token_type", array(ids().map(|id| (5, kind(id).to_le_bytes().into())))),
        ("scores", array(ids().map(|id| (6, (-(id as f32)).to_le_bytes().into())))),
        ("unknown_token_id", number(0)),
        ("bos_token_id", number(1)),
        ("eos_token_id", number(2)),
        ("seperator_token_id", number(2)),
    ];
    let others = [
        ("general.architecture", string("llama")),
        ("llama.context_length", number(8)),
        ("general.tags", array([string("text")])),
        ("tokenizer.chat_template", string("{{ messages }}")),
    ];
    let own = own.into_iter().chain(more).map(|(key, value)| (format!("tokenizer.ggml.{key}"), value));
    let entries: Vec<_> = own.chain(others.map(|(key, value)| (key.into(), value))).collect();
    let mut bytes = [&b"?GGUF\x03\0\0\0"[..], &[0; 8], &(entries.len() as u64).to_le_bytes()].concat();
    for (key, (kind, value)) in entries {
        bytes.extend([string(&key).1, kind.to_le_bytes().into(), value].concat());
    }
    bytes
}

pub fn seeds() -> Vec<Vec<u8>> {
    let merges = |space: &str| ("merges", array(["a b".into(), format!("{space} ab")].map(|merge| string(&merge))));
    let flag = |key, on: bool| (key, (7, vec![on.into()]));
    let map = include_bytes!("../../__test__/fixtures/charsmap.bin").map(|byte| (0, vec![byte]));
    let bytes: Vec<_> = (0..256).map(|byte| format!("<0x{byte:02X}>")).collect();
    let pieces = "a b ▁ ab ▁ab";
    let by_name = |pre| header("gpt2", "a b Ġ ab Ġab", vec![merges("Ġ"), ("pre", string(pre))]);
    let others = [
        header("llama", &format!("{pieces} {}", bytes.join(" ")), vec![flag("add_space_prefix", true)]),
        header("gemma4", &format!("{pieces} \n\n {}", bytes.join(" ")), vec![merges("▁")]),
        header("bert", "▁a b ▁ab ▁the ▁,", vec![flag("normalizer.lowercase", false)]),
        header("t5", pieces, vec![flag("add_space_prefix", true)]),
        header("t5", pieces, vec![flag("remove_extra_whitespaces", true), ("precompiled_charsmap", array(map))]),
    ];
    ["llama-bpe", "falcon", "qwen2", "tekken", "deepseek-v3"].map(by_name).into_iter().chain(others).collect()
}
