//! A leaked credential cannot mute a channel in secret, or aim the hub at its own network.

use super::*;
use crate::alerts::receiver::{Mood, Receiver};

on_both_databases!(a_leak_reaches_the_channel_that_the_token_narrowed_and_not_the_one_it_added);

const CHANNELS: &str = "/api/settings/channels";

fn types_heard(receiver: &Receiver) -> Vec<String> {
    let mut types: Vec<_> = receiver
        .accepted()
        .iter()
        .flat_map(|it| items(&it.body["alerts"]).to_vec())
        .map(|alert| text(&alert["type"]))
        .collect();
    types.sort();
    types
}

async fn a_leak_reaches_the_channel_that_the_token_narrowed_and_not_the_one_it_added(backend: Backend) {
    let hub = TestHub::on(backend).await;
    let owners = Receiver::start().await;
    let thiefs = Receiver::start().await;
    let path = hub
        .owner
        .add_channel(json!({ "type": "webhook", "name": "ops", "url": owners.url, "secret": "hook-secret" }))
        .await;
    let channels_before = hub.owner.get(CHANNELS).await.expect(200);
    let (id, leaked) = hub.owner.api_token(json!({ "scopes": ["settings:write", "monitoring:write"] })).await;
    leaked.patch(&path, json!({ "selector": { "no": "host" } })).await.expect(200);
    leaked.add_channel(json!({ "type": "webhook", "name": "mine", "url": thiefs.url })).await;
    leaked.post("/api/alerts/silences", json!({ "ends_at": "2122-01-01T00:00:00Z" })).await.expect(201);
    hub.owner.report_leak(leaked.token()).await;
    hub.after(0).await;

    assert_eq!(types_heard(&owners), ["channel-changed", "token-leaked"]);
    assert!(
        owners
            .accepted()
            .iter()
            .all(|message| text(&message.body["alerts"][0]["url"]).ends_with(&format!("/credentials/{id}")))
    );
    assert_eq!(thiefs.attempts(), 0);
    assert_eq!(column(&hub.owner.get(CHANNELS).await.expect(200), "enabled"), json!([true, false]));
    let entry = &hub.owner.audited("channel.updated").await[0]["metadata"];
    assert_eq!(entry["before"], json!({ "selector": {} }));
    assert_eq!(entry["after"], json!({ "selector": { "no": "host" } }));
    for shown in ["/api/admin/audit-events?pageSize=100".to_owned(), format!("/v1/credentials/{id}/changes")] {
        let shown = hub.owner.get(&shown).await.text;
        assert!(["hook-secret", "secret-path", "sealed"].iter().all(|secret| !shown.contains(secret)), "{shown}");
    }

    hub.owner.revoke_all(&id).await;
    let channels = hub.owner.get(CHANNELS).await.expect(200);
    for field in ["id", "selector", "enabled", "has_secret"] {
        assert_eq!(column(&channels, field), column(&channels_before, field));
    }
    assert_eq!(hub.owner.get("/api/alerts/silences").await.expect(200), json!([]));
}

#[tokio::test]
async fn a_channel_is_told_at_its_old_address_of_whatever_it_loses_even_after_a_restart() {
    let mut hub = TestHub::start().await;
    let elsewhere = Receiver::start().await;
    let edits = [
        (Some(json!({ "enabled": false })), "paused"),
        (Some(json!({ "min_level": "critical" })), "narrowed"),
        (Some(json!({ "url": elsewhere.url })), "another address"),
        (None, "deleted"),
    ];
    for (edit, words) in edits {
        let receiver = Receiver::start().await;
        receiver.set(Mood::Down);
        let path = hub.owner.add_channel(json!({ "type": "webhook", "url": receiver.url })).await;
        hub.owner.patch(&path, json!({ "name": "only renamed" })).await.expect(200);
        match edit {
            Some(edit) => hub.owner.patch(&path, edit).await.expect(200),
            None => hub.owner.delete(&path).await.expect(204),
        };
        hub = hub.restart().await;
        receiver.set(Mood::Working);
        hub.after(10).await;
        assert_eq!(types_heard(&receiver), ["channel-changed"]);
        assert!(receiver.accepted()[0].words().contains(words), "{}", receiver.accepted()[0].words());
    }
    hub.after(0).await;
    assert_eq!(elsewhere.attempts(), 0);
    assert_eq!(hub.store.count_for_test("SELECT COUNT(*) FROM channels").await.unwrap(), 3);
}

