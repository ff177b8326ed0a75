//! Asks a package manager what it would upgrade, going by the lists that it already has. None needs root or a network.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use rustix::fs::{Access, access};
use serde::{Deserialize, Serialize};

use crate::collectors::isolated::TIMED_OUT;
use crate::collectors::linux::files::Root;
use crate::program::{self, Capture};

const APT_LISTS: &str = "var/lib/apt/lists";
const APK_CACHES: [&str; 2] = ["var/cache/apk", "etc/apk/cache"];
const DNF_CACHE: &str = "var/cache/dnf";
/// Its exit code when there are updates.
const DNF_HAS_UPDATES: i32 = 100;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Counts {
    pub pending: u32,
    /// Not every package manager knows.
    pub security: Option<u32>,
}

#[derive(Clone, Copy)]
enum Kind {
    Apt,
    Dnf,
    Apk,
}

pub struct Manager {
    kind: Kind,
    tool: PathBuf,
    root: Root,
}

impl Manager {
    /// The one that has installed this machine's packages, if it has lists to go by. With none, it would count zero.
    pub fn find(root: &Root) -> Option<Self> {
        let any_name = |folder, part| root.list(folder).iter().any(|name| name.contains(part));
        let (kind, tool) = if root.has("var/lib/dpkg/status") && any_name(APT_LISTS, "_Packages") {
            (Kind::Apt, "apt-get")
        } else if root.has("lib/apk/db/installed") && APK_CACHES.iter().any(|cache| any_name(cache, "APKINDEX")) {
            (Kind::Apk, "apk")
        // DNF 5 wants a cache of the user's own, and leaves the old one behind. Neither can use a read-only root.
        } else if any_name(DNF_CACHE, ".solv") && !root.has("var/cache/libdnf5") && !root.is_mounted() {
            (Kind::Dnf, "dnf")
        } else {
            return None;
        };
        Some(Self { kind, tool: program::find(tool)?, root: root.clone() })
    }

    /// The files and folders on which the counts depend.
    pub fn inputs(&self) -> &'static [&'static str] {
        match self.kind {
            Kind::Apt => &["var/lib/dpkg/status", APT_LISTS, "etc/apt/preferences", "etc/apt/preferences.d"],
            Kind::Dnf => &["var/lib/rpm/rpmdb.sqlite", "var/lib/rpm/Packages", DNF_CACHE],
            Kind::Apk => &["lib/apk/db/installed", APK_CACHES[0], APK_CACHES[1]],
        }
    }

    pub fn count(&self, timeout: Duration) -> Result<Counts> {
        match self.kind {
            Kind::Apt => parse_apt(&self.run(&self.apt_arguments(), timeout)?),
            Kind::Dnf => {
                let count = |more: &[&str]| {
                    let arguments = [&["--cacheonly", "--quiet", "--color=never", "check-update"], more].concat();
                    self.run(&arguments, timeout).map(|output| count_dnf(&output))
                };
                Ok(Counts { pending: count(&[])?, security: Some(count(&["--security"])?) })
            }
            Kind::Apk => {
                let root = self.root.path().to_string_lossy();
                let output = self.run(&["--no-network", "--root", &root, "version", "--limit", "<"], timeout)?;
                Ok(Counts { pending: count_apk(&output), security: None })
            }
        }
    }

    fn apt_arguments(&self) -> Vec<String> {
        let mut options = vec!["Debug::NoLocking=true".to_owned(), "Dir::Log::Planner=".to_owned()];
        // The container's own apt then reads the host's files, and writes no cache among them.
        if self.root.is_mounted() {
            let root = self.root.path().display();
            options.push(format!("Dir={root}"));
            options.push(format!("Dir::State::status={root}/var/lib/dpkg/status"));
            options.push("Dir::Cache::pkgcache=".to_owned());
            options.push("Dir::Cache::srcpkgcache=".to_owned());
            let architectures = self.root.read("var/lib/dpkg/arch").unwrap_or_default();
            options.extend(architectures.lines().map(|name| format!("APT::Architectures::={name}")));
        }
        let options = options.into_iter().flat_map(|option| ["--option".to_owned(), option]);
        options.chain(["--simulate", "--quiet", "dist-upgrade"].map(String::from)).collect()
    }

    fn run(&self, arguments: &[impl AsRef<str>], timeout: Duration) -> Result<String> {
        let tool = self.tool.to_string_lossy();
        // The output is translated.
        let mut command = vec!["LC_ALL=C", &tool];
        // apt needs temporary files. A read-only container has room for them only in memory.
        if access(std::env::temp_dir(), Access::WRITE_OK).is_err() {
            command.insert(0, "TMPDIR=/dev/shm");
        }
        command.extend(arguments.iter().map(AsRef::as_ref));
        let finished = program::run("/usr/bin/env".as_ref(), &command, Capture::OutputAndErrors, timeout)?;
        ensure!(!finished.timed_out, "{tool} {TIMED_OUT}");
        let has_succeeded = match finished.exit_code {
            Some(DNF_HAS_UPDATES) => matches!(self.kind, Kind::Dnf),
            code => code == Some(0),
        };
        // The first of apt's errors is the cause of the rest.
        let lines = finished.output.trim_end().lines();
        let complaint =
            lines.clone().find(|line| line.starts_with("E: ")).or(lines.last()).unwrap_or("no reason given");
        ensure!(has_succeeded, "{tool} failed: {complaint}");
        Ok(finished.output)
    }
}

