//! Hosts and checks, as selectors, rules, silences and status pages see both.

use fleetward_access::{AccountId, Labels, MonitorId};
use fleetward_store::{Alert, Check, Host};

use super::StateCache;

#[derive(Clone, Copy)]
pub(crate) enum Monitor<'a> {
    Host(&'a Host),
    Check(&'a Check),
}

impl<'a> Monitor<'a> {
    pub fn id(self) -> MonitorId {
        match self {
            Self::Host(host) => MonitorId::Host(host.id),
            Self::Check(check) => MonitorId::Check(check.id),
        }
    }

    pub fn account_id(self) -> AccountId {
        match self {
            Self::Host(host) => host.account_id,
            Self::Check(check) => check.account_id,
        }
    }

    pub fn name(self) -> &'a str {
        match self {
            Self::Host(host) => &host.name,
            Self::Check(check) => &check.settings.name,
        }
    }

    pub fn labels(self) -> &'a Labels {
        match self {
            Self::Host(host) => &host.labels,
            Self::Check(check) => &check.settings.labels,
        }
    }
}

impl StateCache {
    /// `None` if it was deleted.
    pub fn monitor(&self, id: MonitorId) -> Option<Monitor<'_>> {
        match id {
            MonitorId::Host(id) => self.host(id).map(|host| Monitor::Host(host)),
            MonitorId::Check(id) => self.checks.check(id).map(|check| Monitor::Check(check)),
        }
    }

    pub fn monitor_of(&self, alert: &Alert) -> Option<Monitor<'_>> {
        self.monitor(alert.monitor()?)
    }
}
