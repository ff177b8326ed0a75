//! Decides which token authenticates this host: the configured one, or the host's own.
//!
//! No response from the network ever makes the agent forget a token. Only one that the hub has accepted replaces it.

mod enroll;
mod rotate;
mod stored;

use anyhow::{Result, bail};
use fleetward_wire::binding::TOKEN_UNKNOWN;
use fleetward_wire::{Token, TokenPrefix};
use stored::Identity;

use crate::client::{Auth, Client, Delivered, Failure, Kind};
use crate::config::{Config, GivenToken};
use crate::log::{self, RecurringWarning};
use crate::state::StateDir;

/// Between two tries to harden or rotate. It also bounds the writes that a hub can ask of this disk.
const REPORTS_BETWEEN_TRIES: u8 = 6;

pub struct Credential {
    given: Option<GivenToken>,
    saved: Option<Identity>,
    /// Which of the saved tokens is active: 0, except for a moment after the hub was restored.
    age: usize,
    /// A pasted token is used instead of the saved one.
    prefers_given: bool,
    /// The hub itself has refused the active token.
    is_refused: bool,
    /// It said that it never knew that token.
    is_unknown: bool,
    /// Nor any earlier one.
    is_forgotten: bool,
    /// The last denial made it turn from the saved token to the pasted one, or back.
    has_switched: bool,
    hardens: bool,
    is_asked_to_rotate: bool,
    reports_until_next_try: u8,
    state: StateDir,
    name: String,
    file_warning: RecurringWarning,
    rotation_warning: RecurringWarning,
}

fn unsaved(error: anyhow::Error) -> Failure {
    Failure::new(Kind::Unavailable, format_args!("{error:#}"))
}

/// An identity token enrolls a host as a registration token does.
fn is_registration(token: &Token) -> bool {
    let is_opstages = token.expose_secret().starts_with("opstage_reg_");
    token.prefix() == Some(TokenPrefix::Registration) || is_opstages || token.is_identity_token()
}

fn advice_on_enrolling(given: &GivenToken, failure: &Failure) -> Option<String> {
    let source = &given.source;
    match failure.code().unwrap_or_default() {
        _ if failure.kind != Kind::BadToken => None,
        TOKEN_UNKNOWN => Some(format!("The agent enrolls again, if the token in {source} can still add a host")),
        _ if !given.token.is_identity_token() => None,
        "IDENTITY_TOKEN_EXPIRED" | "IDENTITY_TOKEN_USED" => Some(format!("Put a new identity token in {source}")),
        code if code.starts_with("IDENTITY_TOKEN_") => {
            Some(format!("Compare the hub's trust rules with the identity token in {source}"))
        }
        _ => Some(format!("The agent enrolls again with the next identity token in {source}")),
    }
}

impl Credential {
    pub fn load(config: &Config) -> Result<Self> {
        let given = config.token.clone();
        let is_pasted = given.as_ref().is_some_and(|given| !is_registration(&given.token));
        let saved = match Identity::load(&config.state) {
            Err(_) if is_pasted && !config.harden => None,
            saved => saved?,
        };
        if given.is_none() && saved.is_none() {
            bail!("no token: set FLEETWARD_TOKEN or FLEETWARD_TOKEN_FILE to the one that the hub shows under Add host");
        }
        let mut credential = Self {
            given,
            saved,
            age: 0,
            prefers_given: false,
            is_refused: false,
            is_unknown: false,
            is_forgotten: false,
            has_switched: false,
            hardens: config.harden,
            is_asked_to_rotate: false,
            reports_until_next_try: 0,
            state: config.state.clone(),
            name: config.sampling.name.clone(),
            file_warning: RecurringWarning::default(),
            rotation_warning: RecurringWarning::default(),
        };
        credential.choose_token();
        Ok(credential)
    }

    fn choose_token(&mut self) {
        let both = self.saved.as_ref().zip(self.pasted());
        self.prefers_given = both.is_some_and(|(saved, pasted)| !saved.replaces(&pasted.token));
        self.reports_until_next_try = 0;
    }

    fn pasted(&self) -> Option<&GivenToken> {
        self.given.as_ref().filter(|given| !is_registration(&given.token))
    }

    fn registration(&self) -> Option<&GivenToken> {
        self.given.as_ref().filter(|given| is_registration(&given.token))
    }

    fn active_pasted(&self) -> Option<&GivenToken> {
        self.pasted().filter(|_| self.prefers_given || self.saved.is_none())
    }

    /// Whether the token is, or will be, one that has to be kept on disk.
    pub fn needs_state(&self) -> bool {
        self.active_pasted().is_none()
    }

    /// The active token, which the client uses from now on. There is none until the first registration.
    pub fn activate(&self, client: &Client) -> Option<Token> {
        let pasted = self.active_pasted().map(|given| Auth::plain(&given.token));
        let auth = pasted.or_else(|| self.saved.as_ref()?.auth(self.age))?;
        client.set_auth(auth.clone());
        Some(auth.token)
    }

    pub fn source(&self) -> &str {
        match &self.given {
            Some(given) if !self.needs_state() || self.saved.is_none() => &given.source,
            _ => "the state folder",
        }
    }

    /// Reads the token file again, and says whether it holds a new token.
    pub fn follow_file(&mut self) -> bool {
        let Some(given) = &mut self.given else { return false };
        match given.read_again() {
            Ok(Some(newer)) => {
                // Its issuer replaces it every few minutes, which is no news to a host that has its own.
                let is_routine = newer.token.is_identity_token() && self.saved.is_some() && !self.is_refused;
                if !is_routine {
                    log::info(format_args!("{} holds a new token", newer.source));
                }
                *given = newer;
                self.file_warning.clear();
                self.choose_token();
                return true;
            }
            Ok(None) => {}
            Err(error) => self.file_warning.report(format_args!("{error:#}; keeping the token that it held before")),
        }
        false
    }

