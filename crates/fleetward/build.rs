//! Builds the web UI and embeds it, so that plain `cargo run` and `cargo install` give a whole program.

use std::error::Error;
use std::fmt::Write as _;
use std::io::Write as _;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::{env, fs};

use flate2::Compression;
use flate2::write::GzEncoder;

type Result<T = ()> = std::result::Result<T, Box<dyn Error>>;

const UI_INPUTS: [&str; 5] = ["src", "public", "index.html", "package-lock.json", "vite.config.ts"];

fn main() -> ExitCode {
    match build() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            println!("cargo::error={error}");
            ExitCode::FAILURE
        }
    }
}

fn build() -> Result {
    let ui = PathBuf::from(env::var("CARGO_MANIFEST_DIR")?).join("../../ui");
    let out = PathBuf::from(env::var("OUT_DIR")?);
    for input in UI_INPUTS.iter().map(|input| ui.join(input)).filter(|input| input.exists()) {
        println!("cargo::rerun-if-changed={}", input.display());
    }
    install_packages(&ui)?;
    let built = out.join("ui");
    npm(&ui, &["run", "build", "--", "--emptyOutDir", "--outDir", &built.to_string_lossy()])?;

    let mut table = String::from("&[\n");
    embed(&built, &built, &mut table)?;
    Ok(fs::write(out.join("ui_files.rs"), table + "]")?)
}

fn install_packages(ui: &Path) -> Result {
    let (lock, installed) = (fs::read(ui.join("package-lock.json"))?, ui.join("node_modules/.installed-lock"));
    if fs::read(&installed).ok().as_ref() != Some(&lock) {
        npm(ui, &["ci", "--include=dev", "--no-audit", "--no-fund"])?;
        fs::write(installed, lock)?;
    }
    Ok(())
}

fn npm(ui: &Path, arguments: &[&str]) -> Result {
    let program = if cfg!(windows) { "npm.cmd" } else { "npm" };
    let output = Command::new(program).args(arguments).current_dir(ui).output();
    let output = output.map_err(|_| "the hub's web UI needs Node.js 20.19 or newer, and npm is not on PATH")?;
    if !output.status.success() {
        eprintln!("{}{}", String::from_utf8_lossy(&output.stdout), String::from_utf8_lossy(&output.stderr));
        return Err(format!("`npm {}` failed in ui/ (it needs Node.js 20.19 or newer)", arguments[0]).into());
    }
    Ok(())
}

/// Adds a row for each file: its path, and its content gzipped.
fn embed(root: &Path, folder: &Path, table: &mut String) -> Result {
    let mut paths = fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    paths.sort();
    for path in paths {
        if path.is_dir() {
            embed(root, &path, table)?;
            continue;
        }
        let mut packer = GzEncoder::new(Vec::new(), Compression::best());
        packer.write_all(&fs::read(&path)?)?;
        fs::write(&path, packer.finish()?)?;
        let name = path.strip_prefix(root)?.to_string_lossy().replace('\\', "/");
        writeln!(table, "    ({name:?}, include_bytes!({path:?})),")?;
    }
    Ok(())
}
