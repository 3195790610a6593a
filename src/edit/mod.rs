//! Editing a vocabulary. Ids stay unless it is renumbered, and text that could be encoded still can be: an edit that
//! would break that is repaired, or refused with the reason.

mod draft;
mod prune;
mod repair;

use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use serde::Deserialize;

use crate::definition::monster::LONGEST_TOKEN;
use crate::definition::{AddedToken, Bpe, Definition, Kind, Model, Roles, Storage, byte_alphabet};
use crate::error::{Error, Result};
use crate::formats::sentencepiece::NEVER_CHOSEN;
use crate::limits;
use crate::tokenizer::inspect;
use crate::tokenizer::{Encoder, Options, Tokenizer};
use draft::{Draft, Token};

#[derive(Deserialize)]
#[serde(untagged)]
pub enum Given {
    /// As the vocabulary spells it, or as text.
    Text(String),
    /// As it is stored.
    Bytes(Vec<u8>),
}

#[derive(Deserialize)]
pub struct Addition {
    token: Given,
    score: Option<f64>,
    #[serde(default)]
    special: bool,
}

/// Its parts are carried out in this order.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Edit {
    /// Takes out every token that these do not need.
    keep: Option<Vec<u32>>,
    delete: Vec<u32>,
    add: Vec<Addition>,
    unk: Option<bool>,
    size: Option<usize>,
    renumber: bool,
}

fn refuse<T>(reason: String) -> Result<T> {
    Err(Error::InvalidArgument(reason))
}

pub fn edit(tokenizer: &Arc<Tokenizer>, edit: Edit) -> Result<Definition> {
    let mut draft = Draft::new(tokenizer.definition());
    if matches!(draft.model, Model::Bpe(Bpe { suffix_alone: true, .. })) {
        return Err(Error::UnsupportedModel("a model whose </w> is a symbol of its own cannot be edited".into()));
    } else if matches!(&draft.model, Model::TokenMonster(monster) if monster.is_utf16()) {
        return Err(Error::UnsupportedModel("a vocabulary for UTF-16 cannot be edited: use withTokens".into()));
    } else if matches!(draft.model, Model::Renumbered { .. }) {
        return Err(Error::UnsupportedModel(
            "a SentencePiece model that a vocab.json renumbers cannot be edited: use withTokens".into(),
        ));
    }
    if let Some(used) = edit.keep {
        draft.keep_only(tokenizer, used);
    }
    if !edit.delete.is_empty() || !edit.add.is_empty() || edit.size.is_some() {
        draft.complete_alphabet();
    }
    draft.delete(tokenizer.definition(), &edit.delete)?;
    let new = draft.add(&Encoder::new(tokenizer.clone(), Options::default())?, edit.add)?;
    edit.unk.map(|on| draft.switch_unk(on)).transpose()?;
    edit.size.map(|size| draft.resize(size, &new)).transpose()?;
    if edit.renumber {
        draft.renumber();
    }
    draft.finish()
}

impl Draft {
    /// Whether text could no longer be encoded without this token.
    fn is_basic(&self, id: u32) -> bool {
        self.tokens.get(&id).is_some_and(|token| {
            token.kind == Kind::Unknown
                || self.is_stand_in(id, &token.bytes)
                || (self.has_subwords() && token.kind != Kind::Control && self.symbols(&token.bytes).len() == 1)
        })
    }

    /// Takes a token out of the added ones and the roles. Fails if the template, the padding or a rule needs it.
    fn release(&mut self, id: u32, name: &str) -> Result<()> {
        self.pipeline.added_tokens.retain(|token| token.id != id);
        Roles::each(&mut self.pipeline.roles).into_iter().for_each(|(_, role)| _ = role.take_if(|own| *own == id));
        self.pipeline.settings.stop_ids.retain(|&stop| stop != id);
        if self.named_ids().contains(&id) || self.pipeline.rules.iter().any(|rule| rule.token.as_deref() == Some(name))
        {
            return refuse(format!("{name:?} cannot be deleted: the model's template, its padding or a rule needs it"));
        }
        Ok(())
    }

