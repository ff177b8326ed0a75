//! How an account's hosts and users prove who they are, in a few counts.

use schemars::JsonSchema;
use serde::Serialize;

use super::SecurityReview;
use crate::caller::Caller;
use crate::hosts::Access;

#[derive(Default, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct SecuritySummary {
    /// Those that can report with a credential. The hub's own machine needs none.
    pub hosts: usize,
    /// A copy of their token is of no use without their key.
    pub key_bound_hosts: usize,
    pub hosts_on_plain_tokens: usize,
    /// They share the shared token, or an API token.
    pub hosts_on_common_tokens: usize,
    pub hosts_awaiting_approval: usize,
    /// Those who are not disabled.
    pub users: usize,
    /// With an authenticator app or a passkey.
    pub users_with_second_factor: usize,
    pub users_with_passkey: usize,
}

impl SecurityReview {
    pub fn security_summary(&self, caller: &Caller) -> SecuritySummary {
        let users = self.users.users(caller);
        let cache = self.core.cache();
        let now = self.core.now();
        let mut summary = SecuritySummary::default();
        for host in cache.hosts().filter(|host| caller.sees(host)) {
            let is_bound = || cache.host_tokens(host.id).iter().all(|it| it.binding.is_some() || !it.is_live(now));
            *match cache.access_of(host, now) {
                Access::HostToken if is_bound() => &mut summary.key_bound_hosts,
                Access::HostToken => &mut summary.hosts_on_plain_tokens,
                Access::SharedToken | Access::ApiToken => &mut summary.hosts_on_common_tokens,
                Access::Local | Access::None => continue,
            } += 1;
            summary.hosts += 1;
            summary.hosts_awaiting_approval += usize::from(host.awaits_approval);
        }
        for user in users.iter().filter(|user| !user.disabled) {
            summary.users += 1;
            summary.users_with_second_factor += usize::from(cache.has_any_second_factor(user));
            summary.users_with_passkey += usize::from(cache.has_passkey(user.id));
        }
        summary
    }
}
