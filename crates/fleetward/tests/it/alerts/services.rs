//! Gotify, Pushover, Matrix, Teams, Mattermost and Apprise, and what PagerDuty has in common with them.

use super::receiver::{Mood, Received};
use super::*;

const SERVICES: [&str; 6] = ["gotify", "pushover", "matrix", "teams", "mattermost", "apprise"];
pub const SECRET: &str = "0123456789abcdef0123456789abcdef";
const USER_KEY: &str = "uQiRzpo4DXghDmr9QzzfQu27cmVRsG";
const HOSTILE: &str = "<!channel>\n`[x](y)` @all {{DATE(0)}}";

fn fields(service: &str, url: &str) -> Value {
    let mut fields = match service {
        "gotify" | "pagerduty" => json!({ "secret": SECRET }),
        "pushover" => json!({ "secret": SECRET, "user_key": USER_KEY }),
        "matrix" => json!({ "secret": SECRET, "chat_id": "!a/b:example.com" }),
        "apprise" => json!({ "url": format!("{url}/notify/key"), "to": "ops, night" }),
        _ => json!({}),
    };
    fields["type"] = json!(service);
    fields.as_object_mut().unwrap().entry("url").or_insert(json!(url));
    fields
}

/// Also returns the channel's path.
pub async fn connect(hub: &TestHub, service: &'static str) -> (Receiver, String) {
    let receiver = Receiver::like(service).await;
    let path = hub.owner.add_channel(fields(service, &receiver.url)).await;
    (receiver, path)
}

pub async fn send_test(hub: &TestHub, path: &str) -> TestResponse {
    hub.owner.post(&format!("{path}/test"), json!({})).await
}

pub fn drives(count: usize, passed: bool) -> Value {
    let drives: Value =
        (0..count).map(|number| json!({ "device": format!("é\"{number}"), "passed": passed })).collect();
    json!({ "smart": drives })
}

async fn hostile_alert_in(service: &'static str) -> Received {
    let (hub, agent) = one_host().await;
    let (receiver, _) = connect(&hub, service).await;
    hub.hears(&agent, 0, json!({ "smart": [{ "device": HOSTILE, "passed": false }] })).await;
    hub.after(GATHERED).await;
    receiver.accepted().remove(0)
}

#[tokio::test]
async fn each_service_accepts_a_test_and_a_large_batch_in_one_message() {
    let hub = TestHub::start().await;
    hub.tolerate_silence().await;
    let mut receivers = Vec::new();
    for service in SERVICES {
        let (receiver, path) = connect(&hub, service).await;
        send_test(&hub, &path).await.expect(204);
        receivers.push((service, receiver));
    }
    for host in ["a", "b", "c"] {
        hub.hears(&hub.enroll(&host.repeat(64)).await, 0, drives(90, false)).await;
    }
    hub.after(GATHERED).await;
    for (service, receiver) in receivers {
        assert_eq!((receiver.attempts(), receiver.accepted().len()), (2, 2), "{service}");
        let words = receiver.accepted()[1].words();
        assert!(words.contains("Critical: Drive failing, since 20") && words.contains("/alerts"), "{service}: {words}");
    }
}

#[tokio::test]
async fn gotify_gets_plain_text_and_its_token_in_a_header() {
    let request = hostile_alert_in("gotify").await;
    assert_eq!(request.uri, "/secret-path/message");
    assert_eq!(request.headers["x-gotify-key"], SECRET);
    assert_eq!(request.body["priority"], 8);
    assert_eq!(request.body["extras"]["client::display"]["contentType"], "text/plain");
}

#[tokio::test]
async fn pushover_gets_a_form_with_both_keys_and_no_html() {
    let request = hostile_alert_in("pushover").await;
    let sent = ["token", "user", "priority", "html"].map(|name| request.form_field(name));
    assert_eq!(sent, [SECRET, USER_KEY, "1", ""]);
    assert!(request.words().contains("<!channel> `[x](y)`"), "{request:?}");
}

#[tokio::test]
async fn matrix_gets_text_that_mentions_nobody() {
    let request = hostile_alert_in("matrix").await;
    let route = "/secret-path/_matrix/client/v3/rooms/%21a%2Fb%3Aexample%2Ecom/send/m.room.message/";
    assert!(request.uri.starts_with(route), "{request:?}");
    assert_eq!(request.body, json!({ "msgtype": "m.text", "body": request.words(), "m.mentions": {} }));
}

#[tokio::test]
async fn teams_gets_text_runs_and_no_markdown_or_card_function() {
    let request = hostile_alert_in("teams").await;
    let blocks = &request.body["attachments"][0]["content"]["body"];
    assert_eq!(column(blocks, "type"), json!(vec!["RichTextBlock"; 4]));
    assert!(request.words().contains("[x](y)") && !request.words().contains("{{"), "{request:?}");
}

