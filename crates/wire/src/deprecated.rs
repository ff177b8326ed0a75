//! Released names that have been replaced.

use crate::TokenPrefix;

impl TokenPrefix {
    /// Programs match on its length, so it cannot grow.
    #[deprecated(note = "it lacks newer kinds; use `TokenPrefix::KNOWN`")]
    pub const ALL: [Self; 5] = [Self::Host, Self::Registration, Self::Api, Self::Popout, Self::Session];
}
