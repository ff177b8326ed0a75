//! Decoy tokens.

use fleetward_wire::{Token, TokenPrefix};

use super::*;

async fn behind_proxy_with_decoy() -> (TestHub, String, String) {
    let mut setup = Setup::default();
    setup.site.trusted_proxies = vec!["127.0.0.0/8".parse().unwrap()];
    let hub = TestHub::with(setup).await;
    let decoy = hub.owner.post("/v1/decoys", json!({ "name": ".env on build-01" })).await.expect(201);
    (hub, text(&decoy["id"]), text(&decoy["token"]))
}

/// Every way of presenting a token.
async fn responses_to(api: &Api, token: &str) -> Vec<String> {
    let bearer = api.with("authorization", &format!("Bearer {token}"));
    let responses = [
        bearer.get("/v1/hosts").await,
        bearer.post("/api/ingest", json!({})).await,
        bearer.post("/graphql", json!({ "query": "{ __typename }" })).await,
        api.with("x-api-token", token).get("/api/state").await,
        api.get(&format!("/overlay/fleet?token={token}")).await,
        api.get(&format!("/v1/ping/{token}")).await,
        api.post("/v1/agent/register", json!({ "registration_token": token, "name": "a" })).await,
    ];
    let shown = |mut response: TestResponse| {
        assert_eq!(response.status, 401, "{response:?}");
        ["date", "x-request-id"].into_iter().for_each(|name| drop(response.headers.remove(name)));
        format!("{:?} {}", response.headers, response.text)
    };
    responses.map(shown).into()
}

#[tokio::test]
async fn a_decoy_gets_what_an_unknown_token_gets_and_alerts_with_the_place_and_address() {
    let (hub, id, decoy) = behind_proxy_with_decoy().await;
    hub.clock.set(hub.clock.now());
    let unknown = Token::mint(TokenPrefix::Api);
    assert!(Token::from(decoy.clone()).has_valid_checksum() && decoy.len() == unknown.expose_secret().len());
    assert_eq!(hub.owner.listed("/v1/api-tokens").await.len(), 0);

    let thief = hub.anonymous.with("x-forwarded-for", "198.51.100.9");
    let to_unknown = responses_to(&thief, unknown.expose_secret()).await;
    hub.after(0).await;
    assert_eq!(hub.active_types().await, json!([]));
    assert_eq!(responses_to(&thief, &decoy).await, to_unknown);
    hub.after(0).await;
    let alerts = hub.owner.listed("/v1/alerts").await;
    assert_eq!((alerts.len(), &alerts[0]["level"]), (1, &json!("critical")));
    assert_has(&text(&alerts[0]["message"]), "\".env on build-01\" was tried from 198.51.100.9");
    assert_eq!(hub.owner.listed("/v1/decoys").await[0]["last_tried_from"], "198.51.100.9");
    assert_eq!(
        hub.owner
            .listed("/v1/security-events?limit=100")
            .await
            .iter()
            .filter(|it| it["action"] == "decoy.used")
            .count(),
        1
    );

    hub.owner.delete(&format!("/v1/decoys/{id}")).await.expect(204);
    assert_eq!(responses_to(&thief, &decoy).await, to_unknown);
    assert!(!folder_holds(hub.database.folder.path(), &decoy));
}

#[tokio::test]
async fn a_decoy_that_is_offered_for_exchange_alerts_too() {
    let (hub, _, decoy) = behind_proxy_with_decoy().await;
    hub.anonymous.exchange(&decoy).await.expect_error(400, "IDENTITY_TOKEN_MALFORMED");
    hub.after(0).await;
    assert_eq!(hub.active_types().await, json!(["decoy-used"]));
}

#[tokio::test]
async fn a_decoy_that_is_tried_from_everywhere_fills_neither_the_alerts_nor_the_log() {
    let (hub, _, decoy) = behind_proxy_with_decoy().await;
    for index in 0..400 {
        let address = format!("10.{}.{}.1", index / 200, index % 200);
        hub.bearer(&decoy).with("x-forwarded-for", &address).get("/v1/hosts").await.expect(401);
        if index % 50 == 0 {
            hub.after(0).await;
        }
    }
    hub.after(0).await;
    let count = async |rows: &str| hub.store.count_for_test(&format!("SELECT COUNT(*) FROM {rows}")).await.unwrap();
    assert!((1..=110).contains(&count("alerts").await));
    assert!((1..=150).contains(&count("audit_entries WHERE action = 'decoy.used'").await));
}
