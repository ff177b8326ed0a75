//! Hosts that report to two hubs in turn. Each report has a step of history to itself.

use std::collections::HashSet;
use std::ops::Range;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use fleetward_wire::Timestamp;
use tokio::task::JoinSet;

use crate::support::*;

const HOSTS: usize = 6;
const STEP: Duration = Duration::from_secs(5);
const STEPS_A_CHART: u32 = 2000;
const CHARTS: u32 = 20;

#[derive(Clone, Debug)]
struct Acknowledged {
    host_id: i64,
    ts: Timestamp,
    during: Range<Instant>,
}

pub struct Load {
    workers: JoinSet<()>,
    acknowledged: Arc<Mutex<Vec<Acknowledged>>>,
    from: Timestamp,
}

impl Load {
    pub async fn start(hubs: [&RealHub; 2]) -> Self {
        let from =
            Timestamp::from_millis(Timestamp::now().millis() / 5000 * 5000) - STEP * STEPS_A_CHART * (CHARTS + 1);
        let mut load = Self { workers: JoinSet::new(), acknowledged: Arc::default(), from };
        for index in 0..HOSTS {
            let agent = hubs[0].owner.enroll(&format!("load-{index}"), json!({})).await;
            let apis = hubs.map(|hub| agent.api.at(hub.url()));
            let acknowledged = load.acknowledged.clone();
            load.workers.spawn(async move {
                for turn in 0..STEPS_A_CHART * CHARTS {
                    let ts = from + STEP * turn;
                    let body = json!({ "ts": ts, "sent_at": Timestamp::now(), "cpu_pct": 1 }).to_string();
                    let began = Instant::now();
                    let sent = apis[turn as usize % 2].try_send("POST", "/api/ingest", body.into()).await;
                    if sent.is_ok_and(|answer| answer.status == 204) {
                        let during = began..Instant::now();
                        acknowledged.lock().unwrap().push(Acknowledged { host_id: agent.id, ts, during });
                    }
                    tokio::time::sleep(Duration::from_millis(50)).await;
                }
            });
        }
        load
    }

    pub async fn flows(&self) {
        let wanted = self.acknowledged.lock().unwrap().len() + 50;
        eventually("reports", async || (self.acknowledged.lock().unwrap().len() >= wanted).then_some(())).await;
    }

    /// `excused` are the times whose commits the database has lost. Gives how many were checked.
    pub async fn assert_all_stored(mut self, owner: &Api, excused: &[Range<Instant>]) -> usize {
        self.workers.shutdown().await;
        let mut acknowledged = self.acknowledged.lock().unwrap().clone();
        acknowledged
            .retain(|it| !excused.iter().any(|lost| it.during.end >= lost.start && it.during.start <= lost.end));
        let span = STEP * STEPS_A_CHART;
        let chart_of = |it: &Acknowledged| (it.host_id, (it.ts.since(self.from).as_secs() / span.as_secs()) as u32);
        let mut stored = HashSet::new();
        for (id, chart) in acknowledged.iter().map(chart_of).collect::<HashSet<_>>() {
            let from = self.from + span * chart;
            let path = format!("/v1/hosts/{id}/history?from={from}&to={}&step_seconds=5", from + span);
            let times: Vec<i64> = serde_json::from_value(owner.get(&path).await.expect(200)["ts"].take()).unwrap();
            stored.extend(times.into_iter().map(|seconds| (id, seconds)));
        }
        let lost: Vec<_> = acknowledged.iter().filter(|it| !stored.contains(&(it.host_id, it.ts.seconds()))).collect();
        assert!(lost.is_empty() && !acknowledged.is_empty(), "{} lost, such as {:?}", lost.len(), lost.first());
        acknowledged.len()
    }
}
