//! Hosts: their records, their live state, and what a caller sees of them.

mod feed;
mod manage;
mod names;
mod stale_agent;
mod tokens;
mod view;

use std::sync::Arc;

pub use feed::{FleetCursor, FleetUpdate};
pub use manage::HostEdit;
pub(crate) use manage::no_such_host;
pub use names::{check_host_name, normalize_host_name};
pub(crate) use stale_agent::StaleAgent;
pub(crate) use view::MISSED_REPORTS;
pub use view::{Access, HostStatus, HostView};

use crate::core::Core;

pub(crate) struct Hosts {
    core: Arc<Core>,
}

impl Hosts {
    pub fn new(core: &Arc<Core>) -> Arc<Self> {
        Arc::new(Self { core: core.clone() })
    }
}
