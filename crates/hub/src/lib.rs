//! The product, a module a subject. Each rule is written here once, whichever interface asks.
//!
//! An interface first asks [`fleetward_access::decide`] whether a [`Caller`] may use a route. The methods of [`Hub`]
//! then keep that caller within its account, its selector and what it may grant.

mod alerts;
mod audit;
mod binding;
mod caller;
mod change;
mod charts;
mod clock;
mod commands;
mod credentials;
mod deferred;
mod directory;
mod error;
mod following;
mod history;
mod hosts;
mod hub;
mod import;
mod ingest;
mod json_size;
mod keys;
mod notices;
mod outbound;
mod peers;
mod people;
mod quotas;
mod redact;
mod restore;
mod review;
mod security_options;
mod services;
mod settings;
mod stock;
mod text;
mod trail;
mod updates;
mod upkeep;

pub use alerts::*;
pub use audit::{AuditExport, ChainFault, ChainReport};
pub use binding::{AlarmKind, SignedRequest};
pub use caller::{Caller, Client};
pub use charts::{Chart, ChartRequest};
pub use clock::Clock;
pub use commands::{CommandOutput, ContainerAction, no_such_command};
pub use credentials::*;
pub use directory::{KnownCredential, KnownHost};
pub use error::{Error, ErrorKind, Result};
pub use history::{History, HistoryCluster, HistoryOptions, Retention, import_history, read_journal_file};
pub use hosts::*;
pub use hub::{Hub, HubOptions};
pub use import::*;
pub use ingest::*;
pub use notices::{ChannelEdit, ChannelView};
pub use people::*;
pub use quotas::{ConnectionPermit, Quota, Quotas, TOO_MANY_CONNECTIONS};
pub use restore::finish_restore;
pub use review::{Finding, FindingKind, SettingFinding};
pub use security_options::SecurityOptions;
pub use services::{DeclaredService, Health, HeardHealth, ServiceStatus, ServiceView};
pub use settings::SettingsEdit;
pub use stock::*;
pub use trail::*;
pub use updates::*;
