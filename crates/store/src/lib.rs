//! All SQL and migrations. Each query is written once and runs on SQLite and on PostgreSQL.
//!
//! Take a [`Db`] from [`Store::read`] or [`Store::begin`]; the queries are its methods, a file a subject.

#[macro_use]
mod record;
#[macro_use]
mod value;

mod accounts;
mod alert_rules;
mod alerts;
mod audit;
mod audit_chain;
mod backup;
mod binding;
mod changes;
mod checks;
mod commands;
mod connection;
mod credential_details;
mod credential_options;
mod credentials;
mod deprecated;
mod error;
mod fleet_rollups;
mod foreign;
mod guard;
mod history;
mod hosts;
mod imports;
mod integrity;
mod lease;
mod logins;
mod migrate;
mod notifications;
mod ordered_json;
mod peer_updates;
mod postgres;
mod profiles;
mod query;
mod releases;
mod routing;
mod schema;
mod sqlite_file;
mod status_pages;
#[cfg(feature = "testing")]
pub mod testing;
mod trail;
mod uptime;
mod users;

pub use accounts::{Account, AccountSettings, SharedTokenMode, StoredTlsKey, TokenPolicy};
pub use alert_rules::*;
pub use alerts::{Alert, AlertEnding, AlertFilter};
pub use audit::{Actor, ActorType, AuditEntry, AuditFilter, AuditResult};
pub use audit_chain::{AuditHead, AuditStart, AuditStreamCursor, ChainedEntry};
pub use backup::{Restoring, Snapshot, TableHead};
pub use binding::{Binding, HardeningRequest, RetiredToken};
pub use changes::{AlertChange, ChangeId, Changed, CheckChange, Feed};
pub use checks::{
    Check, CheckKind, CheckMethod, CheckPings, CheckSettings, CronLine, Heartbeat, PingSchedule, Pings, ProbePlan,
    RunEnd,
};
pub use commands::{Command, CommandFilter, CommandKind, CommandStatus, Outcome};
pub use connection::{Db, Location, Lock, Store};
pub use credential_details::CredentialDetails;
pub use credential_options::{CredentialOptions, EnrollmentOptions, StoredPasskey, Trust};
pub use credentials::{Credential, CredentialUse, EndReason, Grantor};
#[allow(deprecated)]
pub use deprecated::*;
pub use error::{DatabaseFailure, StoreError};
pub use foreign::{ForeignDatabase, ForeignSample};
pub use history::{
    Block, BlockContent, CompactedQuery, Grain, HistoryTable, JournalRow, JournalRows, LastSeenRow, ShardLoad,
    ShardPage,
};
pub use hosts::{Host, HostState, Reporter};
pub use imports::Imported;
pub use lease::{LeaderLease, LeaseView};
pub use migrate::SchemaState;
pub use notifications::{
    Addressing, Channel, ChannelFailure, ChannelKind, FollowUp, Notification, NotificationContent,
};
pub use ordered_json::OrderedJson;
pub use peer_updates::PeerUpdate;
pub use profiles::{
    AgentProfile, DangerLevel, DockerMarks, HealthStatus, Service, ServiceAction, ServiceConfig, ServiceFacts,
};
pub use record::Record;
pub use releases::{Release, ReleaseProgram, Rollout};
pub use routing::{QuietHours, QuietPeriod, Routing, Weekday};
pub use status_pages::{NoteKind, StatusItem, StatusNote, StatusPage};
pub use trail::{AddressUse, CredentialAddresses, CredentialChange, SubjectKind, UnannouncedRestore, UndoOutcome};
pub use uptime::{CurrentState, StoredUptime, UptimeLog, UptimeSpan, Watch};
pub use users::{LoginRecord, TwoFactor, UnfinishedLogin, User};
pub use value::{Column, Json, Value};
