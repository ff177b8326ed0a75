//! The downloaded builds and what became of each. A build's signature is checked before it is kept and before each start.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, ensure};
use fleetward_wire::{Timestamp, Update};
use minisign_verify::{PublicKey, Signature};
use semver::Version;
use serde::{Deserialize, Serialize};

use super::supervisor::was_started_as;
use crate::build_info::{self, VERSION};
use crate::log;
use crate::state::StateDir;

const FILE: &str = "builds.json";
const FORMAT: u32 = 1;
/// The hub may have been the cause, so a build that failed is retried after this long.
const RETRY_FAILED_AFTER: Duration = Duration::from_secs(24 * 3600);
/// The build in use and the one to fall back on.
const KEPT_BUILDS: usize = 2;

#[derive(Clone, Serialize, Deserialize)]
pub struct Build {
    pub version: String,
    signature: String,
    pub has_reported: bool,
    failed_at: Option<Timestamp>,
}

#[derive(Default, Serialize, Deserialize)]
struct Record {
    /// The oldest first.
    builds: Vec<Build>,
}

pub struct Builds<'a> {
    folder: StateDir,
    key: &'a PublicKey,
    record: Record,
}

fn file_name(version: &str) -> String {
    format!("fleetward-agent-{version}{}", std::env::consts::EXE_SUFFIX)
}

fn check_newer(version: &str) -> Result<()> {
    let offered = Version::parse(version).context("that is not a version")?;
    ensure!(offered.cmp_precedence(&Version::parse(VERSION)?).is_gt(), "it is not newer than {VERSION}");
    Ok(())
}

/// The comment is only known to be the signer's once the signature has been verified.
fn signature_for(version: &str, text: &str) -> Result<Signature> {
    let text = fleetward_config::decode(text.as_bytes())?;
    let signature = Signature::decode(text.trim()).ok().context("its signature is not a minisign signature")?;
    let found = signature.trusted_comment().trim();
    let wanted = Update::trusted_comment(version, &build_info::target());
    ensure!(found == wanted, "it is signed as {found:?}, not as {wanted:?}");
    Ok(signature)
}

impl<'a> Builds<'a> {
    pub fn open(state: &StateDir, key: &'a PublicKey) -> Result<Self> {
        let folder = state.folder("updates");
        Ok(Self { record: folder.load(FILE, FORMAT)?.unwrap_or_default(), folder, key })
    }

    pub fn path(&self, build: &Build) -> PathBuf {
        self.folder.path(&file_name(&build.version))
    }

    fn verify(&self, version: &str, signature: &str, program: &[u8]) -> Result<()> {
        let verified = self.key.verify(program, &signature_for(version, signature)?, false);
        verified.map_err(|error| anyhow!("its signature does not match `update_key`: {error}"))
    }

    /// All that can be checked before the download.
    pub fn check_offer(&self, update: &Update) -> Result<()> {
        check_newer(&update.version)?;
        signature_for(&update.version, &update.signature)?;
        let same = self.record.builds.iter().find(|build| build.signature == update.signature);
        ensure!(
            same.is_none() || !was_started_as(&update.version),
            "it is running already, and its real version is {VERSION}: sign it as that"
        );
        let failed_at = same.and_then(|build| build.failed_at);
        ensure!(
            failed_at.is_none_or(|at| Timestamp::now().since(at) > RETRY_FAILED_AFTER),
            "it could not report when it was tried"
        );
        Ok(())
    }

    pub fn add(&mut self, update: &Update, program: &[u8]) -> Result<()> {
        self.verify(&update.version, &update.signature, program)?;
        self.folder.create()?;
        self.folder.replace_with_program(&file_name(&update.version), program)?;
        self.record.builds.retain(|build| build.version != update.version);
        let version = update.version.clone();
        let signature = update.signature.clone();
        self.record.builds.push(Build { version, signature, has_reported: false, failed_at: None });
        self.save()
    }

    /// The latest good build that is newer than the installed program.
    pub fn best(&self) -> Option<Build> {
        let usable = self.record.builds.iter().filter(|b| b.failed_at.is_none() && check_newer(&b.version).is_ok());
        let is_intact = |build: &&Build| {
            let program = std::fs::read(self.path(build)).context("cannot read it");
            let verified = program.and_then(|program| self.verify(&build.version, &build.signature, &program));
            verified
                .map_err(|error| log::warn(format_args!("not starting version {}: {error:#}", build.version)))
                .is_ok()
        };
        usable.rev().find(is_intact).cloned()
    }

    pub fn settle(&mut self, version: &str, has_reported: bool) -> Result<()> {
        for build in self.record.builds.iter_mut().filter(|build| build.version == version) {
            build.has_reported = has_reported;
            build.failed_at = (!has_reported).then(Timestamp::now);
        }
        let good = self.record.builds.iter().rev().filter(|build| build.failed_at.is_none());
        let kept: Vec<String> = good.take(KEPT_BUILDS).map(|build| file_name(&build.version)).collect();
        self.record.builds.retain(|build| build.version == version || kept.contains(&file_name(&build.version)));
        // Deleting comes first: if the disk is too full to save the record, a failed build is still gone.
        for name in self.folder.names().iter().filter(|name| *name != FILE && !kept.contains(name)) {
            let _ = std::fs::remove_file(self.folder.path(name));
        }
        self.save()
    }

    fn save(&self) -> Result<()> {
        self.folder.save(FILE, FORMAT, &self.record)
    }
}
