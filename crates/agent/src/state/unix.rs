//! Files and folders that are their owner's alone from the moment they exist.

use std::fs::{self, DirBuilder, File, Permissions};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::{env, io};

pub fn default_path() -> PathBuf {
    let folder = |name| env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    if let Some(from_systemd) = folder("STATE_DIRECTORY") {
        return from_systemd;
    }
    let (system, in_home) = if cfg!(target_os = "macos") {
        ("/Library/Application Support", "Library/Application Support")
    } else {
        ("/var/lib", ".local/state")
    };
    let own = folder("XDG_STATE_HOME").or_else(|| Some(folder("HOME")?.join(in_home)));
    own.filter(|_| !rustix::process::geteuid().is_root()).unwrap_or_else(|| system.into()).join("fleetward-agent")
}

pub fn create_folder(path: &Path) -> io::Result<()> {
    DirBuilder::new().recursive(true).mode(0o700).create(path)
}

/// For appending. A link is not followed: in a shared folder it could be someone else's.
pub fn open(path: &Path) -> io::Result<File> {
    let no_follow = rustix::fs::OFlags::NOFOLLOW.bits().cast_signed();
    File::options().append(true).create(true).mode(0o600).custom_flags(no_follow).open(path)
}

pub fn sync_folder(path: &Path) -> io::Result<()> {
    File::open(path)?.sync_all()
}

pub fn allow_running(path: &Path) -> io::Result<()> {
    fs::set_permissions(path, Permissions::from_mode(0o700))
}
