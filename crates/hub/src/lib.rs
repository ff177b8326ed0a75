//! The product, a module a subject. Each rule is written here once, whichever interface asks.

mod clock;
mod error;

pub use clock::Clock;
pub use error::{Error, ErrorKind, Result};
