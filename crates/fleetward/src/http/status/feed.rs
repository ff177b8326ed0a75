//! A page's notes as an Atom feed (RFC 4287).

use fleetward_hub::StatusSnapshot;
use fleetward_store::StatusNote;
use fleetward_wire::Timestamp;

use super::words;
use crate::http::server::markup::escape;

/// A note that starts or ends has a new title, and so counts as updated then.
fn updated_at(note: &StatusNote, now: Timestamp) -> Timestamp {
    let moments = [Some(note.starts_at), note.ends_at].into_iter().flatten().filter(|at| *at <= now);
    moments.fold(note.updated_at, Timestamp::max)
}

pub fn render(snapshot: &StatusSnapshot, hub_url: &str) -> String {
    let page = &snapshot.page;
    let now = snapshot.taken_at;
    let url = escape(&format!("{hub_url}status/{}", page.slug));
    let entry = |note: &StatusNote| {
        let id = note.id;
        let title = escape(&format!("{}: {}", words::note(note, now).0, note.title));
        let content = escape(format!("{}\n\n{}", note.body, words::period(note)).trim_start());
        let updated = updated_at(note, now).to_whole_seconds();
        format!(
            r#"<entry><id>urn:uuid:{id}</id><title>{title}</title><updated>{updated}</updated>
<link href="{url}#{id}"/><content type="text">{content}</content></entry>"#
        )
    };
    let entries: String = snapshot.notes.iter().map(|note| entry(note)).collect();
    let updated = snapshot.notes.iter().map(|note| updated_at(note, now)).fold(page.created_at, Timestamp::max);
    let title = escape(&page.title);
    format!(
        r#"<?xml version="1.0" encoding="utf-8"?>
<feed xmlns="http://www.w3.org/2005/Atom"><id>urn:uuid:{}</id><title>{title}</title><updated>{}</updated>
<author><name>{title}</name></author><link href="{url}"/><link rel="self" href="{url}/feed.atom"/>
{entries}</feed>"#,
        page.id,
        updated.to_whole_seconds()
    )
}
