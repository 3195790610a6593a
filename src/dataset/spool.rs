//! Puts any number of examples into order in bounded memory, as an external merge sort does.
//!
//! Examples are gathered until memory is full, sorted by their keys, and appended to one file as a run. The runs are
//! then read side by side. The order depends on the keys alone, and so not on where a run ended or a job was killed.
//!
//! ```text
//! run         its length in bytes (8), its fragments, their CRC-32 (4)
//! fragment    key (8), tokens (4), whether it ends its example (1), ids, mask
//! ```

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::manifest::{Dtype, Settings};
use crate::error::{Error, Result};
use crate::platform::disk;
use crate::platform::monitor::Monitor;

pub const NAME: &str = ".examples.spool";

/// The most tokens of a run. Each of its fragments counts as a few more.
const RUN_TOKENS: u64 = 16 << 20;
const FRAGMENT_COST: usize = 8;
const FRAGMENT_TOKENS: usize = 1 << 16;
const FRAGMENT_HEADER: usize = 13;
const WRITE_BYTES: usize = 256 << 10;
/// For the buffers of all runs together.
const READ_BYTES: usize = 32 << 20;

struct Fragment {
    key: u64,
    tokens: Range<usize>,
    is_last: bool,
}

pub struct Spool {
    path: PathBuf,
    file: File,
    dtype: Dtype,
    has_mask: bool,
    run_tokens: usize,
    /// Where the fragments of each run are in the file.
    runs: Vec<Range<u64>>,
    ids: Vec<u32>,
    mask: Vec<u8>,
    fragments: Vec<Fragment>,
}

/// A range of a file that others read too.
struct Section<'a> {
    file: &'a File,
    rest: Range<u64>,
}

impl Read for Section<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.file.seek(SeekFrom::Start(self.rest.start))?;
        let len = self.file.take(self.rest.end - self.rest.start).read(buffer)?;
        self.rest.start += len as u64;
        Ok(len)
    }
}

fn read_array<const N: usize>(from: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    from.read_exact(&mut bytes).map(|()| bytes)
}

/// The runs in the first `len` bytes of a file, if they are all sound.
fn runs_in(file: &File, len: u64, monitor: &Monitor) -> io::Result<Vec<Range<u64>>> {
    let mut reader = BufReader::with_capacity(WRITE_BYTES, Section { file, rest: 0..len });
    let mut runs = Vec::new();
    let mut at = 0;
    while at < len {
        let size = u64::from_le_bytes(read_array(&mut reader)?).min(len);
        let mut run = reader.by_ref().take(size);
        let mut sum = crc32fast::Hasher::new();
        while let part @ [_, ..] = run.fill_buf()? {
            sum.update(part);
            let read = part.len();
            run.consume(read);
        }
        if u32::from_le_bytes(read_array(&mut reader)?) != sum.finalize() || monitor.check().is_err() {
            return Err(io::ErrorKind::InvalidData.into());
        }
        runs.push(at + 8..at + 8 + size);
        at += size + 12;
    }
    Ok(runs)
}

impl Spool {
    /// Goes on after the first `len` bytes of the folder's spool. `None` if those are gone or damaged.
    pub fn open(
        folder: &Path,
        settings: &Settings,
        shard_tokens: u64,
        len: u64,
        monitor: &Monitor,
    ) -> Result<Option<Self>> {
        let path = folder.join(NAME);
        let fault = |error| disk::fault("write", &path, error);
        // Whatever else has the name is removed, not opened: it could be a link to some other file.
        if len == 0 || !path.symlink_metadata().is_ok_and(|facts| facts.is_file()) {
            std::fs::remove_file(&path).ok();
        }
        let file = File::options().read(true).write(true).create(true).truncate(false).open(&path).map_err(fault)?;
        let Ok(runs) = runs_in(&file, len, monitor) else { return monitor.check().map(|()| None) };
        file.set_len(len).map_err(fault)?;
        Ok(Some(Self {
            path,
            file,
            dtype: settings.dtype,
            has_mask: settings.chat.is_some(),
            // A killed job loses about a shard's work, as it does without a spool.
            run_tokens: shard_tokens.clamp(1 << 12, RUN_TOKENS) as usize,
            runs,
            ids: Vec::new(),
            mask: Vec::new(),
            fragments: Vec::new(),
        }))
    }

    /// The bytes on the disk.
    pub fn len(&self) -> u64 {
        self.runs.last().map_or(0, |run| run.end + 4)
    }

