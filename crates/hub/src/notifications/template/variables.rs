//! What a template can read: the fields of the default body.

use fleetward_access::{AccountId, ChannelId, HostId};
use fleetward_store::{Alert, AlertEnding, Notification};
use fleetward_wire::Timestamp;
use serde_json::{Value, json};

use crate::alert_log::{hub_alert, notification_of};
use crate::notifications::wording::Message;

fn example_alert(now: Timestamp) -> Alert {
    let alert = hub_alert(AccountId::random(), "test", "This is an example alert.".to_owned(), now);
    Alert { host_id: Some(HostId(0)), host_name: Some("example".to_owned()), ..alert }
}

fn example(alert: &Alert) -> Notification {
    notification_of(alert, ChannelId::random(), alert.started_at)
}

/// Every field is always present, and there is always an alert, so that `alerts[0].host` works in a test too.
pub(super) fn of(message: &Message) -> Value {
    let mut variables = message.to_json();
    if message.notifications.is_empty() {
        let mut alert = message.alert_to_json(&example(&example_alert(message.now)));
        alert["status"] = json!("test");
        variables["alerts"] = json!([alert]);
    }
    variables["url"] = json!(message.link());
    variables["level"] = json!(message.level());
    for alert in variables["alerts"].as_array_mut().into_iter().flatten().filter_map(Value::as_object_mut) {
        for field in ["credential_id", "check_id", "check", "follow_up"] {
            alert.entry(field).or_insert(Value::Null);
        }
    }
    variables
}

/// An alert on a host, an ended one without a host, both together, and a test.
pub(super) fn samples() -> [Value; 4] {
    let now = Timestamp::now();
    let firing = example_alert(now);
    let ending = Some(AlertEnding::Recovered);
    let ended = Alert { host_id: None, host_name: None, ended_at: Some(now), ending, ..example_alert(now) };
    [vec![&firing], vec![&ended], vec![&firing, &ended], vec![]].map(|alerts| {
        let notifications = alerts.into_iter().map(example).collect();
        of(&Message { notifications, hub_url: "https://hub.example.com/".to_owned(), now })
    })
}
