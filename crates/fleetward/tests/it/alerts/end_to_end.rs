//! The real hub, with the real agent, real load and a real mail server.

use std::path::PathBuf;
use std::process::Command;
use std::time::Instant;

use super::*;

pub struct MailServer(Process);

impl MailServer {
    pub fn start(tls_files: &[PathBuf]) -> Self {
        Self(Process::spawn(Command::new("/usr/bin/python3").arg(fixture_path("mail_server.py")).args(tls_files)))
    }

    pub async fn channel(&self) -> Value {
        let url = format!("smtp://127.0.0.1:{}", self.0.line_after("port ").await);
        json!({ "type": "smtp", "url": url, "from": "Fleetward <hub@example.com>", "to": "a@example.com, b@example.com" })
    }

    pub fn mails(&self) -> Value {
        self.0
            .output()
            .lines()
            .filter_map(|line| serde_json::from_str::<Value>(line.strip_prefix("mail ")?).ok())
            .collect()
    }
}

/// It measures the whole machine, so it runs alone: see `.config/nextest.toml`.
#[tokio::test]
#[ignore = "needs Python with aiosmtpd"]
async fn real_cpu_load_gives_one_notification_and_one_recovery_by_webhook_and_mail() {
    let folder = tempfile::tempdir().unwrap();
    let hub =
        RealHub::start(&folder.path().join("hub"), |hub| hub.env("FLEETWARD_PUBLIC_URL", "https://example.com/fw"))
            .await;
    let webhook = Receiver::start().await;
    let mail = MailServer::start(&[]);
    hub.owner.add_channel(json!({ "type": "webhook", "url": webhook.url })).await;
    hub.owner.add_channel(mail.channel().await).await;
    // The other rules would fire on this machine's own problems.
    for id in column(&hub.owner.get("/api/alerts/rules").await.expect(200), "id").as_array().unwrap() {
        let fields = if id == "cpu_pct" {
            json!({ "threshold": 95, "clear": 90, "for_seconds": 3 })
        } else {
            json!({ "enabled": false })
        };
        hub.owner.patch(&format!("/api/alerts/rules/{}", text(id)), fields).await.expect(200);
    }
    let host = hub.owner.enroll("busy", json!({})).await;
    let settings =
        [("FLEETWARD_HUB_URL", hub.url()), ("FLEETWARD_TOKEN", host.token.as_str()), ("FLEETWARD_INTERVAL", "1s")];
    let agent = Process::spawn(
        agent_command().arg("run").envs(settings).env("FLEETWARD_STATE_DIR", folder.path().join("agent")),
    );

    let burn = |_| Process::spawn(Command::new("nice").args(["sh", "-c", "while :; do :; done"]));
    let load: Vec<_> = (0..std::thread::available_parallelism().unwrap().get()).map(burn).collect();
    let is_firing = async || hub.owner.get("/api/alerts/active").await.expect(200) != json!([]);
    let both_have =
        async |count: usize| (webhook.accepted().len() >= count && mail.mails().get(count - 1).is_some()).then_some(());
    eventually("the alert", async || is_firing().await.then_some(())).await;
    eventually("the notifications", async || both_have(1).await).await;
    drop(load);

    let began = Instant::now();
    while is_firing().await {
        assert!(began.elapsed() < 6 * WAIT_LIMIT, "no recovery: is something else keeping every core busy?");
        tokio::time::sleep(Duration::from_millis(200)).await;
    }
    drop(agent);
    eventually("the recoveries", async || both_have(2).await).await;
    assert_eq!(webhook.summary(), ["firing 1", "resolved 1"]);
    let mails = mail.mails();
    assert_eq!(column(&mails, "subject"), json!(["Warning: CPU high on busy", "Resolved: CPU high on busy"]));
    assert_eq!(mails[0]["to"], json!(["a@example.com", "b@example.com"]));
    assert!(text(&mails[0]["text"]).contains(&format!("https://example.com/fw/hosts/{}", host.id)), "{mails}");
}

