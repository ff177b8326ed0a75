//! The formats that hub and agent share, the metric table and the resource model. No I/O.

pub mod binding;
pub mod check;
mod deprecated;
mod key;
mod lenient;
pub mod link;
pub mod metric;
mod pin;
mod policy;
pub mod problem;
pub mod report;
pub mod resource;
pub mod signature;
mod timestamp;
mod token;

pub use key::{HostKey, PublicKey};
pub use metric::Metric;
pub use pin::{HTTPS_ONLY, HubPin, HubTrust};
pub use policy::AgentPolicy;
pub use problem::Problem;
pub use report::{Policy, Report, Update};
pub use timestamp::{InvalidTimestamp, Timestamp};
pub use token::{Token, TokenDigest, TokenPrefix};
