//! The formats that hub and agent share. Nothing here touches a file or a socket.

pub mod binding;
mod key;
mod lenient;
pub mod link;
mod pin;
mod policy;
pub mod problem;
pub mod report;
pub mod signature;
mod timestamp;
mod token;

pub use key::{HostKey, PublicKey};
pub use pin::{HTTPS_ONLY, HubPin, HubTrust};
pub use policy::AgentPolicy;
pub use problem::Problem;
pub use report::{Policy, Report, Update};
pub use timestamp::{InvalidTimestamp, Timestamp};
pub use token::{Token, TokenDigest, TokenPrefix};
