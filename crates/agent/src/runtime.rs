//! The state that the running agent's threads share.

use std::thread::{self, Thread};
use std::time::Duration;

use fleetward_wire::Token;
use parking_lot::Mutex;

use crate::client::Client;
use crate::config::Config;
use crate::log;
use crate::spool::Outbox;

/// A token that the hub has accepted.
#[derive(Clone)]
pub struct Session {
    pub token: Token,
    /// Only a host token has one.
    pub host_id: Option<i64>,
}

pub struct Agent {
    pub config: Config,
    pub client: Client,
    pub outbox: Outbox,
    interval: Mutex<Duration>,
    session: Mutex<Option<Session>>,
    sampler: Thread,
}

impl Agent {
    /// Call it on the thread that takes reports, which a new interval wakes.
    pub fn new(config: Config, client: Client, outbox: Outbox) -> Self {
        let interval = Mutex::new(config.sampling.interval);
        Self { config, client, outbox, interval, session: Mutex::new(None), sampler: thread::current() }
    }

    pub fn interval(&self) -> Duration {
        *self.interval.lock()
    }

    pub fn set_interval(&self, interval: Duration) {
        if std::mem::replace(&mut *self.interval.lock(), interval) != interval {
            log::info(format_args!("now reporting every {interval:?}, by the hub's policy"));
            self.sampler.unpark();
        }
    }

    pub fn session(&self) -> Option<Session> {
        self.session.lock().clone()
    }

    pub fn set_session(&self, session: Option<Session>) {
        *self.session.lock() = session;
    }
}
