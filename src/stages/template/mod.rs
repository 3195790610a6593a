//! The tokens that a model puts around a text or a pair of texts, and how the result is cut and padded.

pub mod layout;

use crate::definition::{Definition, Processor, Roles, Sequence, Slot};
use crate::error::{Error, Result, invalid_model};
use crate::limits;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Item {
    Token {
        id: u32,
        type_id: u32,
    },
    /// The first text or the second. The reference gives its overflowing parts a type of their own.
    Text {
        sequence: usize,
        type_id: u32,
        overflow_type_id: u32,
    },
}

#[derive(Clone, Debug)]
pub struct Template {
    pub single: Vec<Item>,
    pub pair: Vec<Item>,
    /// Each time that offsets are trimmed of spaces: whether one space at the very start is kept.
    pub trims: Vec<bool>,
}

/// A template for a single text, as the ids-only path wants it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Frame {
    pub before: Vec<u32>,
    pub after: Vec<u32>,
}

fn text(sequence: usize, type_id: u32) -> Item {
    Item::Text { sequence, type_id, overflow_type_id: sequence as u32 }
}

impl Template {
    pub fn new(definition: &Definition) -> Result<Self> {
        let mut template = Self { single: vec![text(0, 0)], pair: vec![text(0, 0), text(1, 1)], trims: Vec::new() };
        let mut adders = 0;
        for processor in &definition.pipeline.processors {
            let token = |&(_, id): &(String, u32), type_id| Item::Token { id, type_id };
            (template.single, template.pair) = match processor {
                Processor::ByteLevel(options) => {
                    template.trims.extend(options.trim_offsets.then_some(options.add_prefix_space));
                    continue;
                }
                Processor::Bert { cls, sep } => {
                    let single = vec![token(cls, 0), text(0, 0), token(sep, 0)];
                    (single.clone(), [single, vec![text(1, 1), token(sep, 1)]].concat())
                }
                Processor::Roberta { cls, sep, trim_offsets, add_prefix_space } => {
                    template.trims.extend(trim_offsets.then_some(*add_prefix_space));
                    let single = vec![token(cls, 0), text(0, 0), token(sep, 0)];
                    let second = Item::Text { sequence: 1, type_id: 0, overflow_type_id: 0 };
                    (single.clone(), [single, vec![token(sep, 0), second, token(sep, 0)]].concat())
                }
                Processor::Template { single, pair, special_tokens } => {
                    let items = |slots: &[Slot]| -> Result<Vec<Item>> {
                        let mut items = Vec::new();
                        for slot in slots {
                            match slot {
                                Slot::Sequence { id, type_id } => {
                                    items.push(text(usize::from(*id == Sequence::B), *type_id))
                                }
                                Slot::SpecialToken { id, type_id } => {
                                    let token = special_tokens
                                        .get(id)
                                        .ok_or_else(|| invalid_model!("the template's token {id:?} has no id"))?;
                                    items.extend(token.ids.iter().map(|&id| Item::Token { id, type_id: *type_id }));
                                    limits::CELLS.check(items.len())?;
                                }
                            }
                        }
                        Ok(items)
                    };
                    (items(single)?, items(pair)?)
                }
            };
            adders += 1;
        }
        if adders > 1 {
            let fix = "join them into one TemplateProcessing";
            return Err(Error::UnsupportedModel(format!(
                "two post-processors that both add tokens are not supported: {fix}"
            )));
        } else if !sequences(&template.single).eq([0]) {
            return Err(Error::UnsupportedModel(
                "a TemplateProcessing for one text must have $A once, and no $B".into(),
            ));
        }
        tokens(&template.single)
            .chain(tokens(&template.pair))
            .try_for_each(|id| limits::TOKEN_ID.check(id as usize))?;
        Ok(template)
    }

    /// With `bare` it adds nothing of its own. `forced` switches the BOS and the EOS on or off.
    pub fn adjusted(&self, bare: bool, forced: [Option<bool>; 2], roles: Roles) -> Result<Self> {
        let mut adjusted = self.clone();
        for items in [&mut adjusted.single, &mut adjusted.pair] {
            if bare {
                let texts = items.iter().filter_map(|item| match *item {
                    Item::Text { sequence, type_id, .. } => Some(text(sequence, type_id)),
                    Item::Token { .. } => None,
                });
                *items = texts.collect();
            }
            // The end is dealt with as the start is, with the items turned round.
            for (wanted, (name, id)) in forced.into_iter().zip([("bos", roles.bos), ("eos", roles.eos)]) {
                let edge = items.iter().take_while(|item| matches!(item, Item::Token { .. })).count();
                let found = tokens(&items[..edge]).position(|other| Some(other) == id);
                match (wanted, id, found) {
                    (Some(true), None, _) => {
                        return Err(Error::InvalidArgument(format!(
                            "`{name}` is set, but this tokenizer has no such token"
                        )));
                    }
                    (Some(true), Some(id), None) => {
                        let type_id = items
                            .first()
                            .map_or(0, |(Item::Token { type_id, .. } | Item::Text { type_id, .. })| *type_id);
                        items.insert(0, Item::Token { id, type_id });
                    }
                    (Some(false), _, Some(at)) => drop(items.remove(at)),
                    _ => {}
                }
                items.reverse();
            }
        }
        Ok(adjusted)
    }

    pub fn frame(&self) -> Frame {
        let mut sides = self.single.split(|item| matches!(item, Item::Text { .. })).map(|side| tokens(side).collect());
        Frame { before: sides.next().unwrap_or_default(), after: sides.next().unwrap_or_default() }
    }
}

fn tokens(items: &[Item]) -> impl Iterator<Item = u32> {
    items.iter().filter_map(|item| if let Item::Token { id, .. } = item { Some(*id) } else { None })
}

fn sequences(items: &[Item]) -> impl Iterator<Item = usize> {
    items.iter().filter_map(|item| if let Item::Text { sequence, .. } = item { Some(*sequence) } else { None })
}
