//! Enrollment: trades a registration token or a pasted one for a token and key that are generated here.
//!
//! They are on disk before the hub hears of them, so after a crash or a lost response the same offer is made again.

use fleetward_wire::Token;
use fleetward_wire::binding::{HARDEN_PATH, Hardened, TOKEN_TAKEN};
use serde::Deserialize;
use serde_json::json;

use super::stored::Identity;
use super::{Credential, is_registration, unsaved};
use crate::client::{Auth, Client, Failure, Kind, Request};
use crate::log;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Registered {
    agent_id: String,
    /// Only from a hub that does not bind tokens.
    agent_token: Option<String>,
}

impl Credential {
    pub(super) fn register(&mut self, client: &Client, registration: &Token) -> Result<(), Failure> {
        let candidate = self.candidate(registration).map_err(|failure| failure.during("cannot register"))?;
        let body = json!({
            "registrationToken": registration.expose_secret(),
            "agent": { "code": self.name },
            "binding": candidate.offer(),
        });
        let identity =
            match client.send(Request::post("/api/agents/register", &body)).and_then(|response| response.data()) {
                Ok(Registered { agent_id, agent_token: None }) => candidate.granted(agent_id, registration),
                Ok(Registered { agent_id, agent_token: Some(token) }) => {
                    Identity::plain(agent_id, token.into(), registration)
                }
                Err(failure) => self.recover(client, candidate, registration, failure.during("cannot register"))?,
            };
        self.adopt(identity, "registered")
    }

    pub(super) fn harden(&mut self, client: &Client, pasted: &Token) -> Result<(), Failure> {
        let candidate = self.candidate(pasted)?;
        let body = json!({ "host": self.name, "binding": candidate.offer() });
        let auth = Auth::plain(pasted);
        let identity = match client.send(Request::post(HARDEN_PATH, &body).with_auth(&auth)).and_then(|it| it.json()) {
            Ok(Hardened { host_id, bound: true }) => candidate.granted(host_id.to_string(), pasted),
            Ok(Hardened { bound: false, .. }) => {
                let key = candidate.offer().map(|offer| offer.public_key.fingerprint()).unwrap_or_default();
                return Err(Failure::new(
                    Kind::Unavailable,
                    format_args!("an operator must approve the key {key} on the hub"),
                ));
            }
            Err(failure) => self.recover(client, candidate, pasted, failure)?,
        };
        self.adopt(identity, "hardened")
    }

    /// The offer that may have reached the hub before, or else a new one.
    fn candidate(&self, given: &Token) -> Result<Identity, Failure> {
        // Under another name, this disk is a clone of the one that made the offer.
        let fits = |old: &Identity| old.is_named(&self.name) && (is_registration(given) || old.came_from(given));
        if let Some(candidate) = Identity::load_candidate(&self.state, self.saved.as_ref()).filter(fits) {
            return Ok(candidate);
        }
        let candidate = Identity::generate(&self.name, given);
        candidate.save_as_candidate(&self.state).map_err(unsaved)?;
        Ok(candidate)
    }

    /// The hub may have accepted the offer, and since then revoked the token that it was made with.
    fn recover(
        &self,
        client: &Client,
        candidate: Identity,
        given: &Token,
        denial: Failure,
    ) -> Result<Identity, Failure> {
        let Some(auth) = candidate.auth(0).filter(|_| denial.kind != Kind::Unavailable) else { return Err(denial) };
        match client.probe(&auth) {
            Ok(Some(host_id)) => Ok(candidate.granted(host_id.to_string(), given)),
            Err(failure) if failure.kind == Kind::BadToken && denial.has_code(TOKEN_TAKEN) => {
                Identity::forget_candidate(&self.state);
                Err(denial)
            }
            _ => Err(denial),
        }
    }

    fn adopt(&mut self, identity: Identity, verb: &str) -> Result<(), Failure> {
        let key = identity.offer().map(|offer| format!(", bound to the key {}", offer.public_key.fingerprint()));
        let host_id = identity.host_id.clone();
        self.keep(identity)?;
        Identity::forget_candidate(&self.state);
        self.age = 0;
        self.prefers_given = false;
        self.is_forgotten = false;
        log::info(format_args!("{verb} as host {host_id}{}", key.unwrap_or_default()));
        Ok(())
    }
}
