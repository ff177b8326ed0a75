//! How a collector is used, which decides what it may wait for and write.

use crate::state::StateDir;

#[derive(Clone, Debug)]
pub(crate) enum Usage {
    /// It reports for a long time, and may have a state folder to itself.
    Continuous(Option<StateDir>),
    /// Someone waits for one report. The state folder may be a running agent's, so it is only read.
    Once(StateDir),
}

impl Usage {
    pub fn writable_state(&self) -> Option<&StateDir> {
        match self {
            Self::Continuous(state) => state.as_ref(),
            Self::Once(_) => None,
        }
    }
}
