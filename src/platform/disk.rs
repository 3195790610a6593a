//! Files too large to pass through JavaScript, written so that a final name never holds half of one.

use std::fs::{self, File};
use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

/// The disk is set to work after this many bytes, so that little is left to wait for at the end.
const WRITE_BACK: u64 = 8 << 20;

pub fn fault(verb: &str, path: impl AsRef<Path>, error: io::Error) -> Error {
    let reason = match error.kind() {
        io::ErrorKind::NotFound => "there is no such file or folder".into(),
        io::ErrorKind::IsADirectory => "it is a folder".into(),
        io::ErrorKind::StorageFull => "the disk is full".into(),
        _ => error.to_string(),
    };
    Error::File(format!("cannot {verb} {}: {reason}", path.as_ref().display()))
}

/// A hidden file that takes its name on [`Self::commit`], and is removed if it is dropped before.
pub struct PendingFile {
    file: File,
    temporary: PathBuf,
    path: PathBuf,
    unsent: u64,
}

impl PendingFile {
    /// The temporary name is `.NAME.TAG.tmp`. With a fixed tag, a later run replaces what a killed one left.
    pub fn create(path: &Path, tag: &str) -> Result<Self> {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let temporary = path.with_file_name(format!(".{name}.{tag}.tmp"));
        // Whatever has the name is removed, not opened: it could be a link to some other file.
        fs::remove_file(&temporary).ok();
        let file = File::create_new(&temporary).map_err(|error| fault("write", path, error))?;
        Ok(Self { file, temporary, path: path.into(), unsent: 0 })
    }

    pub fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.file.write_all(bytes).map_err(|error| fault("write", &self.path, error))?;
        self.unsent += bytes.len() as u64;
        if self.unsent >= WRITE_BACK {
            self.unsent = 0;
            #[cfg(target_os = "linux")]
            // SAFETY: the descriptor is open, and the call only starts writing its pages out.
            unsafe {
                libc::sync_file_range(std::os::fd::AsRawFd::as_raw_fd(&self.file), 0, 0, libc::SYNC_FILE_RANGE_WRITE);
            }
        }
        Ok(())
    }

    /// Writes `head` over the file's first bytes, waits for the disk, and renames.
    pub fn commit(mut self, head: &[u8]) -> Result<()> {
        (self.file.rewind())
            .and_then(|()| self.file.write_all(head))
            .and_then(|()| self.file.sync_all())
            .and_then(|()| fs::rename(&self.temporary, &self.path))
            .map_err(|error| fault("write", &self.path, error))
    }
}

impl Drop for PendingFile {
    fn drop(&mut self) {
        fs::remove_file(&self.temporary).ok();
    }
}
