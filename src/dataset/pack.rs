//! Packs a corpus into shards, or goes on from where an earlier run of the same job stopped.

use std::collections::VecDeque;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::UNIX_EPOCH;

use serde::Deserialize;
use sha2::{Digest, Sha256};

use super::arrangement::Arrangement;
use super::examples::{Example, Preparer, Warnings, place_of};
use super::folder::Folder;
use super::manifest::{ChatSettings, Dtype, Format, Identity, Input, Manifest, Position, Settings};
use super::output::Output;
use super::{Sink, encode, for_each_sample};
use crate::chat::{Clock, Told};
use crate::corpus::shapes::Sample;
use crate::corpus::{self, Corpus, OnInvalid, STDIN, Totals};
use crate::error::{Error, Result};
use crate::formats;
use crate::platform::monitor::Monitor;
use crate::tokenizer::{Encoder, Options, Specials, Tokenizer};

/// So much of a text decides whether it is held out.
const DECIDING_BYTES: usize = 8 << 10;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct PackOptions {
    pub out: PathBuf,
    pub format: Format,
    pub dtype: Option<Dtype>,
    pub shard_tokens: u64,
    pub separator: Option<u32>,
    pub separator_first: bool,
    pub add_special_tokens: bool,
    pub parse_special_tokens: bool,
    pub overwrite: bool,
    pub reading: corpus::Options,
    pub chat: Option<ChatSettings>,
    /// For chat templates that write the date.
    pub now: Clock,
    /// Whether the caller chose that time. If not, a run goes on with the time that it began with.
    #[serde(default)]
    pub is_now_chosen: bool,
    #[serde(flatten)]
    pub arrangement: Arrangement,
}

fn settings(tokenizer: &Tokenizer, options: &PackOptions) -> Result<Settings> {
    let vocab_size = tokenizer.definition().vocab_size();
    let dtype = match options.dtype {
        Some(Dtype::Uint16) if vocab_size > 1 << 16 => {
            return Err(Error::InvalidArgument(format!(
                "uint16 cannot hold the ids of {vocab_size} tokens: use uint32"
            )));
        }
        None if vocab_size <= 1 << 16 => Dtype::Uint16,
        dtype => dtype.unwrap_or(Dtype::Uint32),
    };
    // Earlier releases kept no origin, and their unfinished runs are to go on.
    let mut definition = tokenizer.definition().clone();
    definition.pipeline.settings.origin = None;
    let sha256 = crate::text::hex(&Sha256::digest(formats::lexmill::write(&definition)?));
    let mut arrangement = options.arrangement;
    arrangement.fill_in(options.chat.is_some());
    Ok(Settings {
        tokenizer: Identity { name: tokenizer.built_in_name().map(String::from), vocab_size, sha256 },
        format: options.format,
        dtype: dtype.in_format(options.format),
        separator: options.separator,
        separator_first: options.separator_first,
        add_special_tokens: options.add_special_tokens,
        parse_special_tokens: options.parse_special_tokens,
        reading: options.reading.clone(),
        chat: options.chat.clone(),
        arrangement,
    })
}

fn input(path: &String) -> Input {
    let facts = std::fs::metadata(path).ok().filter(|facts| path != STDIN && facts.is_file());
    let modified = facts.as_ref().and_then(|facts| facts.modified().ok()?.duration_since(UNIX_EPOCH).ok());
    let bytes = facts.map(|facts| facts.len());
    let modified = modified.map(|time| time.as_millis() as u64);
    Input { path: path.clone(), bytes, modified, documents: 0, skipped: 0 }
}

pub fn pack(
    tokenizer: Arc<Tokenizer>,
    paths: Vec<String>,
    options: PackOptions,
    monitor: Arc<Monitor>,
) -> Result<Told<Manifest>> {
    let job = Manifest::new(settings(&tokenizer, &options)?, options.shard_tokens, paths.iter().map(input).collect());
    let reading = corpus::Options { chat: options.chat.is_some(), ..options.reading.clone() };
    let mut corpus = Corpus::new(paths, reading, monitor.clone(), "pack")?;
    let (folder, earlier) = Folder::claim(&options.out, &job, options.overwrite, &monitor)?;
    if let Some(finished) = earlier.as_ref().filter(|earlier| earlier.resume.is_none()) {
        return Ok((finished.clone(), Vec::new()));
    }
    let output = Output::new(&folder, job, earlier, &monitor)?;
    if output.has_all() {
        return Ok((output.finish(&monitor)?, Vec::new()));
    }

    let Position { documents: mut skip, inputs_read, now, .. } = output.writer.position;
    if options.chat.is_some() && skip > 0 && now.is_none() {
        let cause = "an earlier release began this run, and passed over a message's weight and a row's other columns";
        monitor.warn(format!("{cause}. If the rows have any, set `overwrite` to start again"));
    }
    // A cap on all characters needs them all counted again.
    for input in output.writer.manifest.inputs.iter().take(inputs_read).filter(|_| options.reading.max_chars.is_none())
    {
        let Some(rest) = skip.checked_sub(input.documents) else { break };
        corpus.skip_file(Totals { documents: input.documents, skipped: input.skipped, ..Totals::default() });
        skip = rest;
    }
    let mut packer =
        Packer { output, sides: VecDeque::new(), has_begun: false, inputs_read: 0, warnings: Warnings::default() };
    if let Some(settings) = options.chat {
        let now = now.filter(|_| !options.is_now_chosen).unwrap_or(options.now);
        packer.output.writer.position.adapted = true;
        packer.output.writer.position.now = Some(now);
        packer.chats(&Preparer::new(&tokenizer, settings, now, None)?, &mut corpus, skip)?;
    } else {
        let specials = if options.parse_special_tokens { Specials::All } else { Specials::None };
        let encoder =
            Encoder::new(tokenizer, Options { bare: !options.add_special_tokens, specials, ..Options::default() })?;
        encode(Arc::new(encoder), &mut corpus, skip, &mut packer)?;
    }
    Ok((packer.output.finish(&monitor)?, packer.warnings.0))
}

