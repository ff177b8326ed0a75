//! A webhook's body template: escaping, validation, bounds, and who may read it.

use ring::hmac;

use super::receiver::{Mood, Received};
use super::services::{drives, send_test};
use super::*;

const HOSTILE: &str = r#"a","b":"\<i>&'=é"#;

async fn add_template(hub: &TestHub, content_type: &str, template: &str) -> (Receiver, String) {
    let receiver = Receiver::start().await;
    let fields = json!({ "type": "webhook", "url": receiver.url, "content_type": content_type, "template": template });
    let path = hub.owner.add_channel(fields).await;
    (receiver, path)
}

async fn rendered(content_type: &str, template: &str) -> Received {
    let (hub, agent) = one_host().await;
    let (receiver, _) = add_template(&hub, content_type, template).await;
    hub.hears(&agent, 0, json!({ "smart": [{ "device": HOSTILE, "passed": false }] })).await;
    hub.after(GATHERED).await;
    let request = receiver.accepted().remove(0);
    assert!(request.headers["content-type"].to_str().unwrap().starts_with(content_type));
    request
}

#[tokio::test]
async fn json_values_are_escaped_inside_and_outside_strings() {
    let template = r#"{"in": "\"{{ alerts[0].subject }}{{ alerts[0].ending }}", "out": {{ alerts[0].subject }},
        "null": {{ alerts[0].ending }}, "count": {{ alerts|length }}, "bad": {{ level == "critical" }},
        "hosts": [{% for a in alerts %}{{ a.host|upper }}{% if not loop.last %},{% endif %}{% endfor %}],
        "short": {{ title|lower|truncate(4) }}, "why": {{ alerts[0].ending|default("firing") }}}"#;
    let expected = json!({
        "in": format!("\"{HOSTILE}"), "out": HOSTILE, "null": null, "count": 1, "bad": true, "hosts": ["DB"],
        "short": "crit", "why": "firing",
    });
    assert_eq!(rendered("application/json", template).await.body, expected);
}

#[tokio::test]
async fn other_content_types_have_their_own_escaping() {
    let markup = "x=a&quot;,&quot;b&quot;:&quot;\\&lt;i&gt;&amp;&#39;=é";
    for (content_type, expected) in [
        ("application/x-www-form-urlencoded", "x=a%22%2C%22b%22%3A%22%5C%3Ci%3E%26%27%3D%C3%A9"),
        ("application/xml", markup),
        ("text/html", markup),
        ("text/plain", &format!("x={HOSTILE}")),
    ] {
        assert_eq!(rendered(content_type, "x={{ alerts[0].subject }}").await.text, expected);
    }
}

