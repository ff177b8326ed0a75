//! Delivery: limits, throttling, outages and secrets.

use super::receiver::Mood;
use super::*;

on_both_databases!(a_channel_that_is_down_for_an_hour_loses_nothing);

const SERVICES: [&str; 4] = ["slack", "discord", "telegram", "ntfy"];

pub async fn chat(hub: &TestHub, service: &'static str) -> Receiver {
    let receiver = Receiver::like(service).await;
    let mut fields = json!({ "type": service, "url": receiver.url });
    match service {
        "telegram" => (fields["secret"], fields["chat_id"]) = (json!("12:bot-token"), json!(-100)),
        "ntfy" => fields["secret"] = json!("tk_access"),
        _ => {}
    }
    hub.owner.add_channel(fields).await;
    receiver
}

#[tokio::test]
async fn each_service_gets_one_message_within_its_limit_once_its_429_has_passed() {
    for service in SERVICES {
        let hub = TestHub::start().await;
        hub.tolerate_silence().await;
        let receiver = chat(&hub, service).await;
        let agent = hub.enroll(&"h".repeat(64)).await;
        let drives: Value =
            (0..300).map(|number| json!({ "device": format!("é&{number}"), "passed": false })).collect();
        hub.hears(&agent, 0, json!({ "smart": drives })).await;
        receiver.set(Mood::Throttling(120));
        hub.after(GATHERED).await;
        receiver.set(Mood::Working);
        // ntfy names no time, so it gets the usual pause.
        hub.after(if service == "ntfy" { 0 } else { 90 }).await;
        assert_eq!(receiver.attempts(), 1, "{service}");
        hub.after(31).await;
        assert_eq!((receiver.attempts(), receiver.accepted().len()), (2, 1), "{service}");
        let words = receiver.accepted()[0].words();
        assert!(words.contains("Critical: Drive failing, since 20") && words.contains(" more\n"), "{words}");
        assert!(words.ends_with("/alerts"), "{words}");
    }
}

#[tokio::test]
async fn an_agents_text_stays_text_in_each_service() {
    let hub = TestHub::start().await;
    let mut receivers = Vec::new();
    for service in SERVICES {
        receivers.push(chat(&hub, service).await);
    }
    let report = json!({ "smart": [{ "device": "<!channel>\n[x](y) @everyone", "passed": false }] });
    hub.hears(&hub.enroll("db").await, 0, report).await;
    hub.after(GATHERED).await;
    let [slack, discord, telegram, ntfy] = [0, 1, 2, 3].map(|place| receivers[place].accepted().remove(0));
    assert!(slack.words().contains("&lt;!channel&gt; [x]"), "{slack:?}");
    assert!(discord.words().contains(r"\[x\](y)"), "{discord:?}");
    assert_eq!(discord.body["allowed_mentions"], json!({ "parse": [] }));
    assert_eq!(
        (&*telegram.uri, &telegram.body["parse_mode"]),
        ("/secret-path/bot12:bot-token/sendMessage", &Value::Null)
    );
    assert!(ntfy.uri.starts_with("/secret-path?title=Critical%3A+Drive+failing+on+db&priority=high"), "{ntfy:?}");
    assert_eq!(ntfy.headers["authorization"], "Bearer tk_access");
}

async fn a_channel_that_is_down_for_an_hour_loses_nothing(backend: Backend) {
    let hub = TestHub::on(backend).await;
    hub.tolerate_silence().await;
    let down = hub.webhook().await;
    let up = hub.webhook().await;
    let agent = hub.enroll("db").await;
    down.set(Mood::Down);
    for step in 0..12 {
        hub.hears(&agent, 0, drive_report(step % 2 == 1)).await;
        for _ in 0..5 {
            hub.after(60).await;
        }
    }
    let listed = async || hub.owner.get("/api/settings/channels").await.expect(200)[0].take();
    assert_eq!((up.accepted().len(), &listed().await["waiting"]), (12, &json!(12)));
    assert_eq!(listed().await["failure"], "it returned 503 Service Unavailable");
    assert!(down.attempts() < 25, "it backs off");
    down.set(Mood::Working);
    hub.after(301).await;
    let sent: Vec<_> = down.accepted().iter().map(|message| column(&message.body["alerts"], "status")).collect();
    assert_eq!(sent, [json!(["firing", "resolved"].repeat(6))]);
    assert_eq!((&listed().await["waiting"], &listed().await["failure"]), (&json!(0), &Value::Null));
}

#[tokio::test]
async fn a_channel_that_hangs_holds_up_neither_reports_nor_other_channels() {
    let hub = TestHub::start().await;
    let hanging = hub.webhook().await;
    let working = hub.webhook().await;
    let agent = hub.enroll("db").await;
    hanging.set(Mood::Hanging);
    for (passed, messages) in [(false, 1), (true, 2)] {
        agent.report(drive_report(passed)).await.expect(204);
        hub.hub.check_alerts().await.unwrap();
        hub.clock.advance(Duration::from_secs(GATHERED));
        eventually("a message", async || {
            (working.accepted().len() == messages && hanging.attempts() > 0).then_some(())
        })
        .await;
    }
    let channels = hub.owner.get("/api/settings/channels").await.expect(200);
    assert_eq!((hanging.attempts(), &channels[0]["failure"]), (1, &Value::Null), "its first attempt is still open");
}

