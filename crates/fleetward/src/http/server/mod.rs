//! The HTTP server: connections, routing, authentication, request bodies and errors.
//! It is given the route table, and knows no handler.

mod app;
pub mod body;
mod connection;
pub mod cookie;
pub mod error;
pub mod extract;
mod gather;
pub mod guard;
pub mod gzip;
pub mod large_bodies;
pub mod listener;
pub mod markup;
mod metered;
pub mod openapi;
pub mod own_url;
pub mod reply;
mod request_log;
pub mod route;
mod router;
mod self_wake;
mod signed;
pub mod site;
pub mod socket;
pub mod surrogates;
pub mod tls;
mod transport;

use std::time::Duration;

pub use app::App;
pub use router::Audience;

/// How long a client may take to send its headers or its body, or to read from a stream.
const CLIENT_TIMEOUT: Duration = Duration::from_secs(30);
