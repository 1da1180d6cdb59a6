//! What the targets share. Their checks live beside the parsers, in each crate's `fuzz` module.

use std::path::Path;
use std::{env, fs};

/// Writes `seeds` into the folder that `FUZZ_CORPUS` names, before libFuzzer reads it.
pub fn plant(seeds: Vec<Vec<u8>>) {
    let Some(corpus) = env::var_os("FUZZ_CORPUS") else { return };
    for (number, seed) in seeds.iter().enumerate() {
        let path = Path::new(&corpus).join(format!("seed-{number}"));
        fs::write(path, seed).expect("the corpus is writable");
    }
}
