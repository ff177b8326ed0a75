//! What a credential may do right now. Rights only ever narrow.

use crate::{CredentialId, Scopes, Selector};

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Rights {
    pub scopes: Scopes,
    pub selector: Selector,
    /// Agent tokens among this credential and its issuers. It manages only hosts that they hold.
    pub confined_to: Vec<CredentialId>,
}

impl Rights {
    pub fn new(scopes: Scopes, selector: Selector) -> Self {
        Self { scopes, selector, confined_to: Vec::new() }
    }

    /// Drops whatever the limit lacks. Selectors that exclude each other leave no scope at all.
    pub fn narrow(&mut self, scopes: Scopes, selector: &Selector) {
        self.scopes = self.scopes.intersect(scopes);
        match self.selector.intersect(selector) {
            Some(both) => self.selector = both,
            None => self.scopes = Scopes::NONE,
        }
    }
}
