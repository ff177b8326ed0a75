//! A file in `/proc` that every report reads. It stays open, because finding and opening it costs more than reading it.

use std::fs::File;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{PROC_SUPER_MAGIC, fstatfs};

use super::files::{self, Root};

/// How soon to look again for a file that the kernel lacks. Loading a module can add it.
const RETRY_AFTER: Duration = Duration::from_secs(60);

pub struct KernelFile {
    path: PathBuf,
    open: Option<File>,
    missed_at: Option<Instant>,
}

impl KernelFile {
    pub fn new(root: &Root, file: &str) -> Self {
        Self::at(root.path().join(file))
    }

    pub fn at(path: PathBuf) -> Self {
        Self { path, open: None, missed_at: None }
    }

    pub fn read(&mut self) -> Result<String> {
        if let Some(Ok(text)) = self.open.as_ref().map(files::read_from_start) {
            return Ok(text);
        }
        self.open = None;
        let failure = || format!("cannot read {}", self.path.display());
        let file = File::open(&self.path).with_context(failure)?;
        let text = files::read_from_start(&file).with_context(failure)?;
        // Any other file, such as one that LXC mounts over the kernel's, can be replaced.
        self.open = fstatfs(&file).is_ok_and(|system| system.f_type == PROC_SUPER_MAGIC).then_some(file);
        Ok(text)
    }

    /// For a file that many kernels lack.
    pub fn read_if_present(&mut self, now: Instant) -> Option<String> {
        if self.missed_at.is_some_and(|missed_at| now < missed_at + RETRY_AFTER) {
            return None;
        }
        let text = self.read().ok();
        self.missed_at = text.is_none().then_some(now);
        text
    }

    /// Only for a mount table, whose every change the kernel signals once.
    pub fn may_have_changed(&self) -> bool {
        let Some(file) = &self.open else { return true };
        poll(&mut [PollFd::new(file, PollFlags::PRI)], Some(&Timespec::default())) != Ok(0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_that_stays_open_is_read_afresh() {
        let mut file = KernelFile::at("/proc/thread-self/comm".into());
        for name in ["a-longer-name", "short"] {
            std::fs::write("/proc/thread-self/comm", name).unwrap();
            assert_eq!(file.read().unwrap(), format!("{name}\n"));
            assert!(file.open.is_some());
        }
    }

    #[test]
    #[ignore = "needs root"]
    fn a_mount_table_signals_each_change_once() {
        use std::io::{Read, Write};
        use std::process::{Command, Stdio};

        let script = "echo; read -r _; mount -t tmpfs made-up /tmp; echo; read -r _";
        let mut command = Command::new("unshare");
        command.args(["--mount", "sh", "-c", script]).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut shell = command.spawn().unwrap();
        let mut output = shell.stdout.take().unwrap();
        output.read_exact(&mut [0]).unwrap();
        let mut table = KernelFile::at(format!("/proc/{}/mountinfo", shell.id()).into());
        assert!(!table.read().unwrap().contains("made-up"));

        shell.stdin.as_mut().unwrap().write_all(b"\n").unwrap();
        output.read_exact(&mut [0]).unwrap();
        assert_eq!([table.may_have_changed(), table.may_have_changed()], [true, false]);
        assert!(table.read().unwrap().contains("made-up"));
        shell.wait().unwrap();
    }

    #[test]
    fn a_missing_file_is_found_within_a_minute_of_appearing() {
        let folder = tempfile::tempdir().unwrap();
        let mut file = KernelFile::at(folder.path().join("late"));
        let now = Instant::now();
        assert_eq!(file.read_if_present(now), None);
        std::fs::write(folder.path().join("late"), "here").unwrap();
        assert_eq!(file.read_if_present(now + RETRY_AFTER / 2), None);
        assert_eq!(file.read_if_present(now + RETRY_AFTER).as_deref(), Some("here"));
    }
}
