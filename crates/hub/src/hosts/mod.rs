//! Hosts: their records, their live state, and what a caller sees of them.

mod feed;
mod live;
mod manage;
mod names;
mod pace;
mod seen_running;
mod view;

pub use feed::{FleetCursor, FleetUpdate};
pub(crate) use live::{Live, next_version};
pub use manage::HostEdit;
pub(crate) use manage::{labels_within, no_such_host};
pub use names::{check_host_name, mend_host_name};
pub(crate) use seen_running::SeenRunning;
pub(crate) use view::MISSED_REPORTS;
pub use view::{Access, HostStatus, HostView};
