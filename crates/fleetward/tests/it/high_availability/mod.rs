//! High availability: several hubs on one PostgreSQL.

mod connecting;
mod failover;
mod faults;
mod load;
mod parts;
mod real_hubs;

use std::time::Duration;

use crate::support::*;

async fn two_hubs() -> (TestHub, TestHub) {
    let one = TestHub::on(Backend::Postgres).await;
    let other = TestHub::open(one.setup.clone(), one.database.clone(), one.clock.clone()).await;
    let other = TestHub::logged_in_as(other, &one.owner);
    (one, other)
}

impl TestHub {
    fn logged_in_as(mut self, session: &Api) -> Self {
        self.owner = session.at(self.url());
        self
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs PostgreSQL"]
async fn a_change_on_one_hub_is_visible_on_the_other_at_once() {
    let (one, other) = two_hubs().await;
    for round in 0..10 {
        let session = one.anonymous.log_in(OWNER, PASSWORD).await;
        let agent = session.at(other.url()).enroll(&format!("web-{round}"), json!({})).await;
        agent.api.at(one.url()).post("/api/ingest", json!({ "cpu_pct": round })).await.expect(204);
        assert_eq!(other.owner.points(agent.id).await[0]["cpu_pct"], f64::from(round));
        session.post("/api/logout", json!({})).await.expect(204);
        session.at(other.url()).get("/api/me").await.expect(401);
    }
    for guess in 0..6 {
        let response =
            [&one, &other][guess % 2].anonymous.post("/api/login", json!({ "username": OWNER, "password": "wrong" }));
        response.await.expect(if guess < 5 { 401 } else { 429 });
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs PostgreSQL"]
async fn live_state_streams_and_last_uses_are_the_same_on_every_hub() {
    let (one, other) = two_hubs().await;
    let agent = one.enroll("web").await;
    let mut stream = other.owner.socket("/v1/stream").await.unwrap();
    for cpu in 1..=3 {
        let report = json!({ "cpu_pct": cpu, "containers": [{ "name": format!("app-{cpu}") }] });
        agent.api.at([one.url(), other.url()][cpu % 2]).post("/api/ingest", report).await.expect(204);
        while stream.next().await.unwrap()["hosts"][0]["readings"]["cpu_pct"] != cpu as f64 {}
        eventually("both to agree", async || {
            (one.owner.host(agent.id).await == other.owner.host(agent.id).await).then_some(())
        })
        .await;
    }
    let shown = one.owner.host(agent.id).await;
    assert_eq!((&shown["cpu_series"], &shown["report"]["containers"][0]["name"]), (&json!([1, 2, 3]), &json!("app-3")));

    let late = TestHub::open(one.setup.clone(), one.database.clone(), one.clock.clone()).await.logged_in_as(&one.owner);
    eventually("a new hub to catch up", async || (late.owner.host(agent.id).await == shown).then_some(())).await;
    one.owner.post("/api/logout", json!({})).await.expect(204);
    assert_eq!(stream.closed().await, 4401);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs PostgreSQL"]
async fn a_session_that_is_used_on_one_hub_does_not_idle_out_on_the_other() {
    let (one, other) = two_hubs().await;
    for _ in 0..2 {
        one.clock.advance(Duration::from_secs(5 * 3600));
        one.owner.get("/api/me").await.expect(200);
    }
    eventually("the use to be shared", async || (other.owner.get("/api/me").await.status == 200).then_some(())).await;
}
