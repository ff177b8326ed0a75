//! Alerts on the steps by which an account is taken over. They are read off the records, so no interface can skip one.

use fleetward_access::Role;
use fleetward_store::{AccountSettings, Credential, User};

use crate::Result;
use crate::cache::{StateCache, Update};
use crate::caller::has_second_factor;
use crate::core::{Change, SecurityAlert};

/// The alert's type and subject, and what was done.
type Step = (&'static str, String, String);

fn is_owner(user: &User) -> bool {
    user.role == Role::Owner && !user.disabled
}

fn steps_of_user(cache: &StateCache, user: &User) -> Vec<Step> {
    let old = cache.user(user.id);
    let name = &user.username;
    let was_such_an_owner = old.is_some_and(|old| is_owner(old) && old.selector.covers(&user.selector));
    // There is nobody to notify of an account's first owner.
    let has_users = || cache.users().any(|other| other.account_id == user.account_id);
    let mut steps = Vec::new();
    if is_owner(user) && !was_such_an_owner && has_users() {
        steps.push(("owner-added", user.id.to_string(), format!("{name} was given an owner's rights")));
    }
    if old.is_some_and(|old| has_second_factor(old)) && !has_second_factor(user) {
        steps.push(("2fa-removed", user.id.to_string(), format!("The 2FA of {name} was removed")));
    }
    steps
}

fn step_of_trust_rule(cache: &StateCache, rule: &Credential) -> Option<Step> {
    let trust = rule.trust()?;
    let deed = match cache.credential(rule.id) {
        None => "added",
        Some(old) if old.trust() != Some(trust) => "given other keys",
        Some(_) => return None,
    };
    let deed = format!("The trust rule \"{}\" was {deed}", rule.name.as_deref().unwrap_or_default());
    Some(("trust-rule-changed", rule.id.to_string(), deed))
}

fn steps_of_policy(old: &AccountSettings, new: &AccountSettings) -> Vec<Step> {
    let weakenings = [
        (old.require_second_factor && !new.require_second_factor, "2fa", "Required 2FA was turned off"),
        (old.reauth_all_sessions && !new.reauth_all_sessions, "reauth", "Re-authentication for scripts was turned off"),
        (old.lock_copied_hosts && !new.lock_copied_hosts, "copies", "Disabling copied hosts was turned off"),
        (old.forbid_password_login && !new.forbid_password_login, "passwords", "Password login was turned on"),
        (new.token_policy.is_weaker_than(&old.token_policy), "tokens", "The token policy was loosened"),
        (new.shared_token_mode < old.shared_token_mode, "shared-token", "The shared token was given more reach"),
    ];
    let weakened = weakenings.into_iter().filter(|(is_weaker, ..)| *is_weaker);
    weakened.map(|(_, policy, deed)| ("policy-weakened", policy.to_owned(), deed.to_owned())).collect()
}

impl Change<'_> {
    pub async fn alert_on_sensitive_changes(&mut self) -> Result<()> {
        let mut steps: Vec<Step> = {
            let cache = self.core.cache();
            let steps_of = |update: &Update| match update {
                Update::User(user) => steps_of_user(&cache, user),
                Update::Account(new) => {
                    let old = cache.accounts().find(|old| old.id == new.id);
                    let steps = old.map(|old| steps_of_policy(&old.settings, &new.settings)).unwrap_or_default();
                    steps.into_iter().map(|(kind, policy, deed)| (kind, format!("{policy}-{}", new.id), deed)).collect()
                }
                Update::Credential(credential) => step_of_trust_rule(&cache, credential).into_iter().collect(),
                _ => Vec::new(),
            };
            self.updates().iter().flat_map(steps_of).collect()
        };
        // A change may save one record twice.
        steps.sort();
        steps.dedup();
        for (kind, subject, deed) in steps {
            self.alert_on_step(kind, subject, &deed).await?;
        }
        Ok(())
    }

    /// The alert leads to the credential that took the step.
    pub async fn alert_on_step(&mut self, kind: &'static str, subject: String, deed: &str) -> Result<()> {
        let alert = SecurityAlert::new(kind, format!("{deed} by {}.", self.author.describe()));
        self.raise_security_event(SecurityAlert { credential_id: self.author.credential_id, subject, ..alert }).await
    }
}
