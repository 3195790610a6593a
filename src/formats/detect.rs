//! Tells what a file holds from its first bytes, and which format a set of files makes.

use std::io::Read;

use super::{
    File, Format, bpetokenizer, bytephase, failed_download, fast_greedy, fibpe, gguf, gzip, keemena, lexmill, merges,
    nanochat, ranks, text, tokenmonster, unigram_tsv,
};
use crate::error::{Error, Result};

/// How much of a file [`sniff`] looks at.
const HEAD: usize = 16 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    /// A model by itself.
    Whole(Format),
    /// These three are each a model, and also half of one.
    VocabJson,
    TokenList,
    Merges,
    /// FIBpeTokenizer's two halves.
    TokenTable,
    MergeRules,
}

/// `bytes` may be only the start of the file, gzipped or not.
pub fn sniff(bytes: &[u8]) -> Option<Content> {
    let mut head = Vec::new();
    if bytes.starts_with(gzip::GZIP_MAGIC) {
        // An error here is expected when the rest is not at hand, and leaves what could be read.
        flate2::read::MultiGzDecoder::new(bytes).take(HEAD as u64).read_to_end(&mut head).ok();
    } else {
        head.extend(&bytes[..bytes.len().min(HEAD)]);
    }
    if head.starts_with(&lexmill::MAGIC[..8]) {
        return Some(Content::Whole(Format::Lexmill));
    } else if head.starts_with(gguf::MAGIC) && head.get(4..8).is_none_or(|version| version.contains(&0)) {
        return Some(Content::Whole(Format::Gguf));
    } else if nanochat::starts_pickle(&head) {
        return nanochat::starts_file(&head).then_some(Content::Whole(Format::Nanochat));
    } else if is_sentencepiece(&head) {
        return Some(Content::Whole(Format::SentencePiece));
    } else if tokenmonster::binary::starts_file(&head) {
        return Some(Content::Whole(Format::TokenMonster));
    }
    let text = text::decode_lossily(&head);
    if text.chars().filter(|&char| char == '\0' || char == '\u{FFFD}').count() > 2 + text.len() / 16 {
        return None;
    }
    let text = if text.contains('\n') { text } else { text.replace('\r', "\n").into() };
    let is_tekken = |text: &str| {
        text.trim_start().starts_with('{')
            && ["\"default_num_special_tokens\":", "\"token_bytes\":"].iter().any(|key| text.contains(key))
    };
    type Test = fn(&str) -> bool;
    let tests: [(Test, _); 5] = [
        (|text| tokenmonster::yaml::starts_file(&text.replace('\r', "\n")), Format::TokenMonsterYaml),
        (is_tekken, Format::Tekken),
        (bpetokenizer::starts_file, Format::BpeTokenizer),
        (keemena::starts_file, Format::Keemena),
        (bytephase::starts_file, Format::Bytephase),
    ];
    match of_json(&text) {
        Some(Content::VocabJson) if fast_greedy::starts_file(&text) => Some(Content::Whole(Format::FastGreedy)),
        Some(Content::VocabJson) => Some(Content::VocabJson),
        _ if fibpe::starts_table(&text) => Some(Content::TokenTable),
        _ if fibpe::starts_rules(&text) => Some(Content::MergeRules),
        json => tests
            .iter()
            .find(|test| test.0(&text))
            .map(|test| Content::Whole(test.1))
            .or(json)
            .or_else(|| of_lines(&text)),
    }
}

/// A protobuf that starts with a piece: field 1, holding the text in its field 1 and then a score or a type.
fn is_sentencepiece(head: &[u8]) -> bool {
    let &[0x0A, outer @ ..0x80, 0x0A, inner, ref rest @ ..] = head else { return false };
    match (outer.checked_sub(inner), rest.get(usize::from(inner))) {
        (Some(2), Some(0x0A)) => rest.get(usize::from(inner) + 2) == Some(&0x0A),
        (Some(4..), Some(0x15 | 0x18)) => true,
        _ => false,
    }
}

/// A vocabulary's first value is a number, and a tokenizer.json's never is.
fn of_json(text: &str) -> Option<Content> {
    let rest = text.trim_start().strip_prefix('{')?;
    let mut values = serde_json::Deserializer::from_str(rest).into_iter::<String>();
    values.next()?.ok()?;
    let value = rest[values.byte_offset()..].trim_start().strip_prefix(':')?.trim_start();
    Some(if value.starts_with(|char: char| char.is_ascii_digit()) {
        Content::VocabJson
    } else {
        Content::Whole(Format::HuggingFace)
    })
}

