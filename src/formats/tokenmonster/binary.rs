//! The `.vocab` file: a header, the entries, a class for each byte, and the deleted tokens. Ids have three bytes.

use foldhash::HashMap;

use super::{Token, definition_of, parts_of, vocab_of};
use crate::definition::monster::{Capcode, Entry, LONGEST_TOKEN, Monster, traits};
use crate::definition::{Definition, Shelved, Stored};
use crate::error::{Result, invalid_model};

const ABSENT: u32 = 0xFF_FFFF;
/// The score that marks the second listing of a token.
const DOUBLED: f32 = -1.0;

/// The format has no magic, but little else starts with these small numbers and three zeros.
pub fn starts_file(head: &[u8]) -> bool {
    matches!(head, [0..=2, 0..=2, _, 0..=7, _, 0, 0, 0, rest @ ..] if rest.iter().take(16).any(|&byte| byte != 0))
}

struct Reader<'a> {
    file: &'a [u8],
    at: usize,
}

impl<'a> Reader<'a> {
    fn take(&mut self, len: usize) -> Result<&'a [u8]> {
        let bytes = self.file.get(self.at..self.at + len);
        self.at += len;
        bytes.ok_or_else(|| {
            invalid_model!("it ends at byte {}, before all that its header promises: it is cut off", self.file.len())
        })
    }

    fn number(&mut self, len: usize) -> Result<u32> {
        Ok(self.take(len)?.iter().rev().fold(0, |number, &byte| number << 8 | u32::from(byte)))
    }

    fn id(&mut self) -> Result<Option<u32>> {
        Ok(Some(self.number(3)?).filter(|&id| id != ABSENT))
    }

    fn text(&mut self) -> Result<&'a [u8]> {
        match self.number(1)? as usize {
            len @ 1..=LONGEST_TOKEN => self.take(len),
            len => Err(invalid_model!("the token at byte {} has {len} bytes: it is damaged", self.at - 1)),
        }
    }

    fn score(&mut self) -> Result<f32> {
        let score = f32::from_bits(self.number(4)?);
        if score.is_finite() { Ok(score) } else { Err(invalid_model!("the score before byte {} is damaged", self.at)) }
    }
}

pub fn read(file: &[u8]) -> Result<Definition> {
    let mut reader = Reader { file, at: 0 };
    let (&[capcode @ 0..=2, charset @ 0..=2, flags, mode, reserved, ..], unk) = (reader.take(8)?, reader.id()?) else {
        return Err(invalid_model!("it does not start as a TokenMonster vocabulary does"));
    };
    let capcode = Capcode::LEVELS[usize::from(capcode)];
    let _size = reader.number(3)?;
    let ids = reader.number(3)?;
    let count = reader.number(3)?;
    // The id of the delete mark and the longest length follow from the tokens.
    reader.take(4)?;

    let mut entries = Vec::new();
    let mut tokens = Vec::new();
    let mut texts = HashMap::<u32, &[u8]>::default();
    for index in 0..count {
        let text = reader.text()?;
        let traits = reader.number(1)? as u8;
        let words = reader.number(1)? as u8;
        let shorter = [reader.id()?, reader.id()?];
        let id = reader.number(3)?;
        let score = reader.score()?;
        let earlier = texts.insert(id, text);
        let doubles = |earlier: &[u8]| {
            capcode.deleter().is_some_and(|deleter| text.strip_prefix(&[deleter, b' ']) == Some(earlier))
        };
        if id >= ids || !earlier.is_none_or(doubles) {
            return Err(invalid_model!("entry {index} has the id {id}, which is taken or too high: it is damaged"));
        } else if earlier.is_none() {
            tokens.push(Token {
                id,
                bytes: text.into(),
                special: traits & traits::SPECIAL != 0,
                score: score.max(0.0),
            });
        }
        entries.push(Entry { id, doubled: earlier.is_some(), traits, words, shorter });
    }
    let classes = reader.take(256)?.into();
    let deleted = (0..reader.number(3)?).map(|_| {
        Ok(Shelved {
            token: Stored(reader.text()?.into()),
            id: reader.id()?,
            score: reader.score()?.into(),
            deleted: false,
        })
    });
    let deleted = deleted.collect::<Result<_>>()?;
    if reader.at < file.len() {
        return Err(invalid_model!("it goes on after its end at byte {}: it is damaged", reader.at));
    }
    let monster = Monster { capcode, unk, entries, classes, notes: [charset, mode, reserved] };
    definition_of(vocab_of(&tokens, unk)?, monster, flags, deleted)
}

pub fn write(definition: &Definition) -> Result<Vec<u8>> {
    let (monster, flags) = parts_of(definition)?;
    let vocab = &definition.vocab;
    let three = |number: Option<u32>| number.unwrap_or(ABSENT).to_le_bytes().into_iter().take(3);
    let texts: Vec<_> = monster.entries.iter().map(|entry| monster.text_of(entry, vocab)).collect();
    let shelved = definition.shelf.as_ref().map_or(&[][..], |shelf| &shelf.tokens);
    // TokenMonster sizes an array by this, and gives a deleted token its id back.
    let ids = shelved.iter().filter_map(|one| Some(one.id? as usize + 1)).fold(vocab.len(), usize::max);

    let [charset, mode, reserved] = monster.notes;
    let mut file = vec![monster.capcode as u8, charset, flags, mode, reserved, 0, 0, 0];
    let [size, ids, count] = [vocab.iter().count(), ids, texts.len()].map(|count| Some(count as u32));
    let deleter = monster.capcode.deleter().and_then(|deleter| vocab.id(&[deleter]));
    file.extend([monster.unk, size, ids, count, deleter].into_iter().flat_map(three));
    file.push(texts.iter().map(Vec::len).max().unwrap_or(0) as u8);
    for (entry, text) in monster.entries.iter().zip(&texts) {
        let score = vocab.scores().get(entry.id as usize).map_or(0.0, |&score| score as f32);
        file.extend([&[text.len() as u8], &text[..], &[entry.traits, entry.words]].concat());
        file.extend([entry.shorter[0], entry.shorter[1], Some(entry.id)].into_iter().flat_map(three));
        file.extend(if entry.doubled { DOUBLED } else { score }.to_le_bytes());
    }
    file.extend(&monster.classes);
    file.extend(three(Some(shelved.len() as u32)));
    for Shelved { token: Stored(token), id, score, .. } in shelved {
        file.extend(
            [token.len() as u8]
                .into_iter()
                .chain(token.iter().copied())
                .chain(three(*id))
                .chain((*score as f32).to_le_bytes()),
        );
    }
    Ok(file)
}
