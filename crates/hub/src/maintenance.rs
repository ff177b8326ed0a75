//! Background work, and saving what requests change only in memory: last uses and live states.

use std::sync::Arc;
use std::time::Duration;

use fleetward_store::{CredentialAddresses, CredentialUse, HostState, Record};
use fleetward_wire::Timestamp;
use tokio::time::{Instant, sleep};

use crate::Result;
use crate::audit::AuditLog;
use crate::cache::{KnownCredential, KnownHost};
use crate::commands::Commands;
use crate::core::Core;
use crate::ephemeral::EphemeralHosts;
use crate::federation::Federation;
use crate::host_history::HostHistory;
use crate::identity::HostIdentities;
use crate::live::LiveState;
use crate::quotas::QuotaEnforcer;
use crate::token_policy::TokenPolicies;
use crate::users::Users;

const SAVE_ROUND: Duration = Duration::from_secs(5);
const DENIALS_ROUND: Duration = Duration::from_secs(120);
const PRUNE_ROUND: Duration = Duration::from_secs(600);
/// How stale the stored copy may get. After a crash, history still has each host's last-seen time.
const SAVE_AFTER: Duration = Duration::from_secs(600);
const SAVE_AFTER_TO_SPARE_DISK: Duration = Duration::from_secs(3600);
/// Bounds memory, and how long reports wait for the writer.
const ROWS_A_TRANSACTION: usize = 400;
/// Saving a large fleet takes seconds. Without pauses it would halve the commits of reports, and they would pile up.
const PAUSE_TO_WORK: u32 = 4;

#[derive(Clone, Copy)]
pub(crate) enum Saving {
    /// At once.
    Everything,
    /// With pauses.
    StaleAfter(Duration),
}

impl Saving {
    fn is_due(self, latest: Timestamp, saved: Option<Timestamp>, now: Timestamp) -> bool {
        let stale_after = if let Self::StaleAfter(period) = self { period } else { Duration::ZERO };
        saved.is_none_or(|saved| latest > saved && latest.max(now) > saved + stale_after)
    }
}

pub(crate) struct Maintenance {
    core: Arc<Core>,
    quotas: Arc<QuotaEnforcer>,
    audit: Arc<AuditLog>,
    users: Arc<Users>,
    host_history: Arc<HostHistory>,
    identities: Arc<HostIdentities>,
    commands: Arc<Commands>,
    federation: Arc<Federation>,
    token_policies: Arc<TokenPolicies>,
    ephemeral: Arc<EphemeralHosts>,
}

impl Maintenance {
    #[allow(clippy::too_many_arguments, reason = "it takes each subsystem that it uses")]
    pub fn new(
        core: &Arc<Core>,
        quotas: &Arc<QuotaEnforcer>,
        audit: &Arc<AuditLog>,
        users: &Arc<Users>,
        host_history: &Arc<HostHistory>,
        identities: &Arc<HostIdentities>,
        commands: &Arc<Commands>,
        federation: &Arc<Federation>,
        token_policies: &Arc<TokenPolicies>,
    ) -> Arc<Self> {
        Arc::new(Self {
            core: core.clone(),
            quotas: quotas.clone(),
            audit: audit.clone(),
            users: users.clone(),
            host_history: host_history.clone(),
            identities: identities.clone(),
            commands: commands.clone(),
            federation: federation.clone(),
            token_policies: token_policies.clone(),
            ephemeral: EphemeralHosts::new(core, host_history),
        })
    }

    pub(crate) fn start_maintenance(self: &Arc<Self>, spares_disk: bool) {
        let stale_after = if spares_disk { SAVE_AFTER_TO_SPARE_DISK } else { SAVE_AFTER };
        self.core.repeat(self, "saving live state", SAVE_ROUND, move |this| async move {
            this.host_history.apply_retention();
            this.identities.expire_nonces_in_memory();
            this.save_memory(Saving::StaleAfter(stale_after)).await
        });
        self.core.repeat(self, "anchoring the audit log", SAVE_ROUND, |this| async move {
            this.core.save_audit_anchor().await
        });

        self.core.repeat(self, "logging denied requests", DENIALS_ROUND, |this| async move {
            this.audit.save_denials().await
        });
        self.core.repeat(self, "pruning old records", PRUNE_ROUND, |this| async move { this.prune().await });
        self.ephemeral.start_removal();
    }

