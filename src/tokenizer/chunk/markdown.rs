//! The structure of a Markdown text, as far as cutting it goes: its headings, and the blocks to keep whole.

use std::ops::Range;

use pulldown_cmark::{Event, Options, Parser, Tag, TagEnd};

use super::masking::masked;
use crate::error::Result;

struct Heading {
    start: usize,
    level: u8,
    title: String,
    /// The heading that it stands under.
    parent: Option<usize>,
    /// Whether other text lies between it and the heading before.
    follows_text: bool,
}

/// Code, maths, front matter, a table, a list's item or a heading: from the start of its first line to its last text.
struct MarkdownBlock {
    bytes: Range<usize>,
    /// The block that it lies in.
    parent: Option<usize>,
    fits: Option<bool>,
}

/// All lists are in the order of the text. For plain text they are empty.
#[derive(Default)]
pub struct Outline {
    headings: Vec<Heading>,
    blocks: Vec<MarkdownBlock>,
    /// The first lines of the outermost blocks of any kind, and of the items of the outermost lists.
    starts: Vec<usize>,
}

impl Outline {
    pub fn of(text: &str) -> Self {
        let body = text.trim_start_matches('\u{FEFF}');
        let mut outline = Self::default();
        let base = text.len() - body.len();
        let (body, masks) = masked(body);
        // For each open element, the innermost block so far.
        let mut open = Vec::<Option<usize>>::new();
        let mut line = 0;
        let mut searched = 0;
        let mut in_heading = false;
        let mut has_text = false;
        // Blocks inside each other end together, so the whitespace behind them is read only once.
        let mut blank = 0..0;
        let mut trimmed_end = |end: usize| {
            if !(blank.start..=blank.end).contains(&end) {
                blank = text[..end].trim_end().len()..end;
            }
            blank.start
        };
        for (event, range) in Parser::new_ext(&body, Options::ENABLE_TABLES).into_offset_iter() {
            let title = outline.headings.last_mut().filter(|_| in_heading).map(|heading| &mut heading.title);
            match event {
                Event::Start(tag) => {
                    let start = (base + range.start).max(searched);
                    line = memchr::memrchr2(b'\n', b'\r', &text.as_bytes()[searched..start])
                        .map_or(line, |at| searched + at + 1);
                    searched = start;
                    let mut inside = open.last().copied().flatten();
                    if open.is_empty() || (open.len() == 1 && tag == Tag::Item) {
                        outline.starts.push(line);
                    }
                    let is_masked = || masks.binary_search_by_key(&range.start, |mask| mask.start).is_ok();
                    if (tag == Tag::HtmlBlock && is_masked())
                        || matches!(tag, Tag::CodeBlock(_) | Tag::Table(_) | Tag::Item | Tag::Heading { .. })
                    {
                        let bytes = line..trimmed_end(base + range.end).max(line);
                        outline.blocks.push(MarkdownBlock {
                            bytes,
                            parent: inside.replace(outline.blocks.len()),
                            fits: None,
                        });
                    }
                    match tag {
                        Tag::Heading { level, .. } if open.is_empty() => {
                            outline.add_heading(line, level as u8, std::mem::take(&mut has_text));
                            in_heading = true;
                        }
                        _ => has_text |= open.is_empty(),
                    }
                    open.push(inside);
                }
                Event::End(tag) => {
                    in_heading &= !matches!(tag, TagEnd::Heading(_));
                    open.pop();
                }
                Event::Text(words) | Event::Code(words) => title.into_iter().for_each(|title| title.push_str(&words)),
                Event::SoftBreak | Event::HardBreak => title.into_iter().for_each(|title| title.push(' ')),
                _ => {}
            }
        }
        outline
    }

    /// A heading and those that it stands under.
    fn ancestry(&self, heading: Option<usize>) -> impl Iterator<Item = usize> {
        std::iter::successors(heading, |&heading| self.headings[heading].parent)
    }

    fn add_heading(&mut self, start: usize, level: u8, follows_text: bool) {
        let parent =
            self.ancestry(self.headings.len().checked_sub(1)).find(|&other| self.headings[other].level < level);
        self.headings.push(Heading { start, level, title: String::new(), parent, follows_text });
    }

    fn headings_up_to(&self, at: usize) -> usize {
        self.headings.partition_point(|heading| heading.start <= at)
    }

    pub fn path_at(&self, at: usize) -> Vec<usize> {
        let mut path: Vec<_> = self.ancestry(self.headings_up_to(at).checked_sub(1)).collect();
        path.reverse();
        path
    }

    pub fn has_heading_at(&self, at: usize) -> bool {
        self.headings.binary_search_by_key(&at, |heading| heading.start).is_ok()
    }

    /// The last of the highest rank after `from`, up to and with `to`. A heading stays with one right above it.
    pub fn best_heading(&self, from: usize, to: usize) -> Option<usize> {
        let within = self.headings.get(self.headings_up_to(from)..self.headings_up_to(to))?;
        let best = within.iter().rev().filter(|heading| heading.follows_text).min_by_key(|heading| heading.level);
        best.map(|heading| heading.start)
    }

    pub fn last_block_start(&self, from: usize, to: usize) -> Option<usize> {
        self.starts[..self.starts.partition_point(|&start| start <= to)].last().copied().filter(|&start| start > from)
    }

    /// The outermost block that `fits`, and has text on both sides of a place.
    pub fn outermost_around(
        &mut self,
        at: usize,
        mut fits: impl FnMut(Range<usize>) -> Result<bool>,
    ) -> Result<Option<Range<usize>>> {
        let mut next = self.blocks.partition_point(|block| block.bytes.start < at).checked_sub(1);
        let mut found = None;
        while let Some(block) = next.map(|number| &mut self.blocks[number]) {
            next = block.parent;
            if block.bytes.end > at {
                if !*block.fits.insert(block.fits.map_or_else(|| fits(block.bytes.clone()), Ok)?) {
                    break;
                }
                found = Some(block.bytes.clone());
            }
        }
        Ok(found)
    }

    pub fn into_titles(self) -> Vec<String> {
        self.headings.into_iter().map(|heading| heading.title.trim().into()).collect()
    }
}