    /// The token for the next request. Registers, hardens or rotates first, if it is time to.
    pub fn token(&mut self, client: &Client) -> Result<Token, Failure> {
        if std::mem::take(&mut self.is_unknown) && self.needs_state() {
            // An error that ends the search will also fail the next report, which logs it.
            self.is_refused = self.find_known_token(client).is_ok() && self.age == 0;
        }
        if let Some(registration) = self.unspent_registration() {
            // If this fails, the saved token is tried next: the hub may know it again by then.
            self.is_refused = false;
            self.register(client, &registration)?;
        }
        self.harden_or_rotate(client);
        self.activate(client).ok_or_else(|| Failure::new(Kind::BadToken, "there is no token"))
    }

    fn unspent_registration(&self) -> Option<Token> {
        let registration = &self.registration()?.token;
        let is_usable = |saved: &Identity| self.is_forgotten || !saved.came_from(registration);
        self.saved.as_ref().is_none_or(|saved| self.is_refused && is_usable(saved)).then(|| registration.clone())
    }

    /// After a denial. A host without a saved token has just tried its only one.
    pub fn has_another_token_to_try(&self) -> bool {
        let Some(saved) = &self.saved else { return false };
        let has_earlier = self.is_unknown && self.needs_state() && saved.auth(1).is_some();
        let was_removed = self.is_unknown && self.registration().is_some();
        self.has_switched || has_earlier || was_removed || self.unspent_registration().is_some()
    }

    /// Whether it has been given a registration or identity token since it enrolled.
    pub fn has_fresh_registration(&self) -> bool {
        self.saved.as_ref().zip(self.registration()).is_some_and(|(saved, given)| !saved.came_from(&given.token))
    }

    /// Neither hardening nor rotating may cost a report, so a failure is only logged.
    fn harden_or_rotate(&mut self, client: &Client) {
        let (task, outcome) = match self.active_pasted().map(|given| given.token.clone()) {
            _ if self.reports_until_next_try > 0 => return,
            Some(pasted) if self.hardens && pasted.prefix() != Some(TokenPrefix::Api) => {
                ("not hardened yet", self.harden(client, &pasted))
            }
            None if self.is_asked_to_rotate || self.age > 0 => ("not rotated yet", self.rotate(client)),
            _ => return,
        };
        self.is_asked_to_rotate = false;
        self.reports_until_next_try = REPORTS_BETWEEN_TRIES;
        match outcome {
            Ok(()) => drop(self.rotation_warning.clear()),
            Err(failure) => self.rotation_warning.report(failure.during(task)),
        }
    }

    /// Memory never runs ahead of the disk: a restart must not fall back on a token that has since been retired.
    fn keep(&mut self, identity: Identity) -> Result<(), Failure> {
        identity.save(&self.state).map_err(unsaved)?;
        self.saved = Some(identity);
        Ok(())
    }

    /// Records the hub's response to a report.
    pub fn record_outcome(&mut self, outcome: &Result<Delivered, Failure>) {
        let failure = outcome.as_ref().err();
        self.is_asked_to_rotate = outcome.as_ref().is_ok_and(|delivered| delivered.asks_to_rotate);
        self.is_refused = failure.is_some_and(|failure| failure.kind == Kind::BadToken);
        self.is_unknown = failure.is_some_and(|failure| failure.has_code(TOKEN_UNKNOWN));
        self.is_forgotten = false;
        self.has_switched = false;
        self.reports_until_next_try = self.reports_until_next_try.saturating_sub(1);
        if !failure.is_some_and(|failure| matches!(failure.kind, Kind::BadToken | Kind::Forbidden)) {
            return;
        }
        // An operator's approval shows as a denial of the shared token, so that is the moment to ask again.
        self.age = 0;
        self.reports_until_next_try = 0;
        if let Some((saved, pasted)) = self.saved.as_ref().zip(self.pasted()) {
            let prefers_given = if self.prefers_given {
                !saved.replaces(&pasted.token)
            } else {
                self.is_refused && !self.is_unknown && !saved.came_from(&pasted.token)
            };
            self.has_switched = std::mem::replace(&mut self.prefers_given, prefers_given) != prefers_given;
        }
    }

    /// What a person can do about a failure.
    pub fn explain(&self, failure: &Failure) -> String {
        let source = self.source();
        let is_mistyped = |given: &GivenToken| given.token.prefix().is_some() && !given.token.has_valid_checksum();
        if let Some(advice) = self.registration().and_then(|given| advice_on_enrolling(given, failure)) {
            return format!("{failure}. {advice}");
        }
        match failure.kind {
            Kind::BadToken if self.needs_state() => {
                format!("{failure}. Make a new registration token on the hub and give it to the agent")
            }
            Kind::BadToken if self.pasted().is_some_and(is_mistyped) => {
                format!("{failure}. The token in {source} is truncated or mistyped; copy it again")
            }
            Kind::BadToken => format!(
                "{failure}. The token may have been rotated or revoked, or its host deleted; \
                 get a new one from the hub and put it in {source}"
            ),
            _ if failure.has_code("NOT_FOUND") => format!("{failure}. Check the path in the hub's address"),
            _ => failure.to_string(),
        }
    }
}
