//! Man pages and shell completions, written from the command line's own description.

use std::fs;
use std::path::Path;

use anyhow::Result;
use clap::CommandFactory;
use clap_complete::Shell;

use super::Cli;

pub fn write_into(folder: &Path) -> Result<()> {
    fs::create_dir_all(folder)?;
    for shell in [Shell::Bash, Shell::Zsh, Shell::Fish] {
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut Cli::command(), "fleetward", &mut script);
        fs::write(folder.join(format!("fleetward.{shell}")), script)?;
    }
    Ok(clap_mangen::generate_to(Cli::command(), folder)?)
}
