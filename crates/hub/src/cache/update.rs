//! A change to one record: how it is written, and how another process reads it back.

use fleetward_access::{CredentialId, HostId};
use fleetward_store::{
    Account, AgentProfile, Changed, Command, Credential, CredentialAddresses, CredentialUse, Db, Host, HostState,
    StoreError, User,
};

use super::alerts::AlertUpdate;
use super::checks::CheckUpdate;
use crate::Result;

/// A record in its new form.
pub(crate) enum Update {
    Account(Account),
    Alerts(AlertUpdate),
    Checks(CheckUpdate),
    User(User),
    Host(Host),
    /// For a deleted ephemeral host, after its credentials.
    HostErased(HostId),
    Credential(Credential),
    CredentialDeleted(CredentialId),
    Profile(AgentProfile),
    Command(Command),
}

impl Update {
    pub async fn load(db: &mut Db, subject: Changed) -> Result<Option<Self>, StoreError> {
        Ok(match subject {
            Changed::Account(id) => db.load(id).await?.map(Self::Account),
            Changed::Alerts(subject) => Box::pin(AlertUpdate::load(db, subject)).await?.map(Self::Alerts),
            Changed::Checks(subject) => Box::pin(CheckUpdate::load(db, subject)).await?.map(Self::Checks),
            Changed::User(id) => db.load(id).await?.map(Self::User),
            Changed::Host(id) => Some(db.load(id).await?.map_or(Self::HostErased(id), Self::Host)),
            Changed::Credential(id) => Some(db.load(id).await?.map_or(Self::CredentialDeleted(id), Self::Credential)),
            Changed::Profile(id) => db.load(id).await?.map(Self::Profile),
            Changed::Command(id) => db.load(id).await?.map(Self::Command),
            Changed::Everything => None,
        })
    }

    pub async fn write(&self, db: &mut Db) -> Result<Changed, StoreError> {
        match self {
            Self::Account(account) => db.save(account).await.map(|()| Changed::Account(account.id)),
            Self::Alerts(update) => Box::pin(update.write(db)).await,
            Self::Checks(update) => Box::pin(update.write(db)).await,
            Self::User(user) => db.save(user).await.map(|()| Changed::User(user.id)),
            Self::Host(host) => db.save(host).await.map(|()| Changed::Host(host.id)),
            Self::Credential(credential) => db.save(credential).await.map(|()| Changed::Credential(credential.id)),
            Self::Profile(profile) => db.save(profile).await.map(|()| Changed::Profile(profile.host_id)),
            Self::Command(command) => db.save(command).await.map(|()| Changed::Command(command.id)),
            Self::HostErased(id) => {
                db.delete::<AgentProfile>(*id).await?;
                db.delete::<HostState>(*id).await?;
                db.forget_retired_tokens_of(*id).await?;
                db.delete::<Host>(*id).await.map(|()| Changed::Host(*id))
            }
            Self::CredentialDeleted(id) => {
                db.delete::<CredentialUse>(*id).await?;
                db.delete::<CredentialAddresses>(*id).await?;
                db.delete::<Credential>(*id).await.map(|()| Changed::Credential(*id))
            }
        }
    }
}

macro_rules! update_from {
    ($($record:ident),+) => {$(
        impl From<$record> for Update {
            fn from(record: $record) -> Self {
                Self::$record(record)
            }
        }
    )+};
}

update_from!(Account, User, Host, Credential, Command);

impl From<AgentProfile> for Update {
    fn from(profile: AgentProfile) -> Self {
        Self::Profile(profile)
    }
}
