//! Gets the hub to take a token and key that were made here, for a registration token or a pasted one.
//!
//! They are on disk before the hub hears of them, so after a crash or a lost answer the same offer is made again.

use fleetward_wire::Token;
use fleetward_wire::binding::{HARDEN_PATH, Hardened, TOKEN_TAKEN};
use serde::Deserialize;
use serde_json::json;

use super::{Credential, is_registration, unsaved};
use crate::client::{Client, Failure, Kind, Pass, Request};
use crate::identity::Identity;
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
        let identity = match client.send(Request::post("/api/agents/register", &body)).and_then(|answer| answer.data())
        {
            Ok(Registered { agent_id, agent_token: None }) => candidate.granted(agent_id, registration),
            Ok(Registered { agent_id, agent_token: Some(token) }) => {
                Identity::plain(agent_id, token.into(), registration)
            }
            Err(failure) => self.salvage(client, candidate, registration, failure.during("cannot register"))?,
        };
        self.adopt(identity, "registered")
    }

    pub(super) fn harden(&mut self, client: &Client, pasted: &Token) -> Result<(), Failure> {
        let candidate = self.candidate(pasted)?;
        let (body, pass) = (json!({ "host": self.name, "binding": candidate.offer() }), Pass::plain(pasted));
        let identity = match client.send(Request::post(HARDEN_PATH, &body).with_pass(&pass)).and_then(|it| it.json()) {
            Ok(Hardened { host_id, bound: true }) => candidate.granted(host_id.to_string(), pasted),
            Ok(Hardened { bound: false, .. }) => {
                let key = candidate.offer().map(|offer| offer.public_key.fingerprint()).unwrap_or_default();
                return Err(Failure::new(
                    Kind::Away,
                    format_args!("an operator must approve the key {key} on the hub"),
                ));
            }
            Err(failure) => self.salvage(client, candidate, pasted, failure)?,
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
        let candidate = Identity::born(&self.name, given);
        candidate.save_as_candidate(&self.state).map_err(unsaved)?;
        Ok(candidate)
    }

    /// The hub may have taken the offer, and since then ended the token that it was made with.
    fn salvage(
        &self,
        client: &Client,
        candidate: Identity,
        given: &Token,
        refusal: Failure,
    ) -> Result<Identity, Failure> {
        let Some(pass) = candidate.pass(0).filter(|_| refusal.kind != Kind::Away) else { return Err(refusal) };
        match client.probe(&pass) {
            Ok(Some(host_id)) => Ok(candidate.granted(host_id.to_string(), given)),
            Err(failure) if failure.kind == Kind::BadToken && refusal.has_code(TOKEN_TAKEN) => {
                Identity::forget_candidate(&self.state);
                Err(refusal)
            }
            _ => Err(refusal),
        }
    }

    fn adopt(&mut self, identity: Identity, verb: &str) -> Result<(), Failure> {
        let key = identity.offer().map(|offer| format!(", bound to the key {}", offer.public_key.fingerprint()));
        let host_id = identity.host_id.clone();
        self.keep(identity)?;
        Identity::forget_candidate(&self.state);
        (self.age, self.prefers_given, self.is_forgotten) = (0, false, false);
        log::info(format_args!("{verb} as host {host_id}{}", key.unwrap_or_default()));
        Ok(())
    }
}
