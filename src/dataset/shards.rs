//! Writes a stream of documents' ids as shards. A flat shard ends at an exact number of tokens, and one of
//! Megatron's with the document that reaches it.

use std::path::Path;

use crc32fast::Hasher;

use super::folder::TAG;
use super::manifest::{Dtype, Format, Manifest, Position, Shard, Stored};
use crate::error::Result;
use crate::limits;
use crate::platform::disk::PendingFile;

/// Room for any shape, and a multiple of 64 as numpy asks.
pub const NPY_HEADER: usize = 128;
const MEGATRON_MAGIC: &[u8] = b"MMIDIDX\0\0";
/// The magic, a version, the type, and two counts.
const MEGATRON_HEADER: usize = 9 + 8 + 1 + 16;
const WRITE_BYTES: usize = 256 << 10;

pub fn is_shard_name(name: &str) -> bool {
    let parts = name.strip_prefix("shard-").and_then(|rest| rest.split_at_checked(6));
    parts.is_some_and(|(number, ending)| {
        number.bytes().all(|byte| byte.is_ascii_digit()) && [".bin", ".npy", ".idx", ".mask"].contains(&ending)
    })
}

fn npy_header(dtype: Dtype, tokens: u64) -> Vec<u8> {
    let code = match dtype {
        Dtype::Uint16 => "u2",
        Dtype::Uint32 => "u4",
        Dtype::Int32 => "i4",
    };
    let fields = format!("{{'descr': '<{code}', 'fortran_order': False, 'shape': ({tokens},), }}");
    let len = NPY_HEADER - 10;
    [b"\x93NUMPY\x01\x00", &(len as u16).to_le_bytes()[..], format!("{fields:0$}\n", len - 1).as_bytes()].concat()
}

/// Each document is one sequence: their lengths, where each starts in bytes, and the first sequence of each.
fn megatron_index(dtype: Dtype, lengths: &[u32]) -> Vec<u8> {
    let (count, code) = (lengths.len() as u64, if dtype == Dtype::Uint16 { 8 } else { 4 });
    let mut index =
        [MEGATRON_MAGIC, &1u64.to_le_bytes(), &[code], &count.to_le_bytes(), &(count + 1).to_le_bytes()].concat();
    index.extend(lengths.iter().flat_map(|len| len.to_le_bytes()));
    let starts =
        lengths.iter().scan(0, |at, &len| Some(std::mem::replace(at, *at + u64::from(len) * dtype.width() as u64)));
    index.extend(starts.chain(0..=count).flat_map(u64::to_le_bytes));
    index
}

/// The lengths of the documents in an index that [`megatron_index`] made.
pub fn megatron_lengths(index: &[u8]) -> Vec<u32> {
    let body = index.get(MEGATRON_HEADER..).unwrap_or_default();
    body.as_chunks().0[..body.len() / 20].iter().map(|&len| u32::from_le_bytes(len)).collect()
}

/// A file that is being written, with what is not yet on the disk.
struct Part {
    file: PendingFile,
    name: String,
    sum: Hasher,
    len: u64,
    bytes: Vec<u8>,
}

impl Part {
    /// It starts with room for a header.
    fn create(folder: &Path, name: String, header: usize) -> Result<Self> {
        let mut file = PendingFile::create(&folder.join(&name), TAG)?;
        file.append(&vec![0; header])?;
        Ok(Self { file, name, sum: Hasher::new(), len: 0, bytes: Vec::new() })
    }

    fn drain(&mut self, least: usize) -> Result<()> {
        if self.bytes.len() < least {
            return Ok(());
        }
        self.sum.update(&self.bytes);
        self.len += self.bytes.len() as u64;
        self.file.append(&self.bytes).map(|()| self.bytes.clear())
    }

    fn close(mut self, header: &[u8]) -> Result<Stored> {
        self.drain(0)?;
        self.file.commit(header)?;
        let mut whole = Hasher::new();
        whole.update(header);
        whole.combine(&self.sum);
        Ok(Stored { file: self.name, bytes: header.len() as u64 + self.len, crc32: whole.finalize() })
    }
}

struct Open {
    ids: Part,
    mask: Option<Part>,
    tokens: u64,
}

pub struct Writer<'a> {
    folder: &'a Path,
    /// Its shards and tokens grow as shards are finished, and `resume` says where they end.
    pub manifest: Manifest,
    open: Option<Open>,
    lengths: Vec<u32>,
    /// Where the stream is.
    pub position: Position,
}

impl<'a> Writer<'a> {
    pub fn new(folder: &'a Path, manifest: Manifest) -> Self {
        let position = manifest.resume.unwrap_or_default();
        Self { folder, manifest, open: None, lengths: Vec::new(), position }
    }

    fn format(&self) -> Format {
        self.manifest.settings.format
    }

