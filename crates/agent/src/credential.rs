//! Decides which token speaks for this host: the configured one, or the one that registering gave.
//!
//! No answer from the network ever makes the agent forget a token. Only a new registration replaces one.

use anyhow::{Result, bail};
use fleetward_wire::{Token, TokenPrefix};
use serde::Deserialize;
use serde_json::json;

use crate::client::{Client, Failure, Kind, Request};
use crate::config::{Config, GivenToken};
use crate::identity::Identity;
use crate::log::{self, Trouble};
use crate::state::StateDir;

pub struct Credential {
    given: Option<GivenToken>,
    saved: Option<Identity>,
    /// The hub itself has refused the saved token.
    is_refused: bool,
    is_unsaved: bool,
    state: StateDir,
    name: String,
    file_trouble: Trouble,
    save_trouble: Trouble,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Registered {
    agent_id: String,
    agent_token: String,
}

fn is_registration(token: &Token) -> bool {
    token.prefix() == Some(TokenPrefix::Registration) || token.expose_secret().starts_with("opstage_reg_")
}

impl Credential {
    pub fn load(config: &Config) -> Result<Self> {
        let given = config.token.clone();
        let is_pasted = given.as_ref().is_some_and(|given| !is_registration(&given.token));
        let saved = if is_pasted { None } else { Identity::load(&config.state)? };
        if given.is_none() && saved.is_none() {
            bail!("no token: set FLEETWARD_TOKEN or FLEETWARD_TOKEN_FILE to the one that the hub shows under Add host");
        }
        Ok(Self {
            given,
            saved,
            is_refused: false,
            is_unsaved: false,
            state: config.state.clone(),
            name: config.sampling.name.clone(),
            file_trouble: Trouble::default(),
            save_trouble: Trouble::default(),
        })
    }

    fn pasted(&self) -> Option<&GivenToken> {
        self.given.as_ref().filter(|given| !is_registration(&given.token))
    }

    /// Whether the token is, or will be, one that has to be kept on disk.
    pub fn needs_state(&self) -> bool {
        self.pasted().is_none()
    }

    /// The token in force. There is none until the first registration.
    pub fn current(&self) -> Option<&Token> {
        self.pasted().map(|given| &given.token).or(self.saved.as_ref().map(|saved| &saved.token))
    }

    pub fn source(&self) -> &str {
        match &self.given {
            Some(given) if self.pasted().is_some() || self.saved.is_none() => &given.source,
            _ => "the state folder",
        }
    }

    /// Reads the token file again, and says whether it holds a new token.
    pub fn follow_file(&mut self) -> bool {
        let Some(given) = &mut self.given else { return false };
        match given.read_again() {
            Ok(Some(newer)) => {
                log::info(format_args!("{} holds a new token", newer.source));
                *given = newer;
                self.file_trouble.clear();
                return true;
            }
            Ok(None) => {}
            Err(error) => self.file_trouble.report(format_args!("{error:#}; keeping the token that it held before")),
        }
        false
    }

    /// The token for the next request. Registers first if that is the way to get one.
    pub fn token(&mut self, client: &Client) -> Result<Token, Failure> {
        if let Some(registration) = self.unspent_registration() {
            // If this fails, the saved token has the next turn: the hub may know it again by then.
            self.is_refused = false;
            self.register(client, &registration)?;
        }
        if self.is_unsaved {
            self.save();
        }
        self.current().cloned().ok_or_else(|| Failure::new(Kind::BadToken, "there is no token"))
    }

    fn unspent_registration(&self) -> Option<Token> {
        let registration = self.given.as_ref().map(|given| &given.token).filter(|token| is_registration(token))?;
        let is_wanted = self.saved.as_ref().is_none_or(|saved| self.is_refused && !saved.came_from(registration));
        is_wanted.then(|| registration.clone())
    }

    fn register(&mut self, client: &Client, registration: &Token) -> Result<(), Failure> {
        // A single-use token must not be spent on an answer that cannot be kept.
        self.state.create().map_err(|error| Failure::new(Kind::Away, format_args!("cannot register: {error:#}")))?;
        let body = json!({ "registrationToken": registration.expose_secret(), "agent": { "code": self.name } });
        let answer = client.send(Request::post("/api/agents/register", &body)).and_then(|answer| answer.data());
        let Registered { agent_id, agent_token } = answer.map_err(|failure| failure.during("cannot register"))?;
        log::info(format_args!("registered as host {agent_id}"));
        self.saved = Some(Identity::new(agent_id, agent_token.into(), registration));
        self.is_unsaved = true;
        Ok(())
    }

    fn save(&mut self) {
        match self.saved.as_ref().map(|saved| saved.save(&self.state)) {
            Some(Err(error)) => {
                self.save_trouble.report(format_args!("{error:#}; a restart would lose this host's token"))
            }
            _ => self.is_unsaved = false,
        }
    }

    /// Takes note of how the hub answered a report.
    pub fn answered(&mut self, failure: Option<&Failure>) {
        self.is_refused = failure.is_some_and(|failure| failure.kind == Kind::BadToken);
    }

    /// What a person can do about a failure.
    pub fn explain(&self, failure: &Failure) -> String {
        let source = self.source();
        match failure.kind {
            Kind::BadToken if self.needs_state() => {
                format!("{failure}. Make a new registration token on the hub and give it to the agent")
            }
            Kind::BadToken if self.current().is_some_and(|t| t.prefix().is_some() && !t.has_valid_checksum()) => {
                format!("{failure}. The token in {source} is cut short or mistyped; copy it again")
            }
            Kind::BadToken => format!(
                "{failure}. The token may have been rotated or revoked, or its host deleted; \
                 get a new one from the hub and put it in {source}"
            ),
            _ => failure.to_string(),
        }
    }
}
