//! Agent updates. The hub stores and offers builds; only an agent's own copy of the public key makes it run one.

mod releases;
mod rollouts;
mod signature;

use std::sync::Arc;

pub use releases::{MAX_PROGRAM_BYTES, checksum};
pub use rollouts::RolloutProgress;
pub(crate) use rollouts::versions_rolled_out_to;
pub use signature::{UpdateKey, is_target};

use crate::core::Core;

pub(crate) struct Updates {
    core: Arc<Core>,
}

impl Updates {
    pub fn new(core: &Arc<Core>) -> Arc<Self> {
        Arc::new(Self { core: core.clone() })
    }
}
