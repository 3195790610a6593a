//! What the small engine has in place of the other readers: it takes one rank file, and names what else it is given.

use super::{File, Format, Loaded, Options, check_options, failed_download, gzip, ranks, text};
use crate::error::{Error, Result};

const NOT_RANKS: &str = "a file that is not tiktoken's list of ranks";

pub fn format_of(files: &[File]) -> Result<Format> {
    // A config can change a rank file's ids, so it is not passed over.
    let [file] = files else { return Err(Error::NeedsFull("a model with configs or with several files".into())) };
    if let Some(cause) = failed_download(&file.bytes) {
        return Err(Error::UnknownFormat(cause.into()).in_file(&file.name));
    } else if file.bytes.starts_with(gzip::GZIP_MAGIC) {
        return Err(Error::NeedsFull("a gzipped file".into()));
    }
    // As the full engine does, it leaves a damaged line among sound ones for the reader to point at.
    let head = text::decode_lossily(&file.bytes[..file.bytes.len().min(1024)]);
    let lines = || head.split(['\r', '\n']).map(str::trim_ascii).filter(|line| !line.is_empty());
    let is_ranks = 4 * lines().filter(|line| ranks::is_line(line)).count() >= 3 * lines().count();
    if is_ranks { Ok(Format::Tiktoken) } else { Err(Error::NeedsFull(NOT_RANKS.into())) }
}

pub fn read(files: &[File], options: &Options) -> Result<Loaded> {
    let format = match (options.format, files) {
        (Some(format), [file]) if !file.bytes.starts_with(gzip::GZIP_MAGIC) => format,
        _ => format_of(files)?,
    };
    if format != Format::Tiktoken {
        return Err(Error::NeedsFull(NOT_RANKS.into()));
    }
    check_options(format, options)?;
    let special_tokens = options.special_tokens.as_deref();
    let definition = files[0].read_text(|text| ranks::read(text, options.pattern.as_deref(), special_tokens))?;
    Ok(Loaded { definition, warnings: Vec::new(), format, class: None, files: vec![files[0].name.clone()] })
}
