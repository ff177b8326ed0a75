//! The agent builds that the installers get: files beside the hub, the one inside it, or else signed uploads.

mod targets;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use axum::body::Bytes;
use fleetward_access::ReleaseId;
use fleetward_agent::own_target;
use fleetward_hub::{Caller, Error, Hub, Result, UpdateKey, checksum, is_target};
use fleetward_store::Release;
use tokio::sync::Mutex;

pub use self::targets::{KNOWN_TARGETS, Remedy, advice_for_missing, runnable_on};
use self::targets::{PROGRAM, cargo_folder, own_folder};

/// For the hub's own target. It is empty unless the build script made it.
static EMBEDDED: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/embedded-agent"));
/// Where `scripts/build-agents` puts them, seen from Cargo's folder.
const CROSS_BUILT: &str = "../agents";
/// Where a package puts them, seen from the hub's program.
const PACKAGED: &str = "../lib/fleetward/agents";
const MAX_CACHED_BYTES: usize = 128 << 20;
const MAX_SUMMARIES: usize = 256;

#[derive(Default)]
pub struct AgentBuilds {
    folders: Vec<PathBuf>,
    update_key: Option<UpdateKey>,
    /// Downloads take no credential and a whole fleet may come at once, so they share one copy.
    cache: Mutex<HashMap<Origin, Program>>,
    /// Listing the builds must not keep them all in memory.
    summaries: Mutex<HashMap<Origin, Summary>>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Origin {
    File { path: PathBuf, modified_at: Option<SystemTime>, size_bytes: u64 },
    Embedded,
    Upload(ReleaseId),
}

#[derive(Clone)]
pub struct Program {
    pub content: Bytes,
    pub sha256: String,
}

#[derive(Clone)]
pub struct Summary {
    pub sha256: String,
    pub size_bytes: usize,
}

pub struct Build {
    pub target: String,
    /// Only for an upload.
    pub release: Option<Release>,
    origin: Origin,
}

/// `fleetward-agent-TARGET`, or the plain name for a build that runs where the hub does.
fn build_in_file(path: PathBuf) -> Option<Build> {
    let target = match path.file_name()?.to_str()?.trim_end_matches(".exe").strip_prefix(PROGRAM)? {
        // Cargo's own needs this machine's C library, and may be older than the hub.
        "" if !EMBEDDED.is_empty() && path.parent() == cargo_folder().as_deref() => return None,
        "" if path.extension().is_some() == cfg!(windows) => own_target(),
        suffix => suffix.strip_prefix('-').filter(|target| is_target(target))?.to_owned(),
    };
    let file = path.metadata().ok().filter(|file| file.is_file())?;
    let origin = Origin::File { path, modified_at: file.modified().ok(), size_bytes: file.len() };
    Some(Build { target, release: None, origin })
}

fn builds_in(folder: &Path) -> impl Iterator<Item = Build> + use<> {
    let mut paths: Vec<_> = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path()).collect();
    // Backwards, so that a name with a target comes before the plain one.
    paths.sort();
    paths.into_iter().rev().filter_map(build_in_file)
}

impl AgentBuilds {
    /// `folder` is searched before the places beside the hub's program.
    pub fn new(folder: Option<PathBuf>, update_key: Option<UpdateKey>) -> Self {
        let usual = own_folder().into_iter().flat_map(|own| [own.join(PACKAGED), own]);
        let cross_built = cargo_folder().map(|own| own.join(CROSS_BUILT));
        Self { folders: folder.into_iter().chain(usual).chain(cross_built).collect(), update_key, ..Self::default() }
    }

    /// The key is hub-wide, and so belongs to the first account.
    pub fn update_key_for(&self, hub: &Hub, caller: &Caller) -> Option<&UpdateKey> {
        self.update_key.as_ref().filter(|_| caller.account_id == hub.first_account_id())
    }

    /// One for each target. Files come first, so that uploading a version to try it changes no new install.
    pub async fn list(&self, hub: &Hub) -> Result<Vec<Build>> {
        let mut builds: Vec<_> = self.folders.iter().flat_map(|folder| builds_in(folder)).collect();
        let embedded = || Build { target: own_target(), release: None, origin: Origin::Embedded };
        builds.extend((!EMBEDDED.is_empty()).then(embedded));
        if let Some(key) = &self.update_key {
            builds.extend(hub.installable_releases(key).await?.into_iter().map(|release| Build {
                target: release.target.clone(),
                origin: Origin::Upload(release.id),
                release: Some(release),
            }));
        }
        builds.sort_by(|one, other| one.target.cmp(&other.target));
        builds.dedup_by(|later, first| later.target == first.target);
        Ok(builds)
    }

    pub async fn for_target(&self, hub: &Hub, target: &str) -> Result<Program> {
        if !is_target(target) {
            return Err(Error::not_found("NOT_FOUND", "expected a target such as linux-x86_64"));
        }
        let builds = self.list(hub).await?;
        let build = runnable_on(target).into_iter().find_map(|fits| builds.iter().find(|build| build.target == fits));
        let build = build.ok_or_else(|| Error::not_found("NO_AGENT_BUILD", advice_for_missing(target)))?;
        self.load(hub, &build.origin).await
    }

    pub async fn summary(&self, hub: &Hub, build: &Build) -> Result<Summary> {
        let mut summaries = self.summaries.lock().await;
        if let Some(summary) = summaries.get(&build.origin) {
            return Ok(summary.clone());
        }
        let Program { content, sha256 } = read(hub, &build.origin).await?;
        if summaries.len() >= MAX_SUMMARIES {
            summaries.clear();
        }
        let summary = Summary { sha256, size_bytes: content.len() };
        summaries.insert(build.origin.clone(), summary.clone());
        Ok(summary)
    }

    pub async fn uploaded(&self, hub: &Hub, id: ReleaseId) -> Result<Program> {
        // The cache outlives a release that any hub has deleted.
        self.load(hub, &Origin::Upload(hub.release(id).await?.id)).await
    }

    async fn load(&self, hub: &Hub, origin: &Origin) -> Result<Program> {
        let mut cache = self.cache.lock().await;
        if let Some(program) = cache.get(origin) {
            return Ok(program.clone());
        }
        let program = read(hub, origin).await?;
        if cache.values().chain([&program]).map(|cached| cached.content.len()).sum::<usize>() > MAX_CACHED_BYTES {
            cache.clear();
        }
        cache.insert(origin.clone(), program.clone());
        Ok(program)
    }
}

async fn read(hub: &Hub, origin: &Origin) -> Result<Program> {
    let content: Bytes = match origin.clone() {
        Origin::Upload(id) => hub.release_program(id).await?.into(),
        Origin::Embedded => {
            return Ok(Program { content: EMBEDDED.into(), sha256: env!("EMBEDDED_AGENT_SHA256").into() });
        }
        Origin::File { path, .. } => in_background(|| std::fs::read(path)).await?.into(),
    };
    in_background(|| Ok(Program { sha256: checksum(&content), content })).await
}

async fn in_background<T: Send + 'static>(work: impl FnOnce() -> std::io::Result<T> + Send + 'static) -> Result<T> {
    let outcome = tokio::task::spawn_blocking(work).await.unwrap_or_else(|cause| Err(cause.into()));
    outcome.map_err(|cause| Error::unavailable("the hub cannot read its agent build").caused_by(cause))
}
