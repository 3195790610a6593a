//! From bytes as people save them to portions of clean lines: UTF-8, with no byte-order mark and with `\n` alone.

use encoding_rs::{DecoderResult, Encoding, UTF_8};
use memchr::{memchr, memchr_iter, memrchr};

use super::batch::BATCH_BYTES;
use super::input::Input;
use super::{OnInvalid, Options, fault};
use crate::error::{Error, Result};
use crate::formats::text::{self, encoding_of};
use crate::limits;
use crate::text::Buffer;

/// Never in UTF-8. It stands for what another encoding could not decode, so that one check finds both kinds.
const INVALID: u8 = 0xFF;

/// A noncharacter. It marks bad bytes where a record is to be skipped and is not a line.
pub const UNREADABLE: char = '\u{FDD0}';

pub struct Lines {
    pub input: Input,
    encoding: &'static Encoding,
    decoder: Option<encoding_rs::Decoder>,
    undecoded: Buffer<u8>,
    /// Its first `given` bytes were the last portion, and up to `cleaned` its line ends are done.
    pending: Buffer<u8>,
    given: usize,
    cleaned: usize,
    ended: bool,
    /// Whether `\r` alone ends a line, which the start of the file decides.
    lone_returns: Option<bool>,
    verbatim: bool,
    on_invalid: OnInvalid,
    /// Whether a line with bad bytes is marked instead of skipped.
    marks: bool,
    repaired: String,
    line: u64,
}

pub struct Portion<'a> {
    pub text: &'a str,
    pub first_line: u64,
    pub skipped: u64,
}

pub fn encoding_named(label: &str) -> Result<&'static Encoding> {
    Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
        Error::InvalidArgument(format!("encoding must be a name such as windows-1252 or shift_jis, not {label:?}"))
    })
}

/// The encoding, and the length of its byte-order mark.
pub fn encoding_of_input(input: &Input, options: &Options) -> Result<(&'static Encoding, usize)> {
    let (detected, rest) = encoding_of(&input.head);
    let detected = match detected {
        text::Encoding::Utf8 => UTF_8,
        text::Encoding::Utf16Le => encoding_rs::UTF_16LE,
        text::Encoding::Utf16Be => encoding_rs::UTF_16BE,
    };
    let mark = input.head.len() - rest.len();
    Ok((options.encoding.as_deref().filter(|_| mark == 0).map_or(Ok(detected), encoding_named)?, mark))
}

impl Lines {
    pub fn new(mut input: Input, options: &Options) -> Result<Self> {
        let (encoding, mark) = encoding_of_input(&input, options)?;
        if !(options.verbatim && encoding == UTF_8) {
            input.fill(&mut [0; 3][..mark])?;
        }
        Ok(Self {
            input,
            encoding,
            decoder: (encoding != UTF_8).then(|| encoding.new_decoder_without_bom_handling()),
            undecoded: Buffer::default(),
            pending: Buffer::default(),
            given: 0,
            cleaned: 0,
            ended: false,
            lone_returns: None,
            verbatim: options.verbatim,
            on_invalid: options.on_invalid,
            marks: false,
            repaired: String::new(),
            line: 1,
        })
    }

    pub fn marking(self) -> Self {
        Self { marks: true, ..self }
    }

    fn read(&mut self) -> Result<()> {
        // A small file is not worth the pages of a whole batch.
        let size = if self.lone_returns.is_none() { BATCH_BYTES / 8 } else { BATCH_BYTES };
        let target = if self.decoder.is_some() { &mut self.undecoded } else { &mut self.pending };
        let room = &mut target.spare(size)[..size];
        let len = self.input.fill(room)?;
        self.ended = len < size;
        let Some(decoder) = &mut self.decoder else {
            self.pending.advance(len);
            return Ok(());
        };
        let mut rest = &self.undecoded.with_spare()[..len];
        loop {
            let room = self.pending.spare(rest.len() + 16);
            let (result, read, written) = decoder.decode_to_utf8_without_replacement(rest, room, self.ended);
            self.pending.advance(written);
            rest = &rest[read..];
            match result {
                DecoderResult::InputEmpty => return Ok(()),
                DecoderResult::OutputFull => {}
                DecoderResult::Malformed(..) => self.pending.push(INVALID),
            }
        }
    }

