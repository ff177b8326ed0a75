//! Uploaded builds. They are in the database, so every hub on it serves them.

use std::cmp::Reverse;

use fleetward_access::ReleaseId;
use fleetward_store::{Release, ReleaseProgram};
use ring::digest::{SHA256, digest};
use semver::Version;
use serde_json::json;

use super::Updates;
use super::signature::{BuildSignature, UpdateKey};
use crate::caller::Caller;
use crate::quotas::RELEASE_BYTES;
use crate::{Error, Result};

/// The agent downloads nothing larger.
pub const MAX_PROGRAM_BYTES: usize = 64 << 20;

/// SHA-256, in hex.
pub fn checksum(program: &[u8]) -> String {
    hex::encode(digest(&SHA256, program))
}

fn no_such_release() -> Error {
    Error::not_found("NOT_FOUND", "no such release")
}

impl Updates {
    /// The newest version first.
    pub async fn releases(&self, caller: &Caller) -> Result<Vec<Release>> {
        let mut releases = self.core.store().read().await?.releases(caller.account_id).await?;
        releases.sort_by_cached_key(|release| (Reverse(Version::parse(&release.version).ok()), release.target.clone()));
        Ok(releases)
    }

    /// With a `key`, a signature by any other is refused. The same build may be uploaded again.
    pub async fn add_release(
        &self,
        caller: &Caller,
        program: Vec<u8>,
        signature: &str,
        key: Option<UpdateKey>,
    ) -> Result<Release> {
        caller.require_whole_account()?;
        let signature = BuildSignature::parse(signature)?;
        if program.is_empty() {
            return Err(Error::invalid("build: the file is empty"));
        }
        if program.len() > MAX_PROGRAM_BYTES {
            return Err(Error::too_large(format!("build: the file is over {} MiB", MAX_PROGRAM_BYTES >> 20)));
        }
        let account_id = caller.account_id;
        let created_at = self.core.now();
        let examine = move || -> Result<_> {
            key.iter().try_for_each(|key| signature.verify(&program, key))?;
            let release = Release {
                id: ReleaseId::random(),
                account_id,
                version: signature.version,
                target: signature.target,
                sha256: checksum(&program),
                size_bytes: program.len() as i64,
                signature: signature.text,
                verified_with: key.map(|key| key.as_str().to_owned()),
                created_at,
            };
            Ok((release, program))
        };
        let examined = tokio::task::spawn_blocking(examine).await;
        let (mut release, program) = examined.map_err(|cause| Error::unavailable("try again").caused_by(cause))??;

        let mut change = self.core.begin(caller).await?;
        if let Some(known) = change.db.release(account_id, &release.version, &release.target).await? {
            if known.sha256 != release.sha256 {
                let version = known.version;
                let target = known.target;
                let why = format!("another build is stored as {version} for {target}; delete it or raise the version");
                return Err(Error::conflict("RELEASE_EXISTS", why));
            }
            release.id = known.id;
        }
        let others = change.db.releases(account_id).await?.into_iter().filter(|other| other.id != release.id);
        if others.map(|other| other.size_bytes).sum::<i64>() + release.size_bytes > RELEASE_BYTES {
            let why = format!("uploaded builds may take {} GiB in all; delete some", RELEASE_BYTES >> 30);
            return Err(Error::conflict("QUOTA_EXCEEDED", why));
        }
        if change.db.load::<Release>(release.id).await?.is_none() {
            change.record_release(&release).await?;
        }
        change.db.save(&release).await?;
        change.db.save(&ReleaseProgram { release_id: release.id, program }).await?;
        change.audit("release.uploaded", &release, json!({ "sha256": release.sha256 }));
        change.commit().await?;
        Ok(release)
    }

    pub async fn delete_release(&self, caller: &Caller, id: ReleaseId) -> Result<()> {
        caller.require_whole_account()?;
        let mut change = self.core.begin(caller).await?;
        let release = change.db.load::<Release>(id).await?.filter(|release| release.account_id == caller.account_id);
        let release = release.ok_or_else(no_such_release)?;
        if self.core.account(caller).settings.rollouts.iter().any(|rollout| rollout.version == release.version) {
            let why = format!("version {} is being rolled out; stop that first", release.version);
            return Err(Error::conflict("RELEASE_IN_USE", why));
        }
        change.db.delete::<ReleaseProgram>(id).await?;
        change.db.delete::<Release>(id).await?;
        change.audit("release.deleted", &release, json!({ "sha256": release.sha256 }));
        change.commit().await
    }

    /// What the installers may hand out, the newest version first. They run it unchecked, so being allowed to upload
    /// is not enough: it must be signed with the key in the hub's own configuration.
    pub async fn installable_releases(&self, key: &UpdateKey) -> Result<Vec<Release>> {
        let mut releases = self.releases(&Caller::command_line(self.core.first_account_id())).await?;
        releases.retain(|release| release.verified_with.as_deref() == Some(key.as_str()));
        Ok(releases)
    }

    /// For a download, which takes no credential: a build is no secret, and its id cannot be guessed.
    pub async fn release(&self, id: ReleaseId) -> Result<Release> {
        self.core.store().read().await?.load(id).await?.ok_or_else(no_such_release)
    }

    pub async fn release_program(&self, id: ReleaseId) -> Result<Vec<u8>> {
        let stored = self.core.store().read().await?.load::<ReleaseProgram>(id).await?;
        Ok(stored.ok_or_else(no_such_release)?.program)
    }
}
