//! The tokens that a model puts around a text.

use crate::definition::{Definition, Processor, Sequence, Slot};
use crate::error::{Error, Result, invalid_model};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Frame {
    pub before: Vec<u32>,
    pub after: Vec<u32>,
}

impl Frame {
    /// What the definition's processors put around a single text.
    pub fn new(definition: &Definition) -> Result<Self> {
        let mut adding = definition.pipeline.processors.iter().filter(|one| !matches!(one, Processor::ByteLevel(_)));
        let frame = adding.next().map_or(Ok(Self::default()), Self::of)?;
        if adding.next().is_some() {
            return Err(Error::UnsupportedModel(
                "two post-processors that both add tokens are not supported: join them into one TemplateProcessing"
                    .into(),
            ));
        }
        frame.before.iter().chain(&frame.after).try_for_each(|&id| crate::limits::TOKEN_ID.check(id as usize))?;
        Ok(frame)
    }

    fn of(processor: &Processor) -> Result<Self> {
        let (single, tokens) = match processor {
            Processor::Template { single, special_tokens, .. } => (single, special_tokens),
            Processor::Bert { cls, sep } | Processor::Roberta { cls, sep, .. } => {
                return Ok(Self { before: vec![cls.1], after: vec![sep.1] });
            }
            Processor::ByteLevel(_) => return Ok(Self::default()),
        };
        let (mut frame, mut texts) = (Self::default(), 0);
        for slot in single {
            match slot {
                Slot::Sequence { id: Sequence::A, .. } => texts += 1,
                Slot::Sequence { id: Sequence::B, .. } => {
                    return Err(invalid_model!("the template for one text uses $B"));
                }
                Slot::SpecialToken { id, .. } => {
                    let token =
                        tokens.get(id).ok_or_else(|| invalid_model!("the template's token {id:?} has no id"))?;
                    if texts == 0 { &mut frame.before } else { &mut frame.after }.extend(&token.ids);
                }
            }
        }
        if texts != 1 {
            return Err(Error::UnsupportedModel(format!(
                "a TemplateProcessing that has $A {texts} times is not supported"
            )));
        }
        Ok(frame)
    }

    /// Forces a token on or off at the start or the end, or leaves things be if `wanted` is `None`.
    pub fn force(&mut self, at_start: bool, wanted: Option<bool>, id: Option<u32>) -> Result<()> {
        let (name, side) = if at_start { ("bos", &mut self.before) } else { ("eos", &mut self.after) };
        match (wanted, id) {
            (Some(true), None) => {
                return Err(Error::InvalidArgument(format!("`{name}` is set, but this tokenizer has no such token")));
            }
            (Some(true), Some(id)) if !side.contains(&id) => side.insert(if at_start { 0 } else { side.len() }, id),
            (Some(false), Some(id)) => side.retain(|&other| other != id),
            _ => {}
        }
        Ok(())
    }
}
