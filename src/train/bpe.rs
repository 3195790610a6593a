//! BPE and WordPiece: the pieces become their first symbols, and the [`Merger`] makes the rest.

use std::collections::BTreeSet;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::alphabet::{Alphabet, refined};
use super::counts::Pieces;
use super::merger::Merger;
use super::options::Preset;
use super::recipe::Recipe;
use super::words::{GAP, Words};
use super::{Learned, assemble};
use crate::definition::{Kind, Storage, byte_alphabet};
use crate::error::Result;
use crate::limits;
use crate::platform::monitor::Monitor;
use crate::tokenizer::Tokenizer;

/// The tokens that merging starts from, and the words in them. The symbol of a token is its index plus one.
struct Start {
    tokens: Vec<Vec<u8>>,
    words: Words,
    coverage: f64,
}

pub fn learn(recipe: &Recipe, pieces: &Pieces, monitor: &Monitor) -> Result<Learned> {
    let mut finer = recipe.splits_by_script().then(|| refined(recipe, pieces, usize::MAX)).transpose()?;
    let finer = finer.as_mut().map(|counts| counts.pieces());
    let pieces = finer.as_ref().unwrap_or(pieces);
    let base = recipe.extended.as_ref().filter(|base| base.definition().model.family() == "bpe");
    let Start { mut tokens, words, coverage } = match base {
        Some(base) => from_base(recipe, base, pieces)?,
        None if recipe.storage == Storage::Bytes => from_bytes(recipe, pieces)?,
        None => from_chars(recipe, pieces)?,
    };
    let size = if base.is_some() { recipe.options.vocab_size } else { recipe.room() };
    let (alphabet, (prefix, suffix)) = (tokens.len(), recipe.affixes());
    let wanted = size.saturating_sub(alphabet);

    let length = |token: &[u8]| {
        let token = token.strip_prefix(prefix.as_bytes()).unwrap_or(token);
        let token = token.strip_suffix(suffix.as_bytes()).unwrap_or(token);
        token.iter().filter(|&byte| recipe.storage == Storage::Bytes || byte & 0xC0 != 0x80).count()
    };
    let mut taken: HashSet<_> = tokens.iter().cloned().chain(recipe.reserved()).collect();
    let (mut merger, mut merges) =
        (Merger::new(words, alphabet, recipe.options.min_frequency.unwrap_or(1)), Vec::new());
    let mut bytes = 0;
    while merges.len() < wanted {
        monitor.report("merge", merges.len() as u64, Some(wanted as u64))?;
        let Some((pair, count)) = merger.best(wanted - merges.len()) else { break };
        let [left, right] = pair.map(|symbol| &tokens[symbol as usize - 1][..]);
        let token = [left, right.strip_prefix(prefix.as_bytes()).unwrap_or(right)].concat();
        // Text can spell a token that exists already, such as `##s` or `<unk>`.
        if recipe.options.max_token_length.is_some_and(|most| length(&token) > most) || !taken.insert(token.clone()) {
            merger.ban(pair);
            continue;
        }
        bytes += token.len();
        limits::MODEL_BYTES.check(bytes)?;
        merger.merge(pair);
        merges.push((pair.map(|symbol| symbol - 1), count));
        tokens.push(token);
    }
    monitor.report("merge", merges.len() as u64, Some(merges.len() as u64))?;
    Ok(Learned { tokens, alphabet, merges, coverage, scores: Vec::new() })
}

fn from_bytes(recipe: &Recipe, pieces: &Pieces) -> Result<Start> {
    let mut bytes: Vec<u8> = (0..=255).collect();
    // Hugging Face orders the bytes by their spelling, which decides ties.
    if recipe.options.preset == Some(Preset::ByteLevelBpe) {
        bytes.sort_by_key(|&byte| byte_alphabet::CHARS[usize::from(byte)]);
    }
    let mut symbols = [GAP; 256];
    bytes.iter().zip(1..).for_each(|(&byte, symbol)| symbols[usize::from(byte)] = symbol);
    let long = pieces.iter().filter(|(piece, _)| piece.len() > 1);
    let mut words = Words::with_room(long.clone().map(|(piece, count)| (piece.len(), count)))?;
    long.for_each(|(piece, count)| words.push(piece.iter().map(|&byte| symbols[usize::from(byte)]), count));
    Ok(Start { tokens: bytes.into_iter().map(|byte| vec![byte]).collect(), words, coverage: 1.0 })
}

