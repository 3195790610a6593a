//! Saving. Whatever is written is read back and compared with the tokenizer itself, so that a format which cannot
//! express it is refused, with the difference as the reason, and no writer needs its own list of such cases.

use std::sync::Arc;

use super::Tokenizer;
use crate::definition::dialect::Dialect;
use crate::definition::{
    AddedToken, Algorithm, Bpe, Definition, Kind, Model, Normalizer, Pattern, Splitter, Storage, patterns,
};
use crate::error::{Error, Result};
use crate::formats::{self, File, Format};

impl Tokenizer {
    /// The files of this tokenizer. With no format: a tokenizer.json if that can express it, or else our own.
    pub fn save(&self, format: Option<Format>, with_config: bool) -> Result<Vec<File<'static>>> {
        let chosen = format.unwrap_or(Format::HuggingFace);
        let files = match chosen {
            Format::Lexmill => formats::write(&self.prepared_definition(), chosen, with_config),
            _ => self.write_and_compare(chosen, with_config),
        };
        match files {
            Err(Error::CannotSave(_)) if format.is_none() => self.save(Some(Format::Lexmill), with_config),
            Err(Error::CannotSave(reason)) => Err(Error::CannotSave(format!(
                "the {} format cannot express this tokenizer: {reason}. {}The lexmill format holds any",
                chosen.name(),
                match chosen {
                    Format::UnigramTsv => "It holds one that is trained with model: 'unigram' and split: 'words'. ",
                    _ => "",
                }
            ))),
            files => files,
        }
    }

    fn write_and_compare(&self, format: Format, with_config: bool) -> Result<Vec<File<'static>>> {
        let own = self.definition();
        let merges = || self.model.merges().ok_or_else(|| Error::CannotSave("its merges cannot be listed".into()));
        let listed = match &*own.model {
            _ if matches!(format, Format::Tiktoken | Format::SentencePiece) => None,
            Model::Bpe(bpe) if bpe.merges.is_none() => Some(Definition {
                model: Arc::new(Model::Bpe(Bpe { merges: Some(merges()?.into()), ..bpe.clone() })),
                ..own.clone()
            }),
            Model::SentencePiece { algorithm: Algorithm::Bpe, .. } => {
                Some(formats::sentencepiece::in_common_parts(own, Some(merges()?))?)
            }
            Model::SentencePiece { algorithm: Algorithm::Unigram, .. } if format == Format::HuggingFace => {
                Some(formats::sentencepiece::in_common_parts(own, None)?)
            }
            _ => None,
        };
        let listed = listed.map(|definition| Self::new(definition, Some(0))).transpose()?;
        let source = listed.as_ref().unwrap_or(self);
        let files = formats::write(source.definition(), format, with_config)?;

        let mut options = formats::Options { format: Some(format), is_folder: with_config, ..Default::default() };
        if format == Format::Tiktoken {
            // These two are no part of a rank file: whoever loads one gives them.
            let special = own.pipeline.added_tokens.iter().filter(|token| token.special);
            options.pattern = Some(
                patterns::for_tiktoken(&own.pipeline.splitters)
                    .ok_or_else(|| Error::CannotSave("it does not split text by one regex of tiktoken's".into()))?,
            );
            options.special_tokens = source
                .template
                .frame()
                .before
                .is_empty()
                .then(|| special.map(|token| (token.content.clone(), token.id)).collect());
        }
        let read_back = super::read(files.clone(), &options).and_then(|loaded| Self::new(loaded.definition, Some(0)));
        let read_back = read_back.map_err(|error| Error::CannotSave(format!("it would not load ({error})")))?;
        source.difference_from(&read_back).map_or(Ok(files), |what| Err(Error::CannotSave(what)))
    }

    /// Whether the two are sure to answer every call alike. False may also mean that they say the same in other words.
    pub fn is_like(&self, other: &Self) -> bool {
        let ours = &self.definition().pipeline;
        let theirs = &other.definition().pipeline;
        self.difference_from(other).is_none()
            && self.template.pair == other.template.pair
            && ours.rules == theirs.rules
            && ours.decoders == theirs.decoders
            && ours.roles == theirs.roles
            && ours.settings == theirs.settings
    }

    /// Something that could make the two give other ids.
    fn difference_from(&self, other: &Self) -> Option<String> {
        let both = [self, other].map(Self::definition);
        let [ours, theirs] = both;
        let differs = |what: &str| Some(format!("it has no way to say {what}"));
        let [own_kind, other_kind] = both.map(|definition| std::mem::discriminant(&*definition.model));
        if own_kind != other_kind {
            return differs("what kind of model this is");
        }
        if let Some(id) = (0..ours.vocab_size().max(theirs.vocab_size()) as u32).find(|&id| {
            let [ours, theirs] = [self, other].map(|tokenizer| tokenizer.decoder.tokens.spelled(id));
            ours != theirs
        }) {
            return differs(&format!("that the id {id} is {:?}", ours.spelled(id).unwrap_or("unused".into())));
        }
        let [own_added, other_added] = both.map(|definition| added_tokens(definition, theirs));
        let stray = own_added.iter().zip(&other_added).find(|(a, b)| a != b).map(|(token, _)| token);
        if let Some(token) = stray.or(own_added.get(other_added.len())).or(other_added.get(own_added.len())) {
            return differs(&format!("whether and how {:?} is an added token", token.content));
        }
        if normalizers(ours) != normalizers(theirs) {
            return differs("how it normalizes text");
        } else if (ours.pipeline.token_search, &ours.pipeline.leading_tag)
            != (theirs.pipeline.token_search, &theirs.pipeline.leading_tag)
        {
            return differs("how it finds added tokens");
        } else if splitters(ours) != splitters(theirs) {
            return differs("how it splits text");
        } else if self.template.frame() != other.template.frame() {
            return differs("which tokens go around a text");
        }
        let same_model = match (&*ours.model, &*theirs.model) {
            (Model::Bpe(a), Model::Bpe(b)) => {
                let (merges, needs_whole) = (self.model.merges(), self.model.has_unreachable_tokens());
                let has_byte = |byte: u8| ours.vocab.id(&[byte]).is_some();
                let drops_none = (ours.vocab.storage() == Storage::Bytes
                    && (0..0xF5).filter(|byte| !matches!(byte, 0xC0 | 0xC1)).all(has_byte))
                    || (a.byte_fallback && ours.vocab.id(b"<0xF4>").is_some());
                let options = |bpe: &Bpe| Bpe {
                    absent_unk: bpe.absent_unk.clone().filter(|_| !drops_none),
                    keeps_gaps: bpe.keeps_gaps && !drops_none,
                    merges: None,
                    whole_pieces: bpe.whole_pieces && needs_whole,
                    fuse_unk: bpe.fuse_unk && bpe.unk.is_some(),
                    ..bpe.clone()
                };
                options(a) == options(b)
                    && (a.merges == b.merges || (merges.is_some() && merges == other.model.merges()))
            }
            (a, b) => a == b && ours.vocab.scores().iter().zip(theirs.vocab.scores()).all(|(a, b)| a == b),
        };
        if same_model { None } else { differs("its model's merges, scores or options") }
    }
}

