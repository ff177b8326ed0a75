//! The alert cache: policies, channels and active alerts.

use std::collections::HashMap;
use std::sync::Arc;

use fleetward_access::{AccountId, AlertId, ChannelId, HostId, MonitorId};
use fleetward_store::{Alert, AlertChange, AlertPolicy, Changed, Channel, Db, StoreError};

use super::default_rules::{default_policy, with_newer_defaults};
use super::update::Update;
use crate::Result;

pub(crate) enum AlertUpdate {
    Policy(AlertPolicy),
    Alert(Box<Alert>),
    AlertDeleted(AlertId),
    Channel(Box<Channel>),
    ChannelDeleted(ChannelId),
}

#[derive(Default)]
pub(crate) struct AlertCache {
    policies: HashMap<AccountId, Arc<AlertPolicy>>,
    pub channels: HashMap<ChannelId, Arc<Channel>>,
    active: HashMap<Option<MonitorId>, Vec<Arc<Alert>>>,
}

impl AlertCache {
    pub async fn load(db: &mut Db) -> Result<Self, StoreError> {
        let mut book = Self::default();
        db.for_each(|policy| book.apply(AlertUpdate::Policy(policy))).await?;
        db.for_each(|channel| book.apply(AlertUpdate::Channel(Box::new(channel)))).await?;
        db.active_alerts().await?.into_iter().for_each(|alert| book.put_alert(alert));
        Ok(book)
    }

    pub fn apply(&mut self, update: AlertUpdate) {
        match update {
            AlertUpdate::Policy(policy) => {
                drop(self.policies.insert(policy.account_id, Arc::new(with_newer_defaults(policy))))
            }
            AlertUpdate::Alert(alert) => self.put_alert(*alert),
            AlertUpdate::AlertDeleted(id) => {
                self.active.values_mut().for_each(|alerts| alerts.retain(|alert| alert.id != id));
            }
            AlertUpdate::Channel(channel) => drop(self.channels.insert(channel.id, Arc::from(channel))),
            AlertUpdate::ChannelDeleted(id) => drop(self.channels.remove(&id)),
        }
    }

    fn put_alert(&mut self, alert: Alert) {
        let monitor = alert.monitor();
        let alerts = self.active.entry(monitor).or_default();
        alerts.retain(|known| known.id != alert.id);
        if alert.ended_at.is_none() {
            alerts.push(Arc::new(alert));
        } else if alerts.is_empty() {
            self.active.remove(&monitor);
        }
    }

    pub fn policy(&self, account_id: AccountId) -> Arc<AlertPolicy> {
        self.policies.get(&account_id).cloned().unwrap_or_else(|| Arc::new(default_policy(account_id)))
    }

    pub fn policies_with_dependencies(&self) -> impl Iterator<Item = &Arc<AlertPolicy>> {
        self.policies.values().filter(|policy| !policy.dependencies.is_empty())
    }

    /// Of every account.
    pub fn active(&self) -> impl Iterator<Item = &Arc<Alert>> {
        self.active.values().flatten()
    }

    pub fn active_on(&self, host_id: Option<HostId>) -> &[Arc<Alert>] {
        self.active_about(host_id.map(MonitorId::Host))
    }

    pub fn active_about(&self, monitor: Option<MonitorId>) -> &[Arc<Alert>] {
        self.active.get(&monitor).map_or(&[], Vec::as_slice)
    }

    /// The alert as it is now, if it is still active.
    pub fn current(&self, alert: &Alert) -> Option<Alert> {
        self.active_about(alert.monitor()).iter().find(|known| known.id == alert.id).map(|known| Alert::clone(known))
    }
}

impl AlertUpdate {
    pub async fn load(db: &mut Db, subject: AlertChange) -> Result<Option<Self>, StoreError> {
        Ok(match subject {
            AlertChange::Policy(id) => db.load(id).await?.map(Self::Policy),
            AlertChange::Alert(id) => {
                Some(db.load(id).await?.map(Box::new).map_or(Self::AlertDeleted(id), Self::Alert))
            }
            AlertChange::Channel(id) => {
                Some(db.load(id).await?.map(Box::new).map_or(Self::ChannelDeleted(id), Self::Channel))
            }
        })
    }

    pub async fn write(&self, db: &mut Db) -> Result<Changed, StoreError> {
        let subject = match self {
            Self::Policy(policy) => db.save(policy).await.map(|()| AlertChange::Policy(policy.account_id)),
            Self::Alert(alert) => db.save(&**alert).await.map(|()| AlertChange::Alert(alert.id)),
            Self::AlertDeleted(id) => db.delete::<Alert>(*id).await.map(|()| AlertChange::Alert(*id)),
            Self::Channel(channel) => db.save(&**channel).await.map(|()| AlertChange::Channel(channel.id)),
            Self::ChannelDeleted(id) => db.delete_channel(*id).await.map(|()| AlertChange::Channel(*id)),
        };
        subject.map(Changed::Alerts)
    }
}

impl From<AlertUpdate> for Update {
    fn from(update: AlertUpdate) -> Self {
        Self::Alerts(update)
    }
}
