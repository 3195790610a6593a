//! Joins folders that were packed apart into the very shards that one run over all their inputs would give.

use std::path::{Path, PathBuf};

use super::folder::{Folder, finished_manifest, read_stored};
use super::manifest::{Dtype, Format, Manifest, Shard, Stored};
use super::shards::{NPY_HEADER, Writer, megatron_lengths};
use crate::error::{Error, Result};
use crate::platform::monitor::Monitor;

pub fn join(
    parts: &[PathBuf],
    out: &Path,
    shard_tokens: Option<u64>,
    overwrite: bool,
    monitor: &Monitor,
) -> Result<Manifest> {
    let manifests = parts.iter().map(|part| finished_manifest(part)).collect::<Result<Vec<_>>>()?;
    let first = manifests.first().ok_or_else(|| Error::InvalidArgument("there is no folder to join".into()))?;
    for (part, manifest) in parts.iter().zip(&manifests) {
        let fault = |what: &str| Err(Error::InvalidArgument(format!("{} {what}", part.display())));
        if manifest.settings != first.settings {
            return fault(&format!(
                "was packed with another tokenizer or other options than {}: pack all parts alike",
                parts[0].display()
            ));
        } else if out.canonicalize().is_ok_and(|out| part.canonicalize().is_ok_and(|part| part == out)) {
            return fault("cannot be both a part and the output: join into a new folder");
        }
    }
    let inputs = manifests.iter().flat_map(|manifest| manifest.inputs.clone()).collect();
    let job = Manifest::new(first.settings.clone(), shard_tokens.unwrap_or(first.shard_tokens).max(1), inputs);
    let (folder, earlier) = Folder::claim(out, &job, overwrite, monitor)?;
    if let Some(finished) = earlier.filter(|earlier| earlier.resume.is_none()) {
        return Ok(finished);
    }
    let (mut writer, mut done) = (Writer::new(&folder.path, job), 0u64);
    let total = manifests.iter().map(|manifest| manifest.tokens).fold(0, u64::saturating_add);
    for (part, manifest) in parts.iter().zip(&manifests) {
        writer.position.refused = writer.position.refused.saturating_add(manifest.refused);
        for shard in &manifest.shards {
            copy(part, shard, &mut writer, monitor)?;
            done = done.saturating_add(shard.tokens);
            monitor.report("join", done, Some(total))?;
        }
    }
    let manifest = writer.finish()?;
    folder.record(&manifest).map(|()| manifest)
}

fn copy(part: &Path, shard: &Shard, writer: &mut Writer, monitor: &Monitor) -> Result<()> {
    let whole = |stored: &Option<Stored>| {
        let mut all = Vec::new();
        let mut take = |bytes: &[u8]| {
            all.extend_from_slice(bytes);
            Ok(())
        };
        stored.iter().try_for_each(|stored| read_stored(part, stored, monitor, &mut take)).map(|()| all)
    };
    let (index, mask) = (whole(&shard.index)?, whole(&shard.mask)?);
    let mut mask = &mask[..];
    let mut mask_of = |ids: &[u32]| mask.split_off(..ids.len()).unwrap_or_default();
    let (dtype, mut lengths) = (writer.manifest.settings.dtype, megatron_lengths(&index).into_iter().peekable());
    let mut header = if writer.manifest.settings.format == Format::Npy { NPY_HEADER } else { 0 };
    let mut write = |mut ids: &[u32]| {
        while let Some(left) =
            lengths.peek().map(|&len| (u64::from(len).saturating_sub(writer.position.tokens)) as usize)
            && let Some((document, rest)) = ids.split_at_checked(left)
        {
            writer.write(document, mask_of(document)).and_then(|()| writer.end_document())?;
            lengths.next();
            ids = rest;
        }
        writer.write(ids, mask_of(ids))
    };
    read_stored(part, &shard.data, monitor, &mut |bytes| {
        let bytes = bytes.get(std::mem::take(&mut header)..).unwrap_or_default();
        write(&match dtype {
            Dtype::Uint16 => bytes.as_chunks().0.iter().map(|&id| u16::from_le_bytes(id).into()).collect::<Vec<_>>(),
            _ => bytes.as_chunks().0.iter().map(|&id| u32::from_le_bytes(id)).collect(),
        })
    })?;
    // A shard may hold nothing but empty documents.
    write(&[])
}