    /// Turns the new line ends into `\n`. A `\r` at the very end waits for what follows it.
    fn clean(&mut self) {
        let len = self.pending.len();
        let end = len - usize::from(!self.ended && self.pending.last() == Some(&b'\r'));
        let lone = *self.lone_returns.get_or_insert_with(|| {
            memchr(b'\n', &self.pending).is_none() && memchr(b'\r', &self.pending[..end]).is_some()
        });
        let mut from = self.cleaned;
        let mut to = self.cleaned;
        while let Some(at) = memchr(b'\r', &self.pending[from..end]).filter(|_| !self.verbatim).map(|at| from + at) {
            let paired = self.pending.get(at + 1) == Some(&b'\n');
            if lone {
                self.pending[at] = b'\n';
            }
            let kept = at + usize::from(!paired);
            self.pending.copy_within(from..kept, to);
            (from, to) = (at + 1, to + kept - from);
        }
        if from > to {
            self.pending.copy_within(from.., to);
            self.pending.truncate(len - (from - to));
        }
        self.cleaned = end - (from - to);
    }

    /// Whole lines, or unless `whole` is set, part of a very long one.
    pub fn next(&mut self, whole: bool) -> Result<Option<Portion<'_>>> {
        let rest = self.pending.len() - self.given;
        self.pending.copy_within(self.given.., 0);
        self.pending.truncate(rest);
        self.cleaned -= std::mem::take(&mut self.given);
        while self.given == 0 && !self.ended {
            let from = self.cleaned;
            self.read()?;
            self.clean();
            let clean = &self.pending[..self.cleaned];
            self.given = match memrchr(b'\n', &clean[from..]) {
                _ if self.ended => clean.len(),
                Some(at) => from + at + 1,
                None if whole || clean.len() < 8 * BATCH_BYTES => 0,
                None => (clean.len() - 4..clean.len()).rfind(|&at| clean[at] & 0xC0 != 0x80).unwrap_or(clean.len()),
            };
            limits::DOCUMENT_BYTES.check(clean.len()).map_err(|error| error.at(&self.input.path, self.line))?;
        }
        let bytes = &self.pending[..self.given];
        let first_line = self.line;
        let mut skipped = 0;
        if bytes.is_empty() {
            return Ok(None);
        }
        self.line += memchr_iter(b'\n', bytes).count() as u64;
        if let Ok(text) = simdutf8::basic::from_utf8(bytes) {
            return Ok(Some(Portion { text, first_line, skipped }));
        }
        self.repaired.clear();
        for (line, number) in bytes.split_inclusive(|&byte| byte == b'\n').zip(first_line..) {
            match (std::str::from_utf8(line), self.on_invalid) {
                (Ok(line), _) => self.repaired.push_str(line),
                (_, OnInvalid::Replace) => self.repaired.push_str(&String::from_utf8_lossy(line)),
                (_, OnInvalid::Skip) if self.marks => {
                    self.repaired.push_str(
                        &String::from_utf8_lossy(line).replace('\u{FFFD}', UNREADABLE.encode_utf8(&mut [0; 4])),
                    );
                }
                (_, OnInvalid::Skip) => {
                    skipped += 1;
                    self.repaired.extend(line.ends_with(b"\n").then_some('\n'));
                }
                (_, OnInvalid::Error) => {
                    let path = &self.input.path;
                    let name = self.encoding.name();
                    let fix =
                        "set `encoding` to the file's own, such as windows-1252, or `onInvalid` to skip or replace";
                    return Err(fault(path, format_args!("line {number} is not valid {name}: {fix}")));
                }
            }
        }
        Ok(Some(Portion { text: &self.repaired, first_line, skipped }))
    }
}
