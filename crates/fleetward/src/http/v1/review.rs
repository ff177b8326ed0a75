//! What each credential can reach, and which ones should be narrowed, renewed or revoked.

use fleetward_access::{CredentialId, CredentialKind, HostId, Need, STATUS_SCOPES, Scopes, decide};
use fleetward_hub::{Finding, FindingKind, KnownHost, SecuritySummary, SettingFinding};

use super::paging::{Page, Paging};
use crate::http::prelude::*;
use crate::http::server::route::{Route, RouteTable};

const HOSTS_NAMED: usize = 200;

#[derive(Serialize, JsonSchema)]
pub struct NamedHost {
    id: HostId,
    name: String,
}

impl From<&Arc<KnownHost>> for NamedHost {
    fn from(host: &Arc<KnownHost>) -> Self {
        Self { id: host.id, name: host.name.clone() }
    }
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Finding")]
pub struct FindingBody {
    kind: FindingKind,
    token: Option<FoundToken>,
    host: Option<NamedHost>,
    /// The scopes to narrow the token to: those that it, and the tokens that it issued, rely on.
    advice: Option<Scopes>,
    /// For a weak setting: the option, user or channel.
    #[serde(skip_serializing_if = "Option::is_none")]
    subject: Option<String>,
    /// For a weak setting: what is weak, and what to do.
    #[serde(skip_serializing_if = "Option::is_none")]
    message: Option<String>,
}

#[derive(Serialize, JsonSchema)]
struct FoundToken {
    id: CredentialId,
    kind: CredentialKind,
    name: Option<String>,
    prefix: String,
    scopes: Scopes,
    created_at: Timestamp,
    last_used_at: Option<Timestamp>,
}

impl From<Finding> for FindingBody {
    fn from(finding: Finding) -> Self {
        let token = finding.token.map(|token| FoundToken {
            id: token.id,
            kind: token.kind,
            name: token.name.clone(),
            prefix: token.prefix.clone(),
            scopes: token.scopes,
            created_at: token.created_at,
            last_used_at: token.last_use().map(|last| last.at),
        });
        let host = finding.host.as_ref().map(Into::into);
        Self { kind: finding.kind, token, host, advice: finding.advice, subject: None, message: None }
    }
}

impl From<SettingFinding> for FindingBody {
    fn from(SettingFinding { kind, subject, message, .. }: SettingFinding) -> Self {
        Self { kind, token: None, host: None, advice: None, subject: Some(subject), message: Some(message) }
    }
}

#[derive(Serialize, JsonSchema)]
pub struct Reach {
    /// False while the credential is denied everywhere.
    works: bool,
    /// Public routes are left out.
    routes: Vec<ReachedRoute>,
    host_count: usize,
    /// The first 200.
    hosts: Vec<NamedHost>,
}

#[derive(Serialize, JsonSchema)]
struct ReachedRoute {
    section: &'static str,
    route: String,
    summary: &'static str,
}

#[derive(Deserialize, JsonSchema)]
pub struct Renewal {
    /// Also revoke every token that this one issued, including host tokens.
    #[serde(default)]
    revoke_issued: bool,
}

#[derive(Serialize, JsonSchema)]
pub struct RenewedToken {
    /// Shown only here.
    token: String,
}

pub async fn findings(
    hub: Arc<Hub>,
    caller: Caller,
    Query(paging): Query<Paging>,
) -> ApiResult<Json<Page<FindingBody>>> {
    // There are few of these, and a fleet may have a finding for each host.
    let of_settings = hub.setting_findings(&caller).into_iter().map(FindingBody::from);
    paging.of(of_settings.chain(hub.security_findings(&caller).into_iter().map(FindingBody::from)))
}

pub async fn summary(hub: Arc<Hub>, caller: Caller) -> Json<SecuritySummary> {
    Json(hub.security_summary(&caller))
}

pub async fn reach(
    hub: Arc<Hub>,
    caller: Caller,
    table: RouteTable,
    Path(id): Path<CredentialId>,
) -> ApiResult<Json<Reach>> {
    let reach = hub.reach(&caller, id)?;
    let allows =
        |need| need != Need::Public && reach.principal.as_ref().is_some_and(|holder| decide(need, holder).is_ok());
    // These routes are public, and look at a token themselves.
    let takes_it_itself = |route: &Route| match &reach.principal {
        Some(holder) if holder.kind == CredentialKind::Registration => {
            route.v1_equivalent.unwrap_or(route.operation_id) == "registerAgent"
        }
        Some(holder) if holder.kind == CredentialKind::TrustRule => {
            ["registerAgent", "exchangeToken"].contains(&route.v1_equivalent.unwrap_or(route.operation_id))
        }
        Some(holder) if holder.kind == CredentialKind::Passkey => route.operation_id == "logInWithPasskey",
        Some(holder) if holder.kind == CredentialKind::Ping => route.path.starts_with("/v1/ping/"),
        _ => route.path.contains("/status/{slug}") && STATUS_SCOPES.map(Need::Scope).into_iter().any(allows),
    };
    let reached =
        (table.routes)().into_iter().filter(|route| allows(route.need) || takes_it_itself(route)).map(|route| {
            ReachedRoute {
                section: route.section,
                route: format!("{} {}", route.method, route.path),
                summary: route.summary,
            }
        });
    let fields = table.graphql_fields.iter().filter(|(_, need)| allows(*need));
    let fields = fields.map(|(name, _)| ReachedRoute { section: "GraphQL", route: (*name).to_owned(), summary: "" });
    Ok(Json(Reach {
        works: reach.principal.is_some(),
        routes: reached.chain(fields).collect(),
        host_count: reach.hosts.len(),
        hosts: reach.hosts.iter().take(HOSTS_NAMED).map(Into::into).collect(),
    }))
}

pub async fn renew(
    hub: Arc<Hub>,
    caller: Caller,
    Path(id): Path<CredentialId>,
    Query(query): Query<Renewal>,
) -> ApiResult<Json<RenewedToken>> {
    let renewed = match query.revoke_issued {
        true => hub.renew_token_and_revoke_issued(&caller, id).await?,
        false => hub.renew_token(&caller, id).await?,
    };
    Ok(Json(RenewedToken { token: renewed.token.expose_secret().to_owned() }))
}
