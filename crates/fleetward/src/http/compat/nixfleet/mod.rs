//! NixFleet's interface.

pub mod admin;
mod messages;
pub mod socket;