#[tokio::test]
async fn a_narrowed_channel_gets_only_its_alerts() {
    let hub = TestHub::start().await;
    let receiver = Receiver::start().await;
    let fields =
        json!({ "type": "webhook", "url": receiver.url, "selector": { "env": "prod" }, "min_level": "critical" });
    hub.owner.add_channel(fields).await;
    let mut report = drive_report(false);
    report["raid"] = json!([{ "device": "md0", "degraded": true, "rebuild_pct": 5 }]);
    let tenant = hub.owner.other_account("tenant").await;
    for (owner, env) in [(&hub.owner, "prod"), (&hub.owner, "dev"), (&tenant, "prod")] {
        hub.hears(&owner.enroll(env, json!({ "env": env })).await, 0, report.clone()).await;
    }
    hub.after(GATHERED).await;
    assert_eq!(receiver.summary(), ["firing 1"]);
    assert_eq!(receiver.accepted()[0].body["title"], "Critical: Drive failing on prod");
}

#[tokio::test]
#[ignore = "needs Python"]
async fn a_secret_signs_is_never_shown_and_does_not_follow_a_new_address() {
    const KEY: &str = "the-signing-key";
    let hub = TestHub::start().await;
    let first = Receiver::start().await;
    let second = Receiver::start().await;
    let path = hub.owner.add_channel(json!({ "type": "webhook", "url": first.url, "secret": KEY })).await;
    let test = async || hub.owner.post(&format!("{path}/test"), json!({})).await;
    hub.owner.patch(&path, json!({ "name": "Renamed", "url": first.url })).await.expect(200);
    test().await.expect(204);

    let message = first.accepted().remove(0);
    let header = |name: &str| message.headers[name].to_str().unwrap().to_owned();
    let script =
        "import hmac, sys; print('sha256=' + hmac.new(*(it.encode() for it in sys.argv[1:]), 'sha256').hexdigest())";
    let signed = format!("{}.{}", header("x-fleetward-timestamp"), message.text);
    let expected = tool("python3").args(["-c", script, KEY, &signed]).output().unwrap().stdout;
    assert_eq!(header("x-fleetward-signature"), String::from_utf8(expected).unwrap().trim());

    let shown =
        hub.owner.get("/api/settings/channels").await.text + &hub.owner.get("/api/admin/audit-events").await.text;
    assert!(folder_holds(hub.database.folder.path(), "Renamed"));
    for secret in [KEY, "secret-path"] {
        assert!(!shown.contains(secret) && !folder_holds(hub.database.folder.path(), secret), "{secret}");
    }

    first.set(Mood::Redirecting(second.url.clone()));
    test().await.expect_error(502, "redirects are not followed");
    assert_eq!(second.attempts(), 0);
    assert_eq!(hub.owner.patch(&path, json!({ "url": second.url })).await.expect(200)["has_secret"], false);
    test().await.expect(204);
    assert!(!second.accepted()[0].headers.contains_key("x-fleetward-signature"));
}

#[tokio::test]
async fn each_listed_kind_takes_the_fields_of_its_form_and_no_others() {
    let hub = TestHub::start().await;
    let kinds = hub.owner.get("/v1/channel-kinds").await.expect(200)["items"].take();
    assert!(kinds.as_array().unwrap().len() >= 6);
    let values = json!({
        "from": "a@example.com", "to": "b@example.com", "username": "a", "chat_id": "!1", "secret": "s", "user_key": "u",
    });
    for kind in kinds.as_array().unwrap() {
        let mut fields = kind["fields"].as_array().unwrap().clone();
        for name in ["secret", "user_key"] {
            fields.extend(kind[name].as_object().map(|it| json!({ "name": name, "required": it["required"] })));
        }
        let mut values = values.clone();
        if kind["type"] == "apprise" {
            values["to"] = json!("tag");
        }
        // Disabled, so that nothing is ever sent to the example's address.
        let mut channel = json!({ "type": kind["type"], "url": kind["url_example"], "enabled": false });
        for field in &fields {
            channel[text(&field["name"])] = values[text(&field["name"])].clone();
        }
        hub.owner.add_channel(channel.clone()).await;

        for (name, value) in values.as_object().unwrap() {
            let field = fields.iter().find(|field| field["name"] == **name);
            let mut changed = channel.clone();
            changed[name] = if field.is_some() { Value::Null } else { value.clone() };
            let response = hub.owner.post("/api/settings/channels", changed).await;
            match field {
                Some(field) if field["required"] == false => drop(response.expect(201)),
                _ => response.expect_error(400, name),
            }
        }
    }
}