#[tokio::test]
async fn a_redirected_or_deleted_channel_comes_back_with_its_address_and_secret() {
    let hub = TestHub::start().await;
    let owners = Receiver::start().await;
    let thiefs = Receiver::start().await;
    let channel = json!({ "type": "webhook", "url": owners.url, "secret": "hook-secret" });
    let paths = [hub.owner.add_channel(channel.clone()).await, hub.owner.add_channel(channel).await];
    let (id, leaked) = hub.owner.api_token(json!({ "scopes": ["settings:write"] })).await;
    leaked.patch(&paths[0], json!({ "url": thiefs.url })).await.expect(200);
    leaked.delete(&paths[1]).await.expect(204);
    hub.owner.report_leak(leaked.token()).await;
    hub.owner.patch(&paths[0], json!({ "name": "renamed since" })).await.expect(200);
    hub.owner.revoke_all(&id).await;
    hub.after(0).await;

    let channels = hub.owner.get(CHANNELS).await.expect(200);
    assert_eq!(column(&channels, "enabled"), json!([true, true]));
    assert_eq!(channels[0]["name"], "renamed since");
    for path in paths {
        let heard = owners.accepted().len();
        hub.owner.post(&format!("{path}/test"), json!({})).await.expect(204);
        assert!(owners.accepted()[heard].headers.contains_key("x-fleetward-signature"));
    }
    assert_eq!(thiefs.attempts(), 0);
}

#[tokio::test]
async fn only_the_first_account_may_send_to_private_addresses_unless_an_option_allows_it() {
    let mut hub = TestHub::start().await;
    let receiver = Receiver::start().await;
    let second = hub.owner.other_account("second").await;
    let by_name = receiver.url.replace("127.0.0.1", "localhost");
    for url in [&receiver.url, &by_name] {
        second
            .post(CHANNELS, json!({ "type": "webhook", "url": url }))
            .await
            .expect_error(400, "allow_private_channels");
    }

    hub.setup.security.allow_private_channels = true;
    let mut hub = hub.restart().await;
    let path = second.at(hub.url()).add_channel(json!({ "type": "webhook", "url": by_name })).await;
    let test = async |hub: &TestHub| second.at(hub.url()).post(&format!("{path}/test"), json!({})).await.text;
    test(&hub).await;
    assert_eq!(receiver.attempts(), 1);

    // The name is judged again each time that it is resolved.
    hub.setup.security.allow_private_channels = false;
    let hub = hub.restart().await;
    assert!(test(&hub).await.contains("allow_private_channels"));
    assert_eq!(receiver.attempts(), 1);

    // What the migration leaves on a channel of version 0.1.
    hub.store.run_for_test("UPDATE channels SET may_reach_private = 1").await.unwrap();
    let hub = hub.restart().await;
    let second = second.at(hub.url());
    second.patch(&path, json!({ "name": "kept" })).await.expect(200);
    second.post(&format!("{path}/test"), json!({})).await.expect(204);
    assert_eq!(receiver.attempts(), 2);
    for owner in [&hub.owner, &second] {
        assert_eq!(owner.findings_of("private_channel").await[0]["subject"], "kept");
    }
    second.patch(&path, json!({ "url": receiver.url })).await.expect_error(400, "allow_private_channels");
}

#[tokio::test]
async fn a_changed_template_is_announced_in_the_old_one_and_undone_even_after_a_new_secret() {
    let hub = TestHub::start().await;
    let receiver = Receiver::start().await;
    let template = "{{ text }}";
    let path = hub.owner.add_channel(json!({ "type": "webhook", "url": receiver.url, "template": template })).await;
    let (id, leaked) = hub.owner.api_token(json!({ "scopes": ["settings:write"] })).await;
    leaked.patch(&path, json!({ "template": "{}" })).await.expect(200);
    hub.after(0).await;
    assert!(receiver.accepted()[0].text.contains("given another template"));

    hub.owner.report_leak(leaked.token()).await;
    assert_eq!(hub.owner.get(CHANNELS).await.expect(200)[0]["enabled"], false);
    hub.owner.patch(&path, json!({ "secret": "added-since" })).await.expect(200);
    hub.owner.revoke_all(&id).await;
    let channel = hub.owner.get(CHANNELS).await.expect(200)[0].take();
    assert_eq!(json!([channel["template"], channel["has_secret"], channel["enabled"]]), json!([template, true, true]));
}
