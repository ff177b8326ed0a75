//! Signed updates. They are off unless the agent's own config holds the public key.
//!
//! The installed program is never overwritten. It supervises the newest build in the state folder, and goes back to
//! the one before if that cannot report.

mod builds;
mod supervisor;

use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use builds::Builds;
use fleetward_wire::Update;
use minisign_verify::PublicKey;
use sha2::{Digest, Sha256};
pub use supervisor::{announce_first_report, follow_supervisor, supervise};

use crate::build_info::VERSION;
use crate::client::Request;
use crate::config::Config;
use crate::log;
use crate::runtime::Agent;
use crate::url_path::is_path_segment;

const MAX_BUILD_BYTES: u64 = 64 << 20;
const DOWNLOAD_TIMEOUT: Duration = Duration::from_secs(600);
const TRY_AGAIN_AFTER: Duration = Duration::from_secs(900);

pub struct Updater {
    key: PublicKey,
    last_try: Option<(Update, Instant, JoinHandle<()>)>,
}

impl Updater {
    pub fn new(config: &Config) -> Option<Self> {
        Some(Self { key: config.update_key.clone()?, last_try: None })
    }

    /// Downloads on a thread of its own, so that reports go on meanwhile.
    pub fn consider(&mut self, offer: Update, agent: &Arc<Agent>) {
        let is_handled = |(last, at, download): &(Update, Instant, JoinHandle<()>)| {
            !download.is_finished() || (*last == offer && at.elapsed() < TRY_AGAIN_AFTER)
        };
        if offer.version == VERSION || self.last_try.as_ref().is_some_and(is_handled) {
            return;
        }
        let agent = Arc::clone(agent);
        let key = self.key.clone();
        let update = offer.clone();
        let download = thread::spawn(move || match fetch(&update, &key, &agent) {
            Ok(()) => {
                log::info(format_args!("version {} is downloaded and its signature is good", update.version));
                agent.outbox.flush();
                supervisor::hand_over();
            }
            Err(error) => log::warn(format_args!("refusing the update to {}: {error:#}", update.version)),
        });
        self.last_try = Some((offer, Instant::now(), download));
    }
}

fn fetch(update: &Update, key: &PublicKey, agent: &Agent) -> Result<()> {
    let mut builds = Builds::open(&agent.config.state, key)?;
    builds.check_offer(update)?;
    let path = update.path.trim_start_matches('/');
    ensure!(
        path.split('/').all(|part| is_path_segment(&part.replace('+', "-"))),
        "its path is not below the hub's address"
    );
    let path = format!("/{path}");
    let program = agent
        .client
        .send(Request::get(&path).with_timeout(DOWNLOAD_TIMEOUT).with_max_response_bytes(MAX_BUILD_BYTES))?
        .body;
    let checksum = hex::encode(Sha256::digest(&program));
    ensure!(checksum.eq_ignore_ascii_case(&update.sha256), "the download does not match its checksum");
    builds.add(update, &program)
}
