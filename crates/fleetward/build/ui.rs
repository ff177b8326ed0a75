//! Builds the web UI and embeds it.
//!
//! Without Node.js a debug build gets a page that says so, which lets `cargo test` run. A release build fails.

use std::fmt::Write as _;
use std::io::Write as _;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use flate2::Compression;
use flate2::write::GzEncoder;

use crate::Result;

const UI_INPUTS: [&str; 5] = ["src", "public", "index.html", "package-lock.json", "vite.config.ts"];
const NPM: &str = if cfg!(windows) { "npm.cmd" } else { "npm" };
const NO_NODE: &str = "the web UI needs Node.js 20.19 or newer, and npm is not on PATH";

const NOT_BUILT_PAGE: &str = r#"<!doctype html>
<html lang="en">
<meta charset="utf-8">
<title>Fleetward</title>
<h1>The web UI was not built</h1>
<p>This hub was compiled without Node.js. Its API and command line work.</p>
<p>To get the web UI, install Node.js 20.19 or newer and build the hub again.</p>
"#;

pub fn build() -> Result {
    let ui = PathBuf::from(env::var("CARGO_MANIFEST_DIR")?).join("../../ui");
    let out = PathBuf::from(env::var("OUT_DIR")?);
    for input in UI_INPUTS.iter().map(|input| ui.join(input)).filter(|input| input.exists()) {
        println!("cargo::rerun-if-changed={}", input.display());
    }
    let built = out.join("ui");
    if has_npm() {
        install_packages(&ui)?;
        npm(&ui, &["run", "build", "--", "--emptyOutDir", "--outDir", &built.to_string_lossy()])?;
    } else if env::var("PROFILE")? == "debug" {
        println!("cargo::warning=the web UI was not built: {NO_NODE}");
        write_not_built_page(&built)?;
        rerun_when_node_is_installed();
    } else {
        return Err(NO_NODE.into());
    }

    let mut table = String::from("&[\n");
    embed(&built, &built, &mut table)?;
    Ok(fs::write(out.join("ui_files.rs"), table + "]")?)
}

fn path_folders() -> Vec<PathBuf> {
    env::split_paths(&env::var_os("PATH").unwrap_or_default()).collect()
}

fn has_npm() -> bool {
    path_folders().iter().any(|folder| folder.join(NPM).is_file())
}

fn write_not_built_page(built: &Path) -> Result {
    if built.exists() {
        fs::remove_dir_all(built)?;
    }
    fs::create_dir(built)?;
    Ok(fs::write(built.join("index.html"), NOT_BUILT_PAGE)?)
}

/// An installer either changes `PATH` or adds npm to a `bin` folder on it.
fn rerun_when_node_is_installed() {
    println!("cargo::rerun-if-env-changed=PATH");
    // Cargo searches a folder to its full depth, and other folders on PATH can be huge, such as C:\Windows.
    for folder in path_folders().iter().filter(|folder| folder.ends_with("bin") && folder.is_dir()) {
        println!("cargo::rerun-if-changed={}", folder.display());
    }
}

fn install_packages(ui: &Path) -> Result {
    let lock = fs::read(ui.join("package-lock.json"))?;
    let installed = ui.join("node_modules/.installed-lock");
    if fs::read(&installed).ok().as_ref() != Some(&lock) {
        npm(ui, &["ci", "--include=dev", "--no-audit", "--no-fund"])?;
        fs::write(installed, lock)?;
    }
    Ok(())
}

fn npm(ui: &Path, arguments: &[&str]) -> Result {
    let output = Command::new(NPM).args(arguments).current_dir(ui).output();
    let output = output.map_err(|error| format!("cannot run npm: {error}"))?;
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
