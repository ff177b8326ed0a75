//! Running one command of `fleetward` to its end.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;

use fleetward_store::Location;
use fleetward_store::testing::TestDatabase;

use super::hub_command;

/// `fleetward`, working on that database.
pub fn command_on(database: &TestDatabase) -> Command {
    let mut command = hub_command(database.folder.path());
    use_database(&mut command, database);
    command
}

pub fn use_database<'a>(command: &'a mut Command, database: &TestDatabase) -> &'a mut Command {
    match &database.location {
        Location::Postgres(url) => command.env("FLEETWARD_DATABASE_URL", url),
        Location::Sqlite(_) => command,
    }
}

/// Standard output, or else standard error.
pub fn outcome_of(command: &mut Command) -> Result<String, String> {
    let output = command.output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    if output.status.success() { Ok(text(output.stdout)) } else { Err(text(output.stderr)) }
}

/// Gives its standard output.
#[track_caller]
pub fn succeeds(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// Gives its standard error. A panic is not a way to fail.
#[track_caller]
pub fn fails(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert_eq!(output.status.code(), Some(1), "{output:?}");
    String::from_utf8(output.stderr).unwrap()
}

/// With their content.
pub fn files_in(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.map(|path| (path.clone(), std::fs::read(path).unwrap_or_default())).collect()
}

/// Under a limit on file size, writes then fail as on a full disk. Otherwise a signal would end the program.
pub fn under_prlimit(command: &Command, limit: &str) -> Command {
    let mut wrapped = Command::new("sh");
    wrapped.env_clear().envs(command.get_envs().filter_map(|(name, value)| Some((name, value?))));
    wrapped.args(["-c", "trap '' XFSZ; exec \"$@\"", "sh", "prlimit", limit]);
    wrapped.arg(command.get_program()).args(command.get_args());
    wrapped
}