fn of_lines(text: &str) -> Option<Content> {
    let lines = text.split(['\r', '\n']).map(str::trim_ascii).filter(|line| !line.is_empty());
    let is_comment = |line: &&str| line.starts_with("# ") && !line.contains('\t') && merges::is_comment(line);
    let lines: Vec<_> = lines.skip_while(is_comment).collect();
    let fields = |line: &str| line.split_ascii_whitespace().count();
    let whole = |field: &str| field.parse::<i64>().is_ok();
    // Not all, so that a damaged line or a cut-off one is left for the reader to point at.
    let most = |test: &dyn Fn(&str) -> bool| 4 * lines.iter().filter(|line| test(line)).count() >= 3 * lines.len();
    let scored = |line: &str| {
        unigram_tsv::without_role(line)
            .0
            .rsplit_once('\t')
            .is_some_and(|(_, score)| score.replace(',', ".").trim().parse::<f64>().is_ok())
    };
    let first = lines.first()?;
    Some(if first.starts_with("#version") {
        Content::Merges
    } else if fields(first) == 2
        && lines.len() > 2
        && most(&|line| line.split_ascii_whitespace().all(whole) && fields(line) > 1)
    {
        Content::Whole(Format::YouTokenToMe)
    } else if most(&ranks::is_line) {
        Content::Whole(Format::Tiktoken)
    } else if most(&scored) || most(&|line| line.contains('\t') && !line.contains(' ')) {
        Content::Whole(Format::UnigramTsv)
    } else if most(&|line| fields(line) == 2 || (fields(line) == 3 && line.rsplit(' ').next().is_some_and(whole))) {
        // Any prose of two words a line looks like this, but a real list soon uses what it has merged.
        let joined: Vec<String> = lines.iter().map(|line| line.split(' ').take(2).collect()).collect();
        let symbol =
            |part: &str| part.trim_end_matches("</w>").chars().count() <= 1 || joined.iter().any(|token| token == part);
        lines.iter().take(20).all(|line| line.split(' ').take(2).all(symbol)).then_some(Content::Merges)?
    } else if most(&|line| fields(line) == 1) {
        Content::TokenList
    } else {
        return None;
    })
}

/// Finds the format, and leaves its files in the order of [`Format::file_names`].
pub fn arrange(files: &mut [File], wanted: Option<Format>) -> Result<Format> {
    let is_merges = |file: &File| matches!(sniff(&file.bytes), Some(Content::Merges | Content::MergeRules));
    if let [first, second] = &files[..]
        && !is_merges(second)
        && sniff(&first.bytes) != Some(Content::TokenTable)
        && (is_merges(first) || sniff(&second.bytes).is_some())
    {
        files.reverse();
    }
    let contents: Vec<_> = files.iter().map(|file| sniff(&file.bytes)).collect();
    let format = match (wanted, &contents[..]) {
        (Some(format), _) => format,
        (_, [Some(Content::Whole(format))]) => *format,
        (_, [Some(Content::VocabJson)]) => Format::VocabJson,
        (_, [Some(Content::TokenList)]) => Format::WordPiece,
        (_, [Some(Content::Merges)]) => Format::SubwordNmt,
        (_, [Some(Content::VocabJson), _]) => Format::Gpt2,
        // A vocabulary whose first id is damaged: its reader will say so.
        (_, [Some(Content::Whole(Format::HuggingFace)), Some(Content::Merges)]) => Format::Gpt2,
        (_, [Some(Content::TokenList), _]) if keemena::lists::are_byte_bpe(files) => Format::KeemenaByteBpe,
        (_, [Some(Content::TokenList), _]) => Format::VocabMerges,
        (_, [Some(Content::TokenTable), ..] | [Some(Content::MergeRules)]) => Format::FibPe,
        (_, [None, ..]) => return Err(Error::UnknownFormat(unknown(&files[0].bytes)).in_file(&files[0].name)),
        _ => Format::Lexmill,
    };
    if files.len() != format.file_names().len() {
        return Err(Error::UnknownFormat(match () {
            _ if wanted.is_some() || format == Format::FibPe => {
                format!("the {} format is {}", format.name(), format.file_names().join(" with "))
            }
            _ => {
                format!("a model is one file, or a vocabulary with its merges, and these are {} files", files.len())
            }
        }));
    }
    Ok(format)
}

/// What to say of a file that is in no known format.
fn unknown(bytes: &[u8]) -> String {
    if let Some(cause) = failed_download(bytes) {
        return cause.into();
    } else if bytes.starts_with(b"PK\x03\x04") {
        return "it is a zip archive: unpack it first".into();
    } else if nanochat::starts_pickle(bytes) {
        return "it is a pickle, but not of tiktoken's Encoding as nanochat's is. No other can be read without running it"
            .into();
    }
    let shown = String::from_utf8_lossy(&bytes[..bytes.len().min(24)]);
    format!("it starts with {shown:?}, as no tokenizer format does. If you know its format, pass `format`")
}
