//! Routing by rule, reminders, escalation and quiet hours.

use super::*;

const DOWN: &str = "Critical: Check down for Shop";
const RESOLVED: &str = "Resolved: Check down for Shop";

async fn with_shop() -> (TestHub, Check) {
    let mut hub = TestHub::start().await;
    hub.use_token_as_owner().await;
    let shop = hub.owner.add_switch("Shop", json!({})).await;
    hub.owner.patch(&shop.path, json!({ "period_seconds": 366 * 86_400 })).await.expect(200);
    (hub, shop)
}

impl TestHub {
    /// Until what is due after that long has been sent.
    async fn settle(&self, seconds: u64) {
        self.after(seconds).await;
        self.after(GATHERED).await;
    }

    async fn acknowledge_all(&self) {
        let ids = column(&self.owner.get("/v1/alerts").await.expect(200)["items"], "id");
        self.owner.post("/v1/alerts/bulk", json!({ "action": "acknowledge", "ids": ids })).await.expect(200);
    }

    async fn leak_a_token(&self) {
        let job = self.owner.add_switch("Leaky", json!({})).await;
        self.anonymous.post("/v1/leaks", json!({ "token": job.ping_path.rsplit('/').next() })).await.expect(202);
        self.after(0).await;
    }
}

#[tokio::test]
async fn a_channel_gets_only_the_rules_that_it_lists() {
    let (hub, shop) = with_shop().await;
    let (path, checks) = hub.webhook_with(json!({ "rule_ids": ["check_down"] })).await;
    let (_, security) = hub.webhook_with(json!({ "rule_ids": ["security", "reboot"] })).await;
    hub.ping(&shop, "/fail").await;
    hub.leak_a_token().await;
    hub.settle(0).await;
    assert_eq!([checks.titles(), security.titles()], [[DOWN], ["Critical: Token leaked on the hub"]]);

    hub.owner.patch(&path, json!({ "rule_ids": ["reboot"] })).await.expect(200);
    hub.after(0).await;
    assert_has(&checks.accepted()[1].words(), "narrowed to fewer alerts");
}

on_both_databases!(reminders_go_on_across_a_restart_until_somebody_acknowledges);
async fn reminders_go_on_across_a_restart_until_somebody_acknowledges(backend: Backend) {
    let hub = TestHub::on(backend).await;
    let shop = hub.owner.add_switch("Shop", json!({})).await;
    let (_, webhook) = hub.webhook_with(json!({ "remind_every_seconds": 600 })).await;
    hub.ping(&shop, "/fail").await;
    hub.settle(550).await;
    assert_eq!(webhook.titles(), [DOWN]);
    hub.settle(50).await;
    let hub = hub.restart().await;
    hub.settle(0).await;
    assert_eq!(webhook.accepted().len(), 2);
    hub.settle(600).await;
    hub.acknowledge_all().await;
    hub.settle(1200).await;
    hub.ping(&shop, "").await;
    hub.settle(0).await;
    let reminder = "Reminder: Check down for Shop";
    assert_eq!(webhook.titles(), [DOWN, reminder, reminder, RESOLVED]);
    assert_eq!(webhook.accepted()[1].body["alerts"][0]["follow_up"], "reminder");
}

#[tokio::test]
async fn an_alert_escalates_only_while_nobody_acknowledges_or_silences_it() {
    let (hub, shop) = with_shop().await;
    let (_, first) = hub.webhook_with(json!({})).await;
    let (_, second) = hub.webhook_with(json!({ "escalate_after_seconds": 900 })).await;
    hub.ping(&shop, "/fail").await;
    hub.settle(600).await;
    hub.acknowledge_all().await;
    hub.settle(600).await;
    hub.ping(&shop, "").await;
    hub.settle(0).await;
    assert_eq!((first.titles(), second.attempts()), (vec![DOWN.to_owned(), RESOLVED.to_owned()], 0));

    hub.ping(&shop, "/fail").await;
    hub.owner.post("/v1/silences", json!({ "check_id": shop.id, "duration_seconds": 1000 })).await.expect(201);
    hub.settle(950).await;
    assert_eq!(second.attempts(), 0);
    hub.settle(50).await;
    hub.settle(5000).await;
    hub.ping(&shop, "").await;
    hub.settle(0).await;
    assert_eq!(second.titles(), ["Not acknowledged: Check down for Shop", RESOLVED]);
}

