//! Each nonce serves once.
//!
//! A lone hub keeps them in memory, so that polling wears no disk, and takes no signature from before its start.
//! Hubs that share PostgreSQL keep them there.

use std::collections::HashSet;
use std::time::Duration;

use fleetward_wire::{Timestamp, TokenDigest};

use super::authenticate::{SignedRequest, stale};
use super::{HostIdentities, WINDOW};
use crate::caller::Caller;
use crate::{Error, Result};

/// A request from further ahead would still be fresh after a restart, when its nonce is forgotten.
const MAX_AHEAD: Duration = Duration::from_secs(2);
const KEPT_FOR: Duration = WINDOW.saturating_mul(2);
/// These change nothing, and only the agent that asked can read a link's key, so they are not worth a write.
const HARMLESS_PATHS: [&str; 2] = ["/api/agent/policy", fleetward_wire::link::LINK_PATH];

pub(super) struct Nonces {
    started_at: Timestamp,
    turned_at: Timestamp,
    newer: HashSet<TokenDigest>,
    older: HashSet<TokenDigest>,
}

impl Nonces {
    pub fn since(now: Timestamp) -> Self {
        Self { started_at: now, turned_at: now, newer: HashSet::new(), older: HashSet::new() }
    }

    fn expire(&mut self, now: Timestamp) {
        if now > self.turned_at + KEPT_FOR || now + KEPT_FOR < self.turned_at {
            self.older = std::mem::take(&mut self.newer);
            self.turned_at = now;
        }
    }

    fn spend(&mut self, nonce: TokenDigest, signed_at: Timestamp, now: Timestamp) -> Result<bool> {
        // A clock that was set back must not shut every agent out.
        self.started_at = self.started_at.min(now);
        if signed_at.seconds() < self.started_at.seconds() || signed_at > now + MAX_AHEAD {
            return Err(stale());
        }
        self.expire(now);
        Ok(!self.older.contains(&nonce) && self.newer.insert(nonce))
    }
}

impl HostIdentities {
    pub(super) async fn spend_nonce(&self, caller: &Caller, request: &SignedRequest<'_>, at: Timestamp) -> Result<()> {
        let denial = |why| Error::unauthenticated(why).with_code("NONCE_INVALID");
        let nonce = request.signature.as_ref().and_then(|signature| signature.nonce());
        let nonce = nonce.ok_or_else(|| denial("this request needs a nonce in its signature"))?;
        let nonce = TokenDigest::of(&format!("{} {nonce}", request.message.token));
        let now = self.core.now();
        // Bounds how many nonces one host can make the hub remember.
        self.quotas.charge_caller(caller, 1)?;
        let is_harmless = HARMLESS_PATHS.iter().any(|path| request.message.target.starts_with(path));
        let is_new = if self.core.store().is_postgres() && !is_harmless {
            self.core.store().write().await?.spend_nonce(nonce, now).await?
        } else {
            self.replay_guard.nonces.lock().spend(nonce, at, now)?
        };
        is_new.then_some(()).ok_or_else(|| denial("this request was sent before"))
    }

    /// A burst's nonces would otherwise stay in memory until two more requests are signed, minutes apart.
    pub(crate) fn expire_nonces_in_memory(&self) {
        self.replay_guard.nonces.lock().expire(self.core.now());
    }

    /// The table also has spent identity tokens and passkey challenges, each under the time of its expiry.
    pub(crate) async fn forget_old_nonces(&self) -> Result<()> {
        // Twice as long, for hubs whose clocks differ.
        Ok(self.core.store().write().await?.forget_nonces_before(self.core.now() - 2 * KEPT_FOR).await?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_idle_hub_keeps_a_nonce_while_it_could_be_replayed_and_then_frees_it() {
        let start = Timestamp::from_millis(1_800_000_000_000);
        let spent_at = start + KEPT_FOR;
        let nonce = TokenDigest::of("nonce");
        let mut nonces = Nonces::since(start);
        assert!(nonces.spend(nonce, spent_at, spent_at).unwrap());
        for seconds in 0..=KEPT_FOR.as_secs() {
            let now = spent_at + Duration::from_secs(seconds);
            nonces.expire(now);
            assert!(!nonces.spend(nonce, spent_at, now).unwrap());
        }
        nonces.expire(spent_at + 2 * KEPT_FOR);
        assert_eq!(nonces.newer.capacity() + nonces.older.capacity(), 0);
    }
}
