//! Commands and files that install an agent. None of these routes creates a token.

use fleetward_access::Scope;
use fleetward_hub::AgentTokenError;

use super::downloads::{downloads, shell_script};
use super::hub_urls::HubUrls;
use super::reachability::Reachability;
use crate::agent_builds::{KNOWN_TARGETS, Remedy, runnable_on};
use crate::http::prelude::*;
use crate::http::server::site::Site;
use crate::setups::{AgentSetup, Download, SetupValues, TOKEN_PLACEHOLDER, Watch};

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SetupRequest {
    /// Defaults to the machine's hostname.
    host_name: Option<String>,
    token: Secret,
    /// The hub's address as the host sees it. Defaults to the first of the response's `hub_urls`.
    hub_url: Option<String>,
    /// Whether that is the hub's own port and no proxy, so that agents can pin the hub's key. If absent, the hub guesses.
    direct: Option<bool>,
    /// Also watch Docker's containers.
    #[serde(default)]
    docker: bool,
    /// Also watch Podman's containers.
    #[serde(default)]
    podman: bool,
    /// Also read the drives' SMART health.
    #[serde(default)]
    smart: bool,
    /// Also list the guests of a Proxmox VE node.
    #[serde(default)]
    proxmox: bool,
}

#[derive(Serialize, JsonSchema)]
pub struct AgentTarget {
    /// Such as `linux-aarch64`.
    target: String,
    /// The machines that it is for, in words.
    machines: String,
    /// Null if the hub can serve it.
    missing: Option<MissingBuild>,
}

#[derive(Serialize, JsonSchema)]
pub struct MissingBuild {
    command: String,
    /// Where to run the command, and what to do afterwards.
    instructions: String,
}