/// In one order, and without the flag that makes no difference when nothing normalizes.
fn added_tokens(definition: &Definition, read_back: &Definition) -> Vec<AddedToken> {
    let normalizes = !definition.pipeline.normalizers.is_empty();
    let mut tokens: Vec<_> = definition
        .listed_tokens()
        .map(|t| AddedToken { normalized: t.normalized && normalizes, ..t.clone() })
        .collect();
    // SentencePiece's unknown piece is never found in text, whatever a config calls it.
    tokens.retain(|token| definition.vocab.kind(token.id) != Kind::Unknown);
    // In a `.model`, a token that was added is a user-defined piece.
    tokens.retain(|token| !token.is_like_piece() || read_back.vocab.kind(token.id) != Kind::UserDefined);
    tokens.sort_by_key(|token| token.id);
    tokens
}

fn in_one_dialect(pattern: &mut Pattern) {
    if let (Pattern::TiktokenRegex(_), Ok(translation)) = (&pattern, pattern.translate(Dialect::Oniguruma)) {
        *pattern = Pattern::Regex(translation.regex);
    }
}

fn normalizers(definition: &Definition) -> Vec<Normalizer> {
    let mut normalizers = definition.pipeline.normalizers.clone();
    for normalizer in &mut normalizers {
        match normalizer {
            Normalizer::Replace { pattern, .. } => in_one_dialect(pattern),
            Normalizer::Bert { strip_accents, lowercase, .. } => *strip_accents = strip_accents.or(Some(*lowercase)),
            _ => {}
        }
    }
    normalizers
}

/// With each known pattern in one spelling, also where the byte-level splitter holds it.
fn splitters(definition: &Definition) -> Vec<Splitter> {
    let mut splitters = Vec::new();
    for mut splitter in definition.pipeline.splitters.iter().cloned() {
        match &mut splitter {
            Splitter::ByteLevel(options) => {
                let regex = std::mem::take(&mut options.use_regex).then(|| patterns::tiktoken_splitter("gpt2"));
                options.trim_offsets = false;
                // The prefix comes before the regex, so only without one is this the same as a split in front.
                let at = splitters.len() + usize::from(options.add_prefix_space);
                splitters.push(splitter);
                splitters.splice(at..at, regex.as_ref().and_then(patterns::in_oniguruma));
                continue;
            }
            split @ Splitter::Split { .. } => match (patterns::in_oniguruma(split), split) {
                (Some(usual), split) => *split = usual,
                (None, Splitter::Split { pattern, .. }) => in_one_dialect(pattern),
                _ => {}
            },
            _ => {}
        }
        splitters.push(splitter);
    }
    splitters
}
