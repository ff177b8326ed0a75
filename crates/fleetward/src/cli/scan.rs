//! `fleetward scan`: finds our tokens in files by their checksum. It contacts no hub, and never prints a full token.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use clap::Args;
use fleetward_wire::{Token, TokenPrefix};
use serde::Serialize;

use super::output::Output;

const CHUNK_BYTES: u64 = 256 << 10;
/// More than the longest token.
const OVERLAP_BYTES: usize = 64;

#[derive(Args)]
pub struct Flags {
    /// Files and folders; - is standard input
    #[arg(required = true)]
    paths: Vec<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Finding {
    path: String,
    line: usize,
    /// As the hub's lists show it.
    prefix: String,
}

#[derive(Default)]
struct Scan {
    findings: Vec<Finding>,
    unread: usize,
}

pub fn run(flags: &Flags) -> Result<()> {
    let mut scan = Scan::default();
    flags.paths.iter().for_each(|path| scan.visit(path));
    let Scan { findings, unread } = scan;
    let line =
        |found: &Finding| format!("{}:{}: {}...", found.path.replace(char::is_control, "?"), found.line, found.prefix);
    let text = if findings.is_empty() {
        "No tokens found.".to_owned()
    } else {
        findings.iter().map(line).collect::<Vec<_>>().join("\n")
    };
    Output::new(text, &findings).print(flags.json)?;
    ensure!(findings.is_empty(), "tokens found: {}. Revoke each on its hub, or report it to /v1/leaks", findings.len());
    ensure!(unread == 0, "paths that could not be read: {unread}");
    Ok(())
}

impl Scan {
    fn visit(&mut self, path: &Path) {
        if let Err(error) = self.try_visit(path) {
            eprintln!("warning: cannot read {path:?}: {error}");
            self.unread += 1;
        }
    }

    fn try_visit(&mut self, path: &Path) -> io::Result<()> {
        if path == Path::new("-") {
            return self.read(path, io::stdin().lock());
        }
        if !path.is_dir() {
            return self.read(path, File::open(path)?);
        }
        let mut entries = fs::read_dir(path)?.collect::<io::Result<Vec<_>>>()?;
        entries.sort_by_key(fs::DirEntry::file_name);
        // A symlink may loop, and a pipe or device may never end.
        let is_plain = |entry: &&fs::DirEntry| entry.file_type().is_ok_and(|kind| kind.is_dir() || kind.is_file());
        entries.iter().filter(is_plain).for_each(|entry| self.visit(&entry.path()));
        Ok(())
    }

    fn read(&mut self, path: &Path, mut source: impl Read) -> io::Result<()> {
        let mut bytes = Vec::new();
        let mut line = 1;
        loop {
            let is_last = source.by_ref().take(CHUNK_BYTES).read_to_end(&mut bytes)? == 0;
            // Without its zeros, UTF-16 reads as ASCII does.
            bytes.retain(|byte| *byte != 0);
            let settled = if is_last { bytes.len() } else { bytes.len().saturating_sub(OVERLAP_BYTES) };
            for start in 0..settled {
                line += usize::from(bytes[start] == b'\n');
                if let Some(token) = token_at(&bytes[start..]) {
                    self.findings.push(Finding {
                        path: path.display().to_string(),
                        line,
                        prefix: token.display_prefix(),
                    });
                }
            }
            bytes.drain(..settled);
            if is_last {
                return Ok(());
            }
        }
    }
}

fn token_at(bytes: &[u8]) -> Option<Token> {
    bytes.starts_with(b"fw_").then_some(())?;
    let prefix = TokenPrefix::KNOWN.iter().find(|prefix| bytes.starts_with(prefix.as_str().as_bytes()))?;
    let text = str::from_utf8(bytes.get(..prefix.token_len())?).ok()?;
    Some(Token::from(text.to_owned())).filter(Token::has_valid_checksum)
}
