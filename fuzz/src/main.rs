//! libFuzzer's entry. `run.sh` names the target, and the folder that is to get its seeds.

#![no_main]

use std::sync::LazyLock;

use lexmill_fuzz::{TARGETS, Target};

static TARGET: LazyLock<&Target> = LazyLock::new(|| {
    let name = std::env::var("FUZZ_TARGET").unwrap();
    TARGETS.iter().find(|target| target.name == name).expect("no such target")
});

fn write_seeds() {
    let Ok(folder) = std::env::var("FUZZ_INPUTS") else { return };
    (TARGET.seeds)()
        .iter()
        .zip(0..)
        .for_each(|(seed, at)| std::fs::write(format!("{folder}/seed-{at}"), seed).unwrap());
}

libfuzzer_sys::fuzz_target!(init: write_seeds(), |input: &[u8]| {
 (TARGET.run)(input);
});
