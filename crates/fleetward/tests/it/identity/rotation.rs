//! The hub's side of self-rotation.

use std::time::Duration;

use fleetward_wire::Token;
use fleetward_wire::binding::TOKENS_KEPT;

use super::bound::Bound;
use super::*;

on_both_databases!(a_cut_off_rotation_finishes_later, retired_tokens_are_bounded_and_never_unknown);

async fn a_cut_off_rotation_finishes_later(backend: Backend) {
    let mut hub = TestHub::on(backend).await;
    let old = Bound::enroll(&hub, "db-1").await;
    assert_eq!(old.report(&hub).await.header("fleetward-rotate"), "");
    pass_days(&mut hub, 1).await;
    assert_eq!(old.report(&hub).await.header("fleetward-rotate"), "now");

    let new = old.successor(&hub).await;
    let mut hub = hub.restart().await;
    pass_days(&mut hub, 3).await;
    old.report(&hub).await.expect(204);
    old.announce(&hub, &new.token).await.expect(204);
    let response = new.report(&hub).await;
    assert_eq!((response.status, response.header("fleetward-rotate")), (204, ""));

    old.report(&hub).await.expect_error(401, "TOKEN_RETIRED");
    assert_eq!(alarms(&hub).await, NO_ALARMS);
    hub.clock.advance(OVER_A_MINUTE);
    old.report(&hub).await.expect_error(401, "TOKEN_RETIRED");
    assert_eq!(alarms(&hub).await, ["retired-token-used"]);
    new.report(&hub).await.expect(204);
    assert_eq!(hub.owner.host(new.id).await["identity"]["key"]["rotations"], 1);
}

#[tokio::test]
async fn an_operators_rotate_or_revoke_invalidates_the_key_and_every_token() {
    let hub = TestHub::start().await;
    for (name, path) in [("db-1", "/api/hosts/{}/rotate"), ("db-2", "/api/admin/agents/{}/revoke")] {
        let first = Bound::enroll(&hub, name).await;
        let second = first.rotated(&hub).await;
        let third = second.successor(&hub).await;
        hub.owner.post(&path.replace("{}", &first.id.to_string()), json!({})).await.expect(200);
        for ended in [&first, &second, &third, &Bound { key: first.key.clone(), ..Bound::born() }] {
            ended.report(&hub).await.expect_error(401, "UNAUTHORIZED");
        }
    }
}

async fn retired_tokens_are_bounded_and_never_unknown(backend: Backend) {
    let hub = TestHub::on(backend).await;
    let mut tokens = vec![Bound::enroll(&hub, "db-1").await];
    let credentials = async || hub.store.count_for_test("SELECT COUNT(*) FROM credentials").await.unwrap();
    let before = credentials().await;
    for rotation in 0..TOKENS_KEPT + 4 {
        hub.clock.advance(Duration::from_secs(5));
        tokens.push(tokens[rotation].rotated(&hub).await);
    }
    assert_eq!(credentials().await, before);
    assert_eq!(hub.store.count_for_test("SELECT COUNT(*) FROM retired_tokens").await.unwrap(), TOKENS_KEPT as i64);

    let newest = tokens.pop().unwrap();
    let ahead = Bound { token: Bound::born().token, rotation: newest.rotation + 7, ..newest.clone() };
    ahead.report(&hub).await.expect_error(401, "TOKEN_UNKNOWN");
    assert_eq!(alarms(&hub).await, NO_ALARMS);
    tokens[0].report(&hub).await.expect_error(401, "TOKEN_RETIRED");
    assert_eq!(alarms(&hub).await, ["retired-token-used"]);
    for retired in &tokens {
        retired.report(&hub).await.expect_error(401, "TOKEN_RETIRED");
    }
    hub.bearer(tokens[10].token.expose_secret())
        .post("/api/ingest", json!({}))
        .await
        .expect_error(401, "SIGNATURE_INVALID");
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_second_hub_accepts_a_token_that_was_just_announced_to_the_first() {
    let first = TestHub::on(Backend::Postgres).await;
    let second = TestHub::open(first.setup.clone(), first.database.clone(), first.clock.clone()).await;
    let old = Bound::enroll(&first, "db-1").await;
    old.report(&second).await.expect(204);
    let body = json!({ "token_digest": Bound::born().offer().token_digest });
    let signed = old.sign(&first, first.clock.now(), "POST", "/v1/agent/rotate", &body.to_string());
    signed.post("/v1/agent/rotate", body.clone()).await.expect(204);
    signed.at(second.url()).post("/v1/agent/rotate", body).await.expect_error(401, "sent before");
    let new = old.successor(&first).await;
    new.report(&second).await.expect(204);
    new.report(&first).await.expect(204);
    old.report(&first).await.expect_error(401, "TOKEN_RETIRED");
}

#[tokio::test]
async fn a_rogue_agent_can_neither_claim_a_known_token_nor_rotate_without_end() {
    let hub = TestHub::start().await;
    let retired = Bound::enroll(&hub, "db-1").await;
    let plain = hub.enroll("db-2").await;
    let victim = retired.rotated(&hub).await;
    let rogue = Bound::enroll(&hub, "db-3").await;
    for known in
        [&retired.token, &victim.token, &rogue.token, &Token::from(plain.token), &Token::from(SHARED_TOKEN.to_owned())]
    {
        rogue.announce(&hub, known).await.expect_error(409, "TOKEN_TAKEN");
    }
    eventually("the hub to throttle", async || {
        (rogue.announce(&hub, &Bound::born().token).await.status == 429).then_some(())
    })
    .await;
    victim.report(&hub).await.expect(204);
}

#[tokio::test]
async fn rotations_on_schedule_share_an_entry_an_hour_and_any_other_has_its_own() {
    let mut hub = TestHub::start().await;
    let mut hosts = Vec::new();
    for name in ["a", "b", "c", "leaked"] {
        hosts.push(Bound::enroll(&hub, name).await);
    }
    let two_days_on = hub.clock.now() + 2 * DAY;
    hub.clock.set(two_days_on - Duration::from_millis(two_days_on.millis() as u64 % 3_600_000));
    hub.log_in_again().await;
    hub.anonymous.post("/v1/leaks", json!({ "token": hosts[3].token.expose_secret() })).await.expect(202);
    for host in &mut hosts {
        *host = host.rotated(&hub).await;
    }
    hosts[0].rotated(&hub).await;

    let logged = async |action| hub.owner.get(&format!("/api/admin/audit-events?action=agent.token.{action}")).await;
    assert_eq!(column(&logged("rotated_on_schedule").await.data(), "count"), json!([3]));
    assert_eq!(column(&logged("self_rotated").await.data(), "targetName"), json!(["a", "leaked"]));
    assert_eq!(hub.hub.verify_audit_chain().await.unwrap().faults, []);
}
