//! A job pings its heartbeat with a token that can do nothing else. The response follows the commit.

use std::str::FromStr;

use fleetward_store::{CheckPings, Pings, RunEnd};
use fleetward_wire::Timestamp;
use fleetward_wire::check::{ProbeOutcome, ProbeResult};

use super::Checks;
use super::live::LiveCheck;
use crate::Result;
use crate::caller::{Client, invalid_token};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PingSignal {
    Success,
    Start,
    Failure,
    /// Zero is a success.
    ExitCode(u8),
}

impl FromStr for PingSignal {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text {
            "start" => Ok(Self::Start),
            "fail" => Ok(Self::Failure),
            code => code.parse().map(Self::ExitCode).map_err(|_| "expected start, fail or an exit code from 0 to 255"),
        }
    }
}

fn after_ping(before: Pings, signal: PingSignal, at: Timestamp) -> Pings {
    let (has_failed, exit_code) = match signal {
        PingSignal::Start => return Pings { started_at: Some(at), ..before },
        PingSignal::Success => (false, None),
        PingSignal::Failure => (true, None),
        PingSignal::ExitCode(code) => (code != 0, Some(code)),
    };
    let duration_ms = before.started_at.map(|started_at| at.since(started_at).as_millis() as u64);
    Pings { started_at: None, ended: Some(RunEnd { at, has_failed, exit_code, duration_ms }) }
}

impl Checks {
    pub async fn ping(&self, secret: &str, signal: PingSignal, client: Client) -> Result<()> {
        let token = self.credentials.check_ping_token(secret, client).await?;
        let check = self.core.cache().checks.pinged_with(token.id).cloned();
        let check = check.ok_or_else(|| invalid_token("its check was deleted").about(token.id))?;
        let now = self.core.now();
        token.charge_ping(now)?;

        // From the database, because the run may have started on another hub a moment ago.
        let mut db = self.core.store().begin().await?;
        let before = db.load::<CheckPings>(check.id).await?.map(|stored| stored.pings).unwrap_or_default();
        let pings = after_ping(before, signal, now);
        db.save(&CheckPings { check_id: check.id, pings }).await?;
        db.commit().await?;

        if let Some(end) = pings.ended.filter(|_| signal != PingSignal::Start) {
            let outcome = if end.has_failed { ProbeOutcome::Failed } else { ProbeOutcome::Passed };
            let latency_ms = end.duration_ms.map(|ms| ms as f64);
            self.add_sample(&check, None, now, &ProbeResult { outcome, latency_ms, ..ProbeResult::default() });
        }
        let mut all = self.live.lock();
        let live = LiveCheck::of(&mut all, &check, now);
        live.pings = pings;
        live.has_new_pings = true;
        Ok(())
    }

    pub(super) async fn load_pings(&self) -> Result<()> {
        let learn = |stored: CheckPings| {
            if let Some(check) = self.core.cache().checks.check(stored.check_id) {
                LiveCheck::of(&mut self.live.lock(), check, self.core.now()).offer_pings(stored.pings);
            }
        };
        Ok(self.core.store().read().await?.for_each(learn).await?)
    }
}