    fn opened(&mut self) -> Result<Open> {
        if let Some(open) = self.open.take() {
            return Ok(open);
        }
        limits::SHARDS.check(self.manifest.shards.len() + 1)?;
        let ids = if self.format() == Format::Npy { self.part("npy", NPY_HEADER)? } else { self.part("bin", 0)? };
        Ok(Open {
            ids,
            mask: self.manifest.settings.chat.as_ref().map(|_| self.part("mask", 0)).transpose()?,
            tokens: 0,
        })
    }

    fn part(&self, ending: &str, header: usize) -> Result<Part> {
        Part::create(self.folder, format!("shard-{:06}.{ending}", self.manifest.shards.len()), header)
    }

    /// Where masks are written, the ids past the end of `mask` get zeros.
    pub fn write(&mut self, mut ids: &[u32], mut mask: &[u8]) -> Result<()> {
        while !ids.is_empty() {
            let (mut open, flat) = (self.opened()?, self.format() != Format::Megatron);
            let room = if flat { self.manifest.shard_tokens - open.tokens } else { u64::MAX };
            let (now, later) = ids.split_at(room.min(ids.len() as u64) as usize);
            let start = open.ids.bytes.len();
            open.ids.bytes.resize(start + now.len() * self.manifest.settings.dtype.width(), 0);
            let room_for = &mut open.ids.bytes[start..];
            match self.manifest.settings.dtype {
                Dtype::Uint16 => {
                    room_for.as_chunks_mut().0.iter_mut().zip(now).for_each(|(to, &id)| *to = (id as u16).to_le_bytes())
                }
                _ => room_for.as_chunks_mut().0.iter_mut().zip(now).for_each(|(to, id)| *to = id.to_le_bytes()),
            }
            open.tokens += now.len() as u64;
            self.position.tokens += now.len() as u64;
            open.ids.drain(WRITE_BYTES)?;
            if let Some(part) = &mut open.mask {
                let known = mask.split_off(..now.len().min(mask.len())).unwrap_or_default();
                part.bytes.extend(known.iter().chain(std::iter::repeat(&0)).take(now.len()));
                part.drain(WRITE_BYTES)?;
            }
            if room == now.len() as u64 {
                self.close(open)?
            } else {
                self.open = Some(open)
            }
            ids = later;
        }
        Ok(())
    }

    pub fn end_document(&mut self) -> Result<()> {
        let len = std::mem::take(&mut self.position.tokens);
        self.position.documents += 1;
        if self.format() == Format::Megatron {
            limits::SEQUENCE_TOKENS.check(len as usize)?;
            self.lengths.push(len as u32);
            let open = self.opened()?;
            if open.tokens >= self.manifest.shard_tokens { self.close(open)? } else { self.open = Some(open) }
        }
        Ok(())
    }

    fn close(&mut self, Open { ids, mask, tokens }: Open) -> Result<()> {
        let dtype = self.manifest.settings.dtype;
        let data = ids.close(&if self.format() == Format::Npy { npy_header(dtype, tokens) } else { Vec::new() })?;
        let mut index = None;
        if self.format() == Format::Megatron {
            let bytes = megatron_index(dtype, &std::mem::take(&mut self.lengths));
            index = Some(Part { bytes, ..self.part("idx", 0)? }.close(&[])?);
        }
        let mask = mask.map(|mask| mask.close(&[])).transpose()?;
        self.manifest.shards.push(Shard { data, tokens, index, mask });
        self.manifest.tokens += tokens;
        self.manifest.resume = Some(self.position);
        Ok(())
    }

    pub fn finish(mut self) -> Result<Manifest> {
        self.open.take().map(|open| self.close(open)).transpose()?;
        Ok(Manifest {
            documents: self.manifest.inputs.iter().map(|input| input.documents).sum(),
            refused: self.position.refused,
            resume: None,
            ..self.manifest
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Reaching these limits would take a million files and 4 GB, so the writer starts where a long run would stand.
    #[test]
    fn the_shards_of_a_folder_and_the_tokens_of_a_document_reach_their_limits_and_no_further() {
        let folder = std::env::temp_dir().join(format!("lexmill-shards-{}", std::process::id()));
        std::fs::create_dir_all(&folder).unwrap();
        let mut manifest: Manifest =
            serde_json::from_str(include_str!("../../__test__/fixtures/version-1/packed/manifest.json")).unwrap();
        (manifest.settings.format, manifest.shard_tokens) = (Format::Megatron, 1);

        for (tokens, fits) in [((1 << 31) - 1, true), (1 << 31, false)] {
            let mut writer = Writer::new(&folder, manifest.clone());
            writer.position.tokens = tokens;
            assert_eq!(writer.end_document().err().map(|error| error.code()), (!fits).then_some("ERR_LIMIT"));
        }
        manifest.shards.resize(999_999, manifest.shards[0].clone());
        let mut writer = Writer::new(&folder, manifest);
        writer.write(&[1], &[]).and_then(|()| writer.end_document()).unwrap();
        assert!(folder.join("shard-999999.bin").exists());
        assert_eq!(writer.write(&[1], &[]).unwrap_err().code(), "ERR_LIMIT");
        std::fs::remove_dir_all(folder).unwrap();
    }
}