    fn delete(&mut self, original: &Definition, ids: &[u32]) -> Result<()> {
        let named = self.named_ids();
        let mut gone = HashSet::default();
        for &id in ids {
            let Some(name) = original.spelled(id) else {
                return refuse(format!("there is no token with the id {id} to delete"));
            };
            if Some(id) == self.pipeline.roles.unk {
                return refuse(format!("{name:?} is the unknown token: to switch it off, set `unk` to false"));
            } else if self.is_basic(id) {
                return refuse(format!(
                    "{name:?} cannot be deleted: it is one of the alphabet, so some text could no longer be encoded"
                ));
            } else if named.contains(&id) {
                self.release(id, &name)?;
            }
            gone.insert(original.vocab.token(id).to_vec());
            self.remove(id, true);
        }
        if !gone.is_empty() {
            self.reroute(&gone);
        }
        Ok(())
    }

    /// The bytes to store for a token. Fails if the stages in front of the model never give it such text.
    fn stored(&self, encoder: &Encoder, token: Given) -> Result<Vec<u8>> {
        let raw = self.storage == Storage::Bytes;
        let bytes = match token {
            Given::Bytes(bytes) => bytes,
            Given::Text(text) if matches!(self.model, Model::TokenMonster(_)) => {
                encoder.tokenizer().normalize(&text)?.into()
            }
            Given::Text(text) if raw => {
                byte_alphabet::unspell(&text).filter(|bytes| str::from_utf8(bytes).is_ok()).unwrap_or(text.into())
            }
            Given::Text(text) if self.id("▁".as_bytes()).is_some() => text.replace(' ', "▁").into(),
            Given::Text(text) => text.into(),
        };
        let shown = String::from_utf8_lossy(&bytes);
        limits::NEW_TOKEN_BYTES.check(bytes.len())?;
        if bytes.is_empty() || (!raw && str::from_utf8(&bytes).is_err()) {
            return refuse(format!("{shown:?} cannot be added: this vocabulary's tokens are UTF-8, and not empty"));
        } else if matches!(self.model, Model::TokenMonster(_)) {
            return if bytes.len() <= LONGEST_TOKEN {
                Ok(bytes)
            } else {
                refuse(format!("{shown:?} is over TokenMonster's {LONGEST_TOKEN} bytes"))
            };
        }
        if let Ok(bare) = str::from_utf8(self.bare(&bytes).0) {
            let spelled = if raw { byte_alphabet::spell(bare.as_bytes()) } else { bare.into() };
            let unspelled = byte_alphabet::unspell(&spelled).filter(|_| encoder.tokenizer().is_byte_level());
            let text = unspelled.map_or_else(|| bare.replace('▁', " "), |bytes| String::from_utf8_lossy(&bytes).into());
            let occurs = |text: &str| {
                inspect::split(encoder, text).map(|pieces| pieces.iter().any(|piece| piece.contains(&spelled)))
            };
            if self.id(&bytes).is_none() && !occurs(&text)? && !occurs(&format!("a{text}a"))? && !occurs(bare)? {
                return refuse(format!(
                    "{shown:?} could never be made: the text is split or normalized first. `withTokens` finds a token before that"
                ));
            }
        }
        Ok(bytes)
    }

    /// Returns the ids of the new tokens, and of those that they need.
    fn add(&mut self, encoder: &Encoder, additions: Vec<Addition>) -> Result<HashSet<u32>> {
        let mut new = HashSet::default();
        let family = self.model.family();
        let mut ranks = if additions.is_empty() { HashMap::default() } else { self.ranks() };
        for Addition { token, score, special } in additions {
            let bytes = self.stored(encoder, token)?;
            if special && family != "tokenmonster" {
                return refuse("`special` is for TokenMonster: for any other model, use withSpecialTokens".into());
            } else if score.is_some() && !self.scored {
                return refuse("this model has no scores: leave `score` out".into());
            } else if self.id(&bytes).is_some_and(|id| {
                !matches!(self.tokens[&id].kind, Kind::Normal | Kind::UserDefined) || self.is_stand_in(id, &bytes)
            }) {
                return refuse(format!(
                    "{:?} is a special token, and cannot be an ordinary one too",
                    String::from_utf8_lossy(&bytes)
                ));
            }
            if family == "bpe" {
                new.extend(self.reach(&bytes, &mut ranks));
            } else if self.has_subwords() && !special {
                self.symbols(&bytes).iter().for_each(|symbol| _ = self.ensure(symbol, None));
            }
            let is_known = self.id(&bytes).is_some() || self.shelf.iter().any(|one| one.token.0 == bytes);
            let id = self.ensure(&bytes, (family == "unigram" && !is_known).then(|| self.winning_score(&bytes)));
            if special {
                // Nothing else may encode a text that has it.
                let holds =
                    |token: &Token| token.kind == Kind::Normal && memchr::memmem::find(&token.bytes, &bytes).is_some();
                let holders: Vec<_> = self
                    .tokens
                    .iter()
                    .filter(|(other, token)| **other != id && holds(token))
                    .map(|(other, _)| *other)
                    .collect();
                holders.into_iter().for_each(|other| self.remove(other, true));
            }
            self.tokens.entry(id).and_modify(|token| {
                token.score = score.unwrap_or(token.score);
                token.kind = if special { Kind::UserDefined } else { token.kind };
            });
            new.insert(id);
        }
        Ok(new)
    }

