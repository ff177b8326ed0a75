//! Services that agents declare. A service's code belongs to its host, so no agent can take another's.

mod declare;
mod view;

use std::sync::Arc;

pub use declare::DeclaredService;
pub use view::{ServiceStatus, ServiceView};

use crate::core::Core;
use crate::hosts::Hosts;

pub(crate) struct Services {
    core: Arc<Core>,
    hosts: Arc<Hosts>,
}

impl Services {
    pub fn new(core: &Arc<Core>, hosts: &Arc<Hosts>) -> Arc<Self> {
        Arc::new(Self { core: core.clone(), hosts: hosts.clone() })
    }
}
