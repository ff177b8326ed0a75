//! Commands and files that install an agent. None of these routes creates a token.

use fleetward_access::Scope;
use fleetward_hub::AgentTokenError;

use super::reachability::Reachability;
use crate::http::prelude::*;
use crate::http::server::own_url::OwnUrl;
use crate::http::server::site::Site;
use crate::setups::{AgentSetup, Download, SetupValues, TOKEN_PLACEHOLDER};

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SetupRequest {
    /// Defaults to the machine's hostname.
    host_name: Option<String>,
    token: Secret,
    /// The hub's address as the host sees it.
    hub_url: String,
    /// Whether that is the hub's own port and no proxy, so that agents can pin the hub's key. If absent, the hub guesses.
    direct: Option<bool>,
}

#[derive(Serialize, JsonSchema)]
pub struct AgentSetups {
    setups: Vec<AgentSetup>,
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
    /// Defaults to the hub's public URL, or else the URL of this request.
    hub_url: Option<String>,
    /// Whether that is the hub's own port and no proxy, so that agents can pin the hub's key. If absent, the hub guesses.
    direct: Option<bool>,
    /// Also watch Docker's containers.
    #[serde(default)]
    docker: bool,
}

#[derive(Serialize, JsonSchema)]
pub struct InstallCommand {
    /// For Linux and macOS.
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
    /// Null for a file on the hub's disk.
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
        let program = site.agent_builds.program(hub, &build).await?;
        builds.push(InstallableBuild {
            target: build.target,
            version: build.release.map(|release| release.version),
            sha256: program.sha256,
            size_bytes: program.content.len(),
        });
    }
    Ok(builds)
}

pub async fn builds(hub: Arc<Hub>, site: Arc<Site>, caller: Caller) -> ApiResult<Json<InstallableBuilds>> {
    let update_key = site.agent_builds.update_key_for(&hub, &caller).map(|key| key.as_str().to_owned());
    Ok(Json(InstallableBuilds { builds: installable(&hub, &site).await?, update_key }))
}

pub async fn setups(
    hub: Arc<Hub>,
    site: Arc<Site>,
    caller: Caller,
    reachability: Reachability,
    Body(body): Body<SetupRequest>,
) -> ApiResult<Json<AgentSetups>> {
    let key = site.agent_builds.update_key_for(&hub, &caller);
    let values = SetupValues::new(&body.hub_url, body.host_name.as_deref(), Some(body.token.0), key)?;
    let pins = reachability.pins_for(values.url(), body.direct);
    let values = values.pinned_to(pins);
    let builds = installable(&hub, &site).await?.into_iter();
    let downloads: Vec<_> = builds.map(|build| Download { target: build.target, sha256: build.sha256 }).collect();
    Ok(Json(AgentSetups {
        setups: values.setups(&downloads),
        hub_pin: values.pin(),
        can_pin: reachability.can_pin(),
        transport_warning: values.transport_warning(),
    }))
}

pub async fn command(
    hub: Arc<Hub>,
    site: Arc<Site>,
    caller: Caller,
    OwnUrl(own_url): OwnUrl,
    reachability: Reachability,
    Body(body): Body<CommandRequest>,
) -> ApiResult<Json<InstallCommand>> {
    let mut required_scopes = vec![Scope::HostAgentReport];
    required_scopes.extend(body.docker.then_some(Scope::DockerReport));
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
    let hub_url = body.hub_url.unwrap_or(own_url);
    let key = site.agent_builds.update_key_for(&hub, &caller);
    let values = SetupValues::new(&hub_url, body.host_name.as_deref(), token.filter(|_| warning.is_none()), key)?;
    let pins = reachability.pins_for(values.url(), body.direct);
    let values = values.pinned_to(pins);
    Ok(Json(InstallCommand {
        command: values.shell_command(body.docker),
        powershell_command: values.powershell_command(),
        required_scopes,
        warning,
        hub_pin: values.pin(),
        transport_warning: values.transport_warning(),
    }))
}
