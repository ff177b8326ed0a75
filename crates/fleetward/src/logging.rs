//! The hub's log, on standard error.

use anyhow::{Result, bail};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use crate::config::Config;

#[derive(Clone, Copy, PartialEq)]
pub enum LogFormat {
    Text,
    Json,
}

impl LogFormat {
    pub fn parse(text: &str) -> Result<Self> {
        match text.to_ascii_lowercase().as_str() {
            "text" => Ok(Self::Text),
            "json" => Ok(Self::Json),
            _ => bail!("{text:?} is not one of text, json"),
        }
    }
}

pub fn start(config: &Config) {
    // Libraries stay quiet, because their debug output may show addresses with tokens in them.
    let ours = Targets::new().with_target("fleetward", config.log_level);
    let output = tracing_subscriber::fmt::layer().with_writer(std::io::stderr).with_target(false);
    let output = match config.log_format {
        LogFormat::Text => output.boxed(),
        LogFormat::Json => output.json().flatten_event(true).boxed(),
    };
    tracing_subscriber::registry().with(output).with(ours).init();
    config.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
}
