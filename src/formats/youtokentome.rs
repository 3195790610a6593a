//! YouTokenToMe's model, all in numbers: the counts of characters and of merges; a code point and an id for each
//! character; three ids for each merge; and the ids of unk, pad, bos and eos, or -1.

use std::fmt::Write;

use foldhash::HashMap;

use super::{cannot_save, text};
use crate::definition::{
    AddedToken, Bpe, Decoder, Definition, Kind, Merge, Metaspace, Model, Normalizer, Pattern, Pipeline, Roles,
    Splitter, Storage, Vocab,
};
use crate::error::{Result, invalid_model};
use crate::limits;

const SPECIAL: [&str; 4] = ["<UNK>", "<PAD>", "<BOS>", "<EOS>"];

/// The next line, as exactly `N` numbers.
fn numbers<'a, const N: usize>(
    lines: &mut impl Iterator<Item = text::Line<'a>>,
    what: &str,
) -> Result<(text::Line<'a>, [i64; N])> {
    let line = lines.next().ok_or_else(|| invalid_model!("it ends where {what} should come: it is cut off"))?;
    let numbers: Option<Vec<i64>> = line.text.split_ascii_whitespace().map(|field| field.parse().ok()).collect();
    let numbers =
        numbers.and_then(|numbers| numbers.try_into().ok()).ok_or_else(|| line.fault(&format!("is not {what}")))?;
    Ok((line, numbers))
}

/// The stages that all its models have.
pub fn pipeline() -> Pipeline {
    let replace = |from: char, to: &str| (Pattern::String(from.into()), to.to_owned());
    let spaces = ['\t', '\n', '\u{B}', '\u{C}', '\r', '▁'].map(|space| replace(space, " "));
    let (pattern, content) = replace('▁', " ");
    Pipeline {
        normalizers: spaces.map(|(pattern, content)| Normalizer::Replace { pattern, content }).into(),
        splitters: vec![Splitter::CharDelimiterSplit { delimiter: ' ' }, Splitter::Metaspace(Metaspace::default())],
        decoders: Some(vec![
            Decoder::Replace { pattern, content },
            Decoder::Fuse,
            Decoder::Strip { content: ' ', start: 1, stop: 0 },
        ]),
        ..Pipeline::default()
    }
}

pub fn read(text: &str) -> Result<Definition> {
    let lines = &mut text::filled_lines(text);
    let (_, [char_count, merge_count]) = numbers(lines, "the counts of characters and merges")?;
    let mut tokens = HashMap::<u32, String>::default();
    let mut merges = Vec::new();
    let mut bytes = 0;
    let mut define = |tokens: &mut HashMap<u32, String>, line: &text::Line, id: i64, token: String| {
        let id = u32::try_from(id).ok().filter(|id| !tokens.contains_key(id));
        let id = id.ok_or_else(|| line.fault("has an id that is negative or taken"))?;
        bytes += token.len();
        tokens.insert(id, token);
        limits::MODEL_BYTES.check(4 * bytes).map(|()| id)
    };
    for _ in 0..char_count {
        let (line, [code, id]) = numbers(lines, "a code point and its id")?;
        let char =
            u32::try_from(code).ok().and_then(char::from_u32).ok_or_else(|| line.fault("has no such character"))?;
        define(&mut tokens, &line, id, char.into())?;
    }
    for _ in 0..merge_count {
        let (line, [left, right, merged]) = numbers(lines, "the three ids of a merge")?;
        let part = |id: i64| tokens.get_key_value(&id.try_into().ok()?).map(|(id, token)| (*id, token.clone()));
        let (left, right) =
            part(left).zip(part(right)).ok_or_else(|| line.fault("merges a token that is not yet made"))?;
        merges.push(Merge {
            left: left.0,
            right: right.0,
            merged: define(&mut tokens, &line, merged, left.1 + &right.1)?,
        });
    }
    let (line, ids) = numbers::<4>(lines, "the ids of the four special tokens")?;
    if let Some(line) = lines.next() {
        return Err(line.fault("comes after the end of the model"));
    }
    let mut added_tokens = Vec::new();
    for (name, id) in SPECIAL.into_iter().zip(ids).filter(|&(_, id)| id != -1) {
        added_tokens.push(AddedToken::special(name, define(&mut tokens, &line, id, name.into())?));
    }
    let [unk, pad, bos, eos] = ids.map(|id| u32::try_from(id).ok());

    let pipeline = Pipeline { added_tokens, roles: Roles { unk, pad, bos, eos, ..Roles::default() }, ..pipeline() };
    let vocab = Vocab::from_entries(Storage::Text, tokens.into_iter().map(|(id, token)| (id, token, Kind::Normal)))?;
    Definition::new(
        vocab,
        Model::Bpe(Bpe { merges: Some(merges.into()), unk, fuse_unk: true, ..Bpe::default() }),
        pipeline,
    )
}

pub fn write(definition: &Definition) -> Result<String> {
    let (Model::Bpe(Bpe { merges: Some(merges), .. }), Storage::Text) =
        (&*definition.model, definition.vocab.storage())
    else {
        return cannot_save("its model is not BPE over characters");
    };
    let one_char = |token: &[u8]| std::str::from_utf8(token).ok()?.parse::<char>().ok();
    let chars: Vec<_> =
        definition.vocab.iter().filter_map(|(id, token, _)| Some((one_char(token)? as u32, id))).collect();
    let mut text = format!("{} {}\n", chars.len(), merges.len());
    let [unk, pad, bos, eos] = SPECIAL.map(|name| definition.spelled_id(name).map_or(-1, i64::from));
    (chars.iter().try_for_each(|(code, id)| writeln!(text, "{code} {id}")))
        .and_then(|()| {
            merges.iter().try_for_each(|merge| writeln!(text, "{} {} {}", merge.left, merge.right, merge.merged))
        })
        .and_then(|()| writeln!(text, "{unk} {pad} {bos} {eos}"))
        .expect("writing to a string cannot fail");
    Ok(text)
}
