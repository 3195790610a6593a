//! Ids laid out in the rows that a model takes: with the template's tokens, truncated and padded.

use super::Encoder;
use crate::error::{Error, Result};
use crate::limits;
use crate::stages::model::NONE;
use crate::stages::template::layout::{Cell, Layout};

/// How many tokens go around a single text, or a pair.
pub fn added_count(encoder: &Encoder, pair: bool) -> Result<usize> {
    Ok(Layout::default().rows(&encoder.template, 0, pair.then_some(0))?.length())
}

/// The length of a tensor's rows. `counts` has two for each: the second is [`u32::MAX`] where there is no pair.
pub fn width(encoder: &Encoder, layout: &Layout, counts: &[[u32; 2]]) -> Result<usize> {
    let mut shortest = usize::MAX;
    let mut longest = 0;
    for &[first, second] in counts {
        let len = layout.rows(&encoder.template, first as usize, (second != NONE).then_some(second as usize))?.length();
        shortest = shortest.min(len);
        longest = longest.max(len);
    }
    let width = if layout.padding.is_some() { layout.width(longest)? } else { shortest.min(longest) };
    if width < longest {
        let fix = if layout.padding.is_some() { "set `truncation`, or pad to more" } else { "they need `padding`" };
        return Err(Error::InvalidArgument(format!("rows of {width} and of {longest} tokens make no tensor: {fix}")));
    }
    limits::CELLS.check(width.saturating_mul(counts.len())).map(|()| width)
}

/// The input ids, attention mask, type ids and causal labels of some rows, whose texts' ids lie end to end.
pub fn rows(
    encoder: &Encoder,
    layout: &Layout,
    counts: &[[u32; 2]],
    mut ids: &[u32],
    width: usize,
) -> Result<[Vec<i32>; 4]> {
    /// PyTorch's mark for a place with nothing to predict.
    const IGNORED: i32 = -100;
    let mut tensors = <[Vec<i32>; 4]>::default();
    let mut cells = Vec::new();
    for &[first, second] in counts {
        let second = (second != NONE).then_some(second as usize);
        let texts = [first as usize, second.unwrap_or(0)].map(|count| ids.split_off(..count).unwrap_or_default());
        layout.rows(&encoder.template, texts[0].len(), second.map(|_| texts[1].len()))?.row([0; 2], width, &mut cells);
        let [input, mask, types, labels] = &mut tensors;
        let start = input.len();
        for &cell in &cells {
            let (id, type_id) = match cell {
                Cell::Template { id, type_id } | Cell::Padding { id, type_id } => (id, type_id),
                Cell::Text { sequence, index, type_id, .. } => (texts[sequence][index], type_id),
            };
            input.push(id as i32);
            types.push(type_id as i32);
            mask.push(i32::from(!matches!(cell, Cell::Padding { .. })));
        }
        let predicts = |at: usize| mask[at] == 1 && mask.get(at + 1) == Some(&1);
        labels.extend((start..input.len()).map(|at| if predicts(at) { input[at + 1] } else { IGNORED }));
    }
    Ok(tensors)
}