fn nights(except_critical: bool) -> Value {
    let periods =
        json!([{ "days": ["mon", "tue", "wed", "thu", "fri", "sat", "sun"], "from": "22:00", "to": "07:00" }]);
    json!({ "quiet_hours": { "time_zone": "Europe/Berlin", "periods": periods, "except_critical": except_critical } })
}

/// Berlin's 07:00 is 06:00 UTC in winter, and 05:00 UTC from 29 March to 24 October 2037.
#[tokio::test]
async fn quiet_hours_end_by_the_wall_clock_after_each_daylight_saving_change() {
    let mut hub = TestHub::start().await;
    hub.use_token_as_owner().await;
    hub.at("2037-03-28T21:00:00Z").await;
    let shop = hub.owner.add_switch("Shop", json!({})).await;
    let (_, phone) = hub.webhook_with(nights(false)).await;
    let (_, pager) = hub.webhook_with(nights(true)).await;
    hub.ping(&shop, "/fail").await;
    hub.at("2037-03-29T04:59:00Z").await;
    hub.settle(0).await;
    assert_eq!((phone.attempts(), pager.titles()), (0, vec![DOWN.to_owned()]));
    hub.settle(60).await;
    assert_eq!(phone.titles(), [DOWN]);

    hub.at("2037-10-24T20:00:00Z").await;
    hub.ping(&shop, "").await;
    // This one begins and ends in the night, so it is never sent.
    hub.ping(&shop, "/fail").await;
    hub.ping(&shop, "").await;
    hub.at("2037-10-25T05:59:00Z").await;
    hub.settle(0).await;
    assert_eq!(phone.titles(), [DOWN]);
    hub.settle(60).await;
    assert_eq!(phone.titles(), [DOWN, RESOLVED]);
}

#[tokio::test]
async fn quiet_hours_never_hold_a_security_alert() {
    let mut hub = TestHub::start().await;
    hub.use_token_as_owner().await;
    hub.at("2037-01-01T02:00:00Z").await;
    let (_, phone) = hub.webhook_with(nights(false)).await;
    hub.leak_a_token().await;
    assert_eq!(phone.titles(), ["Critical: Token leaked on the hub"]);
}

#[tokio::test]
async fn bad_routing_gets_a_400_that_names_it() {
    let hub = TestHub::start().await;
    let (path, _receiver) = hub.webhook_with(json!({})).await;
    let quiet = |zone, days, from, to| json!({ "quiet_hours": { "time_zone": zone, "periods": [{ "days": days, "from": from, "to": to }] } });
    let week = json!(["mon", "tue", "wed", "thu", "fri", "sat", "sun"]);
    for (fields, named) in [
        (json!({ "rule_ids": ["check_down", "nope"] }), "rule_ids[1]"),
        (json!({ "remind_every_seconds": 5 }), "remind_every_seconds"),
        (json!({ "escalate_after_seconds": 0 }), "escalate_after_seconds"),
        (quiet("Berlin", json!(["mon"]), "22:00", "07:00"), "time_zone"),
        (quiet("UTC", json!(["monday"]), "22:00", "07:00"), "days"),
        (quiet("UTC", json!([]), "22:00", "07:00"), "days"),
        (quiet("UTC", json!(["mon"]), "10pm", "07:00"), "from"),
        (quiet("UTC", json!(["mon"]), "22:00", "24:01"), "to must"),
        (quiet("UTC", week, "00:00", "00:00"), "whole week"),
    ] {
        hub.owner.patch(&path, fields).await.expect_error(400, named);
    }
}
