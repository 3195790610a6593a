//! A SentencePiece model in Hugging Face's parts, where those can give the very same ids.

use super::maps;
use crate::definition::{
    Bpe, Decoder, Definition, Kind, Merge, Metaspace, Model, Normalizer, Pattern, PrependScheme, Splitter, Storage,
    Vocab,
};
use crate::error::Result;
use crate::formats::cannot_save;

/// SentencePiece keeps its sums under 2^17, so 32 bits hold multiples of this exactly. Training rounds to it.
pub const SCORE_STEP: f64 = 1.0 / 128.0;
/// A score under the sum of those of a token's characters.
pub const NEVER_CHOSEN: f64 = -2000.0;
const LOWEST_SCORE: f64 = -50.0;

/// `merges` are the ones that a BPE model can make, the first with the highest score. Unigram has none.
pub fn in_common_parts(definition: &Definition, merges: Option<Vec<Merge>>) -> Result<Definition> {
    let (vocab, mut pipeline) = (&*definition.vocab, definition.pipeline.clone());
    let (Model::SentencePiece { byte_fallback, .. }, [Normalizer::SentencePiece(options)]) =
        (&*definition.model, &definition.pipeline.normalizers[..])
    else {
        return cannot_save("it mixes SentencePiece's parts with others");
    };
    let spaces_out = *options.precompiled_charsmap.0 == *maps::WHITESPACE;
    if !(options.precompiled_charsmap.0.is_empty() || spaces_out)
        || options.treat_whitespace_as_suffix
        || !options.escape_whitespaces
    {
        return cannot_save(
            "its normalizer has a character map or a rule for spaces that only SentencePiece applies so",
        );
    }
    let has_id = |char: char| vocab.id(char.to_string().as_bytes()).is_some_and(|id| vocab.kind(id) == Kind::Normal);
    let odd = vocab.iter().find(|&(_, token, kind)| match kind {
        Kind::Normal => !String::from_utf8_lossy(token).chars().all(has_id),
        _ => matches!(kind, Kind::UserDefined | Kind::Unused),
    });
    if let Some((id, ..)) = odd {
        return cannot_save(format!("piece {id} is user-defined, unused, or has a character that is no piece"));
    }

    let replace = |pattern, content: &str| Normalizer::Replace { pattern, content: content.into() };
    let (squeeze, prefix) = (options.remove_extra_whitespaces, options.add_dummy_prefix);
    let normalizers = [
        spaces_out.then(|| replace(Pattern::Regex(maps::SPACED.into()), " ")),
        squeeze.then(|| replace(Pattern::Regex(r"\A +|(?<= ) +".into()), "")),
        prefix.then(|| Normalizer::Prepend { prepend: "▁".into() }),
        Some(replace(Pattern::String(" ".into()), "▁")),
        squeeze.then(|| replace(Pattern::Regex(r"(?<!▁)▁++\z".into()), "")),
    ];
    pipeline.normalizers = normalizers.into_iter().flatten().collect();
    pipeline.decoders = Some(Decoder::unmarking(squeeze || prefix));
    let unk = vocab.iter().find(|(.., kind)| *kind == Kind::Unknown).map(|(id, ..)| id);
    let common = Vocab::from_entries(Storage::Text, vocab.iter().map(|(id, token, _)| (id, token, Kind::Normal)))?;
    let Some(merges) = merges else {
        pipeline.splitters =
            vec![Splitter::Metaspace(Metaspace { prepend_scheme: PrependScheme::Never, ..Metaspace::default() })];
        let scores = exact_scores(vocab, has_id)?;
        return Definition::new(
            common.with_scores(scores)?,
            Model::Unigram { unk, byte_fallback: *byte_fallback, whole_unk: false },
            pipeline,
        );
    };
    let merges = Some(untied(vocab, merges)?.into());
    let bpe = Bpe { merges, unk, fuse_unk: true, byte_fallback: *byte_fallback, ..Bpe::default() };
    Definition::new(common, Model::Bpe(bpe), pipeline)
}

fn untied(vocab: &Vocab, mut merges: Vec<Merge>) -> Result<Vec<Merge>> {
    // Among equal scores SentencePiece takes the leftmost pair. A list can only do the same for runs of one
    // character that grow by one at a time, by putting the longest first.
    let score = |merge: &Merge| vocab.scores()[merge.merged as usize];
    for tied in merges.chunk_by_mut(|a, b| score(a) == score(b)).filter(|tied| tied.len() > 1) {
        let unit = vocab.token(tied[0].right);
        if !tied.iter().all(|merge| {
            merge.right == tied[0].right && vocab.token(merge.left).chunks(unit.len()).all(|part| part == unit)
        }) {
            return cannot_save(format!(
                "pieces {} and {} have equal scores, which a list of merges cannot say",
                tied[0].merged, tied[1].merged
            ));
        }
        tied.sort_by_key(|merge| std::cmp::Reverse(vocab.token(merge.merged).len()));
    }
    Ok(merges)
}

/// SentencePiece sums in 32 bits along the text, and Hugging Face in 64 within each word. They choose alike if no
/// sum is ever rounded, no token spans two words, and text that spells `<unk>` or `<0x41>` is read as text.
fn exact_scores(vocab: &Vocab, has_id: impl Fn(char) -> bool) -> Result<Vec<f64>> {
    let mut scores = vocab.scores().to_vec();
    for (id, token, kind) in vocab.iter() {
        let (text, score) = (String::from_utf8_lossy(token), &mut scores[id as usize]);
        let alike = match kind {
            Kind::Normal => {
                *score % SCORE_STEP == 0.0 && (LOWEST_SCORE..=0.0).contains(score) && text.rfind('▁').unwrap_or(0) == 0
            }
            Kind::Unknown | Kind::Byte => {
                *score = NEVER_CHOSEN;
                text.len() as f64 * LOWEST_SCORE > NEVER_CHOSEN && text.chars().chain(['▁']).all(&has_id)
            }
            _ => true,
        };
        if !alike {
            return cannot_save(format!(
                "with piece {id}, Hugging Face's Unigram could choose other tokens than SentencePiece's"
            ));
        }
    }
    Ok(scores)
}
