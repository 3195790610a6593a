//! Truncation, padding and templates: their settings, and their arithmetic alone, for rows that JavaScript holds.

use napi::Env;
use napi_derive::napi;

use super::guard;
use super::json::to_json;
use super::tokenizer::TokenizerHandle;
use crate::limits;
use crate::platform::lite::IS_LITE;
use crate::stages::template::Item;
use crate::stages::template::layout::{Layout, Padding, Strategy, Truncation};

#[napi(object)]
pub struct TruncationSettings {
    pub max_length: u32,
    pub stride: u32,
    pub left: bool,
    /// The index of the only text to cut; without it, the longest first.
    pub only: Option<u32>,
}

#[napi(object)]
pub struct PaddingSettings {
    pub length: Option<u32>,
    pub multiple_of: u32,
    pub left: bool,
    pub id: u32,
    pub type_id: u32,
}

#[napi(object)]
pub struct LayoutSettings {
    pub truncation: Option<TruncationSettings>,
    pub padding: Option<PaddingSettings>,
    pub reverse: bool,
}

fn truncation_of(TruncationSettings { max_length, stride, left, only }: TruncationSettings) -> Truncation {
    let strategy = only.map_or(Strategy::LongestFirst, |only| Strategy::Only(usize::from(only > 0)));
    Truncation { max_length: max_length as usize, stride: stride as usize, left, strategy }
}

pub(super) fn layout_of(settings: Option<LayoutSettings>) -> Layout {
    let Some(LayoutSettings { truncation, padding, reverse }) = settings else { return Layout::default() };
    let padding = padding.map(|PaddingSettings { length, multiple_of, left, id, type_id }| Padding {
        length: length.map(|length| length as usize),
        multiple_of: multiple_of as usize,
        left,
        id,
        type_id,
    });
    Layout { truncation: truncation.map(truncation_of), padding, reverse }
}

/// The truncation and padding that the model's files hold, as JSON.
#[napi]
pub fn saved_layout(env: &Env, tokenizer: TokenizerHandle) -> napi::Result<String> {
    let settings = &tokenizer.definition().pipeline.settings;
    // No file that the small engine reads has these, and writing any JSON value takes much code.
    let [truncation, padding] =
        [&settings.truncation, &settings.padding].map(|saved| saved.as_ref().filter(|_| !IS_LITE));
    guard(env, || {
        to_json((truncation, padding, &settings.truncation_side, &settings.padding_side, settings.pad_type_id))
    })
}

/// For each text, the start and the end of each part that it is cut into.
#[napi]
pub fn truncated_parts(
    env: &Env,
    settings: TruncationSettings,
    added: u32,
    first: u32,
    second: Option<u32>,
) -> napi::Result<Vec<Vec<(u32, u32)>>> {
    guard(env, || {
        let texts =
            truncation_of(settings).parts(added as usize, first as usize, second.map(|count| count as usize))?;
        Ok(texts.iter().map(|parts| parts.iter().map(|part| (part.start as u32, part.end as u32)).collect()).collect())
    })
}

/// The length to pad this many rows to.
#[napi]
pub fn padded_length(env: &Env, rows: f64, longest: u32, multiple_of: u32, length: Option<u32>) -> napi::Result<u32> {
    let padding = Some(PaddingSettings { length, multiple_of, left: false, id: 0, type_id: 0 });
    let layout = layout_of(Some(LayoutSettings { truncation: None, padding, reverse: false }));
    guard(env, || {
        let width = layout.width(longest as usize)?;
        limits::CELLS.check(width.saturating_mul(rows as usize)).map(|()| width as u32)
    })
}

/// A text if it has a `sequence`, and otherwise the token `id`.
#[napi(object)]
pub struct TemplateItem {
    pub id: u32,
    pub sequence: Option<u32>,
    pub type_id: u32,
    pub overflow_type_id: u32,
}

#[napi(object)]
pub struct TemplateSettings {
    pub items: Vec<TemplateItem>,
    pub trims: Vec<bool>,
}

#[napi]
pub fn template_of(env: &Env, tokenizer: TokenizerHandle, add: bool, pair: bool) -> napi::Result<TemplateSettings> {
    let item = |item| match item {
        Item::Token { id, type_id } => TemplateItem { id, sequence: None, type_id, overflow_type_id: type_id },
        Item::Text { sequence, type_id, overflow_type_id } => {
            TemplateItem { id: 0, sequence: Some(sequence as u32), type_id, overflow_type_id }
        }
    };
    guard(env, || {
        let template = tokenizer.template().adjusted(!add, [None; 2], tokenizer.definition().pipeline.roles)?;
        let items = if pair { template.pair } else { template.single };
        Ok(TemplateSettings { items: items.into_iter().map(item).collect(), trims: template.trims })
    })
}
