//! What features add to the change log, which cannot import them.

use fleetward_store::Db;

use crate::Result;
use crate::core::{BoxFuture, Change, Core, Hooks};
use crate::recovery::repair_after_lost_commits;

pub(super) struct FeatureHooks;

impl Hooks for FeatureHooks {
    fn before_commit<'a>(&'a self, change: &'a mut Change<'_>) -> BoxFuture<'a, Result<()>> {
        Box::pin(async move {
            change.apply_token_policy()?;
            let trail = change.trail_rows();
            change.charge_audit_rows(trail.len())?;
            change.alert_on_sensitive_changes().await?;
            Ok(change.db.add_credential_changes(trail).await?)
        })
    }

    fn repair_lost_commits<'a>(&'a self, core: &'a Core, db: Db) -> BoxFuture<'a, Result<()>> {
        Box::pin(repair_after_lost_commits(core, db))
    }
}
