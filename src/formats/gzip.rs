//! A model's file that is gzipped.

use std::io::Read;

use super::{File, gguf};
use crate::error::{Result, invalid_model};
use crate::limits::MODEL_BYTES;

pub const GZIP_MAGIC: &[u8] = b"\x1F\x8B\x08";

/// Of a GGUF file it unpacks little more than the header.
pub fn gunzip(file: &mut File) -> Result<()> {
    const STEP: u64 = 4 << 20;
    if file.bytes.starts_with(GZIP_MAGIC) {
        file.bytes = file.read(|bytes| {
            let mut plain = Vec::new();
            let mut decoder = flate2::read::MultiGzDecoder::new(bytes);
            loop {
                let count = decoder.by_ref().take(STEP).read_to_end(&mut plain).map_err(|error| {
                    invalid_model!("its gzip data is cut off or damaged after {} bytes: {error}", plain.len())
                })?;
                let is_whole = || plain.starts_with(gguf::MAGIC) && gguf::header_len(&plain, u64::MAX) != Ok(None);
                if (count as u64) < STEP || plain.len() > MODEL_BYTES.max || is_whole() {
                    return Ok(plain.into());
                }
            }
        })?;
    }
    file.read(|bytes| MODEL_BYTES.check(bytes.len()))
}
