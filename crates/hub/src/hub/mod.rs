//! The facade: it connects, starts and stops the subsystems, and passes each call to the one that serves it.

mod access;
mod checks;
mod fleet;
mod governance;
mod hooks;
mod hot_path;
mod monitoring;
mod overview;
mod passkeys;
mod third_party;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use fleetward_store::{AuditFilter, Store};
use fleetward_wire::Token;
use hooks::FeatureHooks;

use crate::Result;
use crate::agent_policy::AgentPolicies;
use crate::alert_log::AlertLog;
use crate::alerts::Alerts;
use crate::audit::{AuditExport, AuditLog};
use crate::audit_stream::AuditStreamer;
use crate::caller::Caller;
use crate::checks::Checks;
use crate::clock::Clock;
use crate::commands::Commands;
use crate::compat::Compat;
use crate::core::{AuditChain, Core};
use crate::credentials::Credentials;
use crate::enrollment::Enrollments;
use crate::federation::Federation;
use crate::history::HistoryOptions;
use crate::host_history::HostHistory;
use crate::hosts::Hosts;
use crate::identity::{HostIdentities, LinkIssuer};
use crate::ingest::{Ingest, IngestCounters};
use crate::keys::Key;
use crate::leaks::Leaks;
use crate::maintenance::{Maintenance, Saving};
use crate::notifications::Notifications;
use crate::options::SecurityOptions;
use crate::overview::Overview;
use crate::peers::Peers;
use crate::provisioning::Provisioning;
use crate::proxmox::ProxmoxClusters;
use crate::quotas::QuotaEnforcer;
use crate::recovery::announce_restores;
use crate::review::{SecurityReview, WeakSettings};
use crate::self_checks::SelfChecks;
use crate::services::Services;
use crate::settings::Settings;
use crate::status_pages::StatusPages;
use crate::tls_keys::TlsKeys;
use crate::token_policy::TokenPolicies;
use crate::updates::Updates;
use crate::uptime::UptimeLogs;
use crate::users::{Sso, SsoOptions, Users};

pub struct HubOptions {
    pub clock: Clock,
    pub session_secret: Token,
    /// Keys the audit chain, 2FA and stored secrets. It must stay outside the database.
    pub secret_key: Token,
    pub shared_token: Option<Token>,
    pub sso: Option<SsoOptions>,
    /// A file outside the database, where a running hub notes how far the audit log reaches.
    pub audit_anchor: Option<PathBuf>,
    /// `None` keeps audit entries for ever.
    pub audit_retention: Option<Duration>,
}

pub struct Hub {
    core: Arc<Core>,
    quotas: Arc<QuotaEnforcer>,
    alert_log: Arc<AlertLog>,
    audit: Arc<AuditLog>,
    credentials: Arc<Credentials>,
    federation: Arc<Federation>,
    token_policies: Arc<TokenPolicies>,
    hosts: Arc<Hosts>,
    users: Arc<Users>,
    host_history: Arc<HostHistory>,
    proxmox: Arc<ProxmoxClusters>,
    overview: Arc<Overview>,
    settings: Arc<Settings>,
    identities: Arc<HostIdentities>,
    ingest: Arc<Ingest>,
    enrollments: Arc<Enrollments>,
    services: Arc<Services>,
    commands: Arc<Commands>,
    updates: Arc<Updates>,
    tls_keys: Arc<TlsKeys>,
    agent_policies: Arc<AgentPolicies>,
    notifications: Arc<Notifications>,
    uptime: Arc<UptimeLogs>,
    checks: Arc<Checks>,
    status_pages: Arc<StatusPages>,
    alerts: Arc<Alerts>,
    leaks: Arc<Leaks>,
    review: Arc<SecurityReview>,
    self_checks: Arc<SelfChecks>,
    audit_streamer: Arc<AuditStreamer>,
    provisioning: Arc<Provisioning>,
    peers: Arc<Peers>,
    maintenance: Arc<Maintenance>,
    compat: Arc<Compat>,
    pub ingest_counters: Arc<IngestCounters>,
}

impl Hub {
    /// Enough for administration. Reports and history need [`Hub::start`] as well.
    pub async fn open(store: Store, options: HubOptions) -> Result<Arc<Self>> {
        Self::open_with(store, options, SecurityOptions::default()).await
    }

    pub async fn open_with(store: Store, options: HubOptions, security: SecurityOptions) -> Result<Arc<Self>> {
        let shared_token = options.shared_token.clone();
        let hub = Self::connect(store, options, security).await?;
        hub.users.create_first_account().await?;
        hub.core.load_audit_anchor();
        if let Some(token) = &shared_token {
            hub.credentials.adopt_shared_token(token);
        }
        hub.maintenance.restore_credential_uses().await?;
        hub.maintenance.restore_live_states().await?;
        hub.host_history.restore_last_seen().await?;
        Ok(Arc::new(hub))
    }

