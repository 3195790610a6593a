//! What merging starts from: the first tokens, and each piece spelled in them.

use std::collections::BTreeSet;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::alphabet::{Alphabet, refined};
use super::counts::Pieces;
use super::growth::Bounds;
use super::options::Preset;
use super::recipe::Recipe;
use super::words::{GAP, Words};
use super::{Learned, assemble};
use crate::definition::{Kind, Storage, byte_alphabet};
use crate::error::Result;
use crate::tokenizer::Tokenizer;

/// The tokens that merging starts from. The symbol of a token is its index plus one.
pub struct Start<'a> {
    pub tokens: Vec<Vec<u8>>,
    pub coverage: f64,
    pub first: FirstSymbols<'a>,
}

/// How a piece becomes symbols.
pub struct FirstSymbols<'a> {
    recipe: &'a Recipe,
    way: Way,
}

enum Way {
    /// The symbol of each byte.
    Bytes(Vec<u32>),
    Chars(HashMap<Form, u32>),
    /// As a base encodes it, with the symbol of each of its ids.
    Base(Arc<Tokenizer>, Vec<u32>),
}

impl FirstSymbols<'_> {
    pub fn words(&self, pieces: &Pieces) -> Result<Words> {
        let recipe = self.recipe;
        let mut finer = recipe.splits_by_script().then(|| refined(recipe, pieces, usize::MAX)).transpose()?;
        let finer = finer.as_mut().map(|counts| counts.pieces());
        let pieces = finer.as_ref().unwrap_or(pieces);
        let room_for_bytes = || Words::with_room(pieces.iter().map(|(piece, count)| (piece.len(), count)));
        match &self.way {
            Way::Bytes(symbols) => {
                let mut words = room_for_bytes()?;
                for (piece, count) in pieces.iter() {
                    words.push(piece.iter().map(|&byte| symbols[usize::from(byte)]), count);
                }
                Ok(words)
            }
            Way::Chars(symbols) => {
                let mut words = Words::with_room(pieces.texts().map(|(piece, count)| (piece.chars().count(), count)))?;
                for (piece, count) in pieces.texts() {
                    words.push(
                        forms(piece, recipe.affixes()).map(|form| symbols.get(&form).copied().unwrap_or(GAP)),
                        count,
                    );
                }
                Ok(words)
            }
            Way::Base(base, symbols) => {
                let mut words = room_for_bytes()?;
                base.encode_pieces(&mut pieces.iter(), &mut |piece, count, ids| {
                    // Byte fallback spells out a suffix too, and only then are there more ids than bytes.
                    words.push(ids.iter().take(piece.len()).map(|&id| symbols[id as usize]), count);
                })?;
                Ok(words)
            }
        }
    }
}

pub fn from_bytes(recipe: &Recipe) -> Start<'_> {
    let mut bytes: Vec<u8> = (0..=255).collect();
    // Hugging Face orders the bytes by their spelling, which decides ties.
    if recipe.options.preset == Some(Preset::ByteLevelBpe) {
        bytes.sort_by_key(|&byte| byte_alphabet::CHARS[usize::from(byte)]);
    }
    let mut symbols = vec![GAP; 256];
    bytes.iter().zip(1..).for_each(|(&byte, symbol)| symbols[usize::from(byte)] = symbol);
    let tokens = bytes.into_iter().map(|byte| vec![byte]).collect();
    Start { tokens, coverage: 1.0, first: FirstSymbols { recipe, way: Way::Bytes(symbols) } }
}

/// A character, and whether it has the prefix and the suffix.
type Form = (bool, bool, char);

type FirstTokens = Vec<(Form, Vec<u8>)>;

fn forms<'a>(piece: &'a str, (prefix, suffix): (&str, &str)) -> impl Iterator<Item = Form> + 'a {
    let prefixed = !prefix.is_empty();
    let suffixed = !suffix.is_empty();
    piece
        .char_indices()
        .map(move |(at, char)| (prefixed && at > 0, suffixed && at + char.len_utf8() == piece.len(), char))
}

/// The alphabet's characters, and then the marked forms of them that the corpus has.
fn first_tokens(recipe: &Recipe, pieces: &Pieces) -> Result<(FirstTokens, f64)> {
    let Alphabet { chars, coverage } = Alphabet::choose(recipe, pieces);
    let (prefix, suffix) = recipe.affixes();
    let mut seen = HashSet::<Form>::default();
    if !prefix.is_empty() || !suffix.is_empty() {
        // Where a piece is cut, its characters take other forms.
        let mut finer = recipe.splits_by_script().then(|| refined(recipe, pieces, usize::MAX)).transpose()?;
        let finer = finer.as_mut().map(|counts| counts.pieces());
        let pieces = finer.as_ref().unwrap_or(pieces);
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
    Ok((all.into_iter().map(spelled).filter(|(_, token)| taken.insert(token.clone())).collect(), coverage))
}

pub fn from_chars<'a>(recipe: &'a Recipe, pieces: &Pieces) -> Result<Start<'a>> {
    let (first, coverage) = first_tokens(recipe, pieces)?;
    if recipe.extended.is_none() {
        recipe.check_room(first.len())?;
    }
    let way = Way::Chars(first.iter().map(|(form, _)| *form).zip(1..).collect());
    let tokens = first.into_iter().map(|(_, token)| token).collect();
    Ok(Start { tokens, coverage, first: FirstSymbols { recipe, way } })
}

/// Every id of the base is a symbol, and so is each character that it lacks.
pub fn from_base<'a>(bounds: Bounds<'a>, base: &Arc<Tokenizer>, pieces: &Pieces) -> Result<Start<'a>> {
    let recipe = bounds.recipe;
    let vocab = &base.definition().vocab;
    let mut tokens: Vec<_> = (0..base.definition().vocab_size() as u32).map(|id| vocab.token(id).to_vec()).collect();
    let mut base = base.clone();
    let mut coverage = 1.0;
    if recipe.storage == Storage::Text {
        let first;
        (first, coverage) = first_tokens(recipe, pieces)?;
        let is_wanted = |token: &Vec<u8>| vocab.id(token).is_none() && bounds.refusal(token).is_none();
        tokens.extend(first.into_iter().map(|(_, token)| token).filter(is_wanted));
        recipe.check_extension(tokens.len())?;
        let start = Learned { alphabet: tokens.len(), tokens: tokens.clone(), ..Learned::default() };
        base = Arc::new(Tokenizer::new(assemble::extend(recipe, &base, &start)?.0, Some(0))?);
    }
    let merges = |id| base.kind_of(id) == Some("normal") && base.definition().vocab.kind(id) == Kind::Normal;
    let symbols = (0..tokens.len() as u32).map(|id| if merges(id) { id + 1 } else { GAP }).collect();
    Ok(Start { tokens, coverage, first: FirstSymbols { recipe, way: Way::Base(base, symbols) } })
}
