//! An account's limits on its API, popout and registration tokens.
//!
//! The policy writes expiries into the tokens, so turning it off brings no expired token back.

mod deadlines;
mod enforce;

use std::sync::Arc;

pub use deadlines::{AffectedToken, PolicyReason};
use fleetward_store::{Account, TokenPolicy};
use fleetward_wire::Timestamp;
use serde_json::json;

use crate::Result;
use crate::caller::Caller;
use crate::core::Core;
use crate::text::within;

const MAX_DAYS: u32 = 3650;

pub(crate) struct TokenPolicies {
    core: Arc<Core>,
    started_at: Timestamp,
}

fn validate(policy: &TokenPolicy) -> Result<()> {
    policy.max_lifetime_days.map(|days| within("max_lifetime_days", days, 1..=MAX_DAYS)).transpose()?;
    policy.idle_days.map(|days| within("idle_days", days, 1..=MAX_DAYS)).transpose().map(drop)
}

impl TokenPolicies {
    pub fn new(core: &Arc<Core>) -> Arc<Self> {
        Arc::new(Self { core: core.clone(), started_at: core.now() })
    }

    /// The policy as it would be stored. One that changes gives the tokens that it newly affects their grace period.
    fn dated(&self, caller: &Caller, policy: TokenPolicy) -> Result<TokenPolicy> {
        caller.require_whole_account()?;
        validate(&policy)?;
        let old = self.core.account(caller).settings.token_policy;
        let is_same = TokenPolicy { changed_at: old.changed_at, ..policy } == old;
        Ok(if is_same { old } else { TokenPolicy { changed_at: Some(self.core.now()), ..policy } })
    }

    /// The tokens that this policy would end sooner than they end now, the soonest first. It changes nothing.
    pub fn tokens_affected_by(&self, caller: &Caller, policy: TokenPolicy) -> Result<Vec<AffectedToken>> {
        let policy = self.dated(caller, policy)?;
        Ok(self.core.cache().tokens_affected_by(caller.account_id, &policy, self.core.now()))
    }

    pub async fn set_token_policy(&self, caller: &Caller, policy: TokenPolicy) -> Result<()> {
        let mut change = self.core.begin(caller).await?;
        let policy = self.dated(caller, policy)?;
        let mut account = Account::clone(&self.core.account(caller));
        let before = std::mem::replace(&mut account.settings.token_policy, policy);
        change.audit("token_policy.updated", &account, json!({ "before": before, "after": policy }));
        change.save(account);
        change.commit().await
    }
}
