//! The stages around a model that is trained with no base: what the options make of them.

use std::sync::Arc;

use super::options::{Method, Normalize, Options, Preset, Split, given, refuse};
use crate::definition::patterns::Known;
use crate::definition::{
    Algorithm, Behavior, Bpe, ByteLevel, CharsMap, Decoder, Definition, Metaspace, Model, Normalizer, Pattern,
    Pipeline, PrependScheme, Processor, SentencePieceNormalizer, Splitter, Storage, patterns,
};
use crate::error::{Error, Result};
use crate::formats::sentencepiece::maps;
use crate::formats::youtokentome;
use crate::stages::split::{self, Splitters};
use crate::text::rewrite::{Edges, FirstChar, Source};

/// Everything but the tokens.
pub struct Shape {
    pub model: Model,
    pub pipeline: Pipeline,
    /// The splitters for counting, where they are not the pipeline's own.
    pub counting: Option<Vec<Splitter>>,
    pub byte_level: bool,
}

pub fn shape(options: &Options, method: Method) -> Result<Shape> {
    let byte_fallback = options.byte_fallback == Some(true);
    let plain = |model, pipeline| Ok(Shape { model, pipeline, counting: None, byte_level: false });
    let not_bpe = given([("model", method != Method::Bpe)]);
    let has_preset = options.preset == Some(Preset::Sentencepiece);
    let longest_match =
        matches!(method, Method::WordPiece | Method::Mixed) || (method == Method::WordLevel && !has_preset);
    refuse(given([("byteFallback", byte_fallback && longest_match)]), "this model, which has an unknown token only")?;
    refuse(given([("suffix", options.suffix.is_some() && method != Method::Bpe)]), "any model but bpe")?;
    let takes_prefix = matches!(method, Method::Bpe | Method::WordPiece);
    refuse(given([("prefix", options.prefix.is_some() && !takes_prefix)]), "any model but bpe and wordpiece")?;
    refuse(given([("split", options.split.is_some() && options.pattern.is_some())]), "a `pattern`")?;

    if options.symbols.is_some() {
        let others = options.about_characters().into_iter().filter(|&name| name != "symbols").collect();
        refuse([options.shaping(), others, not_bpe].concat(), "sequences of integers")?;
        return plain(Model::Bpe(Bpe::default()), Pipeline { decoders: Some(Vec::new()), ..Pipeline::default() });
    } else if options.preset == Some(Preset::Youtokentome) {
        let fallback = given([("byteFallback", byte_fallback)]);
        refuse([options.shaping(), not_bpe, fallback].concat(), "YouTokenToMe's format")?;
        return plain(Model::Bpe(Bpe { fuse_unk: true, ..Bpe::default() }), youtokentome::pipeline());
    } else if has_preset || method == Method::Char || (method == Method::Unigram && options.shaping().is_empty()) {
        let map = character_map(options)?;
        let others = options.shaping().into_iter().filter(|name| !matches!(*name, "normalize" | "lowercase"));
        refuse(others.chain(given([("model", longest_match)])).collect(), "SentencePiece's format")?;
        let algorithm = match method {
            Method::Bpe => Algorithm::Bpe,
            Method::WordLevel => Algorithm::Word,
            Method::Char => Algorithm::Char,
            _ => Algorithm::Unigram,
        };
        let squeezes = options.preset.is_some() && !options.whitespace_pieces;
        return plain(Model::SentencePiece { algorithm, byte_fallback }, sentencepiece(map, squeezes));
    }

    let prefix = options.prefix.clone().unwrap_or(if method == Method::WordPiece { "##" } else { "" }.into());
    let suffix = options.suffix.clone().unwrap_or_default();
    let model = match method {
        Method::Bpe => {
            Model::Bpe(Bpe { prefix: prefix.clone(), suffix: suffix.clone(), byte_fallback, ..Bpe::default() })
        }
        Method::Unigram => Model::Unigram { unk: None, byte_fallback, whole_unk: false },
        Method::WordPiece => Model::WordPiece { unk: None, prefix: prefix.clone(), max_word_chars: 100, restart: None },
        Method::Mixed => Model::WordPiece { unk: None, prefix: String::new(), max_word_chars: 10_000, restart: None },
        Method::WordLevel | Method::Char => Model::WordLevel { unk: None },
    };
    let mut shape = plain(model, Pipeline { normalizers: normalizers(options), ..Pipeline::default() })?;
    let by_default = method == Method::Bpe && options.about_characters().is_empty() && options.unk_token.is_none();
    if options.byte_level.unwrap_or(by_default) {
        refuse(options.about_characters(), "a byte-level model")?;
        refuse(given([("byteLevel", longest_match)]), "this model")?;
        over_bytes(options, &mut shape)?;
    } else {
        let marks_words = prefix.is_empty() && suffix.is_empty() && method != Method::WordLevel;
        refuse(
            given([("wordMarker", options.word_marker.is_some() && !marks_words)]),
            "a prefix, a suffix or whole words",
        )?;
        let marker = options.word_marker.or((marks_words && options.pattern.is_none()).then_some('▁'));
        split_characters(options, method, marker, &mut shape)?;
        let fallback = byte_fallback.then_some(Decoder::ByteFallback).into_iter();
        let unmark = |mark: String| Decoder::Replace { pattern: Pattern::String(mark), content: String::new() };
        let cleanup = options.preset == Some(Preset::BertWordpiece);
        shape.pipeline.decoders = match marker {
            Some(marker) => Some(marker_decoders(metaspace(options, marker), byte_fallback)),
            None if method == Method::WordLevel => None,
            None if !suffix.is_empty() => {
                let prefix = Some(prefix).filter(|prefix| !prefix.is_empty()).map(unmark);
                Some(fallback.chain(prefix).chain([Decoder::Bpe { suffix }]).collect())
            }
            None if !prefix.is_empty() => Some(fallback.chain([Decoder::WordPiece { prefix, cleanup }]).collect()),
            None => Some(fallback.chain([Decoder::Fuse]).collect()),
        };
    }
    Ok(shape)
}

