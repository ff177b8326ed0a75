//! Merges a record with its later self, keeping whatever took access away.

use fleetward_access::Scopes;
use fleetward_store::{Account, Binding, Credential, EndReason, Host, Reporter, RetiredToken, User};
use fleetward_wire::binding::HexDigest;
use fleetward_wire::{Timestamp, TokenDigest};

use crate::caller::has_second_factor;

pub(crate) fn revoke(credential: &mut Credential, at: Timestamp, reason: EndReason) {
    if credential.ended_at.is_none() {
        credential.ended_at = Some(at);
        credential.end_reason = Some(reason);
    }
}

/// Announcing a token or reporting its leak leaves `updated_at` alone, so either side may know what the other lacks.
fn merge_binding(stored: (TokenDigest, Binding), known: (TokenDigest, Binding)) -> (TokenDigest, Binding) {
    let ((digest, newer), (_, older)) = match stored.1.rotations > known.1.rotations {
        true => (stored, known),
        false => (known, stored),
    };
    // An agent that was told to fall back announces a next token against the older one.
    let may_be_unused = |next: &HexDigest| next.0 != digest && newer.rotations <= older.rotations + 1;
    let next = newer.next.or(older.next.filter(may_be_unused));
    let leaks = [newer.leaked, older.leaked];
    let leaked = [next, Some(HexDigest(digest))].into_iter().flatten().find(|token| leaks.contains(&Some(*token)));
    (digest, Binding { next, leaked: leaked.or(newer.leaked), ..newer })
}

pub(crate) fn merge_credential(restored: &mut Credential, later: Option<&Credential>, now: Timestamp) {
    // Version 0.1 removed the record of a deleted registration token.
    let Some(later) = later else { return revoke(restored, now, EndReason::Revoked) };
    if let Some(at) = later.ended_at {
        revoke(restored, at, later.end_reason.unwrap_or(EndReason::Revoked));
    }
    if restored.ended_at.is_some() {
        return;
    }
    // A token that was renewed or has rotated itself keeps its present secret.
    match restored.binding.as_deref_mut().zip(later.binding.as_deref()) {
        Some((binding, later_binding)) => {
            (restored.digest, *binding) = merge_binding((restored.digest, *binding), (later.digest, *later_binding));
        }
        None => restored.digest = later.digest,
    }
    restored.digest_is_sha3 = later.digest_is_sha3;
    restored.prefix = later.prefix.clone();
    restored.suffix = later.suffix.clone();
    restored.options = later.options.clone();
    restored.uses = restored.uses.max(later.uses);
    restored.expires_at = restored.expires_at.into_iter().chain(later.expires_at).min();
    if !later.allowed_ranges.is_empty() {
        let was_allowed =
            |range| restored.allowed_ranges.is_empty() || restored.allowed_ranges.iter().any(|old| old.contains(range));
        if later.allowed_ranges.iter().all(was_allowed) {
            restored.allowed_ranges = later.allowed_ranges.clone();
        }
    }
    let scopes = restored.scopes.intersect(later.scopes);
    match restored.selector.intersect(&later.selector) {
        Some(selector) if scopes != Scopes::NONE || restored.scopes == Scopes::NONE => {
            restored.scopes = scopes;
            restored.selector = selector;
        }
        _ => revoke(restored, now, EndReason::Revoked),
    }
}

/// The tokens of a key-bound host that a merge rotates past. Unless they are on record, a copy of one raises no alert.
pub(crate) fn retired_by_merge(old: &Credential, new: &Credential, now: Timestamp) -> Vec<RetiredToken> {
    let Some(host_id) = new.host_id.filter(|_| new.binding.is_some() && new.digest != old.digest) else {
        return Vec::new();
    };
    let digests = |it: &Credential| [Some(it.digest), it.binding.as_ref().and_then(|it| it.next).map(|next| next.0)];
    let replaced = digests(old).into_iter().filter(|digest| !digests(new).contains(digest)).flatten();
    replaced.map(|digest| RetiredToken { digest, host_id, credential_id: new.id, retired_at: now }).collect()
}

