//! The classes that are made from a SentencePiece model.

use super::classes::{Class, Extras, Text};
use super::{Config, tokens};
use crate::definition::{
    AddedToken, Algorithm, Behavior, Bpe, Decoder, Definition, Kind, Merge, Metaspace, Model, Normalizer, Pattern,
    Pipeline, PrependScheme, Splitter, Storage, Unlisted, Vocab, patterns,
};
use crate::error::{Error, Result, invalid_model};
use crate::formats::{File, sentencepiece, vocab_json};

/// Keeps a piece from being chosen where there is any other way.
const PENALTY: f64 = 100.0;

/// The model in Hugging Face's parts, as transformers converts it. `leading` replaces its first pieces.
pub fn converted(
    bytes: &[u8],
    (leading, replaces): (&str, usize),
    text: Text,
    class: &Class,
    config: &Config,
) -> Result<Definition> {
    let own = sentencepiece::read(bytes)?;
    let (Model::SentencePiece { algorithm, .. }, [Normalizer::SentencePiece(normalizer)]) =
        (&*own.model, &own.pipeline.normalizers[..])
    else {
        return Err(Error::Internal("a .model has other parts than SentencePiece's".into()));
    };
    // Those that have no role are the class's usual special tokens, which a config's list replaces.
    let kind = if config.extra_tokens().is_none() { Kind::Control } else { Kind::Normal };
    let mut pieces: Vec<_> = leading.split_whitespace().map(|token| (token.to_owned(), 0.0, kind)).collect();
    pieces.extend(own.vocab.iter().skip(replaces).map(|(id, token, kind)| {
        let token = String::from_utf8_lossy(token);
        let score = own.vocab.scores()[id as usize];
        let is_number_and_comma = token.strip_suffix(',').is_some_and(|rest| rest.ends_with(char::is_numeric));
        let penalty = if matches!(text, Text::Albert { .. }) && is_number_and_comma { PENALTY } else { 0.0 };
        (token.into(), score - penalty, kind)
    }));
    pieces.extend(tokens::after_pieces(class, config)?.into_iter().map(|token| (token, 0.0, Kind::Control)));
    let byte_fallback = matches!(text, Text::Llama | Text::Gemma);
    if text == Text::Llama {
        // A config may give the first three pieces other names.
        for (token, _) in config.numbered_tokens().into_iter().filter(|(token, _)| token.id < 3) {
            pieces.get_mut(token.id as usize).into_iter().for_each(|piece| piece.0.clone_from(&token.content));
        }
    }
    let entries = (0..).zip(&pieces).map(|(id, piece)| (id, &piece.0, Kind::Normal));
    let vocab = Vocab::from_entries(Storage::Text, entries)?;
    let scores: Vec<_> = pieces.iter().map(|piece| piece.1).collect();
    let unk = pieces.iter().position(|piece| piece.2 == Kind::Unknown || (replaces > 0 && piece.0 == "<unk>"));
    let unk = unk.map(|id| id as u32);

    // Among Unigram's pieces a user-defined one wins by its score, but merging has to be kept away from it.
    let is_added = |kind| match kind {
        Kind::Control => !matches!(text, Text::Albert { .. }),
        _ => kind == Kind::UserDefined && *algorithm == Algorithm::Bpe,
    };
    let added = (0..).zip(&pieces).filter(|(id, piece)| is_added(piece.2) && vocab.id(piece.0.as_bytes()) == Some(*id));
    let added =
        added.map(|(id, piece)| AddedToken { special: piece.2 == Kind::Control, ..AddedToken::special(&piece.0, id) });
    let mut pipeline = Pipeline { added_tokens: added.collect(), ..Pipeline::default() };
    if byte_fallback {
        mark_spaces(&mut pipeline, text, config);
    } else {
        let map = Normalizer::Precompiled { precompiled_charsmap: normalizer.precompiled_charsmap.clone() };
        split_words(&mut pipeline, map, text, config);
    }
    match algorithm {
        Algorithm::Unigram => Definition::new(
            vocab.with_scores(scores)?,
            Model::Unigram { unk, byte_fallback, whole_unk: false },
            pipeline,
        ),
        Algorithm::Bpe => {
            let merges = Some(merges_by_score(&vocab, &scores).into());
            let bpe = Bpe { merges, unk, fuse_unk: true, byte_fallback, ..Bpe::default() };
            Definition::new(vocab, Model::Bpe(bpe), pipeline)
        }
        _ => Err(Error::UnsupportedModel(format!("{} takes only BPE and Unigram models", class.name()))),
    }
}