/// SentencePiece's name for the rule, and the map. Without the preset no text is changed.
fn character_map(options: &Options) -> Result<(&'static str, &'static [u8])> {
    Ok(match (options.normalize, options.lowercase == Some(true)) {
        (None, false) if options.preset.is_some() => ("user_defined", maps::WHITESPACE),
        (None | Some(Normalize::None), false) => ("identity", &[]),
        (Some(Normalize::Nfkc), false) => ("nmt_nfkc", maps::NMT_NFKC),
        (None | Some(Normalize::Nfkc), true) => ("nmt_nfkc_cf", maps::NMT_NFKC_CF),
        _ => {
            let message =
                "`normalize` cannot go with SentencePiece's format unless it is 'nfkc', or 'none' with no `lowercase`";
            return Err(Error::InvalidArgument(message.into()));
        }
    })
}

/// `squeeze` drops repeated spaces, as SentencePiece does by default.
fn sentencepiece((name, map): (&str, &[u8]), squeeze: bool) -> Pipeline {
    let normalizer = SentencePieceNormalizer {
        name: name.into(),
        precompiled_charsmap: CharsMap(map.into()),
        add_dummy_prefix: true,
        remove_extra_whitespaces: squeeze,
        escape_whitespaces: true,
        ..SentencePieceNormalizer::default()
    };
    Pipeline {
        normalizers: vec![Normalizer::SentencePiece(normalizer)],
        decoders: Some(vec![Decoder::SentencePiece { unk_surface: " \u{2047} ".into(), denormalizer: None }]),
        ..Pipeline::default()
    }
}

fn normalizers(options: &Options) -> Vec<Normalizer> {
    let lowercase = options.lowercase == Some(true);
    let form = match options.normalize.unwrap_or(Normalize::None) {
        Normalize::None => None,
        Normalize::Nfc => Some(Normalizer::Nfc),
        Normalize::Nfd => Some(Normalizer::Nfd),
        Normalize::Nfkc => Some(Normalizer::Nfkc),
        Normalize::Nfkd => Some(Normalizer::Nfkd),
        Normalize::Bert => {
            return vec![Normalizer::Bert {
                clean_text: true,
                handle_chinese_chars: true,
                strip_accents: None,
                lowercase,
            }];
        }
    };
    form.into_iter().chain(lowercase.then_some(Normalizer::Lowercase)).collect()
}