/// A character, and whether it has the prefix and the suffix.
type Form = (bool, bool, char);

fn forms<'a>(piece: &'a str, (prefix, suffix): (&str, &str)) -> impl Iterator<Item = Form> + 'a {
    let (prefixed, suffixed) = (!prefix.is_empty(), !suffix.is_empty());
    piece
        .char_indices()
        .map(move |(at, char)| (prefixed && at > 0, suffixed && at + char.len_utf8() == piece.len(), char))
}

/// The alphabet's characters, and then the marked forms of them that the corpus has.
pub fn first_tokens(recipe: &Recipe, pieces: &Pieces) -> (Vec<(Form, Vec<u8>)>, f64) {
    let (Alphabet { chars, coverage }, (prefix, suffix)) = (Alphabet::choose(recipe, pieces), recipe.affixes());
    let mut seen = HashSet::<Form>::default();
    if !prefix.is_empty() || !suffix.is_empty() {
        pieces.texts().flat_map(|(piece, _)| forms(piece, (prefix, suffix))).for_each(|form| _ = seen.insert(form));
        // A byte-level model must be able to spell anything.
        for &char in chars.iter().filter(|_| recipe.is_byte_level()) {
            seen.extend(
                [1, 3]
                    .into_iter()
                    .flat_map(|len| forms(&char.to_string().repeat(len), (prefix, suffix)).collect::<Vec<_>>()),
            );
        }
    }
    let marked = seen.into_iter().filter(|form| chars.binary_search(&form.2).is_ok());
    let all: BTreeSet<_> = chars.iter().map(|&char| (false, false, char)).chain(marked).collect();
    let spelled = |form @ (prefixed, suffixed, char): Form| {
        (
            form,
            format!("{}{char}{}", if prefixed { prefix } else { "" }, if suffixed { suffix } else { "" }).into_bytes(),
        )
    };
    let mut taken = recipe.reserved();
    (all.into_iter().map(spelled).filter(|(_, token)| taken.insert(token.clone())).collect(), coverage)
}

fn from_chars(recipe: &Recipe, pieces: &Pieces) -> Result<Start> {
    let (first, coverage) = first_tokens(recipe, pieces);
    if recipe.extended.is_none() {
        recipe.check_room(first.len())?;
    }
    let symbols: HashMap<Form, u32> = first.iter().map(|(form, _)| *form).zip(1..).collect();
    let mut words = Words::with_room(pieces.texts().map(|(piece, count)| (piece.chars().count(), count)))?;
    for (piece, count) in pieces.texts() {
        words.push(forms(piece, recipe.affixes()).map(|form| symbols.get(&form).copied().unwrap_or(GAP)), count);
    }
    Ok(Start { tokens: first.into_iter().map(|(_, token)| token).collect(), words, coverage })
}

/// Every id of the base is a symbol, and so is each character that it lacks. The words are as it would encode them.
fn from_base(recipe: &Recipe, base: &Arc<Tokenizer>, pieces: &Pieces) -> Result<Start> {
    let (definition, vocab) = (base.definition(), &base.definition().vocab);
    let mut tokens: Vec<_> = (0..definition.vocab_size() as u32).map(|id| vocab.token(id).to_vec()).collect();
    let (mut base, mut coverage) = (base.clone(), 1.0);
    if recipe.storage == Storage::Text {
        let first;
        (first, coverage) = first_tokens(recipe, pieces);
        tokens.extend(first.into_iter().map(|(_, token)| token).filter(|token| vocab.id(token).is_none()));
        recipe.check_extension(tokens.len())?;
        let start = Learned { alphabet: tokens.len(), tokens: tokens.clone(), ..Learned::default() };
        base = Arc::new(Tokenizer::new(assemble::extend(recipe, &base, &start)?.0, Some(0))?);
    }
    let mut words = Words::with_room(pieces.iter().map(|(piece, count)| (piece.len(), count)))?;
    let symbols: Vec<_> = (0..tokens.len() as u32)
        .map(|id| {
            if base.kind_of(id) == Some("normal") && base.definition().vocab.kind(id) == Kind::Normal {
                id + 1
            } else {
                GAP
            }
        })
        .collect();
    base.encode_pieces(&mut pieces.iter(), &mut |piece, count, ids| {
        // Byte fallback spells out a suffix too, and only then are there more ids than bytes.
        words.push(ids.iter().take(piece.len()).map(|&id| symbols[id as usize]), count);
    })?;
    Ok(Start { tokens, words, coverage })
}
