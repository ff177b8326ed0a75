//! The state that every request shares.

use std::net::SocketAddr;
use std::sync::Arc;

use fleetward_hub::Hub;
use url::Url;

use super::route::RouteTable;
use super::site::Site;

#[derive(Clone)]
pub struct App(pub(super) Arc<Shared>);

impl std::ops::Deref for App {
    type Target = Shared;

    fn deref(&self) -> &Shared {
        &self.0
    }
}

pub struct Shared {
    pub hub: Arc<Hub>,
    pub site: Arc<Site>,
    /// Where the hub listens.
    pub address: Option<SocketAddr>,
    /// Where it listens for agents alone.
    pub agent_address: Option<SocketAddr>,
    /// The URL that install commands give to agents, if one is configured.
    pub agent_url: Option<Url>,
    pub table: RouteTable,
}
