//! One libFuzzer program for all targets. `FUZZ_TARGET` picks one, and `FUZZ_SEEDS` names a folder for its seeds.

#![no_main]

mod files;
mod targets;

use std::sync::LazyLock;
use std::{env, fs, path::Path};

use libfuzzer_sys::{Corpus, fuzz_target};
use targets::Target;

static TARGET: LazyLock<Target> = LazyLock::new(|| {
    let name = env::var("FUZZ_TARGET").unwrap_or_default();
    targets::named(&name).unwrap_or_else(|| panic!("FUZZ_TARGET is {name:?}, which is not in fuzz/src/targets"))
});

fn write_seeds() {
    let Some(folder) = env::var_os("FUZZ_SEEDS") else { return };
    for (number, seed) in (TARGET.seeds)().into_iter().enumerate() {
        fs::write(Path::new(&folder).join(format!("seed-{number}")), seed).unwrap();
    }
}

fuzz_target!(init: write_seeds(), |input: &[u8]| -> Corpus { (TARGET.check)(input).map_or(Corpus::Reject, |()| Corpus::Keep) });