#[tokio::test]
async fn a_bad_template_gets_a_400_that_names_it_and_changes_nothing() {
    let hub = TestHub::start().await;
    let (_, path) = add_template(&hub, "application/json", "{}").await;
    let long_expression = format!("{{{{ {}1 }}}}", "-".repeat(8000));
    let deepest = "{% if 1 %}".repeat(100) + "{{" + &"(".repeat(64);
    for (template, expected) in [
        ("{\n{% if %}", "template, line 2: syntax error"),
        ("{\n\"a\": {{ \"b }}", "template, line 2: syntax error"),
        ("\n\n{{ titel }}", "template, line 3: unknown variable `titel`"),
        ("{% if id == 1 %}{{ alerts[0].hots }}{% endif %}1", "template, line 1: unknown field `hots`"),
        ("\n{{ alerts[1].host }}", "template, line 2: undefined value"),
        (r#"{"a": {{ title }},}"#, "template does not produce valid JSON"),
        ("[{% for a in alerts %}{{ a.host }}{% endfor %}]", "template does not produce valid JSON"),
        (r#""\{{ title }}""#, "template, line 1: invalid operation: a backslash"),
        ("{{ title|safe }}", "unknown filter `safe`"),
        ("{% autoescape false %}1{% endautoescape %}", "cannot be changed"),
        ("{% include 'other' %}", "template, line 1: syntax error"),
        ("{% set a = title %}1", "the only tags are"),
        ("{{ 'x' * 99999999 }}", "arithmetic"),
        ("{{ text ~ text }}", "arithmetic"),
        ("{{ range(9) }}", "calls"),
        ("{{ [alerts, alerts] }}", "only literals"),
        ("{{ alerts in text }}", "`in` needs"),
        ("{{ alerts not in text }}", "`in` needs"),
        ("{{ alerts|upper }}", "takes text"),
        ("{% for a in alerts %}{% for b in alerts %}{% endfor %}{% endfor %}", "cannot be nested"),
        (&long_expression, "too long"),
        (&deepest, "template, line 1: syntax error"),
        (&"{% if 1 %}".repeat(101), "over 100 block tags"),
        (&"1".repeat(8193), "template must have at most 8192 bytes"),
    ] {
        hub.owner.patch(&path, json!({ "template": template })).await.expect_error(400, expected);
    }
    hub.owner.patch(&path, json!({ "content_type": "image/png" })).await.expect_error(400, "content_type");
    let without = json!({ "template": null, "content_type": "text/plain" });
    hub.owner.patch(&path, without).await.expect_error(400, "content_type needs a template");
    assert_eq!(hub.owner.get("/v1/channels").await.expect(200)["items"][0]["template"], "{}");
}

#[tokio::test]
async fn the_rendered_body_is_signed_and_removing_the_template_restores_the_default() {
    let hub = TestHub::start().await;
    let (receiver, path) = add_template(&hub, "text/plain", "{{ status }} on {{ alerts[0].host }}").await;
    hub.owner.patch(&path, json!({ "secret": "key", "enabled": false })).await.expect(200);
    send_test(&hub, &path).await.expect(204);
    let last_test = || receiver.accepted().into_iter().rfind(|it| it.text.to_lowercase().contains("test")).unwrap();
    let request = last_test();
    let signed = format!("{}.test on example", request.headers["x-fleetward-timestamp"].to_str().unwrap());
    let tag = hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, b"key"), signed.as_bytes());
    assert_eq!(request.headers["x-fleetward-signature"], format!("sha256={}", hex::encode(tag)));

    assert_eq!(hub.owner.patch(&path, json!({ "template": "" })).await.expect(200)["content_type"], Value::Null);
    send_test(&hub, &path).await.expect(204);
    assert_eq!(last_test().body["alerts"], json!([]));
}

#[tokio::test]
async fn a_batch_that_exceeds_the_output_or_the_steps_is_split_and_loses_nothing() {
    let large = format!("{{% for a in alerts %}}#{}{{% endfor %}}", "x".repeat(8000));
    let slow = format!("{{% for a in alerts %}}#{}{{% endfor %}}", "{{''}}".repeat(1000));
    for template in [large, slow] {
        let (hub, agent) = one_host().await;
        let (receiver, _) = add_template(&hub, "text/plain", &template).await;
        hub.hears(&agent, 0, drives(90, false)).await;
        hub.hears(&agent, 1, drives(90, true)).await;
        for _ in 0..8 {
            hub.after(GATHERED).await;
        }
        let counts: Vec<_> = receiver.accepted().iter().map(|request| request.text.matches('#').count()).collect();
        assert!(counts.len() > 1 && counts.iter().sum::<usize>() == 180, "{counts:?}");
    }
}

#[tokio::test]
async fn a_key_in_a_template_reaches_only_owners_and_the_url_it_was_entered_with() {
    const KEY: &str = "pasted-key-1234";
    let hub = TestHub::start().await;
    let (receiver, path) = add_template(&hub, "text/plain", &format!("key={KEY}")).await;
    let (_, operator) = hub.owner.user("olive", "operator", json!({})).await;
    let token = hub.with_scopes(&["settings:read", "settings:write"]).await;
    for (api, template) in [(&hub.owner, json!(format!("key={KEY}"))), (&operator, Value::Null), (&token, Value::Null)]
    {
        let channel = api.get("/v1/channels").await.expect(200)["items"][0].take();
        assert_eq!((&channel["template"], &channel["content_type"]), (&template, &json!("text/plain")));
    }
    assert_eq!(token.patch(&path, json!({ "name": "Renamed" })).await.expect(200)["template"], Value::Null);
    assert!(!hub.owner.get("/api/admin/audit-events").await.text.contains(KEY));
    assert!(!folder_holds(hub.database.folder.path(), KEY));
    receiver.set(Mood::Responding(400, format!("cannot use key={KEY}")));
    send_test(&hub, &path).await.expect_error(502, "cannot use key=…");

    let elsewhere = Receiver::start().await;
    token.patch(&path, json!({ "url": elsewhere.url })).await.expect(200);
    send_test(&hub, &path).await.expect(204);
    assert!(!elsewhere.accepted()[0].text.contains(KEY));
}
