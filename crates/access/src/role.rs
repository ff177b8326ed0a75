//! Roles, from low to high. Each has all that the ones below it have.

use crate::{Scope, Scopes, named_enum};

named_enum! {
    pub enum Role {
        Viewer = "viewer",
        Operator = "operator",
        Owner = "owner",
    }
}

impl Role {
    /// What a session of this role may use.
    pub fn scopes(self) -> Scopes {
        Scope::ALL.iter().copied().filter(|scope| scope.lowest_role().is_some_and(|lowest| lowest <= self)).collect()
    }

    /// What this role may put in a token. Owners add the report scopes, which they cannot use themselves.
    pub fn grantable_scopes(self) -> Scopes {
        if self == Self::Owner { Scopes::FULL_ACCESS } else { self.scopes() }
    }
}
