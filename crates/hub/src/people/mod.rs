//! Accounts, users, their passwords and their sessions.

mod accounts;
mod passwords;
mod sessions;
mod throttle;
mod users;

pub(crate) use passwords::Passwords;
pub use sessions::{MAX_SESSION_AGE, Session};
pub use users::{NewUser, UserEdit};