#[tokio::test]
async fn mattermost_gets_everything_but_the_link_as_code() {
    let words = hostile_alert_in("mattermost").await.words();
    let (text, link) = words.rsplit_once('\n').unwrap();
    assert!(link.starts_with("http://127.0.0.1"), "{words}");
    assert!(text.contains("‹!channel> '[x](y)' @all"), "{words}");
    assert!(text.split('`').step_by(2).all(|outside| outside.trim().is_empty()), "{words}");
}

#[tokio::test]
async fn apprise_gets_text_for_its_tags_and_fails_if_it_notifies_nobody() {
    let request = hostile_alert_in("apprise").await;
    assert_eq!(["format", "type", "tag"].map(|name| text(&request.body[name])), ["text", "failure", "ops,night"]);

    let hub = TestHub::start().await;
    let (receiver, path) = connect(&hub, "apprise").await;
    hub.owner.patch(&path, json!({ "url": format!("{}/notify", receiver.url) })).await.expect(200);
    send_test(&hub, &path).await.expect_error(502, "no services to notify");
    hub.owner.patch(&path, json!({ "secret": "json://me:swordfish@example.invalid" })).await.expect(200);
    send_test(&hub, &path).await.expect(204);
    receiver.set(Mood::Responding(424, r#"{"error":"swordfish is wrong"}"#.to_owned()));
    send_test(&hub, &path).await.expect_error(502, ": … is wrong");
}

#[tokio::test]
async fn matrix_is_retried_when_it_asks_and_under_the_same_transaction_id() {
    let (hub, agent) = one_host().await;
    let (receiver, _) = connect(&hub, "matrix").await;
    // The stand-in records this as accepted, and the hub sees no event id.
    receiver.set(Mood::Responding(200, "{}".to_owned()));
    hub.hears(&agent, 0, drive_report(false)).await;
    hub.after(GATHERED).await;
    receiver.set(Mood::Throttling(120));
    hub.after(6).await;
    receiver.set(Mood::Working);
    hub.after(90).await;
    assert_eq!(receiver.attempts(), 2);
    hub.after(31).await;
    let accepted = receiver.accepted();
    assert_eq!((accepted.len(), &accepted[0].uri), (2, &accepted[1].uri));
}

#[tokio::test]
async fn keys_are_not_returned_stored_in_the_clear_or_quoted_in_errors() {
    let hub = TestHub::start().await;
    for (service, body) in [
        ("gotify", json!({ "errorDescription": format!("bad {SECRET}") })),
        ("pushover", json!({ "status": 0, "errors": [format!("bad {USER_KEY} {SECRET}")] })),
        ("matrix", json!({ "errcode": "M_UNKNOWN_TOKEN", "error": format!("bad {SECRET}") })),
        ("pagerduty", json!({ "errors": [format!("bad {SECRET}")] })),
    ] {
        let (receiver, path) = connect(&hub, service).await;
        receiver.set(Mood::Responding(400, body.to_string()));
        let error = send_test(&hub, &path).await;
        assert!(!error.text.contains(SECRET), "{error:?}");
        error.expect_error(502, "Bad Request: bad …");
    }
    let shown = hub.owner.get("/v1/channels").await.text + &hub.owner.get("/api/admin/audit-events").await.text;
    for secret in [SECRET, USER_KEY] {
        assert!(!shown.contains(secret) && !folder_holds(hub.database.folder.path(), secret), "{secret}");
    }
}

#[tokio::test]
async fn a_bad_field_of_a_service_is_named() {
    let hub = TestHub::start().await;
    let (receiver, pushover) = connect(&hub, "pushover").await;
    for (service, field, value, expected) in [
        ("matrix", "chat_id", "#ops:example.com", "chat_id must be a room ID"),
        ("gotify", "secret", "two words", "secret must be an application token"),
        ("gotify", "user_key", USER_KEY, "user_key is only for channels of type pushover"),
        ("pushover", "user_key", "schlüssel", "user_key must be"),
        ("teams", "template", "{}", "template is only for channels of type webhook"),
        ("apprise", "url", &receiver.url, "url must end in /notify"),
        ("apprise", "to", "a@example.com", "to must be Apprise tags"),
    ] {
        let mut channel = fields(service, &receiver.url);
        channel[field] = json!(value);
        hub.owner.post("/v1/channels", channel).await.expect_error(400, expected);
    }
    let moved = json!({ "url": format!("{}/other", receiver.url), "secret": SECRET });
    hub.owner.patch(&pushover, moved).await.expect_error(400, "user_key is required");
}
