//! Weak settings. The hub runs with each of them, warns, and lists it.

use std::collections::HashSet;
use std::net::IpAddr;
use std::time::Duration;

use fleetward_access::AccountId;
use fleetward_store::{Reporter, SharedTokenMode};
use fleetward_wire::{Timestamp, Token};
use parking_lot::RwLock;

use super::{FindingKind, SecurityReview};
use crate::cache::StateCache;
use crate::caller::Caller;
use crate::outbound::addresses::looks_private;
use crate::users::password_weakness;

const MIN_SECRET_CHARS: usize = 16;
const MIN_DISTINCT_CHARS: usize = 6;
const WEEK: Duration = Duration::from_hours(7 * 24);
/// Keeps a whole fleet's requests from taking a lock to write.
const PLAIN_HTTP_NOTED_EVERY: Duration = Duration::from_mins(10);

#[non_exhaustive]
pub struct SettingFinding {
    pub kind: FindingKind,
    /// The option, user or channel.
    pub subject: String,
    /// What is weak, and what to do.
    pub message: String,
}

/// What only this process knows.
pub(crate) struct WeakSettings {
    options: Vec<&'static str>,
    /// When a password or a plain token last came over HTTP from another machine, and from where.
    plain_http: RwLock<Option<(Timestamp, IpAddr)>>,
}

fn is_weak(secret: &Token) -> bool {
    let text = secret.expose_secret();
    text.chars().count() < MIN_SECRET_CHARS
        || text.chars().collect::<HashSet<_>>().len() < MIN_DISTINCT_CHARS
        || password_weakness("", text).is_some()
}

impl WeakSettings {
    /// Each secret comes with the name of its option.
    pub fn of(secrets: [(&'static str, Option<&Token>); 3]) -> Self {
        let weak = secrets.into_iter().filter(|(_, secret)| secret.is_some_and(is_weak));
        Self { options: weak.map(|(name, _)| name).collect(), plain_http: RwLock::default() }
    }
}

fn finding(kind: FindingKind, subject: &str, message: String) -> SettingFinding {
    SettingFinding { kind, subject: subject.to_owned(), message }
}

fn plain_http_finding(address: IpAddr) -> SettingFinding {
    let message = format!(
        "Passwords, cookies or plain tokens arrive over HTTP from another machine, such as {address}, and can be read \
         on the way. Serve HTTPS, or put a proxy that does in front and list it in trusted_proxies."
    );
    finding(FindingKind::PlainHttp, "http", message)
}

impl SecurityReview {
    /// For a password, a cookie or a plain token that came unencrypted from `address`.
    pub fn note_plain_http(&self, address: IpAddr) {
        let now = self.core.now();
        let last = *self.weak_settings.plain_http.read();
        if address.is_loopback() || last.is_some_and(|(at, _)| now < at + PLAIN_HTTP_NOTED_EVERY) {
            return;
        }
        if self.weak_settings.plain_http.write().replace((now, address)).is_none() {
            tracing::warn!("{}", plain_http_finding(address).message);
        }
    }

    fn hub_findings(&self, cache: &StateCache) -> Vec<SettingFinding> {
        let now = self.core.now();
        let weak_secret = |name: &&str| {
            let message =
                format!("The option {name} is easy to guess. Use at least {MIN_SECRET_CHARS} random characters.");
            finding(FindingKind::WeakSecret, name, message)
        };
        let mut findings: Vec<_> = self.weak_settings.options.iter().map(weak_secret).collect();
        let plain_http = self.weak_settings.plain_http.read().filter(|(at, _)| now < *at + WEEK);
        findings.extend(plain_http.map(|(_, address)| plain_http_finding(address)));

        let account = cache.first_account();
        let shared = cache.shared_token().filter(|_| account.settings.shared_token_mode == SharedTokenMode::Open);
        if let Some(shared) = shared {
            let added = cache
                .hosts()
                .filter(|host| host.created_with == Some(shared.id) || host.reporter == Reporter::SharedToken);
            if added.map(|host| host.created_at).chain([account.created_at]).all(|at| now >= at + WEEK) {
                let message =
                    "The shared token may still add hosts, and has added none for a week. Limit it to its known hosts.";
                findings.push(finding(FindingKind::SharedTokenOpen, "shared_token", message.to_owned()));
            }
        }
        findings
    }

    fn findings_about_users(
        &self,
        cache: &StateCache,
        is_listed: impl Fn(&fleetward_store::User) -> bool,
    ) -> Vec<SettingFinding> {
        let weak = cache.users().filter(|user| user.logins.has_weak_password && !user.disabled && is_listed(user));
        let of_user = |name: &str| {
            finding(FindingKind::WeakPassword, name, format!("The password of {name} is easy to guess. Set another."))
        };
        weak.map(|user| of_user(&user.username)).collect()
    }

    /// Only a channel from before such addresses were refused can be one.
    fn findings_about_channels(
        &self,
        cache: &StateCache,
        is_listed: impl Fn(AccountId) -> bool,
    ) -> Vec<SettingFinding> {
        let mut findings = Vec::new();
        for channel in cache.alerts.channels.values().filter(|it| it.former_of.is_none() && is_listed(it.account_id)) {
            let account = cache.account(channel.account_id);
            let is_exception =
                channel.may_reach_private && !account.is_first && !self.core.security_options().allow_private_channels;
            if is_exception && looks_private(&channel.shown_url) {
                let message = format!(
                    "The channel \"{}\" of the account {} sends to {}, in the hub's own network. Give it a public address.",
                    channel.name, account.name, channel.shown_url
                );
                findings.push(finding(FindingKind::PrivateChannel, &channel.name, message));
            }
        }
        findings
    }

    /// The hub's own are shown only to those who run it.
    pub fn setting_findings(&self, caller: &Caller) -> Vec<SettingFinding> {
        let runs_hub = self.users.manages_accounts(caller);
        let cache = self.core.cache();
        let mut findings = if runs_hub { self.hub_findings(&cache) } else { Vec::new() };
        findings.extend(self.findings_about_users(&cache, |user| {
            user.account_id == caller.account_id && caller.selector().covers(&user.selector)
        }));
        findings.extend(
            self.findings_about_channels(&cache, |id| runs_hub || (id == caller.account_id && caller.owns_account())),
        );
        findings.sort_by(|one, other| (one.kind, &one.subject).cmp(&(other.kind, &other.subject)));
        findings
    }

    /// A line for the log about each weak setting. It names no user, as that would tell a reader whom to guess at.
    pub fn start_up_warnings(&self) -> Vec<String> {
        let accounts: Vec<_> = self.core.cache().accounts().map(|account| account.id).collect();
        let of_tokens: Vec<_> =
            accounts.into_iter().flat_map(|id| self.security_findings(&Caller::command_line(id))).collect();
        let count = |kind| of_tokens.iter().filter(|finding| finding.kind == kind).count();
        let cache = self.core.cache();
        let named = self.hub_findings(&cache).into_iter().chain(self.findings_about_channels(&cache, |_| true));
        let counted = [
            ("Users with a weak password", self.findings_about_users(&cache, |_| true).len()),
            ("Hosts that run the Fleetward agent on a plain token", count(FindingKind::PlainToken)),
            ("Popout tokens that can write", count(FindingKind::WritablePopout)),
            ("Tokens whose issuer is disabled or no longer an owner", count(FindingKind::IssuerDisabled)),
        ];
        let counted = counted.into_iter().filter(|(_, count)| *count > 0);
        let counted = counted.map(|(what, count)| format!("{what}: {count}. See the findings on the Security page."));
        named.map(|finding| finding.message).chain(counted).collect()
    }
}
