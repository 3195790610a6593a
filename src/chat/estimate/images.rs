//! What an image costs with one of OpenAI's models, by the rules in its guide "Images and vision".

use crate::chat::json::Json;
use crate::chat::shapes::media::{image_detail, image_size};

#[derive(Clone, Copy)]
enum Rule {
    /// A base cost, and one for each square of 512 pixels.
    Tiles { base: usize, tile: usize },
    /// So many hundredths of a token for each square of 32 pixels. The limits are for `low`, `high`, `original` and
    /// `auto`.
    Patches { hundredths: usize, limits: [Limit; 4] },
}

/// The most pixels on a side, and the most patches.
type Limit = (usize, usize);

const NONE: usize = usize::MAX;
const SMALL: Limit = (512, NONE);
const HIGH: Limit = (2048, 2500);
const WIDE: Limit = (2048, 6144);
const ORIGINAL: Limit = (6000, 10_000);
const WHOLE: Limit = (65_535, NONE);
const OLDER: [Limit; 4] = [(NONE, 1536); 4];

/// By the start of the model's name. The first that fits counts.
const RULES: [(&str, Rule); 19] = [
    ("gpt-4o-mini", Rule::Tiles { base: 2833, tile: 5667 }),
    ("gpt-4o", Rule::Tiles { base: 85, tile: 170 }),
    ("chatgpt-4o", Rule::Tiles { base: 85, tile: 170 }),
    ("gpt-4-turbo", Rule::Tiles { base: 85, tile: 170 }),
    ("gpt-4.1-mini", Rule::Patches { hundredths: 162, limits: [WIDE; 4] }),
    ("gpt-4.1-nano", Rule::Patches { hundredths: 246, limits: OLDER }),
    ("gpt-4.1", Rule::Tiles { base: 85, tile: 170 }),
    ("gpt-4.5", Rule::Tiles { base: 85, tile: 170 }),
    ("gpt-5-mini", Rule::Patches { hundredths: 120, limits: OLDER }),
    ("gpt-5-nano", Rule::Patches { hundredths: 150, limits: OLDER }),
    ("gpt-5.1", Rule::Tiles { base: 70, tile: 140 }),
    ("gpt-5.2", Rule::Patches { hundredths: 120, limits: [WIDE; 4] }),
    ("gpt-5.4", Rule::Patches { hundredths: 120, limits: [WIDE, HIGH, ORIGINAL, HIGH] }),
    ("gpt-5.5", Rule::Patches { hundredths: 120, limits: [SMALL, HIGH, ORIGINAL, ORIGINAL] }),
    ("gpt-5.6", Rule::Patches { hundredths: 120, limits: [SMALL, HIGH, WHOLE, WHOLE] }),
    ("gpt-5", Rule::Tiles { base: 70, tile: 140 }),
    ("o1", Rule::Tiles { base: 75, tile: 150 }),
    ("o3", Rule::Tiles { base: 75, tile: 150 }),
    ("o4-mini", Rule::Patches { hundredths: 172, limits: OLDER }),
];

fn rule_of(model: &str) -> Option<Rule> {
    let model = model.trim_start_matches("openai/").trim_start_matches("ft:");
    // The start must be whole: gpt-5.3 is not gpt-5.
    let fits =
        |start: &str| model.strip_prefix(start).is_some_and(|rest| rest.is_empty() || rest.starts_with(['-', ':']));
    RULES.iter().find(|(start, _)| fits(start)).map(|&(_, rule)| rule)
}

/// `None` if the model's rule is not known, or needs a size that the part does not have.
pub fn cost(part: &Json, model: &str) -> Option<usize> {
    let detail = image_detail(part.as_object()?);
    match rule_of(model)? {
        Rule::Tiles { base, .. } if detail == "low" => Some(base),
        Rule::Tiles { base, tile } => {
            let sides = within(image_size(part)?, 2048);
            let sides = shrunk(sides, 768, sides[0].min(sides[1]));
            Some(base + tile * squares(sides, 512))
        }
        Rule::Patches { hundredths, limits } => {
            let level = ["low", "high", "original"].iter().position(|&level| level == detail);
            let (side, most) = limits[level.unwrap_or(3)];
            Some((patches(within(image_size(part)?, side), most) * hundredths).div_ceil(100))
        }
    }
}

/// Scales both sides by `to / from`, if that makes them smaller.
fn shrunk(sides: [usize; 2], to: usize, from: usize) -> [usize; 2] {
    if from <= to { sides } else { sides.map(|side| (side as u64 * to as u64 / from as u64).max(1) as usize) }
}

fn within(sides: [usize; 2], most: usize) -> [usize; 2] {
    shrunk(sides, most, sides[0].max(sides[1]))
}

fn squares([width, height]: [usize; 2], side: usize) -> usize {
    width.div_ceil(side).saturating_mul(height.div_ceil(side))
}

fn patches(sides: [usize; 2], most: usize) -> usize {
    if squares(sides, 32) <= most {
        return squares(sides, 32);
    }
    // It shrinks to the area of that many patches, and then until one side is a whole number of them.
    let area = sides[0] as f64 * sides[1] as f64;
    let in_patches = sides.map(|side| side as f64 * (most as f64 / area).sqrt());
    // A side that is a whole number already may come out a hair below it.
    let floor = |value: f64| (value + 1e-9).floor().max(1.0);
    let [across, down] = in_patches.map(|side| floor(side) / side);
    squares(in_patches.map(|side| floor(32.0 * side * across.min(down)) as usize), 32).min(most)
}