    fn switch_unk(&mut self, on: bool) -> Result<()> {
        let of_kind = self.tokens.iter().find(|(_, token)| token.kind == Kind::Unknown).map(|(id, _)| *id);
        let by_kind = matches!(self.model, Model::SentencePiece { .. } | Model::TokenMonster(_));
        match (self.model.unk().or(of_kind), on) {
            (Some(_), false) if matches!(self.model, Model::SentencePiece { .. }) => {
                return refuse("a SentencePiece model cannot do without its unknown token".into());
            }
            (Some(id), false) => {
                let name = String::from_utf8_lossy(&self.tokens[&id].bytes).into_owned();
                self.model.set_unk(None);
                self.pipeline.roles.unk = None;
                // Some models end a text with the same token.
                if !self.pipeline.named_ids().contains(&id) {
                    self.release(id, &name)?;
                    self.remove(id, true);
                }
            }
            (None, true) => {
                let name = if matches!(self.model, Model::WordPiece { .. } | Model::WordLevel { .. }) {
                    "[UNK]"
                } else {
                    "<unk>"
                };
                let shelved = self.shelf.iter().find(|one| one.token.0 == name.as_bytes()).and_then(|one| one.id);
                let added = self
                    .pipeline
                    .added_tokens
                    .iter()
                    .position(|token| token.content == name)
                    .map(|at| self.pipeline.added_tokens.remove(at).id);
                let (kind, score) = if by_kind { (Kind::Unknown, 0.0) } else { (Kind::Normal, NEVER_CHOSEN) };
                let id = self.id(name.as_bytes()).filter(|_| !by_kind);
                let id =
                    id.unwrap_or_else(|| self.insert(Token { bytes: name.into(), kind, score }, added.or(shelved)));
                self.pipeline.added_tokens.extend((!by_kind).then(|| AddedToken::special(name, id)));
                self.pipeline.roles.unk = Some(id);
                self.model.set_unk(Some(id));
            }
            _ => {}
        }
        Ok(())
    }

    /// Shrinks by score, by the order of the merges or else by id, and grows by what shrinking took.
    fn resize(&mut self, size: usize, new: &HashSet<u32>) -> Result<()> {
        let mut count = self.ids().len();
        while count < size {
            let Some(at) = self.shelf.iter().rposition(|one| !one.deleted) else {
                return refuse(format!(
                    "the vocabulary can grow back only to {count} tokens: to learn new ones, train with `extend`"
                ));
            };
            let back = self.shelf.remove(at);
            if self.id(&back.token.0).is_none() {
                self.insert(Token { bytes: back.token.0, kind: Kind::Normal, score: back.score }, back.id);
                count += 1;
            }
        }
        let made = self
            .merges
            .as_deref()
            .unwrap_or_default()
            .iter()
            .enumerate()
            .rev()
            .filter_map(|(rank, merge)| Some((self.resolve(merge)?.merged, rank)));
        let made: HashMap<_, _> = made.collect();
        let named = self.named_ids();
        let spare = |(id, token): &(&u32, &Token)| {
            token.kind == Kind::Normal && !named.contains(id) && !new.contains(id) && !self.is_basic(**id)
        };
        let worth = |id: u32, token: &Token| match &self.merges {
            Some(_) => made.get(&id).map_or(f64::NEG_INFINITY, |&rank| -(rank as f64)),
            None => {
                if self.scored {
                    token.score
                } else {
                    0.0
                }
            }
        };
        let mut spare: Vec<_> = self.tokens.iter().filter(spare).map(|(&id, token)| (worth(id, token), id)).collect();
        spare.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(b.1.cmp(&a.1)));
        let Some(worst) = spare.get(..count - size) else {
            let least = count - spare.len();
            return refuse(format!(
                "the vocabulary needs {least} tokens for its alphabet and its special and new ones: make `size` at least that"
            ));
        };
        worst.iter().for_each(|&(_, id)| self.remove(id, false));
        Ok(())
    }
}
