//! What hosts fetch with no credential: the installers and the agent itself.

use axum::http::header;
use axum::response::IntoResponse;
use fleetward_access::ReleaseId;

use crate::agent_builds::Program;
use crate::http::prelude::*;
use crate::http::server::reply::raw_reply;
use crate::http::server::site::Site;
use crate::setups::{self, Download};

raw_reply!(Text: "text/plain");
raw_reply!(Binary: "application/octet-stream");

impl From<Program> for Binary {
    fn from(program: Program) -> Self {
        Self(([(header::CONTENT_DISPOSITION, "attachment")], program.content).into_response())
    }
}

/// Only a configured address goes in. A request's own could be plain HTTP behind a proxy, or be made up.
fn configured_url(site: &Site) -> &str {
    site.public_url.as_ref().map_or("", |url| url.as_str().trim_end_matches('/'))
}

pub(super) async fn downloads(hub: &Hub, site: &Site) -> ApiResult<Vec<Download>> {
    let mut downloads = Vec::new();
    for build in site.agent_builds.list(hub).await? {
        let sha256 = site.agent_builds.summary(hub, &build).await?.sha256;
        downloads.push(Download { target: build.target, sha256 });
    }
    Ok(downloads)
}

pub(super) fn shell_script(site: &Site, downloads: &[Download]) -> String {
    setups::shell_installer(configured_url(site), downloads)
}

pub async fn shell_installer(hub: Arc<Hub>, site: Arc<Site>) -> ApiResult<Text> {
    Ok(Text(shell_script(&site, &downloads(&hub, &site).await?).into_response()))
}

pub async fn powershell_installer(site: Arc<Site>) -> Text {
    Text(setups::POWERSHELL_INSTALLER.replace("@HUB_URL@", configured_url(&site)).into_response())
}

/// Docker's names for processors work too, so that a Dockerfile can ask for its own.
async fn program_for(hub: &Hub, site: &Site, target: &str) -> ApiResult<Program> {
    let target = target.replace("-amd64", "-x86_64").replace("-arm64", "-aarch64");
    Ok(site.agent_builds.for_target(hub, &target).await?)
}

pub async fn agent(hub: Arc<Hub>, site: Arc<Site>, Path(target): Path<String>) -> ApiResult<Binary> {
    Ok(program_for(&hub, &site, &target).await?.into())
}

pub async fn checksum(hub: Arc<Hub>, site: Arc<Site>, Path(target): Path<String>) -> ApiResult<Text> {
    let sha256 = program_for(&hub, &site, &target).await?.sha256;
    Ok(Text(format!("{sha256}  fleetward-agent\n").into_response()))
}

pub async fn release(hub: Arc<Hub>, site: Arc<Site>, Path(id): Path<ReleaseId>) -> ApiResult<Binary> {
    Ok(site.agent_builds.uploaded(&hub, id).await?.into())
}
