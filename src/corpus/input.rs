//! A file's bytes, or standard input's, with any compression taken off.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, ErrorKind, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use flate2::bufread::GzDecoder;

use super::fault;
use crate::error::{Error, Result};
use crate::formats::gzip::GZIP_MAGIC;
use crate::platform::disk;

pub const STDIN: &str = "-";
/// How much of a file its format is told from.
pub const HEAD: usize = 64 << 10;

type Stream = Box<dyn Read + Send>;

pub struct Input {
    pub path: String,
    /// The first bytes, which are still to be read too.
    pub head: Vec<u8>,
    compression: Option<&'static str>,
    stream: Stream,
    consumed: Arc<AtomicU64>,
}

struct Metered {
    source: Stream,
    consumed: Arc<AtomicU64>,
}

impl Read for Metered {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.source.read(buffer) {
                // Another process may have left a shared pipe non-blocking.
                Err(error) if error.kind() == ErrorKind::WouldBlock => std::thread::sleep(Duration::from_millis(2)),
                // A terminal tells of its end once, and would then wait for more.
                Ok(0) if !buffer.is_empty() => {
                    self.source = Box::new(io::empty());
                    return Ok(0);
                }
                result => return result.inspect(|&len| _ = self.consumed.fetch_add(len as u64, Relaxed)),
            }
        }
    }
}

/// Reads as `gzip -d` does: member after member, and passes over padding or whatever else follows the last.
struct Gzip(Option<GzDecoder<BufReader<Stream>>>);

impl Read for Gzip {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let len = member.read(buffer)?;
            if len > 0 || buffer.is_empty() {
                return Ok(len);
            }
            let next = member.get_mut().fill_buf()?;
            let has_more = !next.is_empty() && GZIP_MAGIC.starts_with(&next[..next.len().min(2)]);
            self.0 = self.0.take().filter(|_| has_more).map(|member| GzDecoder::new(member.into_inner()));
        }
        Ok(0)
    }
}

impl Input {
    pub fn open(path: &str) -> Result<Self> {
        let source: Stream = match path {
            STDIN => Box::new(io::stdin()),
            _ => Box::new(File::open(path).map_err(|error| disk::fault("read", path, error))?),
        };
        let consumed = Arc::<AtomicU64>::default();
        let stream = Box::new(Metered { source, consumed: consumed.clone() });
        let mut input = Self { path: path.into(), head: Vec::new(), compression: None, stream, consumed }.peeked()?;
        match input.head[..] {
            _ if input.head.starts_with(GZIP_MAGIC) => {
                input.compression = Some("gzip");
                input.stream = Box::new(Gzip(Some(GzDecoder::new(BufReader::with_capacity(HEAD, input.stream)))));
            }
            // The second is a skippable frame, which pzstd writes first.
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => {
                let no_decoder = |error| disk::fault("read", path, error);
                let mut decoder = zstd::Decoder::new(input.stream).map_err(no_decoder)?;
                decoder.window_log_max(31).map_err(no_decoder)?;
                input.compression = Some("zstd");
                input.stream = Box::new(decoder);
            }
            _ => return input.supported(),
        }
        input.peeked()?.supported()
    }

    fn peeked(mut self) -> Result<Self> {
        let mut head = Vec::new();
        self.stream.by_ref().take(HEAD as u64).read_to_end(&mut head).map_err(|error| self.failure(error))?;
        self.stream = Box::new(Cursor::new(head.clone()).chain(self.stream));
        Ok(Self { head, ..self })
    }

    fn supported(self) -> Result<Self> {
        let (what, fix) = match self.head[..] {
            [b'B', b'Z', b'h', _, b'1', b'A', b'Y', ..] => ("bzip2", "unpack it, or use gzip or zstd"),
            [0xFD, b'7', b'z', b'X', b'Z', ..] => ("xz", "unpack it, or use gzip or zstd"),
            [b'P', b'K', 3, 4, ..] => ("a zip archive or an Office file", "unpack it, or save it as text"),
            [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => ("UTF-32", "save it as UTF-8"),
            _ => return Ok(self),
        };
        Err(fault(&self.path, format_args!("it is {what}, which lexmill does not read: {fix}")))
    }

    pub fn failure(&self, error: io::Error) -> Error {
        match self.compression {
            Some(name) if error.raw_os_error().is_none() => {
                fault(&self.path, format_args!("its {name} data is cut off or damaged ({error})"))
            }
            _ => disk::fault("read", &self.path, error),
        }
    }

    /// Whether the file can be opened again and read in any order.
    pub fn is_plain_file(&self) -> bool {
        self.compression.is_none() && self.path != STDIN && std::path::Path::new(&self.path).is_file()
    }

    /// How much of the file, as it is stored, has been read.
    pub fn consumed(&self) -> u64 {
        self.consumed.load(Relaxed)
    }

    /// Has what [`Self::consumed`] gives, for when a library owns the input.
    pub fn meter(&self) -> Arc<AtomicU64> {
        self.consumed.clone()
    }

    /// Fills all of `buffer` unless the input ends, so that nothing later depends on a pipe's timing.
    pub fn fill(&mut self, buffer: &mut [u8]) -> Result<usize> {
        let mut len = 0;
        while len < buffer.len() {
            match self.stream.read(&mut buffer[len..]) {
                Ok(0) => break,
                Ok(more) => len += more,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(self.failure(error)),
            }
        }
        Ok(len)
    }
}

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.stream.read(buffer)
    }
}