/// Every way to make a token of two others: the highest score first, and among equals the longest left part, which
/// is how SentencePiece's leftmost choice comes out.
fn merges_by_score(vocab: &Vocab, scores: &[f64]) -> Vec<Merge> {
    let mut merges = Vec::new();
    for (merged, token, _) in vocab.iter() {
        let starts: Vec<_> = (1..token.len()).filter(|&at| token[at] & 0xC0 != 0x80).collect();
        for (before, &at) in starts.iter().enumerate() {
            if let Some((left, right)) = vocab.id(&token[..at]).and_then(|left| Some((left, vocab.id(&token[at..])?))) {
                merges.push((Merge { left, right, merged }, [before, starts.len() - before]));
            }
        }
    }
    let score = |merge: &Merge| scores[merge.merged as usize];
    merges.sort_by(|a, b| score(&b.0).total_cmp(&score(&a.0)).then(b.1.cmp(&a.1)));
    merges.into_iter().map(|(merge, _)| merge).collect()
}

fn replace(old: &str, new: &str) -> Normalizer {
    Normalizer::Replace { pattern: Pattern::String(old.into()), content: new.into() }
}

/// Where a text gets its `▁`. Without `legacy`, the text after an added token gets none.
fn prefix_scheme(config: &Config) -> PrependScheme {
    match (config.flag("add_prefix_space"), config.flag("legacy")) {
        (Some(false), _) => PrependScheme::Never,
        (_, Some(false)) => PrependScheme::First,
        _ => PrependScheme::Always,
    }
}

/// Llama's and Gemma's stages, which keep all whitespace and split nothing.
pub fn mark_spaces(pipeline: &mut Pipeline, text: Text, config: &Config) {
    let prepend_scheme = if text == Text::Gemma { PrependScheme::Never } else { prefix_scheme(config) };
    (pipeline.normalizers, pipeline.splitters) = match prepend_scheme {
        PrependScheme::Always => (vec![Normalizer::Prepend { prepend: "▁".into() }, replace(" ", "▁")], Vec::new()),
        _ if text == Text::Llama && config.flag("legacy") == Some(false) => {
            (Vec::new(), vec![Splitter::Metaspace(Metaspace { prepend_scheme, split: false, ..Metaspace::default() })])
        }
        _ => (vec![replace(" ", "▁")], Vec::new()),
    };
    pipeline.decoders = Some(Decoder::unmarking(prepend_scheme != PrependScheme::Never));
}

/// The stages of the classes that give their model words.
fn split_words(pipeline: &mut Pipeline, map: Normalizer, text: Text, config: &Config) {
    let lowercase = |usual| config.flag("do_lower_case").unwrap_or(usual).then_some(Normalizer::Lowercase);
    let prepend_scheme = if text == Text::T5 { prefix_scheme(config) } else { PrependScheme::Always };
    let Pipeline { normalizers, splitters, .. } = pipeline;
    if let Text::Albert { lowercase: usual } = text {
        normalizers.extend([replace("``", "\""), replace("''", "\"")]);
        if config.flag("keep_accents") != Some(true) {
            normalizers.extend([Normalizer::Nfkd, Normalizer::StripAccents]);
        }
        normalizers.extend(lowercase(usual).into_iter().chain([map]));
        splitters.push(Splitter::WhitespaceSplit);
    } else {
        normalizers.extend(lowercase(false).filter(|_| text == Text::Deberta));
        let squeeze = Normalizer::Replace { pattern: Pattern::Regex(patterns::SPACE_RUNS.into()), content: " ".into() };
        normalizers.extend([map, Normalizer::Strip { strip_left: false, strip_right: true }, squeeze]);
        if text == Text::Deberta && config.flag("split_by_punct") == Some(true) {
            splitters.push(Splitter::Punctuation { behavior: Behavior::Isolated });
        }
    }
    let metaspace = Metaspace { prepend_scheme, ..Metaspace::default() };
    splitters.push(Splitter::Metaspace(metaspace));
    pipeline.decoders = Some(vec![Decoder::Metaspace(metaspace)]);
}

