//! Starting points for trust rules, and what is known of the issuers that anybody can get a token from.

use schemars::JsonSchema;
use serde::Serialize;

#[derive(Clone, Copy, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct TrustPreset {
    pub name: &'static str,
    pub issuer: &'static str,
    /// The claims to fill in, each with an example.
    pub claims: &'static [ExampleClaim],
    /// Whether the hub usually cannot fetch its keys.
    pub needs_jwks: bool,
}

#[derive(Serialize, JsonSchema)]
pub struct ExampleClaim {
    pub name: &'static str,
    pub example: &'static str,
}

const fn claim(name: &'static str, example: &'static str) -> ExampleClaim {
    ExampleClaim { name, example }
}

const GITHUB: &str = "https://token.actions.githubusercontent.com";
const GITLAB: &str = "https://gitlab.com";

pub const TRUST_PRESETS: [TrustPreset; 3] = [
    TrustPreset {
        name: "GitHub Actions",
        issuer: GITHUB,
        claims: &[claim("repository", "acme/shop"), claim("ref", "refs/heads/main")],
        needs_jwks: false,
    },
    TrustPreset {
        name: "GitLab",
        issuer: GITLAB,
        claims: &[claim("project_path", "acme/shop"), claim("ref", "main"), claim("ref_type", "branch")],
        needs_jwks: false,
    },
    TrustPreset {
        name: "Kubernetes",
        issuer: "https://kubernetes.default.svc.cluster.local",
        claims: &[claim("sub", "system:serviceaccount:monitoring:fleetward-agent")],
        needs_jwks: true,
    },
];

const OF_GITHUB: &[&str] = &["sub", "repository", "repository_id", "repository_owner", "repository_owner_id"];
const OF_GITLAB: &[&str] = &["sub", "project_path", "project_id", "namespace_path", "namespace_id"];
const OF_GOOGLE: &[&str] = &["sub", "email"];

/// For a public issuer, the claims whose values a stranger cannot choose. A branch's or a workflow's name is not one.
pub(super) fn identifying_claims(issuer: &str) -> Option<&'static [&'static str]> {
    let is = |known: &str| issuer.trim_end_matches('/').eq_ignore_ascii_case(known);
    let known = [(GITHUB, OF_GITHUB), (GITLAB, OF_GITLAB), ("https://accounts.google.com", OF_GOOGLE)];
    known.into_iter().find(|(issuer, _)| is(issuer)).map(|(_, claims)| claims)
}

/// These tell nobody apart, at any issuer that has them.
pub(super) const COMMON_CLAIMS: [&str; 16] = [
    "iss",
    "aud",
    "azp",
    "typ",
    "ver",
    "scope",
    "email_verified",
    "ref",
    "ref_type",
    "ref_protected",
    "environment",
    "event_name",
    "workflow",
    "pipeline_source",
    "repository_visibility",
    "runner_environment",
];
