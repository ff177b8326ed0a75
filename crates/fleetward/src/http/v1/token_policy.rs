//! The token policy, and what one would affect.

use fleetward_access::{CredentialId, CredentialKind};
use fleetward_hub::{AffectedToken, PolicyReason};
use fleetward_store::TokenPolicy;

use super::paging::{Page, Paging};
use crate::http::prelude::*;

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "TokenPolicy")]
pub struct TokenPolicyBody {
    max_lifetime_days: Option<u32>,
    /// A token expires when it has not been used for this long.
    idle_days: Option<u32>,
    forbid_full_access: bool,
}

impl From<TokenPolicy> for TokenPolicyBody {
    fn from(TokenPolicy { max_lifetime_days, idle_days, forbid_full_access, .. }: TokenPolicy) -> Self {
        Self { max_lifetime_days, idle_days, forbid_full_access }
    }
}

/// An absent field is unchanged, and null removes a limit.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct UpdateTokenPolicy {
    #[serde(default, deserialize_with = "nullable")]
    max_lifetime_days: Option<Option<u32>>,
    #[serde(default, deserialize_with = "nullable")]
    idle_days: Option<Option<u32>>,
    forbid_full_access: Option<bool>,
}

pub async fn show(hub: Arc<Hub>, caller: Caller) -> Json<TokenPolicyBody> {
    Json(hub.account(&caller).settings.token_policy.into())
}

pub async fn edit(
    hub: Arc<Hub>,
    caller: Caller,
    Body(body): Body<UpdateTokenPolicy>,
) -> ApiResult<Json<TokenPolicyBody>> {
    let old = hub.account(&caller).settings.token_policy;
    let policy = TokenPolicy {
        max_lifetime_days: body.max_lifetime_days.unwrap_or(old.max_lifetime_days),
        idle_days: body.idle_days.unwrap_or(old.idle_days),
        forbid_full_access: body.forbid_full_access.unwrap_or(old.forbid_full_access),
        ..old
    };
    hub.set_token_policy(&caller, policy).await?;
    Ok(Json(policy.into()))
}

/// A whole policy. What is absent is not limited.
#[derive(Deserialize, JsonSchema)]
pub struct PolicyQuery {
    max_lifetime_days: Option<u32>,
    idle_days: Option<u32>,
    forbid_full_access: Option<bool>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "AffectedToken")]
pub struct AffectedTokenRow {
    id: CredentialId,
    kind: CredentialKind,
    name: Option<String>,
    last_used_at: Option<Timestamp>,
    ends_at: Timestamp,
    reason: PolicyReason,
}

impl From<AffectedToken> for AffectedTokenRow {
    fn from(AffectedToken { token, ends_at, reason, .. }: AffectedToken) -> Self {
        let last_used_at = token.last_use().map(|last| last.at);
        Self { id: token.id, kind: token.kind, name: token.name.clone(), last_used_at, ends_at, reason }
    }
}

pub async fn impact(
    hub: Arc<Hub>,
    caller: Caller,
    Query(PolicyQuery { max_lifetime_days, idle_days, forbid_full_access }): Query<PolicyQuery>,
    Query(paging): Query<Paging>,
) -> ApiResult<Json<Page<AffectedTokenRow>>> {
    let forbid_full_access = forbid_full_access.unwrap_or_default();
    let policy = TokenPolicy { max_lifetime_days, idle_days, forbid_full_access, changed_at: None };
    paging.of(hub.tokens_affected_by(&caller, policy)?)
}
