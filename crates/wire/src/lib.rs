//! The formats that hub and agent share. Nothing here touches a file or a socket.

mod lenient;
pub mod report;
mod timestamp;
mod token;

pub use report::{Policy, Report, Update};
pub use timestamp::{InvalidTimestamp, Timestamp};
pub use token::{Token, TokenDigest, TokenPrefix};
