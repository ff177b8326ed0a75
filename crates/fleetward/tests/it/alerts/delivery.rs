//! What real mail servers, chat services and proxies ask of the hub, and how it reports their errors.

use std::sync::{Arc, Mutex};

use base64::prelude::{BASE64_STANDARD, Engine};
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};

use super::channels::chat;
use super::end_to_end::MailServer;
use super::receiver::Mood;
use super::*;

async fn first_channel(owner: &Api) -> Value {
    owner.get("/api/settings/channels").await.expect(200)[0].take()
}

async fn send_test(owner: &Api, channel: &Value) -> TestResponse {
    owner.post(&format!("/api/settings/channels/{}/test", text(&channel["id"])), json!({})).await
}

async fn add_and_test(owner: &Api, fields: Value) -> TestResponse {
    owner.post(&format!("{}/test", owner.add_channel(fields).await), json!({})).await
}

#[tokio::test]
#[ignore = "needs Python with aiosmtpd"]
async fn mail_greets_with_the_public_name_or_the_senders_domain_and_is_mime() {
    for (public_url, greeting) in [(None, "example.com"), (Some("https://hub.example.org/"), "hub.example.org")] {
        let hub = TestHub::start().await;
        let mail = MailServer::start(&[]);
        public_url.into_iter().for_each(|url| hub.hub.set_public_url(url));
        add_and_test(&hub.owner, mail.channel().await).await.expect(204);
        let received = eventually("the mail", async || mail.mails().get(0).cloned()).await;
        assert_eq!([&received["greeting"], &received["mime"]], [greeting, "1.0"]);
    }
}

#[tokio::test]
#[ignore = "needs Python with aiosmtpd"]
async fn a_rejected_recipient_costs_only_itself_and_a_deferred_one_gets_the_mail_later_and_alone() {
    let (hub, agent) = one_host().await;
    let mail = MailServer::start(&[]);
    let mut fields = mail.channel().await;
    fields["to"] = json!(["first@example.org", "left@example.org", "greylisted@example.org", "third@example.org"]);
    hub.owner.add_channel(fields).await;
    hub.hears(&agent, 0, drive_report(false)).await;
    hub.after(GATHERED).await;
    let channel = first_channel(&hub.owner).await;
    assert_eq!(channel["waiting"], 0);
    assert!(text(&channel["failure"]).starts_with("the mail server refused left@example.org: 550 5.1.1 No such user"));

    let hub = hub.restart().await;
    for _ in 0..4 {
        hub.after(GATHERED).await;
    }
    eventually("the second mail", async || mail.mails().get(1).map(drop)).await;
    assert_eq!(
        column(&mail.mails(), "to"),
        json!([["first@example.org", "third@example.org"], ["greylisted@example.org"]])
    );
    assert_eq!(hub.store.count_for_test("SELECT COUNT(*) FROM channels").await.unwrap(), 1);

    let path = format!("/api/settings/channels/{}", text(&channel["id"]));
    assert!(hub.owner.patch(&path, json!({ "to": "first@example.org" })).await.expect(200)["failure"].is_null());
}

#[tokio::test]
#[ignore = "needs Python with aiosmtpd"]
async fn mail_logs_in_with_xoauth2_and_says_why_there_is_no_token() {
    let hub = TestHub::start().await;
    let mail = MailServer::start(&[]);
    let endpoint = Receiver::start().await;
    let mut fields = mail.channel().await;
    fields["url"] = format!("{}?client_id=app&token_url={}", text(&fields["url"]), endpoint.url).into();
    fields["username"] = "hub".into();
    fields["secret"] = "the-client-secret".into();
    hub.owner.add_channel(fields).await;
    let channel = first_channel(&hub.owner).await;

    let expired =
        json!({ "error": "invalid_client", "error_description": "AADSTS7000222: the-client-secret has expired." });
    endpoint.set(Mood::Responding(401, expired.to_string()));
    send_test(&hub.owner, &channel).await.expect_error(502, "invalid_client: AADSTS7000222: … has expired.");
    endpoint.set(Mood::Responding(200, json!({ "access_token": "mail-token" }).to_string()));
    send_test(&hub.owner, &channel).await.expect(204);
    assert_eq!(eventually("the mail", async || mail.mails().get(0).cloned()).await["logged_in"], true);
    let asked = "grant_type=client_credentials&client_id=app&client_secret=the-client-secret\
                 &scope=https%3A%2F%2Foutlook.office365.com%2F.default";
    assert_eq!(endpoint.accepted()[0].text, asked);
}

#[tokio::test]
async fn a_password_in_an_address_is_sent_decoded() {
    let hub = TestHub::start().await;
    let receiver = Receiver::start().await;
    let with_login =
        |login: &str| json!({ "type": "webhook", "url": receiver.url.replace("://", &format!("://{login}@")) });
    add_and_test(&hub.owner, with_login("pager:blue%23sky%409")).await.expect(204);
    assert_eq!(
        receiver.accepted()[0].headers["authorization"],
        format!("Basic {}", BASE64_STANDARD.encode("pager:blue#sky@9"))
    );
    hub.owner.post("/api/settings/channels", with_login("pager:1#sky")).await.expect_error(400, "%23");
}