/// SigLIP's stages in front of the model's own.
pub fn canonical(bytes: &[u8], config: &Config) -> Result<Definition> {
    let mut definition = sentencepiece::read(bytes)?;
    let replace_all =
        |regex: &str, new: &str| Normalizer::Replace { pattern: Pattern::Regex(regex.into()), content: new.into() };
    let mut normalizers = vec![replace("▁", " ")];
    normalizers.extend((config.flag("do_lower_case") != Some(false)).then_some(Normalizer::Lowercase));
    normalizers.push(replace_all(patterns::ASCII_PUNCTUATION, ""));
    normalizers.push(replace_all(patterns::PYTHON_WHITESPACE, " "));
    for mut own in definition.pipeline.normalizers {
        // The class does both itself, whatever the file says.
        if let Normalizer::SentencePiece(options) = &mut own {
            options.add_dummy_prefix = true;
            options.remove_extra_whitespaces = true;
        }
        normalizers.push(own);
    }
    // Only the tokens of its roles are found in a text.
    definition.pipeline = Pipeline { normalizers, decoders: definition.pipeline.decoders, ..Pipeline::default() };
    Ok(definition)
}

/// `files` are the model and the vocab.json.
pub fn renumbered(
    files: &[File],
    unk: &str,
    tag: Option<[&str; 2]>,
    class: &Class,
    config: &Config,
) -> Result<Definition> {
    let own = files[0].read(sentencepiece::read)?;
    let listed = files[1].read_text(vocab_json::vocab)?;
    let Model::SentencePiece { algorithm, byte_fallback } = *own.model else {
        return Err(Error::Internal("a .model has another model than SentencePiece's".into()));
    };
    let unk = listed.id(unk.as_bytes()).ok_or_else(|| invalid_model!("it lacks {unk:?}").in_file(&files[1].name))?;
    let takes_part = |kind| matches!(kind, Kind::Normal | Kind::UserDefined | Kind::Byte);
    let codes = if class.extras == Extras::Underscored { tokens::after_pieces(class, config)? } else { Vec::new() };
    let mut entries = Vec::new();
    let mut scores = vec![0.0; listed.len()];
    for (id, token, _) in listed.iter() {
        let piece = own.vocab.id(token).filter(|&piece| takes_part(own.vocab.kind(piece)));
        scores[id as usize] = piece.map_or(0.0, |piece| own.vocab.scores()[piece as usize]);
        let kind = piece.map_or(Kind::Unused, |piece| own.vocab.kind(piece));
        entries.push((id, token, if id == unk { Kind::Unknown } else { kind }));
    }
    entries.extend((listed.iter().count() as u32..).zip(&codes).map(|(id, code)| (id, code.as_bytes(), Kind::Control)));
    let vocab = Vocab::from_entries(Storage::Text, entries).map_err(|error| error.in_file(&files[1].name))?;
    scores.resize(vocab.len(), 0.0);
    let is_unlisted = |token, kind| kind == Kind::Unused || (takes_part(kind) && listed.id(token).is_none());
    let unlisted = own.vocab.iter().filter(|&(_, token, kind)| is_unlisted(token, kind)).map(|(id, token, kind)| {
        Unlisted(String::from_utf8_lossy(token).into(), (own.vocab.scores()[id as usize] as f32).to_bits(), kind as u32)
    });
    let model = Model::Renumbered { algorithm, byte_fallback, unlisted: unlisted.collect() };
    let Pipeline { normalizers, mut decoders, .. } = own.pipeline;
    for decoder in decoders.iter_mut().flatten() {
        if let Decoder::SentencePiece { unk_surface, .. } = decoder {
            *unk_surface = vocab.spelled(unk).unwrap_or_default().into();
        }
    }
    let leading_tag = tag.map(|ends| ends.map(String::from));
    let pipeline = Pipeline { normalizers, decoders, leading_tag, ..Pipeline::default() };
    Definition::new(vocab.with_scores(scores)?, model, pipeline)
}
