//! Slows password guessing, per user and address. Nobody can lock a user out from another address.

use std::net::IpAddr;
use std::time::Duration;

use fleetward_store::{Lock, User};
use fleetward_wire::{Timestamp, TokenDigest};
use ipnet::Ipv6Net;

use crate::change::Change;
use crate::{Client, Error, Hub, Result};

const WINDOW: Duration = Duration::from_secs(15 * 60);
const TRIES_A_USER: usize = 5;
const TRIES_A_NETWORK: usize = 50;

/// One IPv6 subscriber has a whole /64.
fn network_of(client: &Client) -> String {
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

impl Hub {
    fn throttle_key(&self, username: &str) -> TokenDigest {
        self.session_key.derive("login", &username.trim().to_ascii_lowercase())
    }

    /// Counts the try before the password is checked, so that guesses in parallel gain nothing.
    pub(crate) async fn count_login_attempt(&self, username: &str, client: &Client) -> Result<()> {
        self.count_attempt(username, network_of(client)).await
    }

    /// From all addresses together: only somebody who has passed the first factor gets this far.
    pub(crate) async fn count_code_attempt(&self, user: &User) -> Result<()> {
        self.count_attempt(&user.username, codes_of(user)).await
    }

    async fn count_attempt(&self, username: &str, network: String) -> Result<()> {
        let (user, now) = (self.throttle_key(username), self.now());
        let mut db = self.store.begin_with_lock(Lock::Login).await?;
        let tries = db.login_attempts(&network, now - WINDOW).await?;
        let for_user = tries.iter().filter(|(name, _)| *name == user).map(|(_, at)| *at).collect();
        let for_network = tries.iter().map(|(_, at)| *at).collect();
        if let Some(until) = blocked_until(for_user, TRIES_A_USER).max(blocked_until(for_network, TRIES_A_NETWORK)) {
            let wait = until.since(now);
            let minutes = wait.as_secs().div_ceil(60).max(1);
            return Err(Error::throttled(wait, format!("too many failed logins; try again in {minutes} min")));
        }
        db.add_login_attempt(&network, user, now).await?;
        Ok(db.commit().await?)
    }

    pub(crate) async fn prune_login_attempts(&self) -> Result<()> {
        let mut db = self.store.begin().await?;
        db.prune_login_attempts(self.now() - WINDOW).await?;
        Ok(db.commit().await?)
    }
}

impl Change<'_> {
    pub async fn forgive_code_attempts(&mut self, user: &User) -> Result<()> {
        Ok(self.db.clear_login_attempts(Some(&codes_of(user)), self.hub.throttle_key(&user.username)).await?)
    }

    /// With no client, from every address.
    pub async fn forgive_login_attempts(&mut self, username: &str, client: Option<&Client>) -> Result<()> {
        let user = self.hub.throttle_key(username);
        Ok(self.db.clear_login_attempts(client.map(network_of).as_deref(), user).await?)
    }
}