/// Only a pattern's matches are counted, as other trainers do. Encoding must keep the text between them too, and
/// where it can, does so by one more alternative, which tiktoken's format can also express.
/// Where decoding puts spaces between the words, whitespace is not kept, as it would only be unknown tokens.
fn by_pattern(pattern: &str, after: Option<Splitter>, shape: &mut Shape) -> Result<()> {
    let has_spaces = match &shape.model {
        Model::Bpe(bpe) => bpe.prefix.is_empty() && bpe.suffix.is_empty(),
        Model::WordPiece { prefix, .. } => prefix.is_empty(),
        model => !matches!(model, Model::WordLevel { .. }),
    };
    let matches = patterns::tiktoken_splitter(pattern);
    let mut all = matches.clone();
    if patterns::recognise(std::slice::from_ref(&matches)).is_none() {
        Splitters::new(std::slice::from_ref(&matches), Storage::Text)?;
        all = patterns::tiktoken_splitter(&format!(r"{pattern}|[\s\S]"));
        if !keeps_all(&all)? {
            let pattern = Pattern::TiktokenRegex(pattern.into());
            all = Splitter::Split { pattern, behavior: Behavior::Isolated, invert: false };
        } else if !has_spaces {
            all = patterns::tiktoken_splitter(&format!(r"{pattern}|\S"));
        }
    }
    shape.counting = Some([matches].into_iter().chain(after.clone()).collect());
    shape.pipeline.splitters = [all].into_iter().chain(after).collect();
    Ok(())
}

/// False for a pattern that can match nothing, and so never gets to its last alternative.
fn keeps_all(splitter: &Splitter) -> Result<bool> {
    let text: String = (' '..='~').chain("\t\r\n\n  é 狐\u{301}🦊 it's 12".chars()).collect();
    let splitters = Splitters::new(std::slice::from_ref(splitter), Storage::Text)?;
    let mut scratch = split::SplitScratch::default();
    let first_char = FirstChar(0);
    let (_, pieces) =
        splitters.split(Source::new(text.as_str().into(), &first_char), Edges::default(), &mut scratch)?;
    Ok(pieces.iter().map(|[start, end]| (end - start) as usize).sum::<usize>() == text.len())
}

fn over_bytes(options: &Options, shape: &mut Shape) -> Result<()> {
    let to_bytes = Splitter::ByteLevel(ByteLevel::PLAIN);
    match (options.pattern.as_deref(), options.split) {
        (Some("gpt2"), _) => {
            shape.pipeline.splitters =
                vec![Splitter::ByteLevel(ByteLevel { add_prefix_space: false, ..ByteLevel::default() })];
        }
        (Some(pattern), _) => by_pattern(pattern, Some(to_bytes), shape)?,
        // No saved counts rely on the pattern of superwords, so they get the one that keeps every script's words whole.
        (_, None) if options.superwords => by_pattern("o200k", Some(to_bytes), shape)?,
        (_, None) => by_pattern("cl100k", Some(to_bytes), shape)?,
        (_, Some(Split::Whitespace)) => by_pattern(r" ?\S+|\s+(?!\S)|\s+", Some(to_bytes), shape)?,
        (_, Some(Split::Punctuation)) => by_pattern(r" ?[^\s\p{P}]+| ?\p{P}|\s+(?!\S)|\s+", Some(to_bytes), shape)?,
        (_, Some(Split::Words)) => refuse(vec!["split: 'words'"], "a byte-level model, which keeps all text")?,
        (_, Some(Split::None)) => shape.pipeline.splitters = vec![to_bytes],
    }
    if options.superwords {
        by_phrases(options, shape);
    }
    if options.preset == Some(Preset::ByteLevelBpe) {
        shape.pipeline.processors =
            vec![Processor::ByteLevel(ByteLevel { trim_offsets: false, ..ByteLevel::default() })];
    }
    shape.pipeline.decoders = Some(vec![Decoder::ByteLevel(ByteLevel::default())]);
    shape.byte_level = true;
    Ok(())
}

