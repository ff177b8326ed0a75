//! The log: one line an event, on standard error, or in a file where a service has nowhere else to write.

use std::fmt::Display;
use std::io::Write;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use fleetward_wire::Timestamp;

use crate::state::StateDir;

const FILE: &str = "agent.log";
const MAX_FILE_BYTES: u64 = 1 << 20;
const REMIND_AFTER: Duration = Duration::from_secs(600);

static FOLDER: OnceLock<StateDir> = OnceLock::new();

#[cfg(windows)]
pub fn into_folder(folder: StateDir) {
    let _ = FOLDER.set(folder);
}

pub fn info(message: impl Display) {
    event("INFO ", &message);
}

pub fn warn(message: impl Display) {
    event("WARN ", &message);
}

pub fn error(message: impl Display) {
    event("ERROR", &message);
}

fn event(level: &str, message: &dyn Display) {
    line(&format!("{} {level} {message}", Timestamp::now().to_whole_seconds()));
}

/// Text from the hub or from a tool can neither forge a line nor control a terminal.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

pub fn line(text: &str) {
    let text = printable(text) + "\n";
    let Some(folder) = FOLDER.get() else {
        let _ = std::io::stderr().write_all(text.as_bytes());
        return;
    };
    if folder.path(FILE).metadata().is_ok_and(|file| file.len() > MAX_FILE_BYTES) {
        let _ = std::fs::rename(folder.path(FILE), folder.path("agent.old.log"));
    }
    let _ = folder.append(FILE, text.as_bytes());
}

/// A problem that may last for days. It is logged when it changes, and now and then as a reminder.
#[derive(Default)]
pub struct RecurringWarning(Option<(String, Instant)>);

impl RecurringWarning {
    pub fn report(&mut self, message: impl Display) {
        self.report_with(warn, message.to_string());
    }

    pub fn report_as_error(&mut self, message: impl Display) {
        self.report_with(error, message.to_string());
    }

    fn report_with(&mut self, log: fn(String), message: String) {
        if self.0.as_ref().is_none_or(|(last, logged_at)| *last != message || logged_at.elapsed() > REMIND_AFTER) {
            log(message.clone());
            self.0 = Some((message, Instant::now()));
        }
    }

    /// Returns whether there was a problem.
    pub fn clear(&mut self) -> bool {
        self.0.take().is_some()
    }
}
