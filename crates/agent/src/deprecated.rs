//! Names from release 0.1.0, kept so that programs written against it still compile.

use fleetward_wire::Token;

use crate::client::{Auth, Client, Delivered, Failure};
use crate::identity::Credential;

#[deprecated = "renamed to `collectors`"]
pub mod collect {
    pub use crate::collectors::*;
}

impl Client {
    #[deprecated = "renamed to `set_auth`"]
    pub fn put_in_force(&self, auth: Auth) {
        self.set_auth(auth);
    }
}

impl Credential {
    #[deprecated = "renamed to `activate`"]
    pub fn put_in_force(&self, client: &Client) -> Option<Token> {
        self.activate(client)
    }

    #[deprecated = "renamed to `record_outcome`"]
    pub fn answered(&mut self, outcome: &Result<Delivered, Failure>) {
        self.record_outcome(outcome);
    }
}
