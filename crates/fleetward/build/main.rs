//! Embeds the web UI and an agent, so that plain `cargo run` and `cargo install` give a whole program.

mod agent;
mod linker;
mod ui;

use std::error::Error;
use std::process::ExitCode;

type Result<T = ()> = std::result::Result<T, Box<dyn Error>>;

fn main() -> ExitCode {
    match ui::build().and_then(|()| agent::build()).and_then(|()| linker::shrink()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            println!("cargo::error={error}");
            ExitCode::FAILURE
        }
    }
}