    /// More of the example with this key. The ids past the end of `mask` get zeros.
    pub fn write(&mut self, key: u64, ids: &[u32], mut mask: &[u8]) -> Result<()> {
        for ids in ids.chunks(FRAGMENT_TOKENS) {
            // Only a very long example is cut, so that most runs end between two.
            if self.ids.len() >= 2 * RUN_TOKENS as usize {
                self.flush()?;
            }
            let start = self.ids.len();
            self.ids.extend_from_slice(ids);
            if self.has_mask {
                self.mask.extend_from_slice(mask.split_off(..ids.len().min(mask.len())).unwrap_or_default());
                self.mask.resize(self.ids.len(), 0);
            }
            match self.fragments.last_mut() {
                Some(last) if !last.is_last && last.tokens.len() < FRAGMENT_TOKENS => last.tokens.end = self.ids.len(),
                _ => self.fragments.push(Fragment { key, tokens: start..self.ids.len(), is_last: false }),
            }
        }
        Ok(())
    }

    /// For an example that has ids. Returns whether all so far is now on the disk.
    pub fn end_example(&mut self) -> Result<bool> {
        self.fragments.last_mut().into_iter().for_each(|last| last.is_last = true);
        let is_full = self.ids.len() + FRAGMENT_COST * self.fragments.len() >= self.run_tokens;
        if is_full { self.flush().map(|()| true) } else { Ok(false) }
    }

    pub fn flush(&mut self) -> Result<()> {
        if self.fragments.is_empty() {
            return Ok(());
        }
        self.fragments.sort_by_key(|fragment| fragment.key);
        self.write_run().map_err(|error| disk::fault("write", &self.path, error))?;
        self.ids.clear();
        self.mask.clear();
        self.fragments.clear();
        Ok(())
    }

    fn write_run(&mut self) -> io::Result<()> {
        let size =
            (FRAGMENT_HEADER * self.fragments.len() + self.dtype.width() * self.ids.len() + self.mask.len()) as u64;
        let start = self.file.seek(SeekFrom::Start(self.len()))? + 8;
        self.file.write_all(&size.to_le_bytes())?;
        let mut sum = crc32fast::Hasher::new();
        let mut bytes = Vec::new();
        for Fragment { key, tokens, is_last } in &self.fragments {
            bytes.extend(key.to_le_bytes());
            bytes.extend((tokens.len() as u32).to_le_bytes());
            bytes.push(u8::from(*is_last));
            self.dtype.append_bytes(&self.ids[tokens.clone()], &mut bytes);
            bytes.extend_from_slice(self.mask.get(tokens.clone()).unwrap_or_default());
            if bytes.len() >= WRITE_BYTES {
                sum.update(&bytes);
                self.file.write_all(&bytes)?;
                bytes.clear();
            }
        }
        sum.update(&bytes);
        bytes.extend(sum.finalize().to_le_bytes());
        self.file.write_all(&bytes)?;
        self.runs.push(start..start + size);
        Ok(())
    }

    /// Gives `take` each fragment in the order of the keys: its key, ids and mask, and whether it ends its example.
    pub fn merge(self, monitor: &Monitor, mut take: impl FnMut(u64, &[u32], &[u8], bool) -> Result<()>) -> Result<()> {
        let total = self.len();
        drop((self.ids, self.mask, self.fragments));
        let fault = |error| -> Error { disk::fault("read", &self.path, error) };
        let room = (READ_BYTES / self.runs.len().max(1)).clamp(1 << 10, WRITE_BYTES);
        let reader_of =
            |run: &Range<u64>| BufReader::with_capacity(room, Section { file: &self.file, rest: run.clone() });
        let mut readers: Vec<_> = self.runs.iter().map(reader_of).collect();
        // Of equal keys the earlier run comes first, which keeps a long example's fragments in order.
        let next_of = |readers: &mut [BufReader<Section>], run: usize| -> io::Result<_> {
            if readers[run].fill_buf()?.is_empty() {
                return Ok(None);
            }
            Ok(Some(Reverse((u64::from_le_bytes(read_array(&mut readers[run])?), run))))
        };
        let mut fronts = BinaryHeap::new();
        for run in 0..readers.len() {
            fronts.extend(next_of(&mut readers, run).map_err(fault)?);
        }
        let mut bytes = Vec::new();
        let mut ids = Vec::new();
        let mut done = 0;
        let mut reported = 0;
        while let Some(Reverse((key, run))) = fronts.pop() {
            let [len @ .., is_last] = read_array::<5>(&mut readers[run]).map_err(fault)?;
            let len = (u32::from_le_bytes(len) as usize).min(2 * FRAGMENT_TOKENS);
            bytes.resize(len * (self.dtype.width() + usize::from(self.has_mask)), 0);
            readers[run].read_exact(&mut bytes).map_err(fault)?;
            let (of_ids, mask) = bytes.split_at(len * self.dtype.width());
            ids.clear();
            self.dtype.append_ids(of_ids, &mut ids);
            take(key, &ids, mask, is_last == 1)?;
            fronts.extend(next_of(&mut readers, run).map_err(fault)?);
            done += (FRAGMENT_HEADER + bytes.len()) as u64;
            if done >= reported + WRITE_BYTES as u64 / 16 {
                reported = done;
                monitor.report("arrange", done, Some(total))?;
            }
        }
        monitor.report("arrange", total, Some(total))
    }
}
