//! Replaces the token when the hub asks, and finds the one that a restored hub still knows.

use fleetward_wire::binding::{ROTATE_PATH, TOKEN_TAKEN, TOKEN_UNKNOWN};
use serde_json::json;

use super::Credential;
use super::stored::Identity;
use crate::client::{Auth, Client, Failure, Request};
use crate::log;

impl Credential {
    /// Saves the next token, announces it, and saves that it is active. Only then is it used, which retires the old one.
    pub(super) fn rotate(&mut self, client: &Client) -> Result<(), Failure> {
        if self.saved.as_ref().is_some_and(|saved| saved.next_digest().is_none()) {
            self.generate_next_token()?;
        }
        let Some(saved) = &self.saved else { return Ok(()) };
        let (Some(auth), Some(rotated)) = (saved.auth(self.age), saved.rotated(self.age)) else { return Ok(()) };
        let body = json!({ "token_digest": saved.next_digest() });
        match client.send(Request::post(ROTATE_PATH, &body).with_auth(&auth)).and_then(|response| response.no_content())
        {
            Err(failure) if failure.has_code(TOKEN_TAKEN) => return self.generate_next_token().and(Err(failure)),
            outcome => outcome?,
        }
        self.keep(rotated)?;
        self.age = 0;
        log::info("rotated this host's token");
        Ok(())
    }

    fn generate_next_token(&mut self) -> Result<(), Failure> {
        self.saved.as_ref().and_then(Identity::with_new_next).map_or(Ok(()), |identity| self.keep(identity))
    }

    /// Newest first, and only past a token that the hub says it never knew. So a retired one is never reached.
    pub(super) fn find_known_token(&mut self, client: &Client) -> Result<(), Failure> {
        let Some(saved) = &self.saved else { return Ok(()) };
        for (age, auth) in (0..).map_while(|age| Some((age, saved.auth(age)?))) {
            match client.probe(&auth) {
                Err(failure) if failure.has_code(TOKEN_UNKNOWN) => {}
                Err(failure) => return Err(failure),
                Ok(_) => {
                    log::info(format_args!("the hub knows this host by its token of {age} rotations ago"));
                    self.age = age;
                    return Ok(());
                }
            }
        }
        // Only then is it sure that the hub's data is from before this host was bound.
        self.is_forgotten = saved.holds_first_token();
        if let Some(pasted) = self.pasted().filter(|_| self.is_forgotten) {
            self.prefers_given = client.probe(&Auth::plain(&pasted.token)).is_ok();
        }
        Ok(())
    }
}
