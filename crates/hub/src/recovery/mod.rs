//! Keeps what was revoked revoked when the database goes back in time.

mod failover;
mod merge;
mod restore;

pub(crate) use failover::repair_after_lost_commits;
pub(crate) use restore::announce_restores;
pub use restore::finish_restore;
