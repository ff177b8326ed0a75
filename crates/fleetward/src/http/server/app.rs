//! The state that every request shares.

use std::sync::Arc;

use fleetward_hub::Hub;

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
    /// The port that the hub listens on.
    pub port: Option<u16>,
    pub table: RouteTable,
}
