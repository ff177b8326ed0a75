//! Renders a status page. All that a user wrote goes through [`escape`].

use axum::http::StatusCode;
use axum::response::Html;
use fleetward_hub::{ItemStatus, STATUS_DAYS, StatusSnapshot, Uptime};
use fleetward_store::StatusNote;
use fleetward_wire::Timestamp;

use super::words::{self, Tone};
use crate::http::server::error::ApiError;
use crate::http::server::markup::escape;

pub const RELOAD_SECONDS: u16 = 60;
const STYLE: &str = include_str!("style.css");

fn document(title: &str, head: &str, body: &str) -> String {
    format!(
        r#"<!doctype html><html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">{head}<title>{title}</title><style>{STYLE}</style></head>
<body><main><h1>{title}</h1>{body}</main></body></html>"#
    )
}

pub fn unavailable(failure: &ApiError) -> Html<String> {
    let page = |title, head: &str, text: &str| {
        Html(document(title, head, &format!(r#"<p class="muted">{}</p>"#, escape(text))))
    };
    match failure.status {
        StatusCode::NOT_FOUND => page(
            "Status page not found",
            "",
            "There is no such page, or it is private. A private page needs a login, or a link with a token.",
        ),
        StatusCode::BAD_REQUEST => page("This link is not valid", "", &failure.full_message()),
        // It reloads, so that an unattended screen recovers.
        _ => page(
            "Status page unavailable",
            &format!(r#"<meta http-equiv="refresh" content="{RELOAD_SECONDS}">"#),
            "The page cannot be shown at present. It will try again in a minute.",
        ),
    }
}

fn length(seconds: u64) -> String {
    match seconds {
        ..60 => format!("{seconds} s"),
        60..3600 => format!("{} min", seconds / 60),
        _ => format!("{} h {} min", seconds / 3600, seconds % 3600 / 60),
    }
}

fn bar((start, uptime): &(Timestamp, Uptime)) -> String {
    let outage =
        if uptime.down_seconds > 0 { format!(", down for {}", length(uptime.down_seconds)) } else { String::new() };
    let summary =
        words::percent(*uptime).map_or_else(|| "no data".to_owned(), |percent| format!("{percent} up{outage}"));
    format!(r#"<i class="{}" title="{}: {summary}"></i>"#, Tone::of_uptime(*uptime).class(), start.to_date())
}

fn item(item: &ItemStatus) -> String {
    let name = escape(&item.name);
    let (state, tone) = words::item(item.status);
    let tone = tone.class();
    let bars: String = item.days.iter().map(bar).collect();
    let days_down = item.days.iter().filter(|(_, day)| day.down_seconds > 0).count();
    let uptime = words::percent(item.uptime).map(|percent| format!("{percent} uptime")).unwrap_or_default();
    format!(
        r#"<li><div class="head"><h3>{name}</h3><b class="state {tone}">{state}</b></div>
<div class="bars" role="img" aria-label="Days with an outage, of the last {STATUS_DAYS}: {days_down}">{bars}</div>
<div class="scale"><span>{STATUS_DAYS} days ago</span><span>{uptime}</span><span>Today</span></div></li>"#
    )
}

fn note(note: &StatusNote, now: Timestamp) -> String {
    let (state, tone) = words::note(note, now);
    let tone = tone.class();
    let title = escape(&note.title);
    let body = if note.body.is_empty() { String::new() } else { format!("<p>{}</p>", escape(&note.body)) };
    format!(
        r#"<li id="{}"><div class="head"><h3>{title}</h3><b class="state {tone}">{state}</b></div>{body}
<small>{}</small></li>"#,
        note.id,
        words::period(note)
    )
}

fn section(title: &str, entries: impl Iterator<Item = String>) -> String {
    let entries: String = entries.collect();
    if entries.is_empty() { entries } else { format!("<h2>{title}</h2><ul>{entries}</ul>") }
}

pub fn render(snapshot: &StatusSnapshot) -> String {
    let page = &snapshot.page;
    let now = snapshot.taken_at;
    let (past, open): (Vec<_>, Vec<_>) = snapshot.notes.iter().partition(|it| words::is_over(it, now));
    let (current, planned): (Vec<_>, Vec<_>) = open.into_iter().partition(|it| it.starts_at <= now);
    let (summary, tone) = words::overall(snapshot.status);
    let description = page.description.as_ref().map(|text| format!(r#"<p class="muted">{}</p>"#, escape(text)));
    // The page is the same for every visitor, so a private one cannot pass a token on to its feed.
    let feed = page.is_public.then(|| format!("{}/feed.atom", page.slug));
    let head = feed.as_ref().map(|url| format!(r#"<link rel="alternate" type="application/atom+xml" href="{url}">"#));
    let feed_link = feed.map(|url| format!(r#" · <a href="{url}">Atom feed</a>"#)).unwrap_or_default();
    let body = [
        description.unwrap_or_default(),
        format!(r#"<p class="summary state {}">{summary}</p>"#, tone.class()),
        section("Current and planned", current.into_iter().chain(planned.into_iter().rev()).map(|it| note(it, now))),
        section("Systems", snapshot.items.iter().map(item)),
        section("Past incidents and maintenance", past.into_iter().map(|it| note(it, now))),
        format!("<footer>Updated {}{feed_link}</footer>", words::time(now)),
    ];
    document(&escape(&page.title), &head.unwrap_or_default(), &body.concat())
}
