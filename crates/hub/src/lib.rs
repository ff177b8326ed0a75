//! The product, a module a subject. Each rule is written here once, whichever interface asks.

mod clock;
mod error;
pub(crate) mod history;

pub use clock::Clock;
pub use error::{Error, ErrorKind, Result};
pub use history::{History, HistoryOptions, Retention, Window, import_history};