#[derive(Serialize, JsonSchema)]
pub struct AgentSetups {
    setups: Vec<AgentSetup>,
    /// Addresses at which hosts may reach the hub, the likeliest first.
    hub_urls: Vec<String>,
    targets: Vec<AgentTarget>,
    /// Null if the setups do not use the hub's own TLS. During a key rotation, several pins separated by `;`.
    hub_pin: Option<String>,
    /// Whether `direct` makes a difference: the hub has no certificate.
    can_pin: bool,
    /// Set if the agent's traffic would not be encrypted.
    transport_warning: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct CommandRequest {
    token: Option<Secret>,
    /// Defaults to the machine's hostname.
    host_name: Option<String>,
    /// Defaults to the hub's URL for agents, its public URL, or else the URL of this request.
    hub_url: Option<String>,
    /// Whether that is the hub's own port and no proxy, so that agents can pin the hub's key. If absent, the hub guesses.
    direct: Option<bool>,
    /// Also watch Docker's containers.
    #[serde(default)]
    docker: bool,
    /// Also watch Podman's containers.
    #[serde(default)]
    podman: bool,
    /// Also read the drives' SMART health.
    #[serde(default)]
    smart: bool,
    /// Also list the guests of a Proxmox VE node.
    #[serde(default)]
    proxmox: bool,
}

#[derive(Serialize, JsonSchema)]
pub struct InstallCommand {
    /// For Linux, macOS and FreeBSD.
    command: String,
    powershell_command: String,
    /// What an API token needs. Host and registration tokens need no scope.
    required_scopes: Vec<Scope>,
    /// Why the commands hold a placeholder and not the token.
    warning: Option<String>,
    /// Null if the commands do not use the hub's own TLS. During a key rotation, several pins separated by `;`.
    hub_pin: Option<String>,
    /// Set if the agent's traffic would not be encrypted.
    transport_warning: Option<String>,
}

#[derive(Serialize, JsonSchema)]
pub struct InstallableBuild {
    target: String,
    /// Null unless it was uploaded.
    version: Option<String>,
    sha256: String,
    size_bytes: usize,
}

#[derive(Serialize, JsonSchema)]
pub struct InstallableBuilds {
    builds: Vec<InstallableBuild>,
    /// The public key that install commands give to agents, and that uploads must be signed with.
    update_key: Option<String>,
}

async fn installable(hub: &Hub, site: &Site) -> ApiResult<Vec<InstallableBuild>> {
    let mut builds = Vec::new();
    for build in site.agent_builds.list(hub).await? {
        let summary = site.agent_builds.summary(hub, &build).await?;
        builds.push(InstallableBuild {
            target: build.target,
            version: build.release.map(|release| release.version),
            sha256: summary.sha256,
            size_bytes: summary.size_bytes,
        });
    }
    Ok(builds)
}

pub async fn builds(hub: Arc<Hub>, site: Arc<Site>, caller: Caller) -> ApiResult<Json<InstallableBuilds>> {
    let update_key = site.agent_builds.update_key_for(&hub, &caller).map(|key| key.as_str().to_owned());
    Ok(Json(InstallableBuilds { builds: installable(&hub, &site).await?, update_key }))
}

/// The known targets, and any other that the hub has a build for.
fn targets(downloads: &[Download]) -> Vec<AgentTarget> {
    let known = KNOWN_TARGETS.iter().map(|known| {
        let is_served = downloads.iter().any(|download| runnable_on(known.name).contains(&download.target.as_str()));
        let missing = (!is_served).then(|| Remedy::for_missing(known.name));
        let missing = missing.map(|Remedy { command, instructions }| MissingBuild { command, instructions });
        AgentTarget { target: known.name.to_owned(), machines: known.machines.to_owned(), missing }
    });
    let others = downloads.iter().map(|download| &download.target);
    let others = others.filter(|target| KNOWN_TARGETS.iter().all(|known| known.name != *target));
    known
        .chain(others.map(|target| AgentTarget { target: target.clone(), machines: target.clone(), missing: None }))
        .collect()
}

pub async fn setups(
    hub: Arc<Hub>,
    site: Arc<Site>,
    caller: Caller,
    hub_urls: HubUrls,
    reachability: Reachability,
    Body(body): Body<SetupRequest>,
) -> ApiResult<Json<AgentSetups>> {
    let hub_urls = if hub.account(&caller).is_first { hub_urls.with_network_addresses() } else { vec![hub_urls.usual] };
    let hub_url = body.hub_url.as_ref().unwrap_or(&hub_urls[0]);
    let key = site.agent_builds.update_key_for(&hub, &caller);
    let values = SetupValues::new(hub_url, body.host_name.as_deref(), Some(body.token.0), key)?;
    let pins = reachability.pins_for(values.url(), body.direct);
    let values = values.pinned_to(pins);
    let downloads = downloads(&hub, &site).await?;
    let watch = Watch { docker: body.docker, podman: body.podman, smart: body.smart, proxmox: body.proxmox };
    Ok(Json(AgentSetups {
        setups: values.setups(&downloads, &shell_script(&site, &downloads), watch),
        hub_urls,
        targets: targets(&downloads),
        hub_pin: values.pin(),
        can_pin: reachability.can_pin(),
        transport_warning: values.transport_warning(),
    }))
}

pub async fn command(
    hub: Arc<Hub>,
    site: Arc<Site>,
    caller: Caller,
    hub_urls: HubUrls,
    reachability: Reachability,
    Body(body): Body<CommandRequest>,
) -> ApiResult<Json<InstallCommand>> {
    let mut required_scopes = vec![Scope::HostAgentReport];
    let watch = Watch { docker: body.docker, podman: body.podman, smart: body.smart, proxmox: body.proxmox };
    required_scopes.extend((watch.docker || watch.podman).then_some(Scope::DockerReport));
    let token = body.token.map(|token| token.0);
    let problem = match token.as_ref().map(|token| hub.validate_agent_token(&caller, token, &required_scopes)) {
        Some(Ok(())) => None,
        None => Some("No token was given".to_owned()),
        Some(Err(AgentTokenError::NotLive)) => Some("This token is unknown, expired or revoked".to_owned()),
        Some(Err(AgentTokenError::Lacks(scope))) => Some(format!("This token lacks the {scope} scope")),
    };
    let scopes = required_scopes.iter().map(Scope::to_string).collect::<Vec<_>>().join(" and ");
    let warning = problem.map(|problem| {
        format!(
            "{problem}. Replace {TOKEN_PLACEHOLDER} with a host or registration token, or an API token with {scopes}."
        )
    });
    let hub_url = body.hub_url.unwrap_or(hub_urls.usual);
    let key = site.agent_builds.update_key_for(&hub, &caller);
    let values = SetupValues::new(&hub_url, body.host_name.as_deref(), token.filter(|_| warning.is_none()), key)?;
    let pins = reachability.pins_for(values.url(), body.direct);
    let values = values.pinned_to(pins);
    Ok(Json(InstallCommand {
        command: values.shell_command(&shell_script(&site, &downloads(&hub, &site).await?), watch),
        powershell_command: values.powershell_command(),
        required_scopes,
        warning,
        hub_pin: values.pin(),
        transport_warning: values.transport_warning(),
    }))
}
