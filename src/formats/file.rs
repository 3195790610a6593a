//! What every reader is given, and what readers and writers share.

use std::borrow::Cow;

use super::{Format, text};
use crate::error::{Error, Result};

#[derive(Clone)]
pub struct File<'a> {
    /// For messages, and to know the config files by. It never decides the format.
    pub name: String,
    pub bytes: Cow<'a, [u8]>,
}

impl File<'_> {
    pub(super) fn new(name: &str, bytes: impl Into<Vec<u8>>) -> Self {
        Self { name: name.into(), bytes: Cow::Owned(bytes.into()) }
    }

    pub(super) fn base_name(&self) -> &str {
        self.name.rsplit(['/', '\\']).next().unwrap_or_default()
    }

    /// Runs a reader, and puts the file's name in front of what it finds wrong.
    pub(super) fn read<T>(&self, reader: impl FnOnce(&[u8]) -> Result<T>) -> Result<T> {
        reader(&self.bytes).map_err(|error| error.in_file(&self.name))
    }

    pub(super) fn read_text<T>(&self, reader: impl FnOnce(&str) -> Result<T>) -> Result<T> {
        self.read(|bytes| reader(&text::decode(bytes)?))
    }
}

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub format: Option<Format>,
    /// For the byte-level formats that hold none.
    pub pattern: Option<String>,
    pub special_tokens: Option<Vec<(String, u32)>>,
    /// For a WordPiece vocab.txt.
    pub lowercase: Option<bool>,
    /// Whether the files stand for a whole folder, and were not asked for by name.
    pub is_folder: bool,
    /// Fields that take the place of tokenizer_config.json's.
    pub config: Option<serde_json::Map<String, serde_json::Value>>,
}

/// Runs normalizers on a text. A reader is lent this, since a format may list its tokens as people write them.
pub type Normalize = fn(&[crate::definition::Normalizer], &str) -> Result<String>;

pub(super) fn cannot_save<T>(reason: impl Into<String>) -> Result<T> {
    Err(Error::CannotSave(reason.into()))
}

/// What went wrong, if a download or a checkout has left something else in a file's place.
pub fn failed_download(bytes: &[u8]) -> Option<&'static str> {
    let content = bytes.trim_ascii_start();
    let start = content[..content.len().min(32)].to_ascii_lowercase();
    match () {
        _ if start.is_empty() => Some("it is empty"),
        _ if start.starts_with(b"version https://git-lfs") => {
            Some("it is a Git LFS pointer, not the file: run git lfs pull")
        }
        _ if start.starts_with(b"<!doctype") || start.starts_with(b"<html") => {
            Some("it is a web page: download the raw file")
        }
        _ => None,
    }
}
