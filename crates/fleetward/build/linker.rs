//! Makes a release build smaller, and so its memory, with the linker options that work on this machine.

use std::path::PathBuf;
use std::process::Command;
use std::{env, fs};

use crate::Result;

/// The first merges identical functions, and needs lld. The second packs relocations, and needs glibc 2.36.
const OPTIONS: [&str; 2] = ["-Wl,--icf=all", "-Wl,-z,pack-relative-relocs"];

pub fn shrink() -> Result {
    let is_native = env::var("HOST")? == env::var("TARGET")?;
    if env::var("PROFILE")? != "release" || env::var("CARGO_CFG_TARGET_OS")? != "linux" || !is_native {
        return Ok(());
    }
    let program = PathBuf::from(env::var("OUT_DIR")?).join("probe");
    let source = program.with_extension("rs");
    fs::write(&source, "fn main() {}")?;
    let flags = env::var("CARGO_ENCODED_RUSTFLAGS").unwrap_or_default();
    let succeeds = |command: &mut Command| command.output().is_ok_and(|output| output.status.success());
    for option in OPTIONS {
        let mut rustc = Command::new(env::var("RUSTC")?);
        rustc.arg(&source).arg("-o").arg(&program).arg(format!("-Clink-arg={option}"));
        rustc.args(flags.split('\x1f').filter(|flag| !flag.is_empty()));
        rustc.args(env::var("RUSTC_LINKER").map(|linker| format!("-Clinker={linker}")));
        if succeeds(&mut rustc) && succeeds(&mut Command::new(&program)) {
            println!("cargo::rustc-link-arg-bins={option}");
        }
    }
    Ok(())
}
