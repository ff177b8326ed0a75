//! What hosts fetch with no credential: the installers and the agent itself.

use axum::http::header;
use axum::response::IntoResponse;
use fleetward_access::ReleaseId;

use crate::agent_builds::Program;
use crate::http::prelude::*;
use crate::http::server::reply::raw_reply;
use crate::http::server::site::Site;
use crate::setups;

raw_reply!(Text: "text/plain");
raw_reply!(Binary: "application/octet-stream");

impl From<Program> for Binary {
    fn from(program: Program) -> Self {
        Self(([(header::CONTENT_DISPOSITION, "attachment")], program.content).into_response())
    }
}

/// Only the configured address goes in. A request's own could be plain HTTP behind a proxy, or be made up.
fn with_hub_url(script: &str, site: &Site) -> Text {
    let hub_url = site.public_url.as_ref().map_or("", |url| url.as_str().trim_end_matches('/'));
    Text(script.replace("@HUB_URL@", hub_url).into_response())
}

pub async fn shell_installer(site: Arc<Site>) -> Text {
    with_hub_url(&setups::shell_installer(), &site)
}

pub async fn powershell_installer(site: Arc<Site>) -> Text {
    with_hub_url(setups::POWERSHELL_INSTALLER, &site)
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
