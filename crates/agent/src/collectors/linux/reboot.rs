//! Whether an update needs a reboot.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::os::unix::fs::MetadataExt;
use std::time::{Duration, Instant};

use anyhow::Result;

use super::files::{Root, field};
use super::system::container_kind;
use crate::collectors::isolated::Probe;

const DPKG_STATUS: &str = "var/lib/dpkg/status";
const MODULES: &str = "lib/modules";
const PACMAN_PACKAGES: &str = "var/lib/pacman/local";

pub struct Reboot {
    root: Root,
    /// A container runs on the outer machine's kernel, whichever it has installed.
    has_own_kernel: bool,
    /// When the installed kernels last changed, and whether that removed the running one.
    kernels: Option<(i64, Option<bool>)>,
}

impl Reboot {
    pub fn new(root: &Root) -> Self {
        Self { root: root.clone(), has_own_kernel: container_kind(root).is_none(), kernels: None }
    }

    fn is_kernel_gone(&mut self) -> Option<bool> {
        let root = &self.root;
        // The systemd unit hides the modules, and on Arch Linux they are the only sign.
        let from_pacman = root.has(PACMAN_PACKAGES);
        let changed_at = root.path().join(if from_pacman { PACMAN_PACKAGES } else { MODULES }).metadata().ok()?.mtime();
        if let Some((_, is_gone)) = self.kernels.filter(|(known_at, _)| *known_at == changed_at) {
            return is_gone;
        }
        let running: String = root.value("proc/sys/kernel/osrelease")?;
        let booted_at = field(&root.read("proc/stat").ok()?, "btime")?;
        let installed = if from_pacman { pacman_kernels(root) } else { root.list(MODULES) };
        // Some virtual machines boot a kernel that was never installed in them.
        let has_changed = u64::try_from(changed_at).is_ok_and(|changed_at| changed_at > booted_at);
        let is_gone = (!installed.is_empty()).then(|| has_changed && !installed.contains(&running));
        self.kernels = Some((changed_at, is_gone));
        is_gone
    }
}

/// The releases whose modules a package named `linux...` has installed.
fn pacman_kernels(root: &Root) -> Vec<String> {
    let release_of = |package: &String| {
        let files = File::open(root.path().join(PACMAN_PACKAGES).join(package).join("files")).ok()?;
        let mut paths = BufReader::new(files).lines().map_while(Result::ok);
        paths.find_map(|path| Some(path.strip_prefix("usr/lib/modules/")?.strip_suffix("/kernel/")?.to_owned()))
    };
    root.list(PACMAN_PACKAGES).iter().filter(|package| package.starts_with("linux")).filter_map(release_of).collect()
}

impl Probe for Reboot {
    /// `None` on a system that gives no sign either way.
    type Reading = Option<bool>;

    const KEEP_FOR: Duration = Duration::from_secs(60);

    fn read(&mut self, _: Instant) -> Result<Option<bool>> {
        if self.root.has("run/reboot-required") {
            return Ok(Some(true));
        }
        let is_gone = if self.has_own_kernel { self.is_kernel_gone() } else { None };
        // Debian's packages would have made that file.
        Ok(is_gone.or_else(|| self.root.has(DPKG_STATUS).then_some(false)))
    }
}
