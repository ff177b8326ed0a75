//! Reading, verifying and pruning the audit log, and its entries that count repeats. Each change appends to it.

mod aggregation;
mod copy;
mod denials;
mod key_check;
mod reading;
mod retention;
mod verify;

use std::sync::Arc;
use std::time::Duration;

pub use copy::AuditCopy;
pub(crate) use copy::{omitted_metadata, streamed_form};
use denials::Denials;
pub use key_check::fits_secret_key;
pub use reading::AuditExport;
pub use verify::{ChainFault, ChainReport, CopyReport};

use crate::alert_log::AlertLog;
use crate::core::Core;

pub(crate) struct AuditLog {
    core: Arc<Core>,
    alert_log: Arc<AlertLog>,
    denials: Denials,
    retention: Option<Duration>,
}

impl AuditLog {
    pub fn new(core: &Arc<Core>, alert_log: &Arc<AlertLog>, retention: Option<Duration>) -> Arc<Self> {
        Arc::new(Self { core: core.clone(), alert_log: alert_log.clone(), denials: Denials::default(), retention })
    }
}
