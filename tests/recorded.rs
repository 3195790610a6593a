//! Real models give their references' recorded ids through the crate alone. It matters most with no default features,
//! where nothing else meets them. `npm run data` makes the folder.

use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};

use lexmill::formats::File;
use lexmill::tokenizer::{Encoder, Job, Options, Tokenizer, read};
use serde::de::DeserializeOwned;
use serde_json::value::RawValue;
use serde_json::{Value, from_value};

fn json<T: DeserializeOwned>(path: &Path) -> T {
    let mut text = String::new();
    flate2::read::GzDecoder::new(fs::File::open(path).unwrap()).read_to_string(&mut text).unwrap();
    serde_json::from_str(&text).unwrap()
}

fn paths_in(folder: PathBuf) -> impl Iterator<Item = PathBuf> {
    fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path())
}

/// The file that the answers at `expected/FORMAT/NAME.json.gz` are for. Some names are only built in.
fn model_of(data: &Path, format: &str, name: &str) -> Option<PathBuf> {
    let (folder, start) = match format {
        "huggingface" => (format!("{format}/{name}"), "tokenizer.json".into()),
        _ => (format.into(), format!("{name}.")),
    };
    paths_in(data.join("models").join(folder))
        .find(|path| path.file_name().unwrap().to_string_lossy().starts_with(&start))
}

#[test]
#[ignore = "it needs real models"]
fn every_model_gives_the_recorded_ids() {
    let data = std::env::var_os("LEXMILL_TEST_DATA").map_or_else(|| "target/data".into(), PathBuf::from);
    // A text with half a character is no Rust string.
    let texts: Vec<Box<RawValue>> = json(&data.join("expected/texts.json.gz"));
    let texts: Vec<Option<String>> = texts.iter().map(|text| serde_json::from_str(text.get()).ok()).collect();
    let mut models = 0;
    for answers in paths_in(data.join("expected")).flat_map(paths_in) {
        let [format, name] =
            [answers.parent().unwrap(), &answers].map(|path| path.file_name().unwrap().to_string_lossy());
        let Some(path) = model_of(&data, &format, name.trim_end_matches(".json.gz")) else { continue };
        let file = File { name: path.display().to_string(), bytes: fs::read(&path).unwrap().into() };
        let tokenizer = Tokenizer::new(read(vec![file], &Default::default()).unwrap().definition, None).unwrap();
        let encoder = Encoder::new(tokenizer.into(), Options { bare: true, ..Options::default() }).unwrap();
        let rows: Value = json(&answers);
        for (text, row) in texts.iter().zip(rows.get("rows").unwrap_or(&rows).as_array().unwrap()) {
            if let (Some(text), Ok(ids)) = (text, from_value::<Vec<u32>>(row["plainIds"].clone())) {
                assert_eq!(encoder.encode(text).unwrap(), ids, "{path:?} on {text:?}");
            }
        }
        let all = texts.iter().flatten().cloned().collect::<String>().repeat(3);
        let (expected, mut ids) = (encoder.encode(&all).unwrap(), Vec::new());
        let mut job = Job::new(encoder.into(), None, false, true);
        all.as_bytes().chunks(10_000).for_each(|part| job.write_bytes(part, false).unwrap());
        job.write_bytes(&[], true).and_then(|()| job.flush()).unwrap();
        job.wait(true);
        job.collect().unwrap();
        job.read(usize::MAX / 2, |some| ids.extend_from_slice(some));
        assert!(ids == expected, "{path:?} as a stream");
        models += 1;
    }
    assert!(models >= 30, "only {models} models");
}