/// Reads `2 upgraded, 1 newly installed, ...` and `Inst bash [5.1] (5.2 Debian-Security:12/stable-security [amd64])`.
fn parse_apt(output: &str) -> Result<Counts> {
    let pending = output.lines().find_map(|line| line.split_once(" upgraded, ")?.0.parse().ok());
    let origins = output.lines().filter_map(|line| {
        // A new package has no old version in brackets.
        let (_, old_version_on) = line.strip_prefix("Inst ")?.split_once(' ')?;
        let (_, new_version_on) = old_version_on.strip_prefix('[')?.split_once("] (")?;
        Some(new_version_on.split_once(' ')?.1.rsplit_once(')')?.0)
    });
    let security = origins.filter(|origins| origins.to_ascii_lowercase().contains("security")).count();
    Ok(Counts { pending: pending.context("apt-get gave no summary")?, security: Some(security as u32) })
}

/// Counts lines such as `bash.x86_64  5.2-1  baseos`. A long name is alone on its line, and the rest is indented.
fn count_dnf(output: &str) -> u32 {
    let is_package = |line: &&str| {
        let name = line.split(' ').next().unwrap_or_default();
        let has_architecture = name.rsplit_once('.').is_some_and(|(_, architecture)| !architecture.is_empty());
        has_architecture && line.split_ascii_whitespace().count() <= 3
    };
    output.lines().take_while(|line| !line.starts_with("Obsoleting")).filter(is_package).count() as u32
}

/// Counts lines such as `musl-1.2.4-r1  < 1.2.4-r2`.
fn count_apk(output: &str) -> u32 {
    output.lines().filter(|line| line.split_ascii_whitespace().nth(1) == Some("<")).count() as u32
}

#[cfg(test)]
mod tests {
    use super::*;

    const TIMEOUT: Duration = Duration::from_secs(60);

    fn count(kind: Kind, script: &str) -> Result<Counts> {
        let folder = tempfile::tempdir().unwrap();
        Manager { kind, tool: program::script(folder.path(), script), root: Root::new("/".as_ref()) }.count(TIMEOUT)
    }

    #[test]
    fn only_an_upgrade_from_a_security_suite_is_a_security_update() {
        let output = "\
            3 upgraded, 1 newly installed, 0 to remove and 1 not upgraded.\n\
            Inst libssl3 [3.0.2-1] (3.0.2-2 Ubuntu:22.04/jammy-updates, Ubuntu:22.04/jammy-security [amd64]) []\n\
            Inst security-tool [1+security1] (1+security2 Debian:12.5/stable [all]) [libsecurity:amd64 ]\n\
            Inst linux-image-6.1.0-20 (6.1.85-1 Debian-Security:12/stable-security [amd64])\n\
            Inst bash [5.1] (5.2 Debian-Security:12/stable-security [amd64])\n\
            Conf bash (5.2 Debian-Security:12/stable-security [amd64])\n\
            Inst cut [1";
        assert_eq!(parse_apt(output).unwrap(), Counts { pending: 3, security: Some(2) });
        assert_eq!(parse_apt("").unwrap_err().to_string(), "apt-get gave no summary");
    }

    #[test]
    fn dnf_counts_each_package_once_and_no_obsoleted_one_or_message() {
        let script = r#"case "$*" in *--security) printf '\nopenssl.x86_64  1:3.0.7-27.el9  baseos\n'; exit 100;; esac
cat <<END
Not root, Subscription Management repositories not updated

openssl.x86_64  1:3.0.7-27.el9  baseos
a-package-with-a-very-long-name.noarch
                2.0-1.el9       appstream
Security: kernel-core-5.14.0-427.el9.x86_64 is an installed security update
Obsoleting Packages
grub2-tools.x86_64      1:2.06-77.el9  baseos
    grub2-tools.x86_64  1:2.06-70.el9  @baseos
END
exit 100"#;
        assert_eq!(count(Kind::Dnf, script).unwrap(), Counts { pending: 2, security: Some(1) });
        assert_eq!(count(Kind::Dnf, "true").unwrap(), Counts { pending: 0, security: Some(0) });
    }

    #[test]
    fn apk_knows_no_security_updates() {
        let script =
            r"printf 'Installed:      Available:\nmusl-1.2.4-r1  < 1.2.4-r2 \nzlib-1.3-r0    < 1.3.1-r0 @edge\n'";
        assert_eq!(count(Kind::Apk, script).unwrap(), Counts { pending: 2, security: None });
    }

    #[test]
    fn the_exit_code_that_means_updates_to_dnf_means_failure_to_apt() {
        let error = count(Kind::Apt, "echo Reading; echo 'E: Unmet dependencies.' >&2; echo 'E: Giving up.'; exit 100")
            .unwrap_err();
        assert!(error.to_string().ends_with("tool failed: E: Unmet dependencies."), "{error}");
    }
}
