//! The hub's rules and state. Each rule is written here once, whichever interface asks.
//!
//! An interface first asks [`fleetward_access::decide`] whether a [`Caller`] may use a route. The methods of [`Hub`]
//! then keep that caller within its account, its selector and what it may grant.
//!
//! [`Hub`] is a facade over subsystems, which own their state and never see it. `docs/architecture.md` lists the layers.

mod agent_policy;
mod alert_log;
mod alerts;
mod audit;
mod audit_stream;
mod cache;
mod calendar;
mod caller;
mod checks;
mod clock;
mod commands;
mod compat;
mod core;
mod credentials;
mod deprecated;
mod disk;
mod enrollment;
mod ephemeral;
mod error;
mod federation;
mod growth;
mod history;
mod host_history;
mod hosts;
mod hub;
mod identity;
mod ingest;
mod json_size;
mod jwt;
mod keys;
mod latency;
mod leaks;
mod live;
mod maintenance;
mod notifications;
mod options;
mod outbound;
mod overview;
mod peers;
mod provisioning;
mod proxmox;
mod quotas;
mod recovery;
mod redact;
mod review;
mod self_checks;
mod series_selector;
mod services;
mod settings;
mod status_pages;
mod text;
mod tls_keys;
mod token_policy;
mod trail;
mod updates;
mod uptime;
mod users;

pub use alerts::{AlertAction, AlertSettings, AlertView, DependencyView, NewSilence, RuleEdit, RuleExtras};
pub use audit::{AuditCopy, AuditExport, ChainFault, ChainReport, CopyReport, fits_secret_key};
pub use audit_stream::AuditStream;
pub use cache::{KnownCheck, KnownCredential, KnownHost};
pub use caller::{Caller, Client, IngestPermit, has_second_factor};
pub use checks::{
    CheckEdit, CheckPlaces, CheckStatus, CheckView, PingSignal, PlaceState, PlaceView, SavedCheck, Verdict,
};
pub use clock::Clock;
pub use commands::{CommandOutput, ContainerAction, LogEvent, LogViewing, no_such_command};
pub use compat::{
    Counters, HistoryCounts, ImportData, ImportSummary, NIXFLEET_COMMANDS, NixCommand, NixFleetLink, OldHost, OldToken,
    OldUser, PackedHistory, PulseAlertConfig, PulseReport, Removal, Tally,
};
pub use credentials::{
    AgentTokenError, ApiTokenEdit, CredentialStatus, Minted, NewApiToken, NewPopoutToken, NewRegistrationToken,
    PopoutTokenEdit, Presented, Reach, RegistrationStatus, RegistrationToken, SharedTokenStatus,
};
#[allow(deprecated)]
pub use deprecated::{Arrival, Enrolment, HeardHealth, Speaker, Unfit, mend_host_name};
pub use disk::{DataDisk, DiskSpace};
pub use error::{Error, ErrorKind, Result};
pub use federation::{Exchanged, Grant, NewTrustRule, TRUST_PRESETS, TrustPreset};
pub use history::{History, HistoryCluster, HistoryOptions, Retention, import_history, read_journal_file};
pub use host_history::{Chart, ChartRequest};
pub use hosts::{
    Access, FleetCursor, FleetUpdate, HostEdit, HostStatus, HostView, check_host_name, normalize_host_name,
};
pub use hub::{Hub, HubOptions};
pub use identity::{AlarmKind, SignedRequest};
pub use ingest::{IngestCounters, Source, parse_report, readings_of, report_of, sample_of_report};
pub use leaks::{CredentialEffect, CredentialFilter, CredentialPage, CredentialView, Effect, Revocation};
pub use live::{Health, NixCheck, NixStatus, NixosState, Part, PulseFacts, ReportedHealth};
pub use notifications::{
    ChannelEdit, ChannelExtras, ChannelField, ChannelFieldName, ChannelForm, ChannelSecret, ChannelView, ContentType,
    RoutingEdit, TemplateView,
};
pub use options::{MAX_SESSION_AGE, Quota, Quotas, SecurityOptions};
pub use outbound::addresses::is_secure_url;
pub use outbound::{Outbound, S3Bucket};
pub use overview::{
    CustomMetric, FillingDisk, FleetMetric, FleetTotals, GroupValue, HostValue, Statistic, TotalsByLabel, ValueQuery,
};
pub use provisioning::{
    ConfigAction, ConfigChange, ConfigSection, Desired, DesiredConfig, DesiredItem, DesiredPage, ExportedConfig,
    FieldChange, Fields, MonitorName,
};
pub use proxmox::GuestView;
pub use quotas::{ConnectionPermit, TOO_MANY_CONNECTIONS};
pub use recovery::finish_restore;
pub use review::{Finding, FindingKind, SecuritySummary, SettingFinding};
pub use self_checks::{HubCheck, HubFigures, HubProblem};
pub use services::{DeclaredService, ServiceStatus, ServiceView};
pub use settings::SettingsEdit;
pub use status_pages::{
    ItemStatus, NewStatusItem, OverallStatus, STATUS_CACHED_FOR, STATUS_DAYS, StatusNoteEdit, StatusPageEdit,
    StatusSnapshot,
};
pub use tls_keys::TlsKey;
pub use token_policy::{AffectedToken, PolicyReason};
pub use updates::{MAX_PROGRAM_BYTES, RolloutProgress, UpdateKey, checksum, is_target};
pub use uptime::{Uptime, UptimeRecord};
pub use users::{
    Assertion, Challenge, NewPasskey, NewUser, OwnProof, PasskeySite, SSO_TIME_LIMIT, SecondFactor, Session,
    SsoOptions, SsoOutcome, TwoFactorSetup, UserEdit, password_weakness,
};
