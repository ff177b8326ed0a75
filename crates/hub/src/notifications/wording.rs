//! The words of a message: what, where, since when, and a link. A message that is too long is condensed, not cut.

use std::collections::BTreeMap;

use fleetward_store::{AlertEnding, AlertLevel, FollowUp, Notification, NotificationContent};
use fleetward_wire::Timestamp;
use ring::digest::{SHA256, digest};
use serde_json::{Value, json};

const MAX_TITLE_BYTES: usize = 200;
const MAX_JSON_TEXT_BYTES: usize = 16_000;

/// The notifications that go out together. With none, it is a test.
#[derive(Clone)]
pub(super) struct Message {
    pub notifications: Vec<Notification>,
    /// Ends in a slash.
    pub hub_url: String,
    pub now: Timestamp,
}

fn state(alert: &NotificationContent) -> &'static str {
    match (alert.ending, alert.level) {
        _ if alert.follow_up == Some(FollowUp::Reminder) => "Reminder",
        _ if alert.follow_up == Some(FollowUp::Escalation) => "Not acknowledged",
        (Some(AlertEnding::Recovered), _) => "Resolved",
        (Some(AlertEnding::Cleared), _) => "Cleared",
        (Some(AlertEnding::Withdrawn), _) => "No longer watched",
        (None, AlertLevel::Warning) => "Warning",
        (None, AlertLevel::Critical) => "Critical",
    }
}

pub(super) fn place(alert: &NotificationContent) -> &str {
    alert.host.as_deref().or(alert.check.as_deref()).unwrap_or("the hub")
}

fn heading(alert: &NotificationContent) -> String {
    let preposition = if alert.check.is_some() { "for" } else { "on" };
    format!("{}: {} {preposition} {}", state(alert), alert.title, place(alert))
}

fn time(at: Timestamp) -> String {
    at.to_whole_seconds().replace('T', " ").replace('Z', " UTC")
}

/// Text from an agent must not start a line of its own.
fn one_line(text: &str) -> String {
    text.replace(char::is_control, " ")
}

impl Message {
    fn alerts(&self) -> impl Iterator<Item = &NotificationContent> {
        self.notifications.iter().map(|notification| &notification.content)
    }

    /// The same whenever the same notifications go out, so that a receiver can drop a repeat. Each test has its own.
    pub fn id(&self) -> String {
        let mut ids: Vec<_> = self.notifications.iter().map(|notification| notification.id.as_str()).collect();
        ids.sort_unstable();
        let seed = if ids.is_empty() { uuid::Uuid::new_v4().to_string() } else { ids.join(" ") };
        hex::encode(&digest(&SHA256, seed.as_bytes()).as_ref()[..16])
    }

    /// The worst of those that begin here. `None` if all end.
    pub fn level(&self) -> Option<AlertLevel> {
        self.alerts().filter(|alert| alert.ending.is_none()).map(|alert| alert.level).max()
    }

    pub fn has_only_recoveries(&self) -> bool {
        self.alerts().all(|alert| alert.ending == Some(AlertEnding::Recovered))
    }

    pub fn link_to(&self, alert: &NotificationContent) -> String {
        match (alert.credential_id, alert.host_id, alert.check_id) {
            (Some(id), ..) => format!("{}credentials/{id}", self.hub_url),
            (None, Some(id), _) => format!("{}hosts/{id}", self.hub_url),
            (None, None, Some(id)) => format!("{}checks/{id}", self.hub_url),
            (None, None, None) => format!("{}alerts", self.hub_url),
        }
    }

    pub fn link(&self) -> String {
        match self.notifications.as_slice() {
            [only] => self.link_to(&only.content),
            _ => format!("{}alerts", self.hub_url),
        }
    }

    /// By state and title.
    fn groups(&self) -> BTreeMap<(bool, &'static str, &str), Vec<&NotificationContent>> {
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        for alert in self.alerts() {
            groups.entry((alert.ending.is_some(), state(alert), alert.title.as_str())).or_default().push(alert);
        }
        groups
    }