pub(crate) fn merge_user(restored: &mut User, later: Option<&User>) {
    let Some(later) = later else { return };
    if restored.password_hash != later.password_hash {
        restored.password_hash = later.password_hash.clone();
        restored.logins.has_weak_password = later.logins.has_weak_password;
    }
    if has_second_factor(later) {
        restored.second_factor = later.second_factor.clone();
    }
    restored.disabled |= later.disabled;
    restored.role = restored.role.min(later.role);
    restored.selector = restored.selector.intersect(&later.selector).unwrap_or_else(|| later.selector.clone());
}

pub(crate) fn merge_host(restored: &mut Host, later: Option<&Host>) {
    let Some(later) = later else { return };
    restored.disabled |= later.disabled;
    if restored.deleted_at.is_none() && later.deleted_at.is_some() {
        restored.deleted_at = later.deleted_at;
        restored.may_reenroll = later.may_reenroll;
    }
    // No shared or API token may report for it any more.
    if later.reporter == Reporter::HostToken && later.shared_until.is_none() {
        restored.reporter = Reporter::HostToken;
        restored.shared_until = None;
        restored.metrics_holder = None;
        restored.containers_holder = None;
    }
}

pub(crate) fn merge_account(restored: &mut Account, later: Option<&Account>) {
    let Some(later) = later.map(|later| &later.settings) else { return };
    let settings = &mut restored.settings;
    settings.shared_token_mode = settings.shared_token_mode.max(later.shared_token_mode);
    settings.require_second_factor |= later.require_second_factor;
    settings.reauth_all_sessions |= later.reauth_all_sessions;
    settings.lock_copied_hosts |= later.lock_copied_hosts;
    settings.forbid_password_login |= later.forbid_password_login;
    settings.token_policy = settings.token_policy.stricter(later.token_policy);
    // Agents have followed each rotation since, and a retired key may have leaked.
    if !later.tls_keys.is_empty() {
        settings.tls_keys = later.tls_keys.clone();
    }
}

#[cfg(test)]
mod tests {
    use fleetward_wire::HostKey;

    use super::*;

    fn token(number: u8) -> HexDigest {
        HexDigest(TokenDigest([number; 32]))
    }

    /// Each side is its rotations, which also number its token, then its next and its leaked token.
    fn merged(sides: [(u8, Option<u8>, Option<u8>); 2]) -> (u8, Option<u8>, Option<u8>) {
        let key = HostKey::generate().public();
        let [stored, known] = sides.map(|(rotations, next, leaked)| {
            let next = next.map(token);
            let leaked = leaked.map(token);
            (token(rotations).0, Binding { key, rotations: rotations.into(), rotated_at: Timestamp::MIN, next, leaked })
        });
        let (digest, binding) = merge_binding(stored, known);
        assert_eq!(u32::from(digest.0[0]), binding.rotations);
        (digest.0[0], binding.next.map(|next| next.0.0[0]), binding.leaked.map(|leaked| leaked.0.0[0]))
    }

    #[test]
    fn a_key_bound_token_never_goes_back_and_a_used_next_token_does_not_return() {
        assert_eq!(merged([(2, None, None), (1, Some(2), None)]), (2, None, None));
        assert_eq!(merged([(0, Some(1), None), (1, None, None)]), (1, None, None));
        assert_eq!(merged([(0, Some(1), None), (2, None, None)]), (2, None, None));
    }

    #[test]
    fn an_announcement_or_a_leak_that_only_one_side_knows_is_kept() {
        assert_eq!(merged([(1, Some(2), Some(1)), (1, None, Some(0))]), (1, Some(2), Some(1)));
        assert_eq!(merged([(1, None, None), (1, Some(2), Some(2))]), (1, Some(2), Some(2)));
        assert_eq!(merged([(0, Some(9), None), (1, None, None)]), (1, Some(9), None));
    }
}
