//! Refuses a file that another user could change, because that user would choose what runs as root.

use std::os::unix::fs::MetadataExt;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use rustix::process::{getegid, geteuid};

const GROUP_MAY_WRITE: u32 = 0o020;
const ALL_MAY_WRITE: u32 = 0o002;
/// In such a folder, only a file's owner can replace it.
const STICKY: u32 = 0o1000;

/// Checks the path and the folders above it, both as it is written and where its links lead.
pub fn check(path: &Path) -> Result<()> {
    let unreadable = |path: &Path| format!("cannot find {}", path.display());
    let written = std::path::absolute(path)?;
    let real = path.canonicalize().with_context(|| unreadable(path))?;
    for place in written.ancestors().chain(real.ancestors()) {
        let found = place.metadata().with_context(|| unreadable(place))?;
        let is_own = found.uid() == 0 || found.uid() == geteuid().as_raw();
        // The collector's group is the agent's. Other groups, such as Debian's `staff`, are the administrator's choice.
        let group_bits = if found.gid() == getegid().as_raw() && found.gid() != 0 { GROUP_MAY_WRITE } else { 0 };
        let is_shared = found.mode() & (ALL_MAY_WRITE | group_bits) != 0;
        let is_sticky_folder = found.is_dir() && found.mode() & STICKY != 0;
        ensure!(
            is_own && (!is_shared || is_sticky_folder),
            "a user other than root can change {}; give it to root, with a mode such as 755 or 640",
            place.display()
        );
    }
    Ok(())
}