    /// Each subsystem gets those that it uses, so they are made from the lowest layer up.
    async fn connect(store: Store, options: HubOptions, security: SecurityOptions) -> Result<Self> {
        let session_key = Key::new(&options.session_secret);
        let secret_key = Key::new(&options.secret_key);
        let link_issuer = LinkIssuer::new(store.is_postgres().then_some(&options.secret_key));
        let weak_settings = WeakSettings::of([
            ("shared_token", options.shared_token.as_ref()),
            ("secret_key", Some(&options.secret_key)),
            ("session_secret", Some(&options.session_secret)),
        ]);
        let ingest_counters = Arc::<IngestCounters>::default();
        let audit_chain = AuditChain::new(secret_key.clone(), options.audit_anchor);

        let core = Core::open(store, options.clock, security, audit_chain, FeatureHooks).await?;
        let quotas = QuotaEnforcer::new(&core);
        let alert_log = AlertLog::new(&core);
        let audit = AuditLog::new(&core, &alert_log, options.audit_retention);
        let credentials = Credentials::new(&core, session_key.clone());
        let federation = Federation::new(&core, &audit, &credentials);
        let token_policies = TokenPolicies::new(&core);
        let hosts = Hosts::new(&core);
        let users =
            Users::new(&core, &credentials, session_key.clone(), secret_key.clone(), options.sso.map(Sso::from));
        let host_history = HostHistory::new(&core, &hosts);
        let proxmox = ProxmoxClusters::new(&core, &hosts, &host_history);
        let overview = Overview::new(&core, &hosts, &host_history);
        let settings = Settings::new(&core, &host_history);
        let identities = HostIdentities::new(&core, &quotas, &credentials, &hosts, link_issuer);
        let ingest = Ingest::new(&core, &quotas, &host_history, &identities, &proxmox, ingest_counters.clone());
        let enrollments = Enrollments::new(&core, &quotas, &credentials, &federation, &hosts, &ingest);
        let services = Services::new(&core, &hosts);
        let commands = Commands::new(&core, &quotas, &hosts, &services, secret_key.clone());
        let updates = Updates::new(&core);
        let tls_keys = TlsKeys::new(&core, secret_key.clone());
        let agent_policies = AgentPolicies::new(&core, &tls_keys);
        let notifications = Notifications::new(&core, secret_key.clone());
        let uptime = UptimeLogs::new(&core);
        let checks = Checks::new(&core, &credentials, &host_history, &uptime);
        let status_pages = StatusPages::new(&core, &credentials, &uptime);
        let alerts =
            Alerts::new(&core, &quotas, &alert_log, &audit, &hosts, &host_history, &notifications, &checks, &uptime);
        let leaks = Leaks::new(&core, &audit, &credentials, &notifications, session_key.clone());
        let review = SecurityReview::new(&core, &credentials, &users, weak_settings);
        let self_checks = SelfChecks::new(&core, &host_history, &notifications, &alerts);
        let audit_streamer = AuditStreamer::new(&core, &alerts, &self_checks, secret_key.clone());
        let provisioning = Provisioning::new(&core, &credentials, &federation, &notifications, &checks, &status_pages);
        let peers = Peers::new(&core, &host_history, &commands, &checks);
        let maintenance = Maintenance::new(
            &core,
            &quotas,
            &audit,
            &users,
            &host_history,
            &identities,
            &commands,
            &federation,
            &token_policies,
        );
        let compat = Compat::new(&core, &quotas, &hosts, &host_history, &ingest, &services, &commands, &alerts);
        Ok(Self {
            core,
            quotas,
            alert_log,
            audit,
            credentials,
            federation,
            token_policies,
            hosts,
            users,
            host_history,
            proxmox,
            overview,
            settings,
            identities,
            ingest,
            enrollments,
            services,
            commands,
            updates,
            tls_keys,
            agent_policies,
            notifications,
            uptime,
            checks,
            status_pages,
            alerts,
            leaks,
            review,
            self_checks,
            audit_streamer,
            provisioning,
            peers,
            maintenance,
            compat,
            ingest_counters,
        })
    }

    /// Begins to take reports, and starts the background work.
    pub async fn start(self: &Arc<Self>, options: HistoryOptions) -> Result<()> {
        self.users.revoke_dead_sessions().await?;
        let spares_disk = options.flush_every.is_some();
        let has_journal_file = options.journal_file.as_ref().is_some_and(|file| file.exists());
        self.host_history.start_history(options).await?;
        if has_journal_file {
            self.host_history.restore_last_seen().await?;
        }
        self.core.audit_chain().note_hub_started();
        announce_restores(&self.core).await?;
        self.core.start_feed().await?;
        self.uptime.set_spares_disk(spares_disk);
        self.checks.start_checks().await?;
        self.peers.start_peering().await?;
        self.alerts.start_alerts().await?;
        self.maintenance.start_maintenance(spares_disk);
        self.alert_log.start_saving_deferred();
        self.commands.start_expiry();
        self.self_checks.start_self_checks();
        Ok(())
    }

    /// Saves what is only in memory, and closes the store.
    pub async fn stop(&self) -> Result<()> {
        self.core.begin_stopping();
        self.core.stop_tasks().await;
        self.alerts.stop_alerts().await;
        if let Ok(history) = self.host_history.history() {
            if let Err(error) = self.checks.store_samples().await {
                tracing::warn!("the last results of checks were not stored: {error:#}");
            }
            history.stop().await;
            self.maintenance.save_memory(Saving::Everything).await?;
            self.audit.save_denials().await?;
            self.core.save_audit_anchor().await?;
            self.core.stop_feed().await?;
        }
        self.core.store().close().await;
        Ok(())
    }

    pub async fn export_audit_log(self: Arc<Self>, caller: Caller, filter: AuditFilter) -> Result<AuditExport> {
        self.audit.clone().export_audit_log(caller, filter).await
    }
}