struct Packer<'a> {
    output: Output<'a>,
    /// For each text that is being encoded, whether it is held out.
    sides: VecDeque<bool>,
    has_begun: bool,
    inputs_read: usize,
    warnings: Warnings,
}

impl Packer<'_> {
    fn settings(&self) -> &Settings {
        &self.output.writer.manifest.settings
    }

    fn separate(&mut self, first: bool) -> Result<()> {
        let Settings { separator, separator_first, .. } = *self.settings();
        self.output.write(separator.filter(|_| separator_first == first).as_slice(), &[])
    }

    fn begin_text(&mut self) -> Result<()> {
        if std::mem::replace(&mut self.has_begun, true) {
            return Ok(());
        }
        self.output.begin_document(self.sides.pop_front().unwrap_or_default(), None)?;
        self.separate(true)
    }

    fn add_example(&mut self, Example { ids, mask }: &Example, is_pair: bool, is_held_out: bool) -> Result<()> {
        let separators = self.settings().separator.iter().count();
        if is_pair && separators > 0 {
            return Err(Error::InvalidArgument(
                "it is a preference pair, which takes no `separator`: leave it out".into(),
            ));
        }
        self.output.expect_pairs(is_pair)?;
        self.output.begin_document(is_held_out, Some(ids.len() + separators))?;
        self.separate(true)?;
        self.output.write(ids, mask)?;
        self.separate(false)?;
        self.output.end_document()
    }

    /// The first `skip` are read and dropped.
    fn chats(&mut self, preparer: &Preparer, corpus: &mut Corpus, skip: u64) -> Result<()> {
        let arrangement = self.settings().arrangement;
        let prepare = |sample: &Sample| Ok((preparer.example(sample)?, arrangement.holds_out(|| sample.checksum())));
        for_each_sample(preparer, corpus, skip, prepare, |done, corpus| {
            for ((sample, result), number) in
                done.batch.samples[done.dropped..].iter().zip(done.results).zip(done.first..)
            {
                let place = || place_of(sample, number, &corpus.paths()[done.file]);
                match result {
                    Ok(((example, warnings), is_held_out)) => {
                        self.warnings.add(warnings, place);
                        self.add_example(&example, sample.is_pair(), is_held_out)
                            .map_err(|error| error.within(&place()))?;
                    }
                    Err(_) if self.settings().reading.on_invalid == OnInvalid::Skip => {
                        self.output.writer.position.refused += 1;
                        self.output.end_document()?;
                    }
                    Err(error) => return Err(error.within(&place())),
                }
            }
            self.pause(corpus)
        })
    }
}

impl Sink for Packer<'_> {
    const COUNTING: bool = false;

    fn text_begins(&mut self, text: &[u8]) {
        let checksum = || crc32fast::hash(&text[..text.len().min(DECIDING_BYTES)]);
        self.sides.push_back(self.settings().arrangement.holds_out(checksum));
    }

    fn ids(&mut self, ids: &[u32]) -> Result<()> {
        if ids.is_empty() {
            return Ok(());
        }
        self.begin_text()?;
        self.output.write(ids, &[])
    }

    fn end_document(&mut self, _: usize, _: usize) -> Result<()> {
        self.begin_text()?;
        self.has_begun = false;
        self.separate(false)?;
        let number = self.output.writer.position.documents + 1;
        self.output.end_document().map_err(|error| error.within(&format!("document {number}")))
    }

    fn pause(&mut self, corpus: &Corpus) -> Result<()> {
        let inputs = &mut self.output.writer.manifest.inputs;
        for (input, totals) in inputs.iter_mut().zip(corpus.finished()).skip(self.inputs_read) {
            input.documents = totals.documents;
            input.skipped = totals.skipped;
        }
        self.inputs_read = corpus.finished().len();
        self.output.record(self.inputs_read)
    }
}
