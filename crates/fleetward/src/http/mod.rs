//! The HTTP interfaces. A handler only translates: its bodies in, one call to the hub, its bodies out.

mod body;
mod connection;
mod cookie;
mod error;
mod extract;
mod graphql;
mod guard;
mod install;
mod lanes;
mod link;
pub(crate) mod lumen;
mod metered;
mod nixfleet;
mod openapi;
pub(crate) mod opstage;
mod own_url;
pub(crate) mod pulse;
mod reply;
mod request_log;
mod route;
mod router;
mod routes;
mod self_wake;
mod server;
mod signed;
mod site;
mod socket;
mod surrogates;
mod tls;
mod transport;
mod ui;
pub(crate) mod v1;

use std::sync::Arc;

use fleetward_hub::Hub;
pub use graphql::graphql_schema;
pub use openapi::{openapi, openapi_yaml};
pub use route::Route;
pub use routes::{GRAPHQL_FIELDS, routes};
pub use server::{listen, serve};
pub use site::{Site, parse_origin, parse_public_url, parse_range};
pub(crate) use tls::DER_START;
pub use tls::{Tls, TlsFiles};

#[derive(Clone)]
struct App(Arc<Shared>);

impl std::ops::Deref for App {
    type Target = Shared;

    fn deref(&self) -> &Shared {
        &self.0
    }
}

struct Shared {
    hub: Arc<Hub>,
    site: Arc<Site>,
    /// The one that the hub listens on.
    port: Option<u16>,
}

/// What nearly every handler needs.
mod prelude {
    pub(super) use std::sync::Arc;

    pub(super) use fleetward_hub::{Caller, Hub};
    pub(super) use fleetward_wire::Timestamp;
    pub(super) use schemars::JsonSchema;
    pub(super) use serde::{Deserialize, Serialize};

    pub(super) use super::body::{Body, Secret, nullable};
    pub(super) use super::error::{ApiError, ApiResult};
    pub(super) use super::extract::{HostPath, Path, Query};
    pub(super) use super::reply::{Created, Json, NoContent};
}