#[tokio::test]
async fn a_delivery_error_has_the_services_own_reason_short_and_without_secrets() {
    let long = format!("bad\r\n{}", "x".repeat(999));
    for (service, status, body, expected) in [
        ("telegram", 400, r#"{"ok":false,"description":"Bad Request: chat not found"}"#, "Bad Request: chat not found"),
        ("telegram", 404, "no /secret-path/bot12:bot-token/sendMessage", "no /…/…/…"),
        ("slack", 410, "channel_is_archived", "410 Gone: channel_is_archived"),
        ("slack", 200, r#"{"ok":false,"error":"not_in_channel"}"#, "not_in_channel"),
        ("discord", 404, r#"{"message":"Unknown Webhook","code":10015}"#, "Unknown Webhook"),
        ("ntfy", 403, r#"{"code":40301,"error":"forbidden for tk_access"}"#, "forbidden for …"),
        ("webhook", 502, "<html><body>nginx</body></html>", "502 Bad Gateway"),
        ("webhook", 400, &long, &format!(": bad {}", "x".repeat(196))),
    ] {
        let hub = TestHub::start().await;
        chat(&hub, service).await.set(Mood::Responding(status, body.to_owned()));
        let error = send_test(&hub.owner, &first_channel(&hub.owner).await).await.expect(502);
        assert!(text(&error["detail"]).ends_with(expected), "{service}: {error}");
    }
}

#[tokio::test]
async fn a_telegram_chat_that_has_moved_is_followed_and_a_topic_can_be_set() {
    let (hub, agent) = one_host().await;
    let receiver = chat(&hub, "telegram").await;
    receiver.set(Mood::Moved(-1007));
    hub.hears(&agent, 0, drive_report(false)).await;
    hub.after(GATHERED).await;
    let channel = first_channel(&hub.owner).await;
    assert_eq!((receiver.accepted().len(), &channel["chat_id"], &channel["waiting"]), (1, &json!("-1007"), &json!(0)));

    let path = format!("/api/settings/channels/{}", text(&channel["id"]));
    hub.owner.patch(&path, json!({ "chat_id": "-1007:general" })).await.expect_error(400, "a chat and a topic");
    hub.owner.patch(&path, json!({ "chat_id": "-1007:42" })).await.expect(200);
    send_test(&hub.owner, &channel).await.expect(204);
    assert!(receiver.accepted().iter().any(|it| it.body["chat_id"] == "-1007" && it.body["message_thread_id"] == 42));
}

/// Tunnels to `server` whatever it is asked for. Gives its own address, and what it was asked for.
async fn start_proxy(server: String) -> (String, Arc<Mutex<Vec<String>>>) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    let asked = Arc::<Mutex<Vec<String>>>::default();
    let log = asked.clone();
    tokio::spawn(async move {
        loop {
            let mut client = BufReader::new(listener.accept().await.unwrap().0);
            let mut head = String::new();
            while client.read_line(&mut head).await.unwrap() > 2 {}
            log.lock().unwrap().push(head.split(' ').nth(1).unwrap().to_owned());
            client.write_all(b"HTTP/1.1 200 OK\r\n\r\n").await.unwrap();
            let mut server = TcpStream::connect(&server).await.unwrap();
            tokio::spawn(async move { tokio::io::copy_bidirectional(&mut client, &mut server).await });
        }
    });
    (url, asked)
}

#[tokio::test(flavor = "multi_thread")]
async fn notifications_and_sign_on_take_the_proxy_and_a_history_cluster_on_loopback_does_not() {
    let receiver = Receiver::start().await;
    let (proxy, asked) = start_proxy(receiver.url.split('/').nth(2).unwrap().to_owned()).await;
    let folder = tempfile::tempdir().unwrap();
    let hub = RealHub::start(folder.path(), |hub| {
        hub.envs([("HTTPS_PROXY", &proxy), ("http_proxy", &proxy)]).env("NO_PROXY", "direct.invalid");
        hub.envs([("FLEETWARD_HISTORY_WRITE_URL", &receiver.url), ("FLEETWARD_HISTORY_QUERY_URL", &receiver.url)]);
        hub.envs([("FLEETWARD_OIDC_ISSUER", "https://login.invalid"), ("FLEETWARD_PUBLIC_URL", "http://127.0.0.1")]);
        hub.envs([("FLEETWARD_OIDC_CLIENT_ID", "hub"), ("FLEETWARD_OIDC_ROLES", "*=viewer")])
    })
    .await;
    let webhook = |url: &str| json!({ "type": "webhook", "url": url });
    add_and_test(&hub.owner, webhook("http://hooks.invalid/hook")).await.expect(204);
    add_and_test(&hub.owner, webhook(&receiver.url)).await.expect(204);
    add_and_test(&hub.owner, webhook("http://hooks.direct.invalid/hook")).await.expect(502);
    hub.owner.get("/api/oidc/login").await.expect(303);
    hub.owner.enroll("db", json!({})).await.report(json!({ "cpu_pct": 1 })).await.expect(204);
    eventually("the samples", async || (receiver.attempts() > 2).then_some(())).await;
    assert_eq!(*asked.lock().unwrap(), ["hooks.invalid:80", "login.invalid:443"]);
}
