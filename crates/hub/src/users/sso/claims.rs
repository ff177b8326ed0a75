//! What a provider's claims say of a person's role.

use fleetward_access::Role;
use serde_json::Value;

use super::SsoOptions;
use crate::jwt::Claims;
use crate::outbound::quote;

const ANYBODY: &str = "*";
const EMAIL: &str = "email";

pub(super) fn text<'a>(claims: &'a Claims, name: &str) -> Option<&'a str> {
    claims.get(name)?.as_str().filter(|text| !text.is_empty())
}

pub(super) fn username_in(claims: &Claims) -> Option<&str> {
    ["preferred_username", EMAIL, "upn"].into_iter().find_map(|name| text(claims, name))
}

/// For the log. Values stay out of it.
pub(super) fn names_of(claims: &Claims) -> String {
    claims.keys().take(64).map(|name| quote(name, &[])).collect::<Vec<_>>().join(", ")
}

/// Some providers write it as a text.
fn is_true(claims: &Claims, name: &str) -> bool {
    claims.get(name).is_some_and(|value| *value == true || *value == "true" || *value == "1")
}

impl SsoOptions {
    /// The claim that holds the role claim, which may be a path into it.
    pub(super) fn outer_claim(&self) -> &str {
        self.role_claim.split('.').next().unwrap_or_default()
    }

    pub(super) fn needs_role_claim(&self) -> bool {
        self.roles.iter().any(|(value, _)| value != ANYBODY)
    }

    /// `None` if these claims do not have it.
    pub(super) fn role_values(&self, claims: &Claims) -> Option<Vec<String>> {
        // Anybody can claim an address that the provider has not checked. Entra has a name of its own for the check.
        if self.role_claim == EMAIL && !is_true(claims, "email_verified") && !is_true(claims, "xms_edov") {
            return None;
        }
        let nested = || {
            let outer = claims.get(self.outer_claim())?;
            self.role_claim.split('.').skip(1).try_fold(outer, |value, name| value.get(name))
        };
        match claims.get(&self.role_claim).or_else(nested)? {
            Value::String(value) => Some(vec![value.clone()]),
            Value::Array(values) => Some(values.iter().filter_map(Value::as_str).map(str::to_owned).collect()),
            // Zitadel maps each role to its organizations.
            Value::Object(roles) => Some(roles.keys().cloned().collect()),
            _ => None,
        }
    }

    /// Entra leaves the groups out when there are too many, and says where they could be fetched.
    pub(super) fn is_role_claim_elsewhere(&self, claims: &Claims) -> bool {
        let is_distributed = claims.get("_claim_names").is_some_and(|names| names.get(self.outer_claim()).is_some());
        is_distributed || (self.role_claim == "groups" && is_true(claims, "hasgroups"))
    }

    /// The highest role that any of the values gives.
    pub(super) fn role_for(&self, values: &[String]) -> Option<Role> {
        let is_same = |value: &str, wanted: &str| {
            value == wanted || (self.role_claim == EMAIL && value.eq_ignore_ascii_case(wanted))
        };
        let applies = |wanted: &str| wanted == ANYBODY || values.iter().any(|value| is_same(value, wanted));
        self.roles.iter().filter(|(wanted, _)| applies(wanted)).map(|(_, role)| *role).max()
    }

    /// Why these claims give no role.
    pub(super) fn explain_no_role(&self, values: Option<&[String]>, seen: &[String]) -> String {
        let claim = &self.role_claim;
        let why = match values {
            Some(values) => format!("none of the {} values of the claim {claim:?} is in oidc_roles", values.len()),
            None if claim == EMAIL => "no verified email came, by email_verified or xms_edov".to_owned(),
            None => format!("the claim {claim:?} did not come"),
        };
        format!("{why}. Claims in {}", seen.join("; in "))
    }
}