/// Leaves phrases for the model, and has the words within them counted. Numbers stay in the pattern's groups.
fn by_phrases(options: &Options, shape: &mut Shape) {
    let words = shape.counting.take().unwrap_or_else(|| shape.pipeline.splitters.clone());
    let of_pattern = patterns::recognise(&words).and_then(|(known, _)| known.digits());
    let digits = if options.split_digits { 1 } else { of_pattern.unwrap_or(3) };
    let phrases = Known::Phrases { digits }.regex(true).map(|regex| patterns::tiktoken_splitter(&regex));
    shape.counting = Some(phrases.iter().cloned().chain(words).collect());
    shape.pipeline.splitters = phrases.into_iter().chain([Splitter::ByteLevel(ByteLevel::PLAIN)]).collect();
}

/// A base with its splitting taken out, so that new tokens can span words. `None` if that drops its spaces, or its tokens
/// are marked as parts of words.
pub fn without_splitting(base: &Definition) -> Option<Definition> {
    let marks_parts = matches!(&*base.model, Model::Bpe(bpe) if !bpe.prefix.is_empty() || !bpe.suffix.is_empty());
    if marks_parts || !matches!(base.model.family(), "bpe" | "unigram") {
        return None;
    }
    let mut unsplit = base.clone();
    let Pipeline { splitters, decoders, settings, .. } = &mut unsplit.pipeline;
    // A class of transformers' would put its own splitter back.
    settings.origin.iter_mut().for_each(|origin| Arc::make_mut(origin).has_outgrown_class = true);
    for splitter in std::mem::take(splitters) {
        match splitter {
            Splitter::ByteLevel(options) => {
                splitters.push(Splitter::ByteLevel(ByteLevel { use_regex: false, ..options }))
            }
            Splitter::Metaspace(options) => {
                let whole = Metaspace { split: false, ..options };
                splitters.push(Splitter::Metaspace(whole));
                if matches!(decoders.as_deref(), Some([Decoder::Metaspace(_)])) {
                    *decoders = Some(marker_decoders(whole, false));
                }
            }
            Splitter::Bert
            | Splitter::Whitespace
            | Splitter::WhitespaceSplit
            | Splitter::CharDelimiterSplit { .. }
            | Splitter::Split { behavior: Behavior::Removed, invert: false, .. } => return None,
            _ => {}
        }
    }
    Some(unsplit)
}

/// After a pattern the marker only stands for spaces. Otherwise it starts each word, and the text.
fn metaspace(options: &Options, replacement: char) -> Metaspace {
    let patterned = options.pattern.is_some();
    let prepend_scheme = if patterned { PrependScheme::Never } else { PrependScheme::Always };
    Metaspace { replacement, prepend_scheme, split: !patterned && options.split != Some(Split::None) }
}

fn split_characters(options: &Options, method: Method, marker: Option<char>, shape: &mut Shape) -> Result<()> {
    let marking = marker.map(|marker| Splitter::Metaspace(metaspace(options, marker)));
    if let Some(pattern) = &options.pattern {
        return by_pattern(pattern, marking, shape);
    }
    let usual = if matches!(method, Method::Bpe | Method::Unigram) { Split::Whitespace } else { Split::Punctuation };
    shape.pipeline.splitters = match (marking, options.split.unwrap_or(usual)) {
        (Some(marking), Split::Punctuation) => vec![marking, Splitter::Punctuation { behavior: Behavior::Isolated }],
        (Some(marking), Split::Words) => vec![Splitter::WhitespaceSplit, marking],
        (Some(marking), _) => vec![marking],
        (None, Split::Whitespace | Split::Words) => vec![Splitter::WhitespaceSplit],
        (None, Split::Punctuation) => vec![Splitter::Bert],
        (None, Split::None) => Vec::new(),
    };
    Ok(())
}

fn marker_decoders(metaspace: Metaspace, byte_fallback: bool) -> Vec<Decoder> {
    // Metaspace's own decoder drops every marker of the first token, also those between its words.
    if metaspace.split && !byte_fallback {
        return vec![Decoder::Metaspace(metaspace)];
    }
    let unmark = Decoder::Replace { pattern: Pattern::String(metaspace.replacement.into()), content: " ".into() };
    let start = usize::from(metaspace.prepend_scheme != PrependScheme::Never);
    let last = [Decoder::Fuse, Decoder::Strip { content: ' ', start, stop: 0 }];
    [unmark].into_iter().chain(byte_fallback.then_some(Decoder::ByteFallback)).chain(last).collect()
}
