//! What a user's logins teach: where they come from, and who had the password without the 2FA code.

use std::time::Duration;

use fleetward_store::{AuditEntry, AuditResult, UnfinishedLogin, User};
use fleetward_wire::Timestamp;
use serde_json::json;

use super::Users;
use super::rate_limit::network_of;
use crate::Result;
use crate::caller::{Caller, Client};
use crate::core::Change;

const MAX_NETWORKS: usize = 16;
const MAX_UNFINISHED: usize = 16;
/// A form sends the password, then asks for the code. That first request is not worth showing.
const TIME_TO_TYPE_A_CODE: Duration = Duration::from_mins(5);
const SHOWN_FOR: Duration = Duration::from_hours(30 * 24);

pub(super) fn note_login(user: &mut User, client: &Client, now: Timestamp) {
    let logins = &mut user.logins;
    let network = network_of(client);
    logins.networks.retain(|known| *known != network);
    logins.networks.insert(0, network);
    logins.networks.truncate(MAX_NETWORKS);
    for tries in &mut logins.unfinished {
        if tries.address == client.address && now < tries.last_at + TIME_TO_TYPE_A_CODE {
            tries.count -= 1;
        }
    }
    logins.unfinished.retain(|tries| tries.count > 0);
    user.last_login_at = Some(now);
}

impl Change<'_> {
    /// Commits that the first factor was right and that no code came with it.
    pub(super) async fn commit_unfinished_login(mut self, mut user: User) -> Result<()> {
        let address = self.author.client.address;
        let unfinished = &mut user.logins.unfinished;
        let first = UnfinishedLogin { address, count: 0, first_at: self.now, last_at: self.now };
        let place = unfinished.iter().position(|tries| tries.address == address);
        let before = place.map_or(first, |place| unfinished.remove(place));
        unfinished.insert(0, UnfinishedLogin { count: before.count.saturating_add(1), last_at: self.now, ..before });
        unfinished.truncate(MAX_UNFINISHED);

        let entry = self.author.entry(self.now, "session.login.code_required", (&user).into(), json!({}));
        let message = Some("the password was right, and no 2FA code was sent".to_owned());
        self.log_aggregated(AuditEntry { result: AuditResult::Failure, message, ..entry }).await?;
        self.save(user);
        self.commit().await
    }
}

impl Users {
    /// The caller's own, since the password was last changed. The latest first.
    pub fn unfinished_logins(&self, caller: &Caller) -> Result<Vec<UnfinishedLogin>> {
        let mut logins = self.own_user(caller)?.logins.unfinished;
        logins.retain(|tries| self.core.now() < tries.last_at + SHOWN_FOR);
        Ok(logins)
    }
}