    pub fn title(&self) -> String {
        let groups = self.groups();
        let count = self.notifications.len();
        let ended = self.alerts().filter(|alert| alert.ending.is_some()).count();
        let recovered = self.alerts().filter(|alert| alert.ending == Some(AlertEnding::Recovered)).count();
        let verb = if recovered == ended { "resolved" } else { "ended" };
        let mut title = match self.alerts().next() {
            None => "Test from Fleetward".to_owned(),
            Some(only) if count == 1 => heading(only),
            Some(first) if groups.len() == 1 => format!("{}: {} ({count} alerts)", state(first), first.title),
            Some(_) if ended == 0 => format!("{count} alerts firing"),
            Some(_) if ended == count => format!("{count} alerts {verb}"),
            Some(_) => format!("Alerts: {} fired, {ended} {verb}", count - ended),
        };
        title.truncate(title.floor_char_boundary(MAX_TITLE_BYTES));
        one_line(&title)
    }

    fn entry(&self, alert: &NotificationContent) -> String {
        let what = one_line(&alert.message);
        let since = time(alert.started_at);
        let link = self.link_to(alert);
        let place = place(alert);
        let heading = if self.notifications.len() > 1 { format!("{}\n", heading(alert)) } else { String::new() };
        // "X is down" would read like a new outage.
        let is_up_again = alert.check.is_some() && alert.ending == Some(AlertEnding::Recovered);
        let had = if is_up_again { "has recovered from this" } else { "had this alert" };
        match alert.ended_at {
            None => format!("{heading}{place}: {what}\nSince {since}\n{link}"),
            Some(end) => format!("{heading}{place} {had}: {what}\nFrom {since} to {}\n{link}", time(end)),
        }
    }

    /// A line for each of the first `most` groups, with at most `most` hosts in each.
    fn summary(&self, most: usize) -> String {
        let more =
            |count: usize, unit| if count > most { format!(" and {} more{unit}", count - most) } else { String::new() };
        let groups = self.groups();
        let lines = groups.iter().take(most).map(|((_, state, title), alerts)| {
            let places: Vec<_> = alerts.iter().take(most).map(|alert| place(alert)).collect();
            let since = alerts.iter().map(|alert| alert.started_at).min().map(time).unwrap_or_default();
            format!("{state}: {title}, since {since}, on {}{}\n", places.join(", "), more(alerts.len(), ""))
        });
        format!("{}{}\n{}", lines.collect::<String>(), more(groups.len(), " kinds"), self.link())
    }

    /// The fullest wording that has at most `limit` bytes once it is escaped. No service counts more strictly.
    pub fn text(&self, limit: usize, escape: impl Fn(&str) -> String) -> String {
        if self.notifications.is_empty() {
            return escape(&format!("This channel works. Alerts will look like this, with a link.\n{}", self.link()));
        }
        let full = self.alerts().map(|alert| self.entry(alert)).collect::<Vec<_>>().join("\n\n");
        let sizes = std::iter::successors(Some(self.notifications.len()), |most| (*most > 0).then(|| most * 3 / 4));
        let wordings = std::iter::once(full).chain(sizes.map(|most| self.summary(most)));
        wordings.map(|text| escape(&text)).find(|text| text.len() <= limit).unwrap_or_default()
    }

    /// For services that have no place for a title.
    pub fn titled_text(&self, limit: usize, escape: impl Fn(&str) -> String) -> String {
        let title = escape(&self.title());
        format!("{title}\n{}", self.text(limit - title.len() - 1, escape))
    }

    pub fn alert_to_json(&self, notification: &Notification) -> Value {
        let mut entry = json!(notification.content);
        entry["notice_id"] = json!(notification.id);
        entry["status"] = json!(if notification.content.ending.is_some() { "resolved" } else { "firing" });
        entry["url"] = json!(self.link_to(&notification.content));
        entry
    }

    /// A webhook's default body.
    pub fn to_json(&self) -> Value {
        let status = match self.level() {
            Some(_) => "firing",
            None if self.notifications.is_empty() => "test",
            None => "resolved",
        };
        json!({
            "id": self.id(),
            "status": status,
            "title": self.title(),
            "text": self.text(MAX_JSON_TEXT_BYTES, str::to_owned),
            "alerts": self.notifications.iter().map(|notification| self.alert_to_json(notification)).collect::<Value>(),
        })
    }
}