    /// Does now what the background would get round to.
    pub async fn maintain(&self) -> Result<()> {
        self.host_history.apply_retention();
        self.save_memory(Saving::Everything).await?;
        self.prune().await?;
        self.commands.prune_commands().await?;
        self.host_history.history()?.maintain().await?;
        self.ephemeral.remove_departed().await
    }

    async fn prune(&self) -> Result<()> {
        self.quotas.measure_held_hosts();

        self.users.revoke_dead_sessions().await?;
        self.federation.prune_exchanged_tokens().await?;
        self.token_policies.enforce_token_policies().await?;
        self.identities.forget_old_nonces().await?;
        self.audit.prune_audit_log().await?;
        self.users.prune_login_attempts().await
    }

    pub(crate) async fn save_memory(&self, saving: Saving) -> Result<()> {
        let (hosts, mut credentials): (Vec<_>, Vec<_>) = {
            let cache = self.core.cache();
            let now = self.core.now();
            let host_is_due = |host: &&Arc<KnownHost>| {
                let live = host.live();
                live.last_seen_at.is_some_and(|seen| saving.is_due(seen, live.saved_seen_at, now))
            };
            let use_is_due = |credential: &&Arc<KnownCredential>| {
                let usage = credential.usage.lock();
                usage.last.is_some_and(|(at, _)| saving.is_due(at, usage.saved, now))
                    || usage.addresses.has_unsaved_address()
            };
            (
                cache.hosts().filter(host_is_due).cloned().collect(),
                cache.credentials().chain(cache.shared_token()).filter(use_is_due).cloned().collect(),
            )
        };
        // In the table's order, a transaction writes a few pages and not one for each row.
        credentials.sort_by_cached_key(|credential| credential.id);
        let state_saved = |host: &KnownHost, state: &HostState| host.live().saved_seen_at = Some(state.last_seen_at);
        self.save_rows(saving, &hosts, |host| host.live().to_state(host.id), state_saved).await?;
        let use_saved =
            |credential: &KnownCredential, last: &CredentialUse| credential.usage.lock().saved = Some(last.at);
        self.save_rows(saving, &credentials, KnownCredential::last_use, use_saved).await?;
        credentials.retain(|credential| credential.usage.lock().addresses.is_unsaved());
        let addresses_saved =
            |credential: &KnownCredential, row: &CredentialAddresses| credential.usage.lock().addresses.mark_saved(row);
        self.save_rows(saving, &credentials, |credential| Some(credential.address_row()), addresses_saved).await
    }

    async fn save_rows<T, R: Record>(
        &self,
        saving: Saving,
        items: &[Arc<T>],
        row_of: impl Fn(&T) -> Option<R>,
        mark_saved: impl Fn(&T, &R),
    ) -> Result<()> {
        let mut last_took = None;
        for batch in items.chunks(ROWS_A_TRANSACTION) {
            if let (Saving::StaleAfter(_), Some(took)) = (saving, last_took) {
                sleep(took * PAUSE_TO_WORK).await;
            }
            let (saved, rows): (Vec<_>, Vec<_>) = batch.iter().filter_map(|item| Some((item, row_of(item)?))).unzip();
            let mut db = self.core.store().begin().await?;
            let began = Instant::now();
            db.save_all(&rows).await?;
            db.commit().await?;
            last_took = Some(began.elapsed());
            saved.into_iter().zip(&rows).for_each(|(item, row)| mark_saved(item, row));
        }
        Ok(())
    }

    pub(crate) async fn restore_credential_uses(&self) -> Result<()> {
        let restore_addresses = |row: CredentialAddresses| {
            if let Some(credential) = self.core.cache().any_credential(row.credential_id) {
                credential.usage.lock().addresses = row.into();
            }
        };
        self.core.store().read().await?.for_each(restore_addresses).await?;
        let restore = |last: CredentialUse| {
            if let Some(credential) = self.core.cache().any_credential(last.credential_id) {
                let mut usage = credential.usage.lock();
                usage.last = Some((last.at, last.address));
                usage.saved = Some(last.at);
                usage.scopes = last.scopes;
                last.address.and_then(|address| usage.addresses.note_use(address, last.at));
            }
        };
        Ok(self.core.store().read().await?.for_each(restore).await?)
    }

    pub(crate) async fn restore_live_states(&self) -> Result<()> {
        let restore = |state: HostState| {
            self.core.cache().host(state.host_id).inspect(|host| *host.live() = LiveState::from_state(&state));
        };
        Ok(self.core.store().read().await?.for_each(restore).await?)
    }
}
