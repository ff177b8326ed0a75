//! Registering with a token that was born on the host, and hardening.

use fleetward_wire::PublicKey;

use super::bound::Bound;
use super::*;

const HARDEN: &str = "/v1/agent/harden";

#[tokio::test]
async fn the_same_registration_gives_the_same_host_and_any_other_known_digest_is_refused() {
    let hub = TestHub::start().await;
    let born = Bound::born();
    let (_, once) = hub.owner.registration_token(json!({})).await;
    let first = born.register(&hub, &once, "db-1").await.data();
    assert_eq!(first["agentToken"], Value::Null);
    assert_eq!(born.register(&hub, &once, "db-1").await.data(), first);
    assert_eq!(audited(&hub, "agent.registered").await, 1);
    Bound::born().register(&hub, &once, "db-2").await.expect_error(401, "used up");

    let newer = born.rotated(&hub).await;
    let (_, other) = hub.owner.registration_token(json!({})).await;
    let offers = [
        Bound { token: born.token.clone(), ..Bound::born() },
        Bound { token: newer.token.clone(), ..Bound::born() },
        Bound { key: born.key.clone(), ..Bound::born() },
        newer,
    ];
    for offer in offers {
        offer.register(&hub, &other, "db-2").await.expect_error(409, "TOKEN_TAKEN");
    }
    let weak = PublicKey::try_from(format!("AQ{}=", "A".repeat(41))).unwrap();
    let binding = json!({ "token_digest": Bound::born().offer().token_digest, "public_key": weak });
    let body = json!({ "registrationToken": other, "agent": { "code": "db-2" }, "binding": binding });
    hub.anonymous.post("/api/agents/register", body).await.expect_error(400, "public_key");
    Bound::born().register(&hub, &other, "db-2").await.expect(200);
}

#[tokio::test]
async fn a_pasted_token_lasts_until_its_bound_successor_is_used() {
    let hub = TestHub::start().await;
    let pasted = hub.enroll("db-1").await;
    let bound = Bound::born();
    for _ in 0..2 {
        let response = pasted.api.post(HARDEN, json!({ "binding": bound.offer() })).await.expect(200);
        assert_eq!(response, json!({ "host_id": pasted.id, "bound": true }));
    }
    hub.bearer(bound.token.expose_secret()).post("/api/ingest", json!({})).await.expect(401);
    pasted.report(json!({})).await.expect(204);
    bound.report(&hub).await.expect(204);
    pasted.report(json!({})).await.expect_error(401, "rotated");
    bound.post(&hub, HARDEN, json!({ "binding": Bound::born().offer() })).await.expect_error(409, "TOKEN_NOT_PLAIN");
}

#[tokio::test]
async fn a_token_in_its_grace_period_cannot_leave_a_lasting_one() {
    let hub = TestHub::start().await;
    let old = hub.enroll("db-1").await;
    hub.owner.post(&format!("/api/hosts/{}/rotate", old.id), json!({ "grace_seconds": 600 })).await.expect(200);
    old.api.post(HARDEN, json!({ "binding": Bound::born().offer() })).await.expect_error(409, "TOKEN_NOT_PLAIN");
}

#[tokio::test]
async fn the_shared_token_is_swapped_only_for_the_key_that_an_operator_approves() {
    let hub = TestHub::start().await;
    let shared = hub.bearer(SHARED_TOKEN);
    let seen = Bound::born();
    let swapped = Bound::born();
    let ask = async |who: &Bound| shared.post(HARDEN, json!({ "host": "db-1", "binding": who.offer() })).await;
    let asked = ask(&seen).await.expect(200);
    assert_eq!(asked["bound"], false);
    seen.report(&hub).await.expect_error(401, "TOKEN_UNKNOWN");
    let approval = format!("/v1/hosts/{}/approve-hardening", asked["host_id"]);
    let approve = async || hub.owner.post(&approval, json!({ "fingerprint": seen.key.public().fingerprint() })).await;

    ask(&swapped).await.expect(200);
    approve().await.expect_error(409, "HARDENING_NOT_REQUESTED");
    ask(&seen).await.expect(200);
    approve().await.expect(204);
    assert_eq!(ask(&seen).await.expect(200)["bound"], true);
    seen.report(&hub).await.expect(204);
    ask(&swapped).await.expect_error(403, "a token of its own");
    shared.post("/api/ingest", json!({ "host": "db-1" })).await.expect_error(403, "a token of its own");
}
