//! Uptime checks. The leader probes, agents probe and jobs ping, and every hub keeps the newest result of each place.
//!
//! A check's status is a pure function of those results, so any hub can give it.

mod agents;
mod edit;
mod heartbeat;
mod live;
mod manage;
mod network;
mod pings;
mod samples;
mod scheduler;
mod status;
mod view;
mod votes;

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

pub(crate) use edit::default_check_name;
pub use edit::{CheckEdit, CheckPlaces};
use fleetward_access::CheckId;
use fleetward_series::Sample;
use fleetward_store::LeaseView;
use live::LiveCheck;
pub(crate) use live::SharedCheck;
pub use manage::SavedCheck;
use network::HubNetwork;
use parking_lot::Mutex;
pub use pings::PingSignal;
pub(crate) use status::Verdicts;
pub use status::{CheckStatus, Verdict};
pub use view::{CheckView, PlaceView};
pub(crate) use votes::CHECK_DOWN;
pub use votes::PlaceState;

use crate::Result;
use crate::core::Core;
use crate::credentials::Credentials;
use crate::host_history::HostHistory;
use crate::uptime::UptimeLogs;

const SAMPLES_ROUND: Duration = Duration::from_secs(1);
/// A hub that was killed has not passed on its last pings.
const RELOAD_ROUND: Duration = Duration::from_secs(10);

pub(crate) struct Checks {
    core: Arc<Core>,
    credentials: Arc<Credentials>,
    host_history: Arc<HostHistory>,
    uptime: Arc<UptimeLogs>,
    /// Take the state cache first, and a host's live state last.
    live: Mutex<HashMap<CheckId, LiveCheck>>,
    /// By history key, until the next round stores them in one commit.
    unsaved_samples: Mutex<Vec<(i64, Sample)>>,
    lease: Mutex<Option<LeaseView>>,
    /// Made at the first probe, because it holds every root certificate.
    network: OnceLock<HubNetwork>,
}

impl Checks {
    pub fn new(
        core: &Arc<Core>,
        credentials: &Arc<Credentials>,
        host_history: &Arc<HostHistory>,
        uptime: &Arc<UptimeLogs>,
    ) -> Arc<Self> {
        Arc::new(Self {
            core: core.clone(),
            credentials: credentials.clone(),
            host_history: host_history.clone(),
            uptime: uptime.clone(),
            live: Mutex::default(),
            unsaved_samples: Mutex::default(),
            lease: Mutex::default(),
            network: OnceLock::new(),
        })
    }

    pub(crate) async fn start_checks(self: &Arc<Self>) -> Result<()> {
        self.reload().await?;
        self.core.spawn(self.clone().keep_probing());
        self.core.repeat(self, "storing the results of checks", SAMPLES_ROUND, |this| async move {
            this.forget_deleted_checks();
            this.store_samples().await
        });
        if self.core.store().is_postgres() {
            self.core.repeat(self, "reading pings and uptime", RELOAD_ROUND, |this| async move { this.reload().await });
        }
        Ok(())
    }

    async fn reload(&self) -> Result<()> {
        if self.core.cache().checks.is_empty() {
            return Ok(());
        }
        if !self.leads() {
            self.uptime.load_watches().await?;
        }
        self.load_pings().await
    }

    /// This hub probes for as long as the lease is held.
    pub(crate) fn probe_under(&self, lease: LeaseView) {
        *self.lease.lock() = Some(lease);
    }

    fn leads(&self) -> bool {
        self.lease.lock().as_ref().is_some_and(LeaseView::is_held)
    }
}
