//! `fleetward export` and `apply`, on a data directory and against a remote hub.

mod applying;
mod files;
mod remote;

use std::path::PathBuf;
use std::process::Command;

use crate::support::*;

impl TestHub {
    fn local(&self, line: &str) -> Command {
        let mut command = command_on(&self.database);
        command.env("FLEETWARD_SECRET_KEY", SECRET_KEY).args(line.split_whitespace());
        command
    }

    /// With no data directory.
    fn remote(&self, token: &Api, line: &str) -> Command {
        let mut command = hub_command("/nonexistent".as_ref());
        command.env("FLEETWARD_API_TOKEN", token.token()).args(line.split_whitespace()).args(["--hub-url", self.url()]);
        command
    }

    fn saved(&self, content: impl AsRef<[u8]>) -> PathBuf {
        let path = self.database.folder.path().join("config.yaml");
        std::fs::write(&path, content).unwrap();
        path
    }

    fn apply(&self, yaml: impl AsRef<[u8]>, flags: &str) -> Result<String, String> {
        outcome_of(self.local(&format!("apply {flags}")).arg(self.saved(yaml)))
    }

    fn export(&self) -> String {
        succeeds(&mut self.local("export"))
    }

    async fn audit_count(&self) -> i64 {
        self.store.count_for_test("SELECT COUNT(*) FROM audit_entries").await.unwrap()
    }
}
