//! SVG badges, for a README or a wiki.

use fleetward_hub::{ItemStatus, StatusSnapshot};

use super::words::{self, Tone};
use crate::http::server::markup::escape;

const PADDING: usize = 6;

/// Each has a contrast of 4.5 or more with white.
fn colour(tone: Tone) -> &'static str {
    match tone {
        Tone::Good => "#0b7a5e",
        Tone::Warn => "#9a5b08",
        Tone::Bad => "#c62836",
        Tone::Planned => "#1d64c2",
        Tone::Unknown => "#66707b",
    }
}

/// An estimate. The text is then stretched to it, so that it fits in any font.
fn width_of(text: &str) -> usize {
    let width = |c: char| match c {
        _ if "fijlrtI .,:;!|'()".contains(c) => 4,
        _ if "mwMW%".contains(c) || c > '\u{2e7f}' => 11,
        _ if c.is_uppercase() => 8,
        _ => 7,
    };
    text.chars().map(width).sum()
}

fn render(label: &str, value: &str, tone: Tone) -> String {
    let label_width = width_of(label);
    let value_width = width_of(value);
    let split = label_width + 2 * PADDING;
    let width = split + value_width + 2 * PADDING;
    let label = escape(label);
    format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="20" role="img" aria-label="{label}: {value}">
<title>{label}: {value}</title><clipPath id="round"><rect width="{width}" height="20" rx="3"/></clipPath>
<g clip-path="url(#round)"><rect width="{width}" height="20" fill="{}"/><rect width="{split}" height="20" fill="#3b434d"/></g>
<g fill="#fff" font-family="Verdana,DejaVu Sans,sans-serif" font-size="11">
<text x="{PADDING}" y="14" textLength="{label_width}">{label}</text>
<text x="{}" y="14" textLength="{value_width}">{value}</text></g></svg>"##,
        colour(tone),
        split + PADDING
    )
}

pub fn of_page(snapshot: &StatusSnapshot) -> String {
    render(&snapshot.page.title, snapshot.status.as_str(), words::overall(snapshot.status).1)
}

pub fn of_item(item: &ItemStatus) -> String {
    render(&item.name, item.status.as_str(), words::item(item.status).1)
}

pub fn of_uptime(item: &ItemStatus) -> String {
    let percent = words::percent(item.uptime);
    render(&item.name, percent.as_deref().unwrap_or("unknown"), Tone::of_uptime(item.uptime))
}
