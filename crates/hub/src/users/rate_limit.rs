//! Rate limits on guessing: per user and address at login, and per session after it.
//!
//! Nobody can lock a user out of an address that they have logged in from, except from that address.

use std::net::IpAddr;
use std::time::Duration;

use fleetward_access::named_enum;
use fleetward_store::{Db, Lock, User};
use fleetward_wire::{Timestamp, TokenDigest};
use ipnet::Ipv6Net;

use super::Users;
use crate::caller::{Caller, Client};
use crate::core::{Change, SecurityAlert};
use crate::{Error, Result};

const WINDOW: Duration = Duration::from_secs(15 * 60);
const TRIES_A_USER: usize = 5;
const TRIES_A_NETWORK: usize = 50;
/// Past this many failures for one user from everywhere, new addresses get one try between them in each pause.
const TRIES_FROM_EVERYWHERE: usize = 50;
const PAUSE_FOR_NEW_ADDRESSES: Duration = Duration::from_secs(30);

named_enum! {
    /// Each has a count of its own, so that knowing one gives no more guesses at the other.
    pub(super) enum Proof {
        Password = "password",
        Code = "code",
        Passkey = "passkey",
    }
}

fn counter_of_session(caller: &Caller, proof: Proof) -> Result<(&str, String)> {
    let session = caller.user.as_ref().zip(caller.credential_id());
    let (user, id) = session.ok_or_else(|| Error::unauthenticated("session required"))?;
    Ok((&user.username, format!("{proof} in {id}")))
}

/// One IPv6 subscriber has a whole /64.
pub(super) fn network_of(client: &Client) -> String {
    match client.address {
        Some(IpAddr::V6(address)) => Ipv6Net::new_assert(address, 64).trunc().to_string(),
        Some(address) => address.to_string(),
        None => String::new(),
    }
}

fn codes_of(user: &User) -> String {
    format!("codes of {}", user.id)
}

/// When the oldest of the last `limit` tries leaves the window, if there were that many.
fn blocked_until(tries: Vec<Timestamp>, limit: usize) -> Option<Timestamp> {
    tries.len().checked_sub(limit).map(|oldest| tries[oldest] + WINDOW)
}

impl Users {
    fn rate_limit_key(&self, username: &str) -> TokenDigest {
        self.session_key.derive("login", &username.trim().to_ascii_lowercase())
    }

    async fn begin_attempt(&self) -> Result<Db> {
        self.core.make_room();
        Ok(self.core.store().begin_with_lock(Lock::Login).await?)
    }

    /// Counts the try before the password is checked, so that guesses in parallel gain nothing.
    pub(crate) async fn count_login_attempt(&self, username: &str, client: &Client) -> Result<()> {
        let network = network_of(client);
        let mut db = self.begin_attempt().await?;
        let failures = db.login_attempts_for(self.rate_limit_key(username), self.core.now() - WINDOW).await?;
        if let Some(latest) = failures.last().filter(|_| failures.len() >= TRIES_FROM_EVERYWHERE) {
            // An unknown name is delayed too, so that the delay does not tell which users exist.
            let user = self.core.cache().user_named(username).cloned();
            user.iter().for_each(|user| self.alert_on_guessing(user, failures.len()));
            let wait = (*latest + PAUSE_FOR_NEW_ADDRESSES).since(self.core.now());
            if !wait.is_zero() && !user.is_some_and(|user| user.logins.networks.contains(&network)) {
                let message = format!("too many failed logins for this user; try again in {} s", wait.as_secs() + 1);
                return Err(Error::throttled(wait, message));
            }
        }
        self.commit_attempt(db, username, network).await.map(drop)
    }

    fn alert_on_guessing(&self, user: &User, failures: usize) {
        let message = format!(
            "{failures} logins as {} failed in {} minutes. Addresses that this user has not logged in from are delayed.",
            user.username,
            WINDOW.as_secs() / 60
        );
        let alert = SecurityAlert { subject: user.id.to_string(), ..SecurityAlert::new("password-guessing", message) };
        self.core.defer_alert(user.account_id, alert);
    }

    /// Says whether it is the last that the session may have.
    pub(super) async fn count_session_attempt(&self, caller: &Caller, proof: Proof) -> Result<bool> {
        let (username, counter) = counter_of_session(caller, proof)?;
        let db = self.begin_attempt().await?;
        Ok(self.commit_attempt(db, username, counter).await? >= TRIES_A_USER)
    }

    /// From all addresses together: only somebody who has passed the first factor gets this far.
    pub(crate) async fn count_code_attempt(&self, user: &User) -> Result<()> {
        let db = self.begin_attempt().await?;
        self.commit_attempt(db, &user.username, codes_of(user)).await.map(drop)
    }

    /// Returns the number of this try. `db` holds [`Lock::Login`].
    async fn commit_attempt(&self, mut db: Db, username: &str, network: String) -> Result<usize> {
        let user = self.rate_limit_key(username);
        let now = self.core.now();
        let tries = db.login_attempts(&network, now - WINDOW).await?;
        let for_user: Vec<_> = tries.iter().filter(|(name, _)| *name == user).map(|(_, at)| *at).collect();
        let number = for_user.len() + 1;
        let for_network = tries.iter().map(|(_, at)| *at).collect();
        if let Some(until) = blocked_until(for_user, TRIES_A_USER).max(blocked_until(for_network, TRIES_A_NETWORK)) {
            let wait = until.since(now);
            let minutes = wait.as_secs().div_ceil(60).max(1);
            return Err(Error::throttled(wait, format!("too many failed logins; try again in {minutes} min")));
        }
        db.add_login_attempt(&network, user, now).await?;
        db.commit().await?;
        Ok(number)
    }

    pub(crate) async fn prune_login_attempts(&self) -> Result<()> {
        let mut db = self.core.store().begin().await?;
        db.prune_login_attempts(self.core.now() - WINDOW).await?;
        Ok(db.commit().await?)
    }

    pub(super) async fn clear_code_attempts(&self, change: &mut Change<'_>, user: &User) -> Result<()> {
        Ok(change.db.clear_login_attempts(Some(&codes_of(user)), self.rate_limit_key(&user.username)).await?)
    }

    pub(super) async fn clear_session_attempts(
        &self,
        change: &mut Change<'_>,
        caller: &Caller,
        proof: Proof,
    ) -> Result<()> {
        let (username, counter) = counter_of_session(caller, proof)?;
        Ok(change.db.clear_login_attempts(Some(&counter), self.rate_limit_key(username)).await?)
    }

    /// With no client, from every address.
    pub(super) async fn clear_user_attempts(
        &self,
        change: &mut Change<'_>,
        username: &str,
        client: Option<&Client>,
    ) -> Result<()> {
        let user = self.rate_limit_key(username);
        Ok(change.db.clear_login_attempts(client.map(network_of).as_deref(), user).await?)
    }
}