#[tokio::test]
#[ignore = "needs Python with aiosmtpd"]
async fn hostile_text_adds_no_header_recipient_or_second_mail() {
    let hub = TestHub::start().await;
    let mail = MailServer::start(&[]);
    hub.owner.add_channel(mail.channel().await).await;
    let device = "<b>sda</b>\r\nBcc: c@example.com\r\n.\r\nQUIT";
    hub.hears(&hub.enroll("db").await, 0, json!({ "smart": [{ "device": device, "passed": false }] })).await;
    hub.after(GATHERED).await;
    let received = eventually("the mail", async || mail.mails().get(0).cloned()).await;
    assert_eq!(column(&mail.mails(), "subject"), json!(["Critical: Drive failing on db"]));
    assert_eq!(received["to"], json!(["a@example.com", "b@example.com"]));
    assert!(text(&received["text"]).contains("<b>sda</b>  Bcc: c@example.com  .  QUIT fails"), "{received}");
}

#[tokio::test]
#[ignore = "needs openssl, and Python with aiosmtpd"]
async fn mail_goes_over_starttls_with_a_login_to_a_trusted_server_only() {
    let folder = tempfile::tempdir().unwrap();
    let files = ["cert.pem", "key.pem"].map(|name| folder.path().join(name));
    let request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=mail -out cert.pem -keyout key.pem \
                   -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE";
    assert!(tool("openssl").args(request.split_whitespace()).current_dir(&folder).output().unwrap().status.success());
    let mail = MailServer::start(&files);
    let send_test = async |owner: &Api, password| {
        let mut fields = mail.channel().await;
        fields["username"] = json!("hub");
        fields["secret"] = json!(password);
        owner.post(&format!("{}/test", owner.add_channel(fields).await), json!({})).await
    };
    send_test(&TestHub::start().await.owner, "mail-password").await.expect_error(502, "certificate");
    let trusting =
        RealHub::start(&folder.path().join("hub"), |hub| hub.env("FLEETWARD_OUTBOUND_CA_FILE", &files[0])).await;
    send_test(&trusting.owner, "wrong").await.expect_error(502, "username or password");
    send_test(&trusting.owner, "mail-password").await.expect(204);
    assert_eq!(eventually("the mail", async || mail.mails().get(0).cloned()).await["subject"], "Test from Fleetward");
}

#[tokio::test]
#[ignore = "needs Python with aiosmtpd"]
async fn a_message_that_a_hub_sent_and_did_not_note_is_repeated_under_its_id() {
    let hub = TestHub::start().await;
    let mail = MailServer::start(&[]);
    hub.tolerate_silence().await;
    hub.owner.add_channel(mail.channel().await).await;
    let webhook = hub.webhook().await;
    let agent = hub.enroll("db").await;
    // It leaves the outbox as a hub does that is killed just after sending.
    let keep = "CREATE TRIGGER keep BEFORE DELETE ON notices BEGIN SELECT RAISE(FAIL, 'kept'); END";
    hub.hears(&agent, 0, drive_report(false)).await;
    hub.store.run_for_test(keep).await.unwrap();
    hub.after(GATHERED).await;
    hub.hub.stop().await.unwrap();
    hub.database.open().await.run_for_test("DROP TRIGGER keep").await.unwrap();

    let hub = another_hub(&hub).await;
    hub.after(0).await;
    hub.hears(&agent, 0, drive_report(true)).await;
    hub.after(GATHERED).await;
    assert_eq!(webhook.summary(), ["firing 1", "firing 1", "resolved 1"]);
    eventually("the mails", async || mail.mails().get(2).map(drop)).await;
    let bodies: Value = webhook.accepted().into_iter().map(|message| message.body).collect();
    for ids in [column(&bodies, "id"), column(&mail.mails(), "id")] {
        assert!(ids[0].is_string() && ids[0] == ids[1] && ids[1] != ids[2], "{ids}");
    }
    assert_eq!(bodies[0]["alerts"][0]["notice_id"], bodies[1]["alerts"][0]["notice_id"]);
}
