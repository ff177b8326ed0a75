//! Failed systemd units, through `systemctl`.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

use super::files::Root;
use crate::collectors::isolated::Probe;
use crate::program::{self, Capture};

const QUERY: [&str; 6] = ["list-units", "--state=failed", "--plain", "--no-legend", "--no-pager", "--full"];

pub struct Units(Option<PathBuf>);

impl Units {
    pub fn find(root: &Root) -> Self {
        Self(root.has("run/systemd/system").then(|| program::find("systemctl")).flatten())
    }
}

impl Probe for Units {
    type Reading = Vec<String>;

    const KEEP_FOR: Duration = Duration::from_secs(60);

    fn is_present(&self) -> bool {
        self.0.is_some()
    }

    fn read(&mut self, _: Instant) -> Result<Vec<String>> {
        let tool = self.0.as_deref().context("systemctl is not installed")?;
        let finished = program::run(tool, &QUERY, Capture::OutputAndErrors, Duration::from_secs(20))?;
        ensure!(finished.exit_code == Some(0), "systemctl failed: {}", finished.output.trim());
        let failed = finished.output.lines().filter(|line| line.contains(" failed "));
        // Some versions put a dot before the name even when asked not to.
        Ok(failed.filter_map(|line| line.split(' ').find(|word| word.contains('.'))).map(str::to_owned).collect())
    }
}
